// Kinds of input that broke other sorters: as reported, and repeated past each size threshold.

import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { writeArrow } from "../support/arrow.js";
import {
  EVERY_WAY,
  EXHAUSTIVE,
  MODELS,
  WORKER_COUNTS,
  bytesOf,
  column,
  expectSameBytes,
  referenceIndices,
  referenceSort,
  shuffle,
  someWays,
  eachModel,
  valuesOf,
} from "../support/columns.js";
import { expectSortedColumn, sorted } from "../support/http.js";
import { LARGE, SEQUENTIAL_KEYS, THRESHOLDS } from "../support/kernel.js";
import { serve, useServer } from "../support/server.js";
import {
  dictionaryOf,
  expectRows,
  keyColumn,
  referenceRows,
  rowNumbers,
} from "../support/tables.js";
import { MANY, PARTITIONING } from "../support/tuning.js";

const server = useServer({ threads: "8" });
const tuned = useServer({ threads: "8" }, PARTITIONING);

function repeat(values, count) {
  const repeated = new values.constructor(count);
  for (let row = 0; row < count; row++) repeated[row] = values[row % values.length];
  return repeated;
}

function waysFor(count, turn) {
  if (count > MANY) return eachModel(turn);
  return count === MANY ? someWays(turn) : EVERY_WAY;
}

async function expectEachWay(ways, options, values, expected) {
  const to = values.length === MANY ? tuned : server;
  for (const way of ways) {
    const { body } = await sorted(to, { dtype: "float64", ...options, ...way }, values);
    expectSameBytes(valuesOf(body, expected.constructor), expected, JSON.stringify(way));
  }
}

describe("columns", () => {
  test("few distinct keys do not give the RMI an infinite slope", async () => {
    const values = shuffle(new Float64Array(1e6).map((_, row) => row % 16));
    const expected = new Float64Array(1e6).map((_, row) => Math.floor(row / 62_500));
    await expectEachWay(
      WORKER_COUNTS.map((threads) => ({ model: "rmi", threads })),
      {},
      values,
      expected,
    );
    await expectEachWay(someWays(0), {}, values, expected);
  });

  test("an RMI copes with buckets smaller than a batch", async () => {
    const values = column("uniform", "float64", 1000);
    await expectEachWay(EVERY_WAY, {}, values, referenceSort(values));
  });

  const indices = { output: "indices" };
  test.each([
    ["equal splitters", [1, 1, 1], indices, [0, 1, 2]],
    ["infinities are not padding", Array(5).fill(Infinity), {}, Array(5).fill(Infinity)],
    ["NaN is not infinity", [NaN, Infinity, NaN, 1], indices, [3, 1, 0, 2]],
    ["descending keeps ties in order", [1, 2, 1, 3], { ...indices, order: "desc" }, [3, 1, 0, 2]],
  ])("%s", async (_, given, options, result) => {
    const values = Float64Array.from(given);
    const expected = options.output
      ? BigUint64Array.from(result, BigInt)
      : Float64Array.from(result);
    await expectEachWay(EVERY_WAY, options, values, expected);
    for (const count of [5003, MANY, ...(EXHAUSTIVE ? [LARGE, SEQUENTIAL_KEYS + 9] : [])]) {
      const many = repeat(values, count);
      const reference = options.output ? referenceIndices : referenceSort;
      const wanted = reference(many, { descending: options.order === "desc" });
      await expectEachWay(waysFor(count, given.length), options, many, wanted);
    }
  });

  test("every short length, and each threshold ±1, as values and as indices", async () => {
    const near = THRESHOLDS.filter((size) => size < (EXHAUSTIVE ? Infinity : 20_000)).flatMap(
      (n) => [n - 1, n, n + 1],
    );
    const all = column("some-edges", "float64", near.at(-1));
    for (const [turn, count] of [...Array(71).keys(), ...near].entries()) {
      const values = all.subarray(0, count);
      const way = EVERY_WAY[turn % EVERY_WAY.length];
      expectSortedColumn(await sorted(server, { dtype: "float64", ...way }, values), values);
      await expectEachWay([way], indices, values, referenceIndices(values));
    }
  });
});

describe("tables", () => {
  const [int, text] = [new A.Int64(), new A.Utf8()];
  const [a, b, c, d] = ["a", "a\0", "\ufffd", "\u{1f600}"];
  test.each([
    ["zeros keep their signs", new A.Float64(), [0, -0, 0], { by: "key" }, [0, 1, 2]],
    ["strings compare by UTF-8 bytes, unpadded", text, [d, b, c, a], { by: "key" }, [3, 1, 2, 0]],
    ["top-k leaves nulls last", int, [1n, null], { by: "key:desc", limit: 1 }, [0]],
    ["descending leaves nulls last", int, [1n, null, 3n], { by: "key:desc,row" }, [2, 0, 1]],
    [
      "a null index names no entry",
      dictionaryOf(text),
      ["foo", null, "bar"],
      { by: "key" },
      [2, 0, 1],
    ],
    ["a Null key keeps the upload's order", new A.Null(), [null, null], { by: "key" }, [0, 1]],
  ])("%s", async (_, type, values, options, result) => {
    for (const count of [values.length, 5003, MANY, ...(EXHAUSTIVE ? [LARGE] : [])]) {
      const table = { key: [type, repeat(values, count)], row: rowNumbers(count) };
      const rows = count === values.length ? result : referenceRows(table, options);
      const body = writeArrow(table);
      let first;
      for (const way of waysFor(count, result.length)) {
        const response = await sorted(
          count === MANY ? tuned : server,
          { ...options, ...way },
          body,
        );
        // Bytes that have been checked once need not be parsed again.
        if (!first?.equals(response.body)) expectRows(response, table, rows, way);
        first ??= response.body;
      }
    }
  });

  test("strings that outgrow a batch come back in several", async () => {
    const cap = 64 * 1024;
    const capped = await serve({ maxBatch: `${cap}` });
    const [type, values] = keyColumn("utf8", 20_000, { distinct: 3000, nulls: 0 });
    const table = { key: [type, [...values, "z".repeat(3 * cap)]] };
    const [body, rows] = [writeArrow(table, { batchRows: 500 }), referenceRows(table, {})];
    for (const model of MODELS) {
      const response = await sorted(capped, { model }, body);
      expectRows(response, table, rows);
      const { batches } = A.tableFromIPC(response.body);
      expect(batches.length).toBeGreaterThan(5);
      // Only a row that is too large by itself may exceed the cap.
      const sizes = batches
        .filter((batch) => batch.numRows > 1)
        .map((batch) => bytesOf(batch.data.children[0].values).length);
      expect(Math.max(...sizes)).toBeLessThanOrEqual(cap);
    }
  });
});
