// Rows are grouped as they arrive where that pays, and the result is the same either way.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { random } from "../../../bench/data/random.js";
import { expectSameBytes } from "../../support/columns.js";
import { sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";
import { intercept } from "../../support/tasks.js";

const server = useServer({}, { groupedBytes: 2 ** 20, segmentRows: 2048 });
const [ROWS, BATCH_ROWS, COLUMNS] = [24_000, 3011, 12];
const PATTERNS = {
  random: (next) => next(),
  "few keys": (next) => Math.floor(50 * next()) / 7,
  sorted: (_, row) => row,
  drifting: (next, row) => row + 500 * next(),
};

test.each([
  ["random", true],
  ["few keys", true],
  ["sorted", false],
  ["drifting", false],
])("%s: grouped is %s", async (pattern, grouped) => {
  const next = random(1);
  const key = Float64Array.from({ length: ROWS }, (_, row) => PATTERNS[pattern](next, row));
  const columns = Array.from({ length: COLUMNS }, (_, at) =>
    at === 0 ? key : key.map((_, row) => row * COLUMNS + at),
  );
  const whole = A.tableFromArrays({ ...columns });
  const batches = [];
  for (let from = 0; from < ROWS; from += BATCH_ROWS) {
    batches.push(...whole.slice(from, from + BATCH_ROWS).batches);
  }
  let tasks = 0;
  intercept("groupSegments", (proceed) => (tasks++, proceed()));
  const response = await sorted(server, { by: "0" }, A.tableToIPC(new A.Table(batches)));

  expect(tasks > 0).toBe(grouped);
  const order = Array.from(key.keys()).sort((a, b) => key[a] - key[b]);
  const result = A.tableFromIPC(response.body);
  for (const [at, values] of columns.entries()) {
    const expected = Float64Array.from(order, (row) => values[row]);
    expectSameBytes(result.getChildAt(at).toArray(), expected, `column ${at}`);
  }
});
