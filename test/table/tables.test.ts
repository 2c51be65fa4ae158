// Tables by every type of key, by several keys and with every option, against a comparator sort.

import * as A from "apache-arrow";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { random } from "../../bench/datasets.js";
import { writeArrow } from "../support/arrow.js";
import { EXHAUSTIVE, MODELS, WORKER_COUNTS, draws } from "../support/columns.js";
import { expectProblem, sort, sorted } from "../support/http.js";
import { LARGE } from "../support/kernel.js";
import { useServer } from "../support/server.js";
import {
  KEY_TYPES,
  expectRows,
  expectSortsTable,
  keyColumn,
  referenceRows,
  rowNumbers,
} from "../support/tables.js";
import { MANY, PARTITIONING } from "../support/tuning.js";

const server = useServer({ threads: "8" });
const KINDS = Object.keys(KEY_TYPES);

test.each(KINDS)("a %s key, in each direction and null placement", async (kind) => {
  for (const rows of [200, 5000]) {
    const table = {
      key: keyColumn(kind, rows, { distinct: Math.min(rows / 2, 700) }),
      row: rowNumbers(rows),
    };
    const body = writeArrow(table, { batchRows: 777 });
    for (const [turn, by] of [
      "key",
      "key:desc",
      "key:nulls_first",
      "key:desc:nulls_first",
    ].entries()) {
      await expectSortsTable(server, table, { by, model: MODELS[turn] }, body);
    }
  }
});

test.each(KINDS)("a lone %s column, with and without nulls", async (kind) => {
  for (const nulls of [0, 0.2]) {
    const [type, values] = keyColumn(kind, 300, { nulls, distinct: 100 });
    // Alone, 0 and -0 may come in either order.
    const table = { key: [type, values.map((value) => (value === 0 ? 0 : value))] };
    for (const options of [{}, { order: "desc", distinct: true }, { output: "indices" }]) {
      await expectSortsTable(server, table, options);
    }
  }
});

test("strings whose places each hold a few bytes", async () => {
  const place = fc.constantFrom(
    "-",
    "-",
    "01",
    "0123456789",
    "09af",
    "\0\x01",
    "\0\xff",
    "\x7f\x80",
  );
  const key = fc.record({
    places: fc.array(place, { minLength: 5, maxLength: 80, size: "max" }),
    cut: fc.constantFrom(0, 0, 1, 20),
    nulls: fc.constantFrom(0, 0, 0.1),
    words: fc.constantFrom("", ":desc", ":nulls_first"),
  });
  const job = fc.record({
    keys: fc.array(key, { minLength: 1, maxLength: 3 }),
    rows: fc.constantFrom(64, 300, 3000),
    distinct: fc.boolean(),
    seed: fc.nat(),
  });
  const property = fc.asyncProperty(job, async ({ keys, rows, distinct, seed }) => {
    let state = seed + 1;
    const below = (count) => (state = (state * 48271) % 0x7fffffff) % count;
    const table = { row: rowNumbers(rows) };
    keys.forEach(({ places, cut, nulls }, at) => {
      // Most places keep their first byte in most rows, so that rows tie far into the string.
      const make = () => places.map((bytes) => bytes[below(4) ? 0 : below(bytes.length)]);
      const pool = Array.from({ length: 1 + below(rows) }, () =>
        make()
          .join("")
          .slice(0, places.length - below(cut + 1)),
      );
      const values = Array.from({ length: rows }, () =>
        below(100) < 100 * nulls ? null : pool[below(pool.length)],
      );
      table[`k${at}`] = [new A.Binary(), values];
    });
    await expectSortsTable(server, table, {
      by: keys.map(({ words }, at) => `k${at}${words}`).join(),
      distinct,
    });
  });
  await fc.assert(property, { seed: 1, numRuns: draws(60, 500) });
});

test("random tables with random keys and options", async () => {
  const key = fc.record({
    kind: fc.constantFrom(...KINDS),
    distinct: fc.constantFrom(1, 2, 5, 40, 1000),
    nulls: fc.constantFrom(0, 0, 0.1, 0.9),
    words: fc.constantFrom("", ":asc", ":desc", ":nulls_first", ":desc:nulls_last"),
  });
  const options = fc.record(
    {
      order: fc.constantFrom("asc", "desc"),
      nulls: fc.constantFrom("first", "last"),
      nans: fc.constantFrom("largest", "with_nulls"),
      output: fc.constantFrom("rows", "rows", "indices"),
      distinct: fc.boolean(),
      limit: fc.oneof(fc.nat(20), fc.nat(8000)),
      model: fc.constantFrom(...MODELS),
      threads: fc.constantFrom(...WORKER_COUNTS),
    },
    { requiredKeys: [] },
  );
  const job = fc.record({
    keys: fc.array(key, { minLength: 1, maxLength: 5 }),
    rows: fc.oneof(fc.nat(300), fc.nat(300), fc.nat(7000)),
    batchRows: fc.constantFrom(61, 1000, Infinity),
    format: fc.constantFrom("arrow", "feather"),
    seed: fc.nat(),
    options,
  });
  const property = fc.asyncProperty(job, async ({ keys, rows, seed, options, ...layout }) => {
    const table = { row: rowNumbers(rows) };
    keys.forEach(
      (key, at) => (table[`k${at}`] = keyColumn(key.kind, rows, { ...key, seed: seed + at })),
    );
    const by = keys.map(({ words }, at) => `k${at}${words}`).join(",");
    await expectSortsTable(server, table, { by, ...options }, writeArrow(table, layout));
  });
  await fc.assert(property, { seed: 2023, numRuns: draws(80, 600) });
});

