// Jobs that spill give the results that they would give in memory.

import { gzipSync } from "node:zlib";
import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { writeArrow } from "../../support/arrow.js";
import {
  DTYPES,
  EXHAUSTIVE,
  column,
  expectSameBytes,
  expectSameColumn,
  valuesOf,
} from "../../support/columns.js";
import { TYPES, formOf, inChunks, reportOf, sorted } from "../../support/http.js";
import { compressBuffers } from "../../support/ipc.js";
import { swapped, writeNpy } from "../../support/npy.js";
import { useServer } from "../../support/server.js";
import {
  KEY_TYPES,
  expectRows,
  keyColumn,
  referenceRows,
  rowNumbers,
} from "../../support/tables.js";
import { MANY_PASSES, SPILLING } from "../../support/tuning.js";

const BUDGET = 8 * 2 ** 20;
const small = useServer({ memory: `${BUDGET}` });
const [once, often] = [useServer({}, SPILLING), useServer({}, MANY_PASSES)];
const large = useServer();

/** One pass and many take turns, by the length of the options. */
function serversFor(options) {
  return EXHAUSTIVE ? [once, often] : [[once, often][JSON.stringify(options).length % 2]];
}

async function spilled(server, options, body, headers = {}) {
  const response = await sorted(server, options, body, headers);
  const { spill, rows } = await reportOf(server, response);
  expect(spill.runs, JSON.stringify(options)).toBeGreaterThan(1);
  expect(spill.bytes).toBeGreaterThan(0);
  expect(`${rows}`).toBe(response.headers["sort-rows"]);
  return response;
}

/** Gives `compare` the result of each server that spills, and that of the same job in memory. */
async function eachWay(compare, options, body, headers = {}, servers = serversFor(options)) {
  const inMemory = await sorted(large, options, body, headers);
  expect((await reportOf(large, inMemory)).spill).toEqual({ runs: 0, bytes: 0 });
  for (const server of servers)
    compare((await spilled(server, options, body, headers)).body, inMemory.body);
}

function expectSameAs(Type) {
  return (...results) => expectSameColumn(...results.map((bytes) => valuesOf(bytes, Type)));
}

describe("columns", () => {
  const count = 40_001;

  test.each(Object.keys(DTYPES))("%s", async (dtype) => {
    const Type = DTYPES[dtype];
    const values = column("some-edges", dtype, (8 * count) / Type.BYTES_PER_ELEMENT);
    const order = dtype.startsWith("u") ? "desc" : "asc";
    await eachWay(expectSameAs(Type), { dtype, order }, values);
  });

  test("under the least budget", async () => {
    const many = column("some-edges", "float64", BUDGET / 8 + 1001);
    await eachWay(expectSameAs(Float64Array), { dtype: "float64" }, many, {}, [small]);
    await eachWay(expectSameBytes, { dtype: "float64", output: "indices" }, many, {}, [small]);
  });

  test.each(["sorted", "drifting", "dominant-value", "reversed", "all-equal"])(
    "%s",
    async (pattern) => {
      const values = column(pattern, "float64", count);
      await eachWay(expectSameBytes, { dtype: "float64" }, values);
      await eachWay(expectSameBytes, { dtype: "float64", output: "indices" }, values);
    },
  );

  const values = column("some-edges", "float64", count);
  for (let row = 0; row < count; row += 3) values[row] = row % 1000;

  test.each([
    { model: "rmi", order: "desc", nans: "with_nulls" },
    { model: "tree", nans: "with_nulls", nulls: "first", limit: count - 7001 },
    { model: "radix", output: "indices", order: "desc" },
    { output: "indices", distinct: true, limit: 24_000 },
    { distinct: true, threads: 1 },
  ])("%j", async (options) => {
    const Type = options.output ? BigUint64Array : Float64Array;
    // Where a limit or distinct picks among NaNs or zeros, it may pick any.
    const picks = !options.output && (options.distinct || options.limit);
    const expectEqual = (...results) => {
      const [actual, expected] = results.map((bytes) => valuesOf(bytes, Type));
      expect(actual.length).toBe(expected.length);
      const differs = (value, at) => value !== expected[at] && !Object.is(value, expected[at]);
      expect(actual.findIndex(differs)).toBe(-1);
    };
    await eachWay(
      picks ? expectEqual : expectSameAs(Type),
      { dtype: "float64", ...options },
      values,
    );
  });

  const plain = column("root-dups", "int64", count);
  test.each([
    ["chunked", "dtype=int64", () => inChunks(plain, 10_003)],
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
    await eachWay(expectSameBytes, query, body(), headers);
  });

  test("columns in a form, with the options last", async () => {
    const parts = { a: plain, b: values, "dtype.a": "int64", "dtype.b": "float64" };
    const { body, headers } = await formOf(
      Object.entries({ ...parts, by: "a,b:desc", output: "indices" }),
    );
    await eachWay(expectSameBytes, "", body, { ...headers, accept: TYPES.raw });
  });

  test.each([{}, { output: "indices", order: "desc" }, { distinct: true }])(
    "a small limit needs no spill: %j",
    async (options) => {
      // Every chunk of descending input displaces all that was kept so far.
      const falling = new Float64Array(2 * count).map((_, row) => -(row >> 1));
      const query = { dtype: "float64", limit: 100, ...options };
      const response = await sorted(once, query, falling);
      expect(await reportOf(once, response)).toMatchObject({ rows_out: 100, spill: { bytes: 0 } });
      expectSameBytes(response.body, (await sorted(large, query, falling)).body);
    },
  );
});

