// Each threshold opens its path to small inputs, and none changes a result.

import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { writeArrow } from "../support/arrow.js";
import { column, scattered } from "../support/columns.js";
import { expectSortedColumn, reportOf, sorted } from "../support/http.js";
import { useServer } from "../support/server.js";
import { expectSortsTable, keyColumn, rowNumbers } from "../support/tables.js";
import { intercept } from "../support/tasks.js";
import { GROUPING, MANY, MANY_PASSES, PARTITIONING, SPILLING } from "../support/tuning.js";

const ROWS = 12_000;
const table = {
  city: keyColumn("dictionary", ROWS, { distinct: 3 }),
  price: keyColumn("float64", ROWS, { seed: 2 }),
  name: keyColumn("utf8", ROWS, { distinct: 500, seed: 3 }),
  flag: keyColumn("bool", ROWS, { seed: 4 }),
  row: rowNumbers(ROWS),
};
const body = writeArrow(table, { batchRows: 1100 });

/** Counts the tasks named `name` from now on, and the most that ran at once. */
function watch(name) {
  const seen = { tasks: 0, mostAtOnce: 0 };
  let running = 0;
  intercept(name, (proceed) => {
    seen.tasks++;
    running++;
    seen.mostAtOnce = Math.max(seen.mostAtOnce, running);
    return proceed().finally(() => running--);
  });
  return seen;
}

describe("partitioning", () => {
  const server = useServer({ threads: "3" }, PARTITIONING);
  async function reportOn(values, options = {}) {
    const response = await sorted(server, { dtype: "float64", ...options }, values);
    expectSortedColumn(response, values);
    return reportOf(server, response);
  }

  test.each([
    ["rmi", "large_input", scattered(MANY), {}],
    ["tree", "many_duplicates", scattered(8000).map((value) => (value % 2) * value), {}],
    ["none", "few_values", scattered(MANY).map((value) => value % 9), {}],
    ["radix", "forced", scattered(MANY), { model: "radix" }],
    ["tree", "small_input", scattered(5000), {}],
  ])("reaches the model %s, for %s", async (kind, reason, values, options) => {
    expect((await reportOn(values, options)).model).toMatchObject({ kind, reason });
  });

  test("is shared among the workers", async () => {
    const classifying = watch("classifyStripes");
    await reportOn(scattered(MANY));
    expect(classifying.mostAtOnce).toBe(3);
  });

  test("goes on within a bucket that is too large", async () => {
    const values = column("nested-clusters", "float64", 4 * MANY);
    const { partitions } = await reportOn(values, { model: "radix" });
    expect(partitions.radix).toBeGreaterThan(1);
  });

  test("takes up a long run of ties again", async () => {
    const long = ["a", "b"].map((letter) => letter.repeat(40));
    const key = table.row[1].map((row) => long[row % 2] + table.name[1][row]);
    const encoding = watch("encodeSortKeys");
    await expectSortsTable(server, { key: [new A.Utf8(), key], row: table.row }, { by: "key" });
    // One round of encoding has two tasks for each worker.
    expect(encoding.tasks).toBeGreaterThan(2 * 2 * 3);
  });
});

describe("grouping", () => {
  const server = useServer({}, GROUPING);

  test.each(["price", "name:desc,flag", "city,price:desc"])("is done by %s", async (by) => {
    const grouping = watch("groupSegments");
    await expectSortsTable(server, table, { by }, body);
    expect(grouping.tasks).toBeGreaterThan(0);
  });
});

describe("spilling", () => {
  const [once, often] = [useServer({}, SPILLING), useServer({}, MANY_PASSES)];

  test("a column is written once, or once for each pass", async () => {
    const values = column("some-edges", "float64", 2 ** 16);
    const spills = [];
    for (const server of [once, often]) {
      const response = await sorted(server, "dtype=float64", values);
      expectSortedColumn(response, values);
      spills.push((await reportOf(server, response)).spill);
    }
    expect(spills).toEqual([
      { runs: 8, bytes: values.byteLength },
      { runs: 8 + 4 + 2, bytes: 3 * values.byteLength },
    ]);
  });

  test("and so is a table", async () => {
    const spills = [];
    for (const server of [once, often]) {
      const response = await expectSortsTable(server, table, { by: "city,name:desc" }, body);
      spills.push((await reportOf(server, response)).spill);
    }
    expect(spills[0].runs).toBeGreaterThan(4);
    expect(spills[1].bytes).toBeGreaterThan(2 * spills[0].bytes);
  });
});
