// However a file's pages, row groups and parts are laid out, its rows come back the same.

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { draws } from "../../support/columns.js";
import { TYPES, expectProblem, reportOf, sort, sortForm, sorted } from "../../support/http.js";
import { PARQUET, encodingsOf, expectParquetRows, groupsOf } from "../../support/parquet.js";
import { expectSortsParquet, fromParquet, writeParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";
import { expectRows, keyColumn, referenceRows, rowNumbers } from "../../support/tables.js";
import { MANY_PASSES, SPILLING } from "../../support/tuning.js";

const server = useServer();
const CODECS = {
  none: "UNCOMPRESSED",
  snappy: "SNAPPY",
  gzip: "GZIP",
  zstd: "ZSTD",
  lz4: "LZ4_RAW",
};

function shop(rows, seed = 1) {
  return {
    price: keyColumn("float64", rows, { distinct: 300, seed }),
    name: keyColumn("utf8", rows, { distinct: 900, seed: seed + 1 }),
    city: keyColumn("dictionary", rows, { distinct: 12, seed: seed + 2 }),
    sold: keyColumn("bool", rows, { seed: seed + 3 }),
    row: rowNumbers(rows),
  };
}

function slice(table, from, to) {
  const cut = ([name, [type, values]]) => [name, [type, values.slice(from, to)]];
  return Object.fromEntries(Object.entries(table).map(cut));
}

describe.each(["V1", "V2"])("pages of %s", (version) => {
  test.each([
    ...["bool", "int32", "float64", "utf8", "fixedBinary"].map((kind) => ["PLAIN", kind]),
    ["RLE", "bool"],
    ...["int8", "int32", "uint64"].map((kind) => ["DELTA_BINARY_PACKED", kind]),
    ...["utf8", "binary"].map((kind) => ["DELTA_LENGTH_BYTE_ARRAY", kind]),
    ...["utf8", "fixedBinary"].map((kind) => ["DELTA_BYTE_ARRAY", kind]),
    ...["float32", "float64", "int64"].map((kind) => ["BYTE_STREAM_SPLIT", kind]),
  ])("are read in %s, as %s", async (encoding, kind) => {
    const table = { key: keyColumn(kind, 1500), row: rowNumbers(1500) };
    const layout = { version, dictionary: false, encodings: { key: encoding }, pageBytes: 1000 };
    const body = writeParquet(table, layout);
    expect(await encodingsOf(body)).toContain(encoding);
    await expectSortsParquet(server, table, { by: "key" }, body);
  });

  test("may give up their dictionary within a column chunk", async () => {
    const table = { key: keyColumn("utf8", 3000), row: rowNumbers(3000) };
    const body = writeParquet(table, { version, dictionaryBytes: 2000, pageBytes: 1000 });
    expect(await encodingsOf(body)).toContain("RLE_DICTIONARY");
    await expectSortsParquet(server, table, { by: "key:desc" }, body);
  });

  test.each([...Object.values(CODECS), "BROTLI", "LZ4"])("keep their codec, %s", async (codec) => {
    const table = shop(1000);
    const body = writeParquet(table, { version, codec, pageBytes: 2000 });
    const response = await expectSortsParquet(server, table, { by: "city,price" }, body);
    expect(await groupsOf(response.body)).toEqual([[1000, codec === "LZ4" ? "LZ4_RAW" : codec]]);
  });
});

test.each(Object.keys(CODECS))("a result is compressed as it is asked: %s", async (compression) => {
  const response = await expectSortsParquet(server, shop(500), { by: "name", compression });
  expect(await groupsOf(response.body)).toEqual([[500, CODECS[compression]]]);
});

test.each([
  [1, Array(7).fill(1)],
  [3, [3, 3, 1]],
  [7, [7]],
  [8, [7]],
])("seven rows in groups of %i", async (most, sizes) => {
  const response = await expectSortsParquet(server, shop(7), { by: "name", row_group_rows: most });
  expect((await groupsOf(response.body)).map(([rows]) => rows)).toEqual(sizes);
});

test("a result of no rows keeps its columns", async () => {
  const response = await sorted(server, "by=name&limit=0", writeParquet(shop(9)));
  expect(Object.keys(fromParquet(response.body))).toEqual(Object.keys(shop(9)));
  expect(fromParquet((await sorted(server, "by=name", response.body)).body).row).toEqual([]);
});

test("its options are refused for a result in another format", async () => {
  expectProblem(await sort(server, "compression=zstd", "[1]"), "invalid_option", /Parquet/);
});

describe("several files", () => {
  const table = shop(900);

  test("are one table in their order, however each is written", async () => {
    const response = await sortForm(
      server,
      [
        ["a", writeParquet(slice(table, 0, 1))],
        ["b", writeParquet(slice(table, 1, 500), { codec: "ZSTD", version: "V2", groupRows: 70 })],
        ["c", writeParquet(slice(table, 500), { codec: "SNAPPY", dictionary: false })],
      ],
      "by=city:desc,sold",
    );
    expectParquetRows(response, table, { by: "city:desc,sold" });
  });

  test.each([
    ["names", { cost: table.price }, /"cost"/],
    ["types", { price: table.name }, /"price"/],
  ])("are refused if their columns' %s differ", async (_, other, detail) => {
    const parts = [
      ["a", writeParquet({ price: table.price })],
      ["b", writeParquet(other)],
    ];
    expectProblem(await sortForm(server, parts), "invalid_option", /"b"/, detail);
  });
});

describe("a job that spills", () => {
  const servers = { once: useServer({}, SPILLING), often: useServer({}, MANY_PASSES) };
  const table = shop(12_000);
  const body = writeParquet(table, { groupRows: 1100, codec: "SNAPPY" });

  test.each([
    ["once", { by: "city,name:desc", row_group_rows: 5000 }],
    ["often", { by: "price:nulls_first" }],
    ["often", { by: "name,city,sold", distinct: true }],
    ["once", { by: "price:desc", limit: 11_000 }],
  ])("and merges %s: %j", async (passes, options) => {
    const response = await expectSortsParquet(servers[passes], table, options, body);
    const { format, spill } = await reportOf(servers[passes], response);
    expect(format).toBe("parquet");
    expect(spill.runs).toBeGreaterThan(3);
  });

  test("gives indices", async () => {
    const options = { by: "name", output: "indices" };
    const response = await sorted(servers.once, options, body, { accept: TYPES.arrow });
    expectRows(response, table, referenceRows(table, options), options);
  });

  test("random files with random options", async () => {
    const layout = fc.record({
      version: fc.constantFrom("V1", "V2"),
      codec: fc.constantFrom(...Object.values(CODECS)),
      dictionary: fc.boolean(),
      groupRows: fc.constantFrom(97, 1000, 2 ** 20),
      pageBytes: fc.constantFrom(64, 4096, 2 ** 20),
    });
    const options = fc.record(
      {
        by: fc
          .shuffledSubarray(["price", "name:desc", "city", "sold"], { minLength: 1 })
          .map(String),
        nulls: fc.constantFrom("first", "last"),
        distinct: fc.boolean(),
        limit: fc.integer({ min: 1, max: 4000 }),
        row_group_rows: fc.integer({ min: 200, max: 4000 }),
      },
      { requiredKeys: ["by"] },
    );
    const rows = fc.integer({ min: 1, max: 4000 });
    const property = fc.asyncProperty(layout, options, rows, async (layout, options, rows) => {
      const table = shop(rows, rows);
      const body = writeParquet(table, layout);
      const response = await expectSortsParquet(servers.often, table, options, body);
      expect(response.headers["content-type"]).toBe(PARQUET);
    });
    await fc.assert(property, { seed: 23, numRuns: draws(15, 100) });
  });
});
