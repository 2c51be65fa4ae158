// Writes a table as CSV, TSV or JSON. The workers print each piece in ranges, which are sent in order.

import { disposeAll } from "../../io/dispose.js";
import { MiB } from "../../spec/limits.js";
import type { Format } from "../../spec/formats.js";
import { columnNamed, say } from "../../spec/wording.js";
import { batchBytes, batchRows, readNode } from "../../table/batch.js";
import { bufferOf } from "../../workers/buffers.js";
import { bisect, sum } from "../../workers/numbers.js";
import { OrderedTaskQueue } from "../../workers/ordered-task-queue.js";
import type { Range } from "../../workers/scheduling.js";
import { schemaMessage, schemaOfResult } from "../arrow/message-writer.js";
import type { Schema } from "../arrow/schema.js";
import type { Hold, TaskContext } from "../task-context.js";
import type { Piece, Result, Writer } from "../writer.js";
import { Output } from "./output.js";
import { Fields, type Style } from "./fields.js";
import { type Printed, printRows } from "./rows.js";

/** About what one task prints: some milliseconds of work, whose text is still in the cache when it is sent. */
const TASK_BYTES = MiB;
const MOST_TASK_BYTES = 8 * MiB;
/** Nothing is known of the first rows, whose strings may be a dictionary's long ones. */
const FIRST_ROWS = 16;
/** Rows vary, so their text gets so many times the room that the last ones took. */
const ROOM = 1.25;

class TextWriter implements Writer {
  readonly cutsFiles = true;
  private readonly dictionaries: Uint8Array[] = [];
  private readonly hold: Hold;
  /** Of the rows that were printed last, and the most that the next task may have. */
  private rowBytes = 1;
  private mostRows = FIRST_ROWS;
  /** The bytes of the file in hand, and whether it has a row. */
  private file: { bytes: number; hasRows: boolean } | undefined;
  private files = 0;
  private hasWarned = false;
  private hasNulls = false;

  constructor(
    private readonly context: TaskContext,
    private readonly result: Result,
    private readonly schema: Schema,
    private readonly message: Uint8Array,
    private readonly style: Style,
  ) {
    this.hold = context.hold();
  }

  async write(piece: Piece): Promise<void> {
    const { wasm, tasks } = this.context;
    if ("ptr" in piece && piece.dictionaryId !== undefined) {
      const bytes = wasm.bytes(piece.ptr, batchBytes(wasm, piece.ptr));
      this.dictionaries[piece.dictionaryId] = Buffer.from(new SharedArrayBuffer(bytes.length)).fill(
        bytes,
      );
      return this.hold.resize(sum(this.dictionaries.map(({ length }) => length)));
    }
    const rows = "ptr" in piece ? batchRows(wasm, piece.ptr) : piece.rows;
    if ("ptr" in piece && this.schema.fields.length === 1)
      this.noteNulls(readNode(wasm, piece.ptr, 0).nulls);
    const printing = new OrderedTaskQueue<[Range, Printed | undefined]>();
    for (let from = 0; from < rows || printing.length > 0;) {
      while (from < rows && printing.length <= tasks.threads) {
        const count = Math.min(rows - from, this.mostRows, Math.ceil(TASK_BYTES / this.rowBytes));
        const range = { from, to: from + count };
        printing.push(this.print(piece, range).then((printed) => [range, printed]));
        from += count;
      }
      await this.take(piece, ...(await printing.shift()));
    }
  }

  /** Rows that turned out too long for one task are printed in halves. */
  private async take(
    piece: Piece,
    { from, to }: Range,
    printed: Printed | undefined,
  ): Promise<void> {
    if (printed) {
      this.rowBytes = Math.max(1, printed.text.length / (to - from));
      this.mostRows = Math.max(this.mostRows, FIRST_ROWS * (to - from));
      return this.send(printed);
    }
    const middle = Math.floor((from + to) / 2);
    for (const half of [
      { from, to: middle },
      { from: middle, to },
    ])
      await this.take(piece, half, await this.print(piece, half));
  }

  async end(): Promise<void> {
    if (this.files === 0) await this.beginFile();
    await this.endFile();
  }

