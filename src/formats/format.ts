// All that the rest of the service knows of a format.

import type { Inspection } from "../spec/report.js";
import type { Format } from "../spec/formats.js";
import type { Part } from "../io/source.js";
import type { Text } from "../spec/wording.js";
import type { TaskContext } from "./task-context.js";
import type { Field } from "./arrow/schema.js";
import type { Opened, ReadOptions, TableReader } from "./reader.js";
import type { ByteSource } from "../io/byte-source.js";
import type { ResultContents, Result, ResultKind, Writer } from "./writer.js";

/** `fields` are those of a text that is to be converted, and stand in place of its columns. */
export type Contents = Omit<Inspection, "warnings"> & { fields?: Field[] };

export interface FormatSpec {
  /** For messages, with its article, such as "an Arrow file". */
  name: string;
  /** It holds a whole table, so it cannot be one of several columns of a form. */
  holdsTable?: boolean;
  /** Its rows are always records of text. As a result's format, it holds those or their indices. */
  isText?: boolean;
  /** Its nulls are marked in a bitmap, so times take Arrow's types, and NaT becomes a null. */
  marksNulls?: boolean;
  /** Its first bytes state the number of rows. */
  needsRows?: boolean;
  /** It has no NaN or infinity, so a result's floats are examined before it is chosen. */
  needsFinite?: boolean;

  /** Loads its code ahead of the first job, as a server does. */
  preload?(): Promise<unknown>;

  /** The first bytes of every upload in this format. */
  signature?: Buffer;
  /** Whether an upload with no signature and no stated format is in this one. Consumes nothing. */
  recognises?(source: ByteSource): Promise<boolean>;
  /** The true format of an upload that is said to have this one. `signed` is its signature's. */
  identify?(signed: Format | undefined): Format;
  /** Reads as far as the header. */
  open(part: Part, options: ReadOptions, context: TaskContext): Promise<Opened>;
  /** For a format that `open` cannot read without keys. Undefined if it can read this part. */
  inspect?(part: Part, options: ReadOptions, context: TaskContext): Promise<Contents | undefined>;
  /** Opens several files as one table. Undefined if they are columns after all. */
  join?(
    parts: Part[],
    options: ReadOptions,
    context: TaskContext,
  ): Promise<TableReader | undefined>;

  /** Why the format cannot hold such a result, if it cannot. */
  refusal(kind: ResultKind, contents: ResultContents): Text | undefined;
  createWriter(result: Result, context: TaskContext): Promise<Writer>;
}
