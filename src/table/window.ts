import { SortError } from "../spec/errors.js";
import { say } from "../spec/wording.js";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Table, rowAt } from "./directory.js";
import { boundsOf, sum } from "../workers/numbers.js";

export interface SortedWindow {
  table: Table;
  /** Sorted. */
  sortKeys: Ptr;
  /** The table holds a stretch of each sorted run in turn. A run is open if it has more rows. */
  runs: { rows: number; skip: number; open: boolean }[];
  /** Whether the order rests on ICU, which has been known to contradict itself. */
  isCollated: boolean;
}

/** log2 of the rows that share one entry of the table from row to run. */
const GUIDE_SHIFT = 8;

/** Returns a function from a row to its run, and each run's end. */
function locateRuns(runs: SortedWindow["runs"]): [(row: number) => number, Uint32Array] {
  const ends = Uint32Array.from(boundsOf(runs.map(({ rows }) => rows)).slice(1));
  const guide = new Uint16Array((ends[runs.length - 1] >>> GUIDE_SHIFT) + 1);
  runs.forEach((run, at) => guide.fill(at, Math.ceil((ends[at] - run.rows) / 2 ** GUIDE_SHIFT)));
  const runOf = (row: number): number => {
    let run = guide[row >>> GUIDE_SHIFT];
    while (row >= ends[run]) run++;
    return run;
  };
  return [runOf, ends];
}

/** A merge loses rows unless each run's come in their own order, and the skipped ones before all others. */
export function checkWindow(runs: SortedWindow["runs"], rowOf: (position: number) => number): void {
  const [runOf, ends] = locateRuns(runs);
  const seen = new Uint32Array(runs.length);
  const skipped = sum(runs.map(({ skip }) => skip));
  for (let position = 0; position < ends[runs.length - 1]; position++) {
    const row = rowOf(position);
    const run = runOf(row);
    const place = row - ends[run] + runs[run].rows;
    if (place === seen[run]++ && place < runs[run].skip === position < skipped) continue;
    throw new SortError(
      "unsortable_column",
      say`The collation of {locale} contradicts itself on these strings, so their sorted parts
        cannot be merged.
        {hint}Give the job the memory to sort them at once, or use another locale.`,
    );
  }
}

/**
 * For each run, how many of its rows are final: those up to the first place where an open run
 * gives out, since its next row might come right after.
 */
export function cutWindow(
  wasm: WasmMemory,
  { table, sortKeys, runs, isCollated }: SortedWindow,
): number[] {
  if (isCollated) checkWindow(runs, (position) => rowAt(wasm, table, sortKeys, position));
  const [runOf, ends] = locateRuns(runs);
  // Few rows are left over, so those are counted, from the end back to the cut.
  const taken = runs.map((run) => run.rows);
  let open = runs.filter((run) => run.open).length;
  for (let position = table.rows - 1; open > 0; position--) {
    const row = rowAt(wasm, table, sortKeys, position);
    const run = runOf(row);
    if (row === ends[run] - 1 && runs[run].open) open--;
    if (open > 0) taken[run]--;
  }
  return taken;
}

/** The run of each row, in their order. */
export function runsInOrder(
  wasm: WasmMemory,
  { table, sortKeys, runs }: Omit<SortedWindow, "isCollated">,
): number[] {
  const [runOf] = locateRuns(runs);
  return Array.from({ length: table.rows }, (_, at) => runOf(rowAt(wasm, table, sortKeys, at)));
}
