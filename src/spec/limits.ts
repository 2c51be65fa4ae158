// The fixed limits on an upload. Each lies well above real use, and bounds what a few bytes can
// make the server allocate or compute.

export const KiB = 2 ** 10;
export const MiB = 2 ** 20;
export const GiB = 2 ** 30;

/** Columns in a schema, nested ones included. */
export const MAX_COLUMNS = 65_536;
/** A struct's or a list's columns count once for each key that reads them. */
export const MAX_KEY_COLUMNS = 2 ** 18;
/** In a row, in a string that is compared in a locale. Unicode reckons with 30 for real text. */
export const MAX_COMBINING_MARKS = 500;
export const MAX_NESTING = 64;
/** One Arrow message's metadata, an Arrow file's footer, or a .npy header. */
export const MAX_METADATA_BYTES = 16 * MiB;
/** A longer JSON array of numbers is sorted as text is, and not as a column of float64. */
export const MAX_JSON_COLUMN_BYTES = 16 * MiB;
/** One record of text. Under a small budget the limit is an eighth of that. */
export const MAX_RECORD_BYTES = 64 * MiB;
/** A text's header, with all that stands above it. */
export const MAX_HEAD_BYTES = 4 * MiB;
export const MAX_TEXT_KEYS = 1024;
/** The records that stay above the sorted ones, and those that stay below. */
export const MAX_FRAME_ROWS = 100;
export const MAX_PARQUET_FOOTER_BYTES = 64 * MiB;
/** In one row group of an upload. */
export const MAX_PARQUET_PAGES = 2 ** 20;
/** The row groups of a result times its columns, if the caller asks for short ones. */
export const MAX_PARQUET_CHUNKS = 2 ** 19;
/** Files and fields together. */
export const MAX_PARTS = 1024;
export const MAX_FIELD_BYTES = 64 * KiB;

/** Compressed data may expand to this, and beyond it by MAX_EXPANSION: more than gzip can. */
export const FREE_EXPANSION_BYTES = GiB;
export const MAX_EXPANSION = 1100;
/** What a zstd frame may ask the decoder to remember. Levels up to 20 stay within it. */
export const MAX_ZSTD_WINDOW = 32 * MiB;

/** Null and run-end columns need no bytes for their rows. Past this many, rows must bring some. */
export const FREE_ROWS = 2 ** 27;
export const MAX_ROWS_PER_BYTE = 64;

/** A size as people write it. */
export function formatSize(bytes: number): string {
  const units = ["bytes", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / KiB ** power).toFixed(1))} ${units[power]}`;
}