describe.each([[MANY, PARTITIONING], ...(EXHAUSTIVE ? [[LARGE, {}]] : [])])(
  "%i rows, so that every worker takes part",
  (count, tuning) => {
    const server = useServer({ threads: "8" }, tuning);
    const urls = () => {
      const next = random(3);
      const url = () => `https://example.test/items/${Math.floor(next() ** 3 * 1e6)}/reviews`;
      return [new A.Utf8(), Array.from({ length: count }, url)];
    };
    const few = (kind, distinct) => keyColumn(kind, count, { distinct, nulls: 0.01 });
    const tables = {
      "URLs with a long shared prefix, then a dictionary": () => ({
        a: urls(),
        b: few("dictionary", 9),
      }),
      "one long run of ties, then full-width integers": () => ({
        a: keyColumn("utf8", count, { distinct: 1, nulls: 0.001 }),
        b: few("int64", 20_000),
      }),
      "integers, then floats": () => ({ a: few("int64", 20_000), b: few("float64", 999) }),
      "a dictionary, then strings": () => ({ a: few("dictionary", 50), b: few("utf8", 30_000) }),
    };

    test.each(Object.keys(tables))("%s", async (name) => {
      const table = { ...tables[name](), row: rowNumbers(count) };
      const body = writeArrow(table, { batchRows: Math.ceil(0.4 * count) });
      const by = "a:desc,b:nulls_first";
      const rows = referenceRows(table, { by });
      for (const [turn, model] of MODELS.entries()) {
        const options = {
          by,
          model,
          threads: WORKER_COUNTS[3 - turn],
          ...(turn && { output: "indices" }),
        };
        expectRows(await sorted(server, options, body), table, rows, options);
      }
      for (const limit of [1, 5000]) {
        expectRows(await sorted(server, { by, limit }, body), table, rows.slice(0, limit), {
          limit,
        });
      }
      await expectSortsTable(server, table, { by, distinct: true, output: "indices" }, body);
    });
  },
);

describe("codes, which have one length and few values", () => {
  const rows = 20_000;
  function codes(seed, length, distinct) {
    const next = random(seed);
    const letter = () => "\0ABZ~"[Math.floor(next() * 5)];
    const pool = Array.from({ length: distinct }, () => Array.from({ length }, letter).join(""));
    return Array.from({ length: rows }, () => pool[Math.floor(next() ** 2 * distinct)]);
  }

  test.each([1, 3, 7, 8, 9, 17])("of %i bytes", async (length) => {
    const table = {
      a: [new A.LargeUtf8(), codes(1, 6, 5)],
      b: [
        new A.Utf8(),
        codes(2, length, 30).map((code, row) => (row > 9000 && row % 7 === 0 ? null : code)),
      ],
      c: keyColumn("int64", rows, { distinct: 40 }),
      row: rowNumbers(rows),
    };
    const body = writeArrow(table, { batchRows: 4099 });
    for (const options of [{ by: "a,b:desc,c" }, { by: "b,c:desc,a", distinct: true }]) {
      await expectSortsTable(server, table, options, body);
    }
  });
});

describe("nested columns", () => {
  const field = (name, type) => new A.Field(name, type, true);
  const point = new A.Struct([field("x", new A.Int32()), field("tag", new A.Utf8())]);
  const entry = new A.Struct([new A.Field("key", new A.Utf8()), field("value", new A.Int32())]);
  const nested = {
    List: [new A.List(field("item", point)), (n) => Array(n % 4).fill({ x: n, tag: `t${n}` })],
    Struct: [point, (n) => ({ x: n % 5 ? n : null, tag: "é".repeat(n % 9) })],
    FixedSizeList: [new A.FixedSizeList(2, field("item", new A.Int32())), (n) => [n, -n - 1]],
    Map: [new A.Map_(new A.Field("entries", entry)), (n) => ({ [`k${n}`]: n, other: 1 })],
  };
  const rows = 500;
  const table = { key: keyColumn("int16", rows) };
  for (const [name, [type, make]] of Object.entries(nested)) {
    table[name] = [type, Array.from({ length: rows }, (_, row) => (row % 7 ? make(row) : null))];
  }

  test("come through as payload", async () => {
    await expectSortsTable(server, table, { by: "key" }, writeArrow(table, { batchRows: 99 }));
  });

  test("a map is refused as a key, by name and type", async () => {
    const response = await sort(server, "by=odd", writeArrow({ odd: table.Map, key: table.key }));
    expectProblem(response, "unsortable_column", '"odd"', "Map");
  });
});

test("NaNs in a table keep their bits and their upload order", async () => {
  const bits = BigUint64Array.of(0xfff8000000000001n, 1n, 0x7ff0000000000002n, 0x7ff8000000000000n);
  const upload = A.makeTable({ key: new Float64Array(bits.buffer), row: Int8Array.of(0, 1, 2, 3) });
  const result = A.tableFromIPC((await sorted(server, "by=key", A.tableToIPC(upload))).body);
  const keys = new BigUint64Array(result.getChild("key").toArray().slice().buffer);
  expect([...keys]).toEqual([1, 0, 2, 3].map((row) => bits[row]));
});
