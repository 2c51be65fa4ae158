// The options of a sort. The parser, the flags and their help, the clients' types, openapi.yaml's
// parameters and the reference all come from this table. Run `npm run reference` after a change.

import { FORMATS } from "./formats.js";
import { MAX_FRAME_ROWS } from "./limits.js";

export interface Option {
  /** A `switch` is off unless it is given, and a `boolean` is detected. A `list` may be repeated. */
  kind: "choice" | "switch" | "boolean" | "integer" | "character" | "string" | "list";
  /** Those of a choice, or the words that may stand for a character. */
  values?: readonly string[];
  default?: string;
  /** The least and the most of an integer. */
  range?: readonly [number, number];
  /** The flag's letter, and what its help calls the value. */
  short?: string;
  argument?: string;
  /** On the playground, if that is not the name. */
  label?: string;
  help: string;
  more?: string;
  /** Starts with a query that works. */
  example: string;
}

type Options = Record<string, Option>;

const ORDER = {
  by: {
    kind: "list",
    short: "b",
    argument: "keys",
    label: "Order",
    help: "the keys: name[:desc][:nulls_first][:nocase][:natural][:number]; repeat it or use commas",
    more: `It is needed when there are several columns. Text that is exactly a column's name means
      that column, and \`a.b\` is a field of a struct or an object. \`:asc\` and \`:nulls_last\` also
      exist. \`:nocase\` ignores letter case, and \`:natural\` compares runs of digits as numbers. In
      text, a key may be a position, as \`2\` or \`#2\`, and may say \`:number\`, \`:time\`, \`:text\`, \`:size\` or \`:month\`.
      The command's \`-k\` adds \`:lenient\`: a key of no stated type is text if its values are mixed, and a
      first row that could be a header is data unless the format is named.`,
    example: "`by=city,price:desc` sorts by city, and within a city puts the dearest first",
  },
  cluster: {
    kind: "list",
    argument: "columns",
    label: "Cluster by",
    help: "two to four columns, so that a filter on any one of them skips most row groups",
    more: `The rows follow a Hilbert curve over the columns' learned distributions, and \`by\` breaks
      ties. Each is spelled as a key. It does not go with \`distinct\`, \`per\` or \`limit\`.`,
    example: "`cluster=city,price` keeps rows together that are alike in both",
  },
  locale: {
    kind: "string",
    argument: "tag",
    help: "compare strings as a language does, such as sv or de-AT",
    example: "`by=city&locale=sv` puts Örebro after Zürich, where `de` puts it before",
  },
  order: {
    kind: "choice",
    values: ["asc", "desc"],
    default: "asc",
    help: "the direction of keys that do not say",
    example: "`order=desc` returns `[1,3,2]` as `[3,2,1]`",
  },
  nulls: {
    kind: "choice",
    values: ["last", "first"],
    default: "last",
    help: "where nulls go in either direction, for keys that do not say",
    example: "`nulls=first` puts the rows without a value on top",
  },
  nans: {
    kind: "choice",
    values: ["largest", "with_nulls"],
    default: "largest",
    label: "NaN",
    help: "whether NaN is above infinity, or between the values and the nulls",
    example: "`order=desc&nans=with_nulls` puts NaN last, as pandas does",
  },
} as const satisfies Options;

const INPUT = {
  format: {
    kind: "choice",
    values: FORMATS,
    help: "the input's format, which is otherwise detected",
    example: "`format=lines` sorts a CSV file as whole lines, whatever its Content-Type",
  },
  dtype: {
    kind: "choice",
    values: [
      "int8",
      "int16",
      "int32",
      "int64",
      "uint8",
      "uint16",
      "uint32",
      "uint64",
      "float32",
      "float64",
    ],
    label: "Type of the packed values",
    help: "the type of a raw column, which the command also takes as name=type",
    more: "A raw column is values end to end. Over HTTP, `dtype.<name>` types one part of a form.",
    example: "`dtype=int64` reads each eight bytes as one integer",
  },
  endian: {
    kind: "choice",
    values: ["little", "big"],
    default: "little",
    help: "the byte order of raw columns, in and out",
    example: "`dtype=int64&endian=big` reads what Java's `DataOutputStream` writes",
  },
  union_by_name: {
    kind: "switch",
    help: "let files of Parquet or Arrow differ in their columns",
    more: "A missing column is null, and a number takes the wider type.",
    example: "`by=price&union_by_name=true` joins older files with those that have gained a column",
  },
} as const satisfies Options;

