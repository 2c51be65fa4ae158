// The numbers that parquet.thrift gives to its structs' fields and to its enumerations.

export const FILE = {
  version: 1,
  schema: 2,
  rows: 3,
  groups: 4,
  metadata: 5,
  writer: 6,
  encryption: 8,
};
export const ENTRY = { key: 1, value: 2 };
export const ELEMENT = {
  type: 1,
  length: 2,
  repetition: 3,
  name: 4,
  children: 5,
  converted: 6,
  logical: 10,
};
export const GROUP = { chunks: 1, bytes: 2, rows: 3, sorting: 4, offset: 5, compressedBytes: 6 };
export const SORTING = { leaf: 1, descending: 2, nullsFirst: 3 };
export const CHUNK = { file: 1, offset: 2, column: 3, encryption: 8 };
export const COLUMN = {
  type: 1,
  encodings: 2,
  path: 3,
  codec: 4,
  values: 5,
  bytes: 6,
  compressedBytes: 7,
  dataOffset: 9,
  dictionaryOffset: 11,
  statistics: 12,
  encodingCounts: 13,
};
/** The fields of Statistics that hold values, and those that say whether they are exact. */
export const BOUNDS = [1, 2, 5, 6];
export const EXACTNESS = [7, 8];
export const NULL_COUNT = 3;

export const PAGE = {
  kind: 1,
  bytes: 2,
  compressedBytes: 3,
  crc: 4,
  data: 5,
  dictionary: 7,
  dataV2: 8,
};
export const PAGE_KIND = { data: 0, index: 1, dictionary: 2, dataV2: 3 };
/** The header of a dictionary page starts as this one does. */
export const DATA = { values: 1, encoding: 2, definitions: 3, repetitions: 4 };
export const DATA_V2 = {
  values: 1,
  nulls: 2,
  rows: 3,
  encoding: 4,
  definitionBytes: 5,
  repetitionBytes: 6,
  isCompressed: 7,
};

export const TYPE = {
  boolean: 0,
  int32: 1,
  int64: 2,
  int96: 3,
  float: 4,
  double: 5,
  bytes: 6,
  fixed: 7,
};
export const REPETITION = { required: 0, optional: 1, repeated: 2 };
export const ENCODING = { plain: 0, plainDictionary: 2, rle: 3, delta: 5, rleDictionary: 8 };
export const CODEC = {
  none: 0,
  snappy: 1,
  gzip: 2,
  lzo: 3,
  brotli: 4,
  hadoopLz4: 5,
  zstd: 6,
  lz4: 7,
};

/** Annotations, in the old way and in the new. */
export const CONVERTED = {
  decimal: 5,
  date: 6,
  timeMillis: 7,
  timestampMillis: 9,
  json: 19,
  interval: 21,
};
export const LOGICAL = {
  decimal: 5,
  date: 6,
  time: 7,
  timestamp: 8,
  json: 12,
  uuid: 14,
  float16: 15,
  variant: 16,
  geometry: 17,
  geography: 18,
};
/** The fields of a time's annotation, and the unit's for milliseconds. */
export const TIME = { isUtc: 1, unit: 2, millis: 1 };
