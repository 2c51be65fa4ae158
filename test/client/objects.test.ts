// Arrays of plain objects.

import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer();

describe.each(useBoth(server))("%s", (_, sorts) => {
  /** The places in `objects` of the very objects that come back. */
  async function placesOf(objects, options) {
    const { data } = await sorts().sort(Object.freeze(objects), options);
    return data.map((object) => objects.indexOf(object));
  }
  const orderOf = (values, options = {}) =>
    placesOf(
      values.map((k) => ({ k })),
      { by: "k", ...options },
    );

  test.each([
    ["numbers", [NaN, 0, Infinity, -0, -Infinity, 5e-324, 0], [4, 1, 3, 6, 5, 2, 0]],
    ["bigints", [2n ** 53n + 1n, 2n ** 53n, null, -(2n ** 63n)], [3, 1, 0, 2]],
    ["wide bigints", [2n ** 99n + 1n, null, 2n ** 99n, -(2n ** 64n), 1n], [3, 4, 2, 0, 1]],
    ["digits", ["9", "10", "", "007", null], [2, 3, 1, 0, 4]],
    ["code points", ["😀", "\uffff", "é", "a\0", "a"], [4, 3, 2, 1, 0]],
    ["booleans", [true, undefined, false], [2, 0, 1]],
    ["Dates", [new Date(NaN), new Date(8e15), runInNewContext("new Date(-1)")], [2, 1, 0]],
    ["nulls alone", [undefined, null], [0, 1]],
  ])("%s keep their order", async (_, values, expected) => {
    expect(await orderOf(values)).toEqual(expected);
  });

  test.each([
    [[1, null, NaN, 2], { order: "desc", nulls: "first" }, [1, 2, 3, 0]],
    [[1, null, NaN, 2], { order: "desc", nans: "with_nulls" }, [3, 0, 2, 1]],
    [["b10", "B9", "a"], { by: "k:nocase:natural:desc" }, [0, 1, 2]],
    [["ö", "z", "a"], { locale: "de" }, [2, 0, 1]],
    [["b", "A", "a"], { by: "k:nocase", distinct: true }, [1, 0]],
    [[null, null], { by: "k:nocase" }, [0, 1]],
    [[3, 1, 2], { limit: 2 }, [1, 2]],
    [[3, 1, 2], { limit: 0 }, []],
    [[], { by: "k:desc, a.b:nocase" }, []],
  ])("%j with %j", async (values, options, expected) => {
    expect(await orderOf(values, options)).toEqual(expected);
  });

  test("keys are nested, missing, inherited or oddly named", async () => {
    const nested = [{ a: { b: 2 } }, { a: null }, {}, { a: { b: 1, c: Symbol() } }, { a: "b" }];
    expect(await placesOf(nested, { by: "a.b" })).toEqual([3, 0, 1, 2, 4]);
    for (const name of ["a.b", "a:desc", "a,b", " a", "constructor", "__proto__", "2", ""]) {
      const objects = [{ a: {} }, { [name]: 2 }, { [name]: 1 }];
      expect(await placesOf(objects, { by: name }), name).toEqual([2, 1, 0]);
    }
    expect(await placesOf([new URL("a:/z"), new URL("a:/y")], { by: "pathname" })).toEqual([1, 0]);
  });

  test("groups have their limit, and positions can be had", async () => {
    const rows = ["b1", "a1", "b3", "a2", "b2"].map(([g, n]) => ({ g, n: Number(n) }));
    expect(await placesOf(rows, { per: "g", by: "n:desc", limit: 1 })).toEqual([3, 2]);
    const { data } = await sorts().sort(rows, { by: "n, g", output: "indices" });
    expect(data).toEqual(BigUint64Array.of(1n, 0n, 3n, 4n, 2n));
  });

  test("several batches are sorted as Array's stable sort does it", async () => {
    const rows = Array.from({ length: 140_000 }, (_, at) => ({
      name: `n${(at * 7919) % 101}`,
      size: at % 13 === 0 ? null : BigInt((at * 31) % 97),
    }));
    const compare = (a, b) => Number(a > b) - Number(a < b);
    const expected = rows.toSorted(
      (a, b) => compare(a.name, b.name) || compare(b.size ?? -1n, a.size ?? -1n),
    );
    const { data, report } = await sorts().sort(rows, { by: ["name", "size:desc"] });
    expect([data.length, report.rows]).toEqual([rows.length, rows.length]);
    expect(data.findIndex((row, at) => row !== expected[at])).toBe(-1);
  });

  test.each([
    [
      [{}, { k: 1 }, { k: "1" }],
      { by: "k" },
      '"k" is of type number in item 1, but string in item 2',
    ],
    [[{ k: 1n }, { k: 1 }], { by: "k" }, "bigint in item 0, but number"],
    [[{ k: "😀" }, { k: "a\ud800" }], { by: "k" }, "lone surrogate in item 1"],
    [[{ k: [1] }], { by: "k" }, "array in item 0. A key must be"],
    [[{ k: { a: 1 } }], { by: "k" }, "object in item 0"],
    [[{ k: 1 }], { by: "k,kk:desc" }, 'No object has the field that "kk:desc" names'],
    [[{ k: 1 }], { by: "toString" }, "No object has"],
    [[{ k: 1 }], { by: "k:down" }, "A key is name"],
    [[{ k: 1 }], {}, "with by"],
    [[{ k: 1 }, null], { by: "k" }, "item 1 is none"],
    [[{ k: 1 }], { by: "k", output: "places" }, "rows, indices"],
    [[{ k: 1 }], { by: "k", to: "csv" }, "use sortStream"],
  ])("refusal %#", async (objects, options, message) => {
    await expect(sorts().sort(objects, options)).rejects.toThrow(message);
  });
});