/** How a text is spelt. The readers of text get these under their own names. */
export const DIALECT = {
  delimiter: {
    kind: "character",
    values: ["tab", "blanks", "any"],
    short: "t",
    help: "what divides the fields",
    more: "`blanks` are runs of spaces and tabs, and `any` is one that is detected or else blanks.",
    example: "`by=price&delimiter=;` reads `Oslo;9` as two fields",
  },
  quote: {
    kind: "character",
    values: ["none"],
    default: '"',
    label: "Quotes",
    help: "what encloses a field",
    example: "`by=price&quote=none` takes every quote for an ordinary character",
  },
  escape: {
    kind: "character",
    values: ["none"],
    help: "what makes the next character ordinary",
    example: "`by=price&escape=none` keeps backslashes ordinary, which are otherwise detected",
  },
  header: {
    kind: "boolean",
    help: "whether the first record names the columns, and stays on top",
    example: "`by=1&header=false` sorts the first line with the others",
  },
  header_line: {
    kind: "integer",
    range: [1, Infinity],
    argument: "line",
    help: "the line of the header, from 1; the lines above it stay there",
    example: "`by=2&header_line=1` says that no title stands above the header",
  },
  header_rows: {
    kind: "integer",
    range: [1, MAX_FRAME_ROWS],
    argument: "rows",
    help: "the records that stay on top, counted from the header",
    example: "`by=price&header_rows=2` keeps a row of units there",
  },
  footer_rows: {
    kind: "integer",
    range: [0, MAX_FRAME_ROWS],
    argument: "rows",
    help: "the records that stay at the bottom",
    example: "`by=price&footer_rows=1` keeps a row of totals there",
  },
  terminator: {
    kind: "choice",
    values: ["newline", "nul"],
    default: "newline",
    help: "what ends a record of plain lines",
    more: "With `nul`, the input is `lines`.",
    example: "`terminator=nul` sorts the names that `find -print0` writes",
  },
  charset: {
    kind: "string",
    argument: "label",
    help: "the encoding of the input and the result, such as utf-8 or windows-1252",
    example: "`by=city&charset=windows-1252` reads an older export from Excel",
  },
  decimal: {
    kind: "choice",
    values: [".", ","],
    label: "Decimal mark",
    help: "the decimal mark",
    example: "`by=price&decimal=,` reads `1.234,5` as 1234.5",
  },
  dayfirst: {
    kind: "boolean",
    label: "Day first",
    help: "whether dates have the day before the month",
    example: "`by=day&dayfirst=true` reads `3/5/2024` as the third of May",
  },
  time_format: {
    kind: "string",
    argument: "pattern",
    help: "how times are spelled, as a pattern of strptime",
    more: "A key of no stated type is a time if the pattern fits most of its values.",
    example: "`by=day&time_format=%25b-%25y`, which is `%b-%y` in a URL, reads `Apr-77`",
  },
  century_start: {
    kind: "integer",
    range: [0, 9900],
    default: "1969",
    argument: "year",
    label: "Century from",
    help: "two-digit years lie in the hundred from this one",
    example: "`by=day&century_start=1930` reads `3/13/45` as a day of 1945",
  },
  na: {
    kind: "list",
    argument: "text",
    label: "Also null",
    help: "a further spelling of null; may be repeated",
    example: "`by=price&na=unknown` sorts the rows whose price is `unknown` last",
  },
  misfits: {
    kind: "choice",
    values: ["error", "null"],
    default: "error",
    help: "what becomes of a value that does not fit its key",
    more: "With `null` it sorts as a null, and a warning counts such values.",
    example: "`by=price&misfits=null` puts the rows last whose price is a word",
  },
} as const satisfies Options;

const GUESSES = {
  type: {
    kind: "choice",
    values: ["number", "time", "text", "size", "month", "natural", "nocase"],
    label: "Read as",
    help: "the type of keys that do not say",
    more: "`natural` and `nocase` stand for `:natural` and `:nocase`, in any format.",
    example: "`by=price&type=text` puts `10` before `9`",
  },
  strict: {
    kind: "switch",
    help: "fail where a guess would give a warning",
    example: "`by=price&strict=true` fails if a row has more fields than the header",
  },
} as const satisfies Options;

const CONVERTING = {
  to: {
    kind: "choice",
    values: FORMATS,
    argument: "format",
    label: "Convert to",
    help: "the result's format, which is otherwise the input's",
    more: "It overrides `Accept`. The command also goes by the extension of `--out`.",
    example: "`by=price&to=parquet` returns a CSV file as Parquet, with types from all its values",
  },
  schema: {
    kind: "list",
    argument: "types",
    label: "Types",
    help: "the types of some columns of text, as name:type; repeat it or use commas",
    more: `The types are \`bool\`, \`int8\` to \`int64\`, \`uint8\` to \`uint64\`, \`float16\` to \`float64\`,
      \`decimal(P,S)\`, \`date\`, \`timestamp\` and \`string\`. \`a.b\` is a field of an object.`,
    example:
      "`by=price&to=parquet&schema=price:decimal(10,2)` reads `$1,234.50` as an exact number",
  },
  formulas: {
    kind: "choice",
    values: ["keep", "escape"],
    default: "keep",
    help: "whether a table that becomes CSV or TSV gets ' before what a spreadsheet would run",
    more: "Unless it is given, such a string brings a warning.",
    example: "`by=price&to=csv&formulas=escape` writes `=1+1` as `'=1+1`",
  },
} as const satisfies Options;

