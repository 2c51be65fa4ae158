// Keeps the last records of a file as its chunks pass, to see at its end whether they are data.

import { KiB } from "../../limits.js";
import type { Heap } from "../../workers/heap.js";
import type { Charset } from "./charset.js";
import type { Chunk } from "./desk.js";
import { RECORD_BYTES } from "./layout.js";
import { COMPARED_ROWS, LAST_ROWS, oddLastRow } from "./odd-rows.js";
import { BLANKS } from "./options.js";
import { type Plan, linesIn } from "./plan.js";
import { readRows } from "./rows.js";

const KEPT_ROWS = LAST_ROWS + COMPARED_ROWS;
/** No total or note is longer, and a row that is takes too long to examine. */
const MAX_KEPT_BYTES = 16 * KiB;

export class LastRows {
  /** Byte strings, each with the blank lines that follow it. */
  private records: string[] = [];
  private nextLine = 0;

  constructor(
    private readonly heap: Heap,
    private readonly plan: Plan,
  ) {}

  /** `nextLine` is the one after the chunk. */
  add({ desk, rows, bytes }: Chunk, nextLine: number): void {
    const { heap } = this;
    const startOf = (row: number): number =>
      row < rows ? heap.u32(desk.records + row * RECORD_BYTES) : desk.text.ptr + bytes;
    for (let row = Math.max(0, rows - KEPT_ROWS); row < rows; row++) {
      const size = startOf(row + 1) - startOf(row);
      if (size > MAX_KEPT_BYTES) this.records = [];
      else this.records.push(heap.bytes(startOf(row), size).toString("latin1"));
    }
    this.records = this.records.slice(-KEPT_ROWS);
    this.nextLine = nextLine;
  }

  /** The line of the first odd one, and the number of records from there on. */
  findOdd(charset: Charset): { line: number; rows: number } | undefined {
    const { syntax, keys } = this.plan;
    const text = this.records.join("");
    // Lines that are sorted by their first word are a table, as that of wc with its total.
    const hasWords = syntax.records === "lines" && keys[0].place[0].position === 0;
    const dialect = hasWords ? { ...syntax, delimiter: BLANKS } : syntax;
    const rows = readRows({ text, whole: true }, dialect, 0, false);
    const odd = oddLastRow(rows, charset, syntax.records === "lines" && !hasWords);
    if (!odd) return undefined;
    const lines = linesIn(text.slice(odd.start));
    const following = syntax.records === "lines" ? lines : rows.length - rows.indexOf(odd);
    return { line: this.nextLine - lines, rows: following };
  }
}
