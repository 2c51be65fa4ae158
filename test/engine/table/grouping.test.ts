// Rows are grouped as they arrive where that pays, and the result is the same either way.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { random } from "../../../bench/data/random.js";
import { writeArrow } from "../../support/arrow.js";
import { expectSameBytes } from "../../support/columns.js";
import { reportOf, sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";
import { intercept } from "../../support/tasks.js";
import { GROUPING } from "../../support/tuning.js";

const server = useServer({}, { groupedBytes: 2 ** 20, segmentRows: 2048 });
const eager = useServer({ threads: "3" }, { ...GROUPING, taskKeys: 2 ** 12 });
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

async function expectOrder(table, options, compare) {
  const response = await sorted(eager, options, writeArrow(table, { batchRows: BATCH_ROWS }));
  const order = Array.from({ length: ROWS }, (_, row) => row).sort(compare);
  const result = A.tableFromIPC(response.body);
  for (const [name, [, values]] of Object.entries(table)) {
    const expected = order.map((row) => values[row]);
    expect([...result.getChild(name)].findIndex((value, at) => value !== expected[at])).toBe(-1);
  }
  expect(result.numRows).toBe(ROWS);
  return reportOf(eager, response);
}

function columnOf(type, make) {
  const next = random(3);
  return [type, Array.from({ length: ROWS }, (_, row) => make(next, row))];
}

test.each([
  ["few keys", true, (next) => Math.floor(40 * next()) - 9],
  [
    "keys that differ only in their last bits",
    true,
    (next) => Math.floor(9 * next()) + 0.1 + Math.floor(3 * next()) * 2 ** -48,
  ],
  ["many keys", false, (next) => next()],
  [
    "keys that turn many",
    false,
    (next, row) => (row < ROWS / 2 ? Math.floor(9 * next()) : 9 * next()),
  ],
])("%s: sorted by their streaks is %s", async (_, inStreaks, make) => {
  const key = columnOf(new A.Float64(), make);
  const table = { key, row: columnOf(new A.Int32(), (_, row) => row) };
  const { model } = await expectOrder(table, { by: "key" }, (a, b) => key[1][a] - key[1][b]);
  expect(model.reason === "few_values").toBe(inStreaks);
});

test("keys of all 64 bits that differ in a single one", async () => {
  const key = columnOf(new A.Int64(), (next) => {
    const base = BigInt(Math.floor(7 * next()) - 3) << 61n;
    return base ^ (1n << BigInt(Math.floor(24 * next())));
  });
  const table = { key, row: columnOf(new A.Int32(), (_, row) => row) };
  await expectOrder(table, { by: "key" }, (a, b) => Math.sign(Number(key[1][a] - key[1][b])));
});

test.each([2, 40, 1e6])("strings of one length in some batches, by %i keys", async (keys) => {
  const key = columnOf(new A.Int32(), (next) => Math.floor(keys * next()));
  const code = (_, row) => {
    const batch = Math.floor(row / BATCH_ROWS);
    return String(row)
      .padStart(20)
      .slice(20 - ([3, 0, 17, 3][batch % 5] ?? 3 + Number(row % BATCH_ROWS === BATCH_ROWS - 1)));
  };
  const table = {
    key,
    code: columnOf(new A.Utf8(), code),
    large: columnOf(new A.LargeUtf8(), code),
  };
  await expectOrder(table, { by: "key" }, (a, b) => key[1][a] - key[1][b]);
});