const RESULT = {
  output: {
    kind: "choice",
    values: ["rows", "indices"],
    default: "rows",
    label: "Return",
    help: "the rows, or their positions in the input, from 0",
    more: "Positions are uint64, and in Arrow are a column named `index`.",
    example: "`output=indices` returns `[30,10,20]` as `[1,2,0]`",
  },
  distinct: {
    kind: "switch",
    help: "keep the first row of each key",
    example: "`distinct=true` returns `[2,1,2]` as `[1,2]`",
  },
  limit: {
    kind: "integer",
    range: [0, Infinity],
    argument: "rows",
    help: "keep the first rows, after any repeats are dropped",
    example: "`by=price:desc&limit=10` returns the ten dearest",
  },
  per: {
    kind: "list",
    argument: "keys",
    label: "Limit for each",
    help: "keys that make groups, in each of which the limit counts",
    more: "The result is ordered by these first, ascending unless they say otherwise.",
    example: "`per=city&by=price&limit=1` returns each city's cheapest row",
  },
} as const satisfies Options;

const PARQUET = {
  compression: {
    kind: "choice",
    values: ["none", "snappy", "zstd", "gzip", "lz4"],
    label: "Parquet's compression",
    help: "the codec of a result in Parquet",
    more: "By default it is that of the input's first column, or snappy for another format.",
    example: "`by=price&compression=zstd` makes a smaller file than snappy does",
  },
  row_group_rows: {
    kind: "integer",
    range: [1, Infinity],
    default: "122880",
    argument: "rows",
    help: "the most rows in one of its row groups; large rows get fewer",
    example: "`by=price&row_group_rows=10000` lets readers skip the file in finer steps",
  },
  bloom_filter: {
    kind: "list",
    argument: "columns",
    help: "the columns that get a Bloom filter in each row group; repeat it or use commas",
    more: "`a.b` is a field of a struct. Booleans get none.",
    example: "`by=price&bloom_filter=city` lets readers that look for one city skip row groups",
  },
} as const satisfies Options;

const WORK = {
  model: {
    kind: "choice",
    values: ["auto", "rmi", "tree", "radix"],
    default: "auto",
    help: "how keys are sent to buckets, which changes only the speed",
    more: "`rmi` is the learned model, `tree` a decision tree, and `radix` the keys' leading bits.",
    example: "`model=tree` forces the tree, to compare its time",
  },
  threads: {
    kind: "integer",
    range: [1, Infinity],
    argument: "count",
    help: "the most workers for this job, which otherwise has all",
    example: "`threads=1` leaves the other workers to other jobs",
  },
} as const satisfies Options;

/** What only a job on a dataset has, beside its source and its destination. */
export const JOB_OPTIONS = {
  file_size: {
    kind: "string",
    default: "512MiB",
    argument: "size",
    help: "for a folder, the size at which a file ends",
    more: "It ends with the row group, batch or record that reaches this size.",
    example: "`file_size=256MiB` gives row groups of at most about 64 MiB",
  },
  partition_by: {
    kind: "list",
    argument: "columns",
    help: "for a folder, the columns that become name=value subfolders",
    more: "They come first in the order, and are left out of the files, which must be Parquet or Arrow.",
    example: "`partition_by=city` writes `city=Oslo/part-00000-….parquet`",
  },
  overwrite: {
    kind: "switch",
    help: "replace the file, or the folder's earlier result",
    example: "`overwrite=true` makes a job safe to run again",
  },
} as const satisfies Options;

/** As the command's help and the reference divide them. */
export const OPTION_GROUPS = {
  order: ORDER,
  input: INPUT,
  text: { ...DIALECT, ...GUESSES },
  result: { ...RESULT, ...CONVERTING, ...PARQUET },
  work: WORK,
};

const TABLE = {
  ...ORDER,
  ...INPUT,
  ...DIALECT,
  ...GUESSES,
  ...RESULT,
  ...CONVERTING,
  ...PARQUET,
  ...WORK,
};

export const PARQUET_OPTIONS = Object.keys(PARQUET) as (keyof typeof PARQUET)[];

export type OptionName = keyof typeof TABLE;
export const OPTIONS: Record<OptionName, Option> = TABLE;
export type AnyOptionName = OptionName | keyof typeof JOB_OPTIONS;
export const ALL_OPTIONS: Record<AnyOptionName, Option> = { ...TABLE, ...JOB_OPTIONS };

/** The options that bear only on files, and not on arrays and tables in memory. */
export type FileOptionName =
  keyof (typeof INPUT & typeof DIALECT & typeof CONVERTING & typeof PARQUET) | "type";

type ValueOf<Row extends Option> = {
  choice: NonNullable<Row["values"]>[number];
  switch: boolean;
  boolean: boolean;
  integer: number;
  character: string;
  string: string;
  list: string[];
}[Row["kind"]];

/** The options that were given, with their values checked. */
export type OptionValues = { -readonly [Name in OptionName]?: ValueOf<(typeof TABLE)[Name]> };

export function flagOfOption(name: string): string {
  return `--${name.replaceAll("_", "-")}`;
}

/** Its name in TypeScript. */
export function propertyOfOption(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}
