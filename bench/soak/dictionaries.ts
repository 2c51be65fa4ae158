// A table whose batches each bring a dictionary of their own, as Parquet readers give.

import {
  Dictionary,
  Int32,
  Table,
  Utf8,
  makeVector,
  tableFromIPC,
  tableToIPC,
  vectorFromArray,
} from "apache-arrow";
import { type Random, below } from "../data/random.js";
import { bytesOf } from "../harness/column-check.js";
import type { Job } from "./job.js";

const BATCH_ROWS = 400;
const NAME_BYTES = 250;
const DISTINCT_NAMES = 3000;
/** About what one batch and its dictionary take. */
export const DICTIONARY_BATCH_BYTES = BATCH_ROWS * NAME_BYTES;

export function dictionariesJob(next: Random, batchCount: number): Job {
  // The names ascend with their numbers.
  const names = Array.from({ length: DISTINCT_NAMES }, (_, number) =>
    String(number).padStart(4, "0").padEnd(NAME_BYTES, " of a long name"),
  );
  const picks = Int32Array.from({ length: batchCount * BATCH_ROWS }, () =>
    below(next, names.length),
  );
  const ids = Int32Array.from(picks.keys());
  const type = new Dictionary(new Utf8(), new Int32());
  const batches = Array.from({ length: batchCount }, (_, batch) => {
    const some = ids.slice(batch * BATCH_ROWS, (batch + 1) * BATCH_ROWS);
    const name = vectorFromArray(
      Array.from(some, (id) => names[picks[id]]),
      type,
    );
    return new Table({ name, id: makeVector(some) }).batches[0];
  });
  const body = bytesOf(tableToIPC(new Table(batches)));

  const order = ids.toSorted((a, b) => picks[b] - picks[a] || a - b);
  return {
    query: "by=name:desc",
    headers: { "content-type": "application/vnd.apache.arrow.stream" },
    body,
    isRight: (found) => {
      const table = tableFromIPC<{ name: typeof type; id: Int32 }>(found);
      const [name, id] = [table.getChild("name"), table.getChild("id")];
      if (!name || !id || !bytesOf(id.toArray()).equals(bytesOf(order))) return false;
      return [...name].every((text, row) => text === names[picks[order[row]]]);
    },
    damaged: () => body.subarray(0, -13),
  };
}
