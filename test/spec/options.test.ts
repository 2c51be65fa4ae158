import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { columnsOf, writeArrow } from "../support/arrow.js";
import {
  DTYPES,
  column,
  expectSameBytes,
  expectSameColumn,
  referenceIndices,
  referenceSort,
  scattered,
  valuesOf,
} from "../support/columns.js";
import { expectProblem, reportOf, sort, sorted } from "../support/http.js";
import { LARGE } from "../support/kernel.js";
import { useServer } from "../support/server.js";
import { rowNumbers } from "../support/tables.js";

const server = useServer({ threads: "3" });

describe("keys", () => {
  const ints = (...values) => [new A.Int32(), values];
  const body = writeArrow({
    city: ints(2, 1, 2, null),
    price: ints(5, 7, 9, 6),
    "price:desc": ints(4, 3, 2, 1),
    "a,b": ints(2, 3, 1, 4),
    "größe m²": ints(1, 4, 2, 3),
    "t:utc": ints(1, 3, 2, 4),
    row: rowNumbers(4),
  });

  test.each([
    ["by=city", [1, 0, 2, 3]],
    ["by=city,row:desc", [1, 2, 0, 3]],
    ["by=city&by=row:desc", [1, 2, 0, 3]],
    ["by=city:DESC:Nulls_First", [3, 0, 2, 1]],
    ["by=city:asc,price&order=desc", [1, 2, 0, 3]],
    ["by=city&order=DESC&nulls=FIRST", [3, 0, 2, 1]],
    ["by=city:nulls_last&nulls=first", [1, 0, 2, 3]],
    ["by=city&distinct=TRUE&limit=2", [1, 0]],
    ["by=city&distinct=false&limit=99", [1, 0, 2, 3]],
    ["by=price:desc", [3, 2, 1, 0]],
    ["by=a,b", [2, 0, 1, 3]],
    ["by=t:utc:desc", [3, 1, 2, 0]],
    ["by=gr%C3%B6%C3%9Fe+m%C2%B2", [0, 2, 3, 1]],
  ])("%s", async (query, rows) => {
    expect(columnsOf(await sorted(server, query, body)).row).toEqual(rows);
  });

  test.each([
    ["", [/"city", "price"/]],
    ["by=City", [/"City"/, /"city", "price"/]],
    ["by=city:down", [/down/]],
    ["by=city,nothing", [/nothing/]],
  ])("%j is refused", async (query, details) => {
    expectProblem(await sort(server, query, body), "invalid_option", ...details);
  });
});

describe("an unknown option or value is refused with the valid ones", () => {
  test.each([
    ["sort=desc", /sort/, /order/],
    ["__proto__=1", /__proto__/, /order/],
    ["dtype=double", /double/, /float64/],
    ["dtype=constructor", /constructor/, /float64/],
    ["format=xml", /xml/, /feather/],
    ["endian=middle", /middle/, /little/],
    ["order=up", /up/, /asc.*desc/],
    ["nulls=never", /never/, /first/],
    ["nans=smallest", /smallest/, /with_nulls/],
    ["output=columns", /columns/, /indices/],
    ["distinct=maybe", /maybe/, /true/],
    ["model=quick", /quick/, /radix/],
    ...["-1", "1.5", "ten", "0x10"].map((value) => [`limit=${value}`, /limit/, value]),
    ...["0", "-2", "many"].map((value) => [`threads=${value}`, /threads/, value]),
    ["order=asc&order=desc", /order/, /order/],
  ])("%s", async (query, ...details) => {
    expectProblem(await sort(server, query, "[2,1]"), "invalid_option", ...details);
  });
});