test("runs that take turns are merged through many windows", async () => {
  const [count, cities] = [2 ** 21, 4];
  const row = Int32Array.from({ length: count }, (_, at) => at);
  const batches = Array.from({ length: 64 }, (_, at) => {
    const own = row.subarray((at * count) / 64, ((at + 1) * count) / 64);
    return A.tableFromArrays({ city: own.map((number) => number % cities), row: own }).batches[0];
  });
  const { body } = await spilled(small, { by: "city,row" }, A.tableToIPC(new A.Table(batches)));
  const each = count / cities;
  const expected = row.map((at) => (at % each) * cities + Math.floor(at / each));
  expectSameColumn(A.tableFromIPC(body).getChild("row").toArray(), expected);
});

describe("tables", () => {
  const rows = 6000;
  const padding = Array.from({ length: rows }, (_, row) => `${row}`.repeat(20));
  const table = {
    city: keyColumn("dictionary", rows, { distinct: 40 }),
    name: keyColumn("utf8", rows, { distinct: 900, seed: 2 }),
    price: keyColumn("float64", rows, { distinct: 500, seed: 3 }),
    dominant: keyColumn("int64", rows, { distinct: 1, nulls: 0.01, seed: 4 }),
    row: rowNumbers(rows),
    padding: [new A.Utf8(), padding],
  };
  const body = writeArrow(table, { batchRows: 450 });

  async function expectSpills(
    options,
    upload = body,
    source = table,
    servers = serversFor(options),
  ) {
    const expected = referenceRows(source, options);
    for (const server of servers)
      expectRows(await spilled(server, options, upload), source, expected, options);
  }

  test.each([
    { by: "city,name:desc,price" },
    { by: "price:desc:nulls_first", nans: "with_nulls", model: "tree" },
    { by: "dominant" },
    { by: "dominant:desc,name", output: "indices" },
    { by: "row" },
    { by: "row:desc", threads: 1 },
    { by: "name,city", distinct: true },
    { by: "name", limit: 5555 },
  ])("%j", (options) => expectSpills(options));

  const layouts = {
    "a file": () => writeArrow(table, { batchRows: 999, format: "feather" }),
    "delta dictionaries": () => writeArrow(table, { batchRows: 999, dictionary: "delta" }),
    "replaced dictionaries": () => writeArrow(table, { batchRows: 999, dictionary: "replacement" }),
  };
  test.each(Object.keys(layouts))("%s", (name) =>
    expectSpills({ by: "city,price" }, layouts[name]()),
  );

  test.each(["plain", "lz4"])("one %s batch larger than the budget", async (codec) => {
    const heavy = { ...table, padding: [new A.Utf8(), padding.map((text) => text.repeat(20))] };
    const upload =
      codec === "plain" ? writeArrow(heavy) : compressBuffers(writeArrow(heavy), codec);
    await expectSpills({ by: "city,price" }, upload, heavy, [small]);
  });

  const kinds = Object.keys(KEY_TYPES);
  const everyType = (rows) =>
    Object.fromEntries(
      kinds.map((kind, seed) => [kind, keyColumn(kind, rows, { distinct: 200, seed })]),
    );

  test("every type, in one batch larger than the budget", async () => {
    const wide = everyType(24_000);
    await expectSpills({ by: "bool,utf8View:desc" }, writeArrow(wide), wide, [small]);
  });

  test("every type of key", async () => {
    const upload = writeArrow(everyType(1500), { batchRows: 150 });
    for (const by of kinds) {
      const compare = (actual, expected) => expectSameBytes(actual, expected, by);
      await eachWay(compare, { by, output: "indices" }, upload, { accept: TYPES.raw });
    }
  });

  test.each([{}, { distinct: true }, { output: "indices" }])(
    "a small limit needs no spill: %j",
    async (more) => {
      const options = { by: "price:desc,name", limit: 50, ...more };
      const response = await sorted(once, options, body);
      expectRows(response, table, referenceRows(table, options), options);
      expect((await reportOf(once, response)).spill).toEqual({ runs: 0, bytes: 0 });
    },
  );
});
