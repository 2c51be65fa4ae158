// What a format's writer is given, and what it must do.

import type { TextReport } from "../spec/report.js";
import type { Format } from "../spec/formats.js";
import type { GatheredBatch } from "../table/gather.js";
import type { Cuts } from "../table/ordered-gather.js";
import type { Ptr } from "../workers/wasm-memory.js";
import type { Field, Schema } from "./arrow/schema.js";
import type { KeyChoice } from "./keys.js";
import type { PackedColumn } from "./packed/column.js";
import type { ValueType } from "./packed/value-types.js";
import type { ReadOptions } from "./reader.js";

/** Little-endian values of the result's one column, end to end. */
export interface PackedValues {
  values: Ptr;
  bytes: number;
  rows: number;
}

/** Some of a sorted result, in the arena. A writer may overwrite it. */
export type Piece = (PackedValues | GatheredBatch) & {
  /** The subfolder that its rows belong in, such as "city=Oslo/". */
  partition?: string;
};

/** What the values of a result rule out. */
export interface ResultContents {
  nulls: boolean;
  nonFinite: boolean;
  /** Some dictionary has more entries than its index type can name. */
  outgrownDictionary: boolean;
}

/** The records of a text, which leave as they came. */
export interface Records {
  /** The formats that their bytes are in. */
  formats: Format[];
  /** Complete once they have all been read. */
  report(): TextReport;
  createWriter(result: Result): Writer;
}

/** The records of a text, as a table. */
export interface Converted extends Pick<Records, "report"> {
  /** The leading keys whose order is that of their columns' values. */
  order(): KeyChoice[];
  /** The text has no header or fields of JSON, so that its columns' names are made up. */
  isNameless: boolean;
}

/** What is known of a result before its values are. */
export interface ResultKind {
  /** Its type, if it is one column that NumPy could hold. */
  type: ValueType | undefined;
  /** It holds the rows' positions, and not the rows. */
  indices: boolean;
  /** The upload, if that was packed columns. */
  uploaded: PackedColumn[];
  /** Its columns, if the upload was a table. */
  fields: Field[] | undefined;
  /** The upload, if that was text. */
  records: Records | undefined;
  converted: Converted | undefined;
  /** As the `endian` option says. */
  bigEndian: boolean;
}

export interface Result extends ResultKind {
  schema: () => Schema;
  options: ReadOptions;
  /** No result has more. */
  mostRows: number;
  /** The chunks are borrowed until this settles. */
  send: (chunks: Buffer[]) => Promise<void>;
  /** Present if the result is cut into files. */
  folder?: Folder;
}

export interface Folder {
  /** A file ends once it has so many. */
  fileBytes: number;
  /** The places of the schema's columns that the pieces lack, since they have become subfolders. */
  omitted: number[];
  /** What is sent from now on is a new file in this subfolder. */
  nextFile(partition: string): Promise<void>;
}

/**
 * Turns a result into bytes, and sends them. Each call settles before the next is made. In a folder it
 * is begun and ended for each file, unless it `cutsFiles` itself.
 */
export interface Writer {
  cutsFiles?: boolean;
  /** Where it needs batches to end. Values are not cut. */
  cuts?: Cuts;
  /** The size of the whole result, if `rows` determines it. */
  size?(rows: number): number;
  /** Called once the first piece is ready. `rows` is certain only if the format `needsRows`. */
  begin?(rows: number | undefined): Promise<void>;
  /** The piece is borrowed until this settles. */
  write(piece: Piece): Promise<void>;
  end?(isLast: boolean): Promise<void>;
}
