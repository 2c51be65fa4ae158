// What a format's reader is given, and what it gives back.

import type { Shape } from "../table/shapes.js";
import type { Region } from "../workers/region.js";
import type { Range } from "../workers/scheduling.js";
import type { Schema } from "./arrow/schema.js";
import type { KeyChoice } from "./keys.js";
import type { PackedColumn } from "./packed/column.js";
import type { ValueType } from "./packed/value-types.js";
import type { TextRequest } from "./text/options.js";
import type { Converted, Records } from "./writer.js";
import type { Format } from "../spec/formats.js";
import type { SortSpec } from "../spec/sort-spec.js";
import type { Text } from "../spec/wording.js";

export interface ReadOptions extends TextRequest {
  spec: SortSpec;
  /** The result holds the rows' positions, and not the rows. */
  indices: boolean;
  /** The part is one of several columns. */
  isColumn?: boolean;
  /** For a part of a form, its own. */
  dtype?: ValueType;
  bigEndian: boolean;
}

/** Room for one batch. */
export interface Reservation {
  bytes: number;
  rows: number;
  /** About how many values a node will have. Without it, each has one for a row. */
  lengthOf?: (node: number) => number;
}

/** Where a batch's rows have come from. */
export interface Origin {
  /** For the start of a sentence, such as "Line 7". `row` counts from the first that follows. */
  nameOf(row: number): Text;
}

/** Takes a table's batches, one at a time: each is placed, filled, and then added. */
export interface BatchSink {
  /** The table's own, then one for each dictionary. A batch's header has room for all its nodes. */
  readonly shapes: Shape[];
  readonly rowsAdded: number;
  /** A good size for a batch whose size the reader can choose. */
  readonly batchBytes: number;
  /** About what sorting such a batch takes, beside the batch itself. */
  sortingBytes(reservation: Reservation): number;
  /** Finds room, by spilling earlier batches if need be. Undefined if that is not enough. */
  offer(reservation: Reservation): Promise<Region | undefined>;
  /** As `offer`, for a batch that cannot be split. The job waits for the room, or fails. */
  place(reservation: Reservation): Promise<Region>;
  /** Changes the room of the batch placed last, if that can be done where it is. Less always can. */
  resize(batch: Region, reservation: Reservation): Promise<boolean>;
  /** As `resize`, for a batch that cannot be split. */
  enlarge(batch: Region, reservation: Reservation): Promise<void>;
  /**
   * The batch fills its region, and its buffers lie within it. Their contents are checked later. One
   * that the reader builds itself need only be begun: it is taken for sound once it is `filled`.
   */
  addBatch(batch: Region, filled?: Promise<void>): Promise<void>;
  /** Hears of the rows that are added next, from a reader that knows more than its rows' numbers. */
  noteOrigin?(origin: Origin): void;
  addDictionary(id: number, batch: Region, delta: boolean): Promise<void>;
  /** Makes the table these whole batches' rows, in this order. False if rows have left memory. */
  rearrange(rows: Range[]): Promise<boolean>;
}

export interface TableReader {
  schema: Schema;
  /** Absent if `by` names the schema's columns. */
  keys?: KeyChoice[];
  /** Present if the rows are records of text. */
  records?: Records;
  /** Present if they were, and have been given types. */
  converted?: Converted;
  /** If the format states them ahead of the rows. */
  rows?: number;
  /** The reader to use, once the result's format is known. Without one, the result is indices. */
  forResult?(format: Format | undefined): Promise<TableReader>;
  readInto(sink: BatchSink): Promise<void>;
  /** Once all is read: a reader to begin again with, if some rows did not fit the schema. */
  revised?(): TableReader | undefined;
}

/** What has been read as far as its header. A part has one column, which can be sorted where it lies. */
export type Opened = { table: TableReader } | { columns: PackedColumn[] };