describe("columns", () => {
  const mixed = Float64Array.of(2, NaN, -Infinity, Infinity, 2, NaN);

  test.each([
    ["", [2, 0, 4, 3, 1, 5]],
    ["order=desc", [1, 5, 3, 0, 4, 2]],
    ["nulls=first", [2, 0, 4, 3, 1, 5]],
    ["nans=with_nulls&order=desc", [3, 0, 4, 2, 1, 5]],
    ["nans=with_nulls&nulls=first", [1, 5, 2, 0, 4, 3]],
    ["distinct=true", [2, 0, 3, 1]],
    ["distinct=true&order=desc&limit=3", [1, 3, 0]],
    ["limit=0", []],
  ])("%j, as indices and as values", async (query, rows) => {
    const indices = await sorted(server, `dtype=FLOAT64&output=Indices&${query}`, mixed);
    expect(indices.headers["sort-dtype"]).toBe("uint64");
    expect([...valuesOf(indices.body, BigUint64Array)].map(Number)).toEqual(rows);
    const { body } = await sorted(server, `dtype=float64&${query}`, mixed);
    expect([...valuesOf(body, Float64Array)]).toEqual(rows.map((row) => mixed[row]));
  });

  test.each(Object.keys(DTYPES))(
    "%s: indices, distinct and limit, on all workers",
    async (dtype) => {
      const values = column("some-edges", dtype, LARGE);
      values.copyWithin(LARGE >> 1, 0);
      const descending = dtype.length % 2 === 0;
      const all = referenceIndices(values, { descending });
      const keyAt = (at) => values[all[at]];
      const ties = (a, b) => a === b || (a !== a && b !== b);
      const firsts = all.filter((_, at) => at === 0 || !ties(keyAt(at - 1), keyAt(at)));
      for (const [more, rows] of [
        [{}, all],
        [{ limit: 77 }, all.slice(0, 77)],
        [{ distinct: true }, firsts],
        [{ distinct: true, limit: 200 }, firsts.slice(0, 200)],
      ]) {
        const options = { dtype, order: descending ? "desc" : "asc", ...more };
        const indices = await sorted(server, { ...options, output: "indices" }, values);
        expectSameBytes(valuesOf(indices.body, BigUint64Array), rows, JSON.stringify(more));
        const keys = valuesOf((await sorted(server, options, values)).body, DTYPES[dtype]);
        expect(keys.length).toBe(rows.length);
        expect(keys.findIndex((key, at) => !ties(key, values[rows[at]]))).toBe(-1);
      }
    },
  );

  test.each([
    [{}, 3],
    [{ threads: 2 }, 2],
    [{ threads: 500 }, 3],
  ])("%j runs on %i workers", async (options, threads) => {
    const response = await sorted(server, { dtype: "float64", ...options }, scattered(LARGE));
    expect((await reportOf(server, response)).threads).toBe(threads);
  });
});

test.each([
  ["uniform", 400_000, {}, "rmi;reason=large_input;buckets=1024;"],
  ["uniform", 50_000, {}, "tree;reason=small_input"],
  ["zipf", 400_000, { model: "RMI" }, "rmi;reason=forced"],
  ["mostly-zeros", 400_000, {}, "tree;reason=many_duplicates"],
  ["nested-clusters", 400_000, {}, "tree;reason=poor_fit"],
  ["uniform", 400_000, { model: "tree" }, "tree;reason=forced"],
  ["uniform", 400_000, { model: "radix" }, "radix;reason=forced"],
  ["reversed", 400_000, {}, "none;reason=presorted"],
  ["uniform", 100, {}, "none;reason=base_case"],
  ["uniform", 400_000, { limit: 10 }, "none;reason=top_k"],
])("%s, %i keys, %j: Sort-Model says %s", async (pattern, count, options, decision) => {
  const values = column(pattern, "float64", count);
  const response = await sorted(server, { dtype: "float64", ...options }, values);
  expect(response.headers["sort-model"].slice(0, decision.length)).toBe(decision);
  expect(response.headers["sort-rows"]).toBe(`${count}`);
  const expected = referenceSort(values).slice(0, options.limit);
  expectSameColumn(valuesOf(response.body, Float64Array), expected);
});
