// How `by` names the fields of structs. test/interop holds the order of nested keys to DuckDB.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { columnsOf, writeArrow } from "../../support/arrow.js";
import { expectProblem, sort, sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";
import { rowNumbers } from "../../support/tables.js";

const server = useServer();

const int = new A.Int32();
const struct = (fields) =>
  new A.Struct(Object.entries(fields).map(([name, type]) => new A.Field(name, type, true)));
const inner = struct({ d: int });
const entry = new A.Struct([new A.Field("key", new A.Utf8()), new A.Field("value", int, true)]);
const body = writeArrow({
  a: [
    struct({ b: int, "b:desc": int, c: inner, "x.y": int, x: struct({ y: int }), "e.d": int }),
    [
      { b: 1, "b:desc": 1, c: { d: 2 }, "x.y": 3, x: { y: 1 }, "e.d": 0 },
      null,
      { b: 1, "b:desc": 2, c: null, "x.y": 2, x: { y: 2 }, "e.d": 0 },
      { b: 0, "b:desc": 3, c: { d: 1 }, "x.y": 1, x: { y: 3 }, "e.d": 0 },
    ],
  ],
  "a.b": [int, [2, 0, 3, 1]],
  "a.e": [inner, Array(4).fill({ d: 0 })],
  list: [new A.List(new A.Field("item", int, true)), [[1, null], [1], null, [1, 2]]],
  m: [
    struct({ n: int, map: new A.Map_(new A.Field("entries", entry)) }),
    [3, 2, 1, 0].map((n) => ({ n, map: {} })),
  ],
  row: rowNumbers(4),
});

test.each([
  ["by=a.b", [1, 3, 0, 2]],
  ["by=a.b:desc", [2, 0, 3, 1]],
  ["by=a.c.d", [3, 0, 1, 2]],
  ["by=a.c.d:desc:nulls_first,row:desc", [2, 1, 0, 3]],
  ["by=a.x.y", [3, 2, 0, 1]],
  ["by=a:desc", [2, 0, 3, 1]],
  ["by=list", [1, 3, 0, 2]],
  ["by=list:desc", [0, 3, 1, 2]],
  ["by=m.n", [3, 2, 1, 0]],
])("%s", async (query, rows) => {
  expect(columnsOf(await sorted(server, query, body)).row).toEqual(rows);
});

test.each([
  ["by=a.z", "invalid_option", /"a.z" names no column.*"a.c"/],
  ["by=list.item", "invalid_option", /names no column/],
  ["by=a.e.d", "invalid_option", /several columns are named "a.e.d"/],
  ["by=m", "unsortable_column", /"m" holds values of type Map/],
])("%s is refused", async (query, code, detail) => {
  expectProblem(await sort(server, query, body), code, detail);
});
