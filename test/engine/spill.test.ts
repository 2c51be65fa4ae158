// Jobs larger than the memory budget give the results that they would give in memory.

import { gzipSync } from "node:zlib";
import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { writeArrow } from "../support/arrow.js";
import {
  DTYPES,
  EXHAUSTIVE,
  column,
  expectSameBytes,
  expectSameColumn,
  valuesOf,
} from "../support/columns.js";
import { TYPES, formOf, inChunks, reportOf, sorted } from "../support/http.js";
import { compressBuffers } from "../support/ipc.js";
import { swapped, writeNpy } from "../support/npy.js";
import { useServer } from "../support/server.js";
import { KEY_TYPES, expectRows, keyColumn, referenceRows, rowNumbers } from "../support/tables.js";

const BUDGET = 8 * 2 ** 20;
const small = useServer({ memory: `${BUDGET}` });
const large = useServer();

async function spilled(options, body, headers = {}) {
  const response = await sorted(small, options, body, headers);
  const { spill, rows } = await reportOf(small, response);
  expect(spill.runs, JSON.stringify(options)).toBeGreaterThan(1);
  expect(spill.bytes).toBeGreaterThan(0);
  expect(`${rows}`).toBe(response.headers["sort-rows"]);
  return response;
}

/** The results of the same job with and without spilling. */
async function bothWays(options, body, headers = {}) {
  const inMemory = await sorted(large, options, body, headers);
  expect((await reportOf(large, inMemory)).spill).toEqual({ runs: 0, bytes: 0 });
  return [(await spilled(options, body, headers)).body, inMemory.body];
}

describe("columns", () => {
  const count = BUDGET / 8 + 1001;

  const dtypes = EXHAUSTIVE ? Object.keys(DTYPES) : ["int8", "uint16", "float32", "uint64"];

  test.each(dtypes)("%s", async (dtype) => {
    const Type = DTYPES[dtype];
    const values = column("some-edges", dtype, (8 * count) / Type.BYTES_PER_ELEMENT);
    const order = dtype.startsWith("u") ? "desc" : "asc";
    const results = await bothWays({ dtype, order }, values);
    expectSameColumn(...results.map((bytes) => valuesOf(bytes, Type)));
  });

  test.each([
    "sorted",
    "drifting",
    "dominant-value",
    ...(EXHAUSTIVE ? ["reversed", "all-equal"] : []),
  ])("%s", async (pattern) => {
    const values = column(pattern, "float64", count);
    expectSameBytes(...(await bothWays({ dtype: "float64" }, values)));
    expectSameBytes(...(await bothWays({ dtype: "float64", output: "indices" }, values)));
  });

  const values = column("some-edges", "float64", count);
  for (let row = 0; row < count; row += 3) values[row] = row % 1000;

  test.each([
    { model: "rmi", order: "desc", nans: "with_nulls" },
    { model: "tree", nans: "with_nulls", nulls: "first", limit: count - 70_001 },
    { model: "radix", output: "indices", order: "desc" },
    { output: "indices", distinct: true, limit: 600_000 },
    { distinct: true, threads: 1 },
  ])("%j", async (options) => {
    const Type = options.output ? BigUint64Array : Float64Array;
    const results = await bothWays({ dtype: "float64", ...options }, values);
    const [actual, expected] = results.map((bytes) => valuesOf(bytes, Type));
    // Where a limit or distinct picks among NaNs or zeros, it may pick any.
    const picks = !options.output && (options.distinct || options.limit);
    if (!picks) return expectSameColumn(actual, expected);
    expect(actual.length).toBe(expected.length);
    const differs = (value, at) => value !== expected[at] && !Object.is(value, expected[at]);
    expect(actual.findIndex(differs)).toBe(-1);
  });

  const plain = column("root-dups", "int64", count);
  test.each([
    ["chunked", "dtype=int64", () => inChunks(plain, 100_003)],
    ["gzip", "dtype=int64", () => gzipSync(plain, { level: 0 }), { "content-encoding": "gzip" }],
    ["big-endian", "dtype=int64&endian=big", () => swapped(plain)],
    ["npy", "order=desc", () => writeNpy(plain, ">i8")],
    [
      "npy with NaT",
      "nulls=first",
      () => writeNpy(plain.slice().fill(-(2n ** 63n), 9, 99), "<M8[s]"),
    ],
    ["to JSON", "dtype=int64", () => plain, { accept: TYPES.json }],
  ])("%s", async (_, query, body, headers = {}) => {
    expectSameBytes(...(await bothWays(query, body(), headers)));
  });

  test("columns in a form, with the options last", async () => {
    const parts = { a: plain, b: values, "dtype.a": "int64", "dtype.b": "float64" };
    const { body, headers } = await formOf(
      Object.entries({ ...parts, by: "a,b:desc", output: "indices" }),
    );
    expectSameBytes(...(await bothWays("", body, { ...headers, accept: TYPES.raw })));
  });

  test.each([{}, { output: "indices", order: "desc" }, { distinct: true }])(
    "a small limit needs no spill: %j",
    async (options) => {
      // Every chunk of descending input displaces all that was kept so far.
      const falling = new Float64Array(2 * count).map((_, row) => -(row >> 1));
      const query = { dtype: "float64", limit: 100, ...options };
      const response = await sorted(small, query, falling);
      expect(await reportOf(small, response)).toMatchObject({ rows_out: 100, spill: { bytes: 0 } });
      expectSameBytes(response.body, (await sorted(large, query, falling)).body);
    },
  );
});

