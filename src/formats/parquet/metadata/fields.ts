// The numbers that parquet.thrift gives to its structs' fields and to its enumerations.

export const FILE = {
  version: 1,
  schema: 2,
  rows: 3,
  groups: 4,
  metadata: 5,
  writer: 6,
  orders: 7,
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
  scale: 7,
  precision: 8,
  id: 9,
  logical: 10,
};
export const GROUP = { chunks: 1, bytes: 2, rows: 3, sorting: 4, offset: 5, compressedBytes: 6 };
export const SORTING = { leaf: 1, descending: 2, nullsFirst: 3 };
/** The length of each index has the number after its offset. */
export const CHUNK = { file: 1, offset: 2, column: 3, offsets: 4, bounds: 6, encryption: 8 };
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
  bloomOffset: 14,
  bloomBytes: 15,
  geospatial: 17,
};
export const PAGE_COUNT = { kind: 1, encoding: 2, pages: 3 };
export const STATISTICS = {
  oldMax: 1,
  oldMin: 2,
  nulls: 3,
  max: 5,
  min: 6,
  isMaxExact: 7,
  isMinExact: 8,
  nans: 9,
};
export const GEOSPATIAL = { box: 1, types: 2 };
export const COLUMN_INDEX = { nullPages: 1, mins: 2, maxes: 3, order: 4, nulls: 5, nans: 8 };
export const OFFSET_INDEX = { pages: 1 };
export const LOCATION = { offset: 1, bytes: 2, firstRow: 3 };
export const BLOOM = { bytes: 1, algorithm: 2, hash: 3, compression: 4 };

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
export const DATA_V2 = { encoding: 4, definitions: 5, repetitions: 6, isCompressed: 7 };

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
export const ENCODING = {
  plain: 0,
  plainDictionary: 2,
  rle: 3,
  bitPacked: 4,
  delta: 5,
  deltaLengths: 6,
  deltaBytes: 7,
  rleDictionary: 8,
  streamSplit: 9,
};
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

/** The kinds of annotation. 9 is only reserved for intervals, which no file states in this way. */
export const LOGICAL = {
  string: 1,
  map: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  time: 7,
  timestamp: 8,
  interval: 9,
  integer: 10,
  null: 11,
  json: 12,
  bson: 13,
  uuid: 14,
  float16: 15,
  variant: 16,
  geometry: 17,
  geography: 18,
};