  private print(given: Piece, { from: first, to }: Range): Promise<Printed | undefined> {
    const count = to - first;
    const width = "values" in given ? given.bytes / given.rows : 0;
    const piece =
      "values" in given
        ? { values: given.values + first * width, bytes: count * width, rows: count }
        : given;
    const from = piece === given ? first : 0;
    return this.context.tasks.run(printRows, {
      ...{ piece, from, to: from + count, schema: this.message, dictionaries: this.dictionaries },
      likelyBytes: Math.ceil(ROOM * Math.min(count * this.rowBytes, TASK_BYTES)),
      mostBytes: count > 1 ? MOST_TASK_BYTES : this.context.budget + 64 * MiB,
      needsEnds: this.result.folder !== undefined,
      ...this.style,
    });
  }

  private async send({ text, ends, formula, moved }: Printed): Promise<void> {
    const { format } = this.style;
    const fileBytes = this.result.folder?.fileBytes ?? Infinity;
    this.noteFormula(formula);
    for (let from = 0, to; from < text.length; from = to) {
      const file = this.file ?? (await this.beginFile());
      // The first row of an array goes without its comma.
      if (format === "json" && !file.hasRows) from++;
      const start = from;
      to =
        ends[
          bisect(
            0,
            ends.length,
            (row) => ends[row] > start && file.bytes + ends[row] - start >= fileBytes,
          )
        ] ?? text.length;
      await this.result.send([bufferOf(text.subarray(from, to))]);
      [file.bytes, file.hasRows] = [file.bytes + to - from, true];
      if (file.bytes >= fileBytes) await this.endFile();
    }
    disposeAll(moved.map((buffer) => new Uint8Array(buffer)));
  }

  private async beginFile(): Promise<NonNullable<TextWriter["file"]>> {
    const { style, schema } = this;
    const out = new Output(0, (bytes) => Buffer.alloc(bytes));
    const isEmpty = this.result.converted?.isNameless && this.result.mostRows === 0;
    if (style.format === "json") out.ascii("[");
    else if (style.format !== "ndjson" && !isEmpty) {
      const fields = new Fields(out, style);
      fields.header(schema.fields.map(({ name }) => name));
      this.noteFormula(fields.formula);
    }
    this.files++;
    await this.result.folder?.nextFile("");
    await this.result.send([out.bytes.subarray(0, out.at)]);
    this.file = { bytes: out.at, hasRows: false };
    return this.file;
  }

  private async endFile(): Promise<void> {
    const { format, isBare } = this.style;
    const isOpen = this.file && format === "json";
    this.file = undefined;
    if (isOpen) await this.result.send([Buffer.from(isBare ? "]" : "\n]\n")]);
  }

  private noteNulls(nulls: number): void {
    if (nulls === 0 || this.hasNulls || this.style.format.endsWith("json")) return;
    this.hasNulls = true;
    const column = this.schema.fields[0].name;
    const message = say`The nulls of ${columnNamed(column)}, the only column, are blank lines, which some
      readers drop. {hint}To keep them, use {to=ndjson}.`;
    this.context.warn({ code: "blank_rows", message, column });
  }

  private noteFormula(at: number | undefined): void {
    if (at === undefined || this.hasWarned || this.result.options.spec.formulas) return;
    this.hasWarned = true;
    const column = this.schema.fields[at].name;
    const message = say`Column ${columnNamed(column)} has a name or a string that a spreadsheet would run
      as a formula. {hint}{Add} {formulas=escape} to put an apostrophe before it, or {formulas=keep}.`;
    this.context.warn({ code: "formula_cells", message, column });
  }
}

export async function createTextWriter(
  format: Format,
  result: Result,
  context: TaskContext,
  isBare: boolean,
): Promise<Writer> {
  const schema = schemaOfResult(result);
  const escapesFormulas = result.options.spec.formulas === "escape";
  const message = new Uint8Array(await schemaMessage({ fields: schema.fields, metadata: [] }));
  return new TextWriter(context, result, schema, message, { format, escapesFormulas, isBare });
}