describe("tables", () => {
  const rows = 20_000;
  const padding = Array.from({ length: rows }, (_, row) => `${row}`.repeat(100));
  const table = {
    city: keyColumn("dictionary", rows, { distinct: 40 }),
    name: keyColumn("utf8", rows, { distinct: 3000, seed: 2 }),
    price: keyColumn("float64", rows, { distinct: 500, seed: 3 }),
    dominant: keyColumn("int64", rows, { distinct: 1, nulls: 0.01, seed: 4 }),
    row: rowNumbers(rows),
    padding: [new A.Utf8(), padding],
  };
  const body = writeArrow(table, { batchRows: 1500 });

  async function expectSpills(options, upload = body, source = table) {
    expectRows(await spilled(options, upload), source, referenceRows(source, options), options);
  }

  test.each([
    { by: "city,name:desc,price" },
    { by: "price:desc:nulls_first", nans: "with_nulls", model: "tree" },
    { by: "dominant" },
    { by: "dominant:desc,name", output: "indices" },
    { by: "row" },
    { by: "row:desc", threads: 1 },
    { by: "name,city", distinct: true },
    { by: "name", limit: 18_888 },
  ])("%j", (options) => expectSpills(options));

  const layouts = {
    "one batch larger than the budget": () => writeArrow(table),
    "one compressed batch larger than the budget": () => compressBuffers(writeArrow(table), "lz4"),
    "a file": () => writeArrow(table, { format: "feather" }),
    "delta dictionaries": () => writeArrow(table, { batchRows: 999, dictionary: "delta" }),
    "replaced dictionaries": () => writeArrow(table, { batchRows: 999, dictionary: "replacement" }),
  };
  test.each(Object.keys(layouts))("%s", (name) =>
    expectSpills({ by: "city,price" }, layouts[name]()),
  );

  test("every type of key, in one batch", async () => {
    const kinds = Object.keys(KEY_TYPES);
    const wide = Object.fromEntries(
      kinds.map((kind, seed) => [kind, keyColumn(kind, 24_000, { distinct: 200, seed })]),
    );
    const upload = writeArrow(wide);
    await expectSpills({ by: "bool,utf8View:desc" }, upload, wide);
    const batches = writeArrow(wide, { batchRows: 2000 });
    const someKinds = ["decimal256", "float16", "fixedBinary", "null", "orderedDictionary"];
    for (const by of EXHAUSTIVE ? kinds : someKinds) {
      expectSameBytes(
        ...(await bothWays({ by, output: "indices" }, batches, { accept: TYPES.raw })),
        by,
      );
    }
  });

  test.each([{}, { distinct: true }, { output: "indices" }])(
    "a small limit needs no spill: %j",
    async (more) => {
      const options = { by: "price:desc,name", limit: 50, ...more };
      const response = await sorted(small, options, body);
      expectRows(response, table, referenceRows(table, options), options);
      expect((await reportOf(small, response)).spill).toEqual({ runs: 0, bytes: 0 });
    },
  );
});
