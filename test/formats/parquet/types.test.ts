// Every type, flat and nested, into Parquet and out of it, against arrow-rs and a comparator sort.

import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { random } from "../../../bench/datasets.js";
import { columnsOf, writeArrow } from "../../support/arrow.js";
import { TYPES, expectProblem, sort, sorted } from "../../support/http.js";
import { PARQUET, decodeParquet, expectSortsParquet } from "../../support/parquet.js";
import { fromParquet, writeParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";
import { KEY_TYPES, keyColumn, referenceRows, rowNumbers } from "../../support/tables.js";

const server = useServer();
const ROWS = 700;
const PLAIN_KINDS = { utf8View: "utf8", binaryView: "binary" };

/** keyColumn's dates have a time of day, and its decimals more digits than their type allows. */
function storable(kind, options) {
  const [type, values] = keyColumn(kind, ROWS, options);
  const change = (change) => [type, values.map((value) => value && change(value))];
  if (kind === "date64") return change((value) => (value % 100_000n) * 86_400_000n);
  return kind.startsWith("decimal") ? change((value) => value % 10n ** 9n) : [type, values];
}

function valuesAt(table, rows) {
  const pick = ([name, [, values]]) => [name, rows.map((row) => values[row])];
  return Object.fromEntries(Object.entries(table).map(pick));
}

describe.each(Object.keys(KEY_TYPES))("%s", (kind) => {
  const tableWith = (nulls, distinct) => ({
    key: storable(kind, { nulls, distinct }),
    row: rowNumbers(ROWS),
  });

  test("is a key in Parquet, with no, some and only nulls", async () => {
    for (const [nulls, distinct, by] of [
      [0, ROWS, "key"],
      [0.3, 20, "key:desc:nulls_first"],
      [1, 1, "key"],
    ]) {
      const table = tableWith(nulls, distinct);
      const body = writeParquet(table, { dictionary: distinct < ROWS });
      // The result's hint for Arrow names no views.
      const stored = PLAIN_KINDS[kind] ? KEY_TYPES[PLAIN_KINDS[kind]][0]() : table.key[0];
      await expectSortsParquet(server, { ...table, key: [stored, table.key[1]] }, { by }, body);
    }
  });

  test("is written from Arrow", async () => {
    const table = tableWith(0.1, 50);
    const body = writeArrow(table, { batchRows: 99 });
    const response = await sorted(server, "by=key:desc", body, { accept: PARQUET });
    const expected = valuesAt(table, referenceRows(table, { by: "key:desc" }));
    // Parquet has no unit of seconds.
    if (kind === "time32") expected.key = expected.key.map((seconds) => seconds && 1000 * seconds);
    expect(columnsOf({ body: decodeParquet(response.body) })).toEqual(expected);
  });

  test("is read into Arrow", async () => {
    const table = tableWith(0.1, 50);
    const response = await sorted(server, "by=key", writeParquet(table), { accept: TYPES.arrow });
    expect(columnsOf(response)).toEqual(valuesAt(table, referenceRows(table, { by: "key" })));
  });
});

describe("nested columns", () => {
  const field = (name, type) => new A.Field(name, type, true);
  const listOf = (type) => new A.List(field("item", type));
  const point = new A.Struct([field("x", new A.Int32()), field("tag", new A.Utf8())]);
  const entry = new A.Struct([new A.Field("key", new A.Utf8()), field("value", new A.Int32())]);

  /** A value of any of these types, with nulls and empty lists at every depth. */
  function draw(type, next) {
    const some = (make) => Array.from({ length: Math.floor(4 * next()) }, make);
    if (next() < 0.15) return null;
    if (A.DataType.isUtf8(type)) return "é".repeat(Math.floor(9 * next()));
    if (A.DataType.isInt(type)) return Math.floor(100 * next());
    if (A.DataType.isList(type)) return some(() => draw(type.valueType, next));
    if (A.DataType.isMap(type))
      return Object.fromEntries(some((_, at) => [`k${at}`, draw(new A.Int32(), next)]));
    return Object.fromEntries(type.children.map(({ name, type }) => [name, draw(type, next)]));
  }

  const NESTED = {
    "a list": listOf(new A.Int32()),
    "lists of lists": listOf(listOf(new A.Utf8())),
    "a struct": point,
    "a list of structs": listOf(point),
    "a struct of lists": new A.Struct([field("a", listOf(new A.Int32())), field("p", point)]),
    "a map": new A.Map_(new A.Field("entries", entry)),
  };
  function tableOf(name) {
    const next = random(name.length);
    const values = Array.from({ length: ROWS }, () => draw(NESTED[name], next));
    return { key: keyColumn("int16", ROWS), nested: [NESTED[name], values] };
  }

  test.each(Object.keys(NESTED))("%s comes through small pages of both versions", async (name) => {
    const table = tableOf(name);
    for (const version of ["V1", "V2"]) {
      const body = writeParquet(table, { version, pageBytes: 100, groupRows: 300 });
      await expectSortsParquet(server, table, { by: "key", row_group_rows: 250 }, body);
    }
    await expectSortsParquet(server, table, { by: "key:desc" }, writeArrow(table));
  });

  test("a list is a key", async () => {
    const lists = [[2], null, [1, 5], [], [1], [1, null]];
    const table = { key: [NESTED["a list"], lists], row: rowNumbers(lists.length) };
    const response = await sorted(server, "by=key", writeParquet(table));
    expect(fromParquet(response.body).row).toEqual([3, 4, 2, 5, 0, 1]);
  });

  test("a map is no key", async () => {
    const response = await sort(server, "by=nested", writeParquet(tableOf("a map")));
    expectProblem(response, "unsortable_column", '"nested"');
  });
});

test("a value that Parquet would change is refused", async () => {
  const body = writeArrow({ day: [new A.DateMillisecond(), [86_400_000n, 1n]] });
  const response = await sort(server, "", body, { accept: PARQUET });
  expectProblem(response, "not_acceptable", '"day"');
});

test("a table's metadata is kept", async () => {
  const metadata = new Map([["origin", "a test"]]);
  const response = await sorted(server, "", writeParquet({ row: rowNumbers(3) }, { metadata }));
  expect(A.tableFromIPC(decodeParquet(response.body)).schema.metadata.get("origin")).toBe("a test");
});
