// Raw columns, .npy arrays and JSON arrays.

import { describe, expect, test } from "vitest";
import {
  DTYPES,
  column,
  expectSameBytes,
  expectSameColumn,
  referenceIndices,
  referenceSort,
  valuesOf,
} from "../../support/columns.js";
import {
  TYPES,
  expectProblem,
  expectSortedColumn,
  inChunks,
  sort,
  sorted,
} from "../../support/http.js";
import { codeOf, readNpy, swapped, writeNpy } from "../../support/npy.js";
import { useServer } from "../../support/server.js";

const server = useServer();

describe.each(Object.keys(DTYPES))("%s", (dtype) => {
  const Type = DTYPES[dtype];
  const values = column("some-edges", dtype, 20_011);

  test("raw, with a length or in chunks that split values", async () => {
    const response = await sorted(server, { dtype }, values);
    expect(response.headers).toMatchObject({ "content-type": TYPES.raw, "sort-dtype": dtype });
    expectSortedColumn(response, values);
    const chunked = await sort(server, { dtype, order: "desc" }, inChunks(values, 997));
    expectSortedColumn(chunked, values, { descending: true });
  });

  test("raw and big-endian, in and out", async () => {
    const options = { dtype, endian: "big" };
    const { body } = await sorted(server, options, inChunks(swapped(values), 4099));
    expectSameColumn(valuesOf(swapped(body, Type.BYTES_PER_ELEMENT), Type), referenceSort(values));
    const indices = await sorted(server, { ...options, output: "indices" }, swapped(values));
    expectSameBytes(valuesOf(swapped(indices.body, 8), BigUint64Array), referenceIndices(values));
  });

  test.each(["<", ">"])("npy with the byte order %s", async (order) => {
    const descr = (Type.BYTES_PER_ELEMENT === 1 ? "|" : order) + codeOf(dtype);
    const response = await sorted(server, "", writeNpy(values, descr));
    expect(response.headers["content-type"]).toBe(TYPES.npy);
    const result = readNpy(response.body);
    expect(result.descr).toBe(descr);
    expectSameColumn(valuesOf(result.data, Type), referenceSort(values));
  });
});

describe("raw", () => {
  test.each([
    ["with a length", Buffer.alloc(17)],
    ["chunked", [Buffer.alloc(8), Buffer.alloc(9)]],
  ])("a ragged column is refused, %s", async (_, body) => {
    expectProblem(await sort(server, "dtype=float64", body), "malformed_data", /17 bytes/, /\b8\b/);
  });

  test("an empty column gives an empty result", async () => {
    const { body, headers } = await sorted(server, "dtype=int32", "");
    expect([body.length, headers["sort-rows"]]).toEqual([0, "0"]);
  });
});

describe("npy", () => {
  const three = Float64Array.of(3, 1, 2);

  test.each([2, 3])("version %i", async (version) => {
    const { body } = await sorted(server, "", inChunks(writeNpy(three, "<f8", { version }), 5));
    expect([...valuesOf(readNpy(body).data, Float64Array)]).toEqual([1, 2, 3]);
  });

  test("an empty array, bools, halves and indices", async () => {
    const result = async (values, descr, query = "") =>
      readNpy((await sorted(server, query, writeNpy(values, descr))).body);
    expect(await result(new Int32Array(), "<i4")).toEqual({ descr: "<i4", data: Buffer.of() });
    expect((await result(Uint8Array.of(1, 0, 1), "|b1")).data).toEqual(Buffer.of(0, 1, 1));
    const [one, minusTwo, nan] = [0x3c00, 0xc000, 0xfe01];
    const halves = await result(Uint16Array.of(nan, one, minusTwo), "<f2");
    expect([...valuesOf(halves.data, Uint16Array)]).toEqual([minusTwo, one, nan]);
    const indices = await result(three, ">f8", "output=indices");
    expect(indices.descr).toMatch(/u8$/);
    expect([...valuesOf(indices.data, BigUint64Array)]).toEqual([1n, 2n, 0n]);
  });

  const NaT = -(2n ** 63n);
  test.each(["<M8[ns]", ">M8[s]", "<M8[D]", "<M8[Y]", "<m8[us]"])(
    "NaT in %s is a null",
    async (descr) => {
      const body = writeNpy(BigInt64Array.of(5n, NaT, -7n), descr);
      for (const [query, expected] of [
        ["", [-7n, 5n, NaT]],
        ["order=desc", [5n, -7n, NaT]],
        ["nulls=first", [NaT, -7n, 5n]],
        ["order=desc&nulls=first", [NaT, 5n, -7n]],
      ]) {
        const result = readNpy((await sorted(server, query, body)).body);
        expect([result.descr, ...valuesOf(result.data, BigInt64Array)]).toEqual([
          descr,
          ...expected,
        ]);
      }
    },
  );

  test.each([
    ["(3, 1)", "", "(3, 1)"],
    ["(1, 3)", "", "(1, 3)"],
    ["(1, 3, 1)", "limit=2", "(1, 2, 1)"],
    ["(3, 1)", "limit=0", "(0, 1)"],
    ["(3, 1)", "distinct=true", "(3, 1)"],
  ])("shape %s with ?%s comes back as %s", async (shape, query, expected) => {
    const { body } = await sorted(server, query, writeNpy(three, "<f8", { shape }));
    const rows = Number(/limit=(\d)/.exec(query)?.[1] ?? 3);
    expect(body).toEqual(writeNpy(three.toSorted().slice(0, rows), "<f8", { shape: expected }));
  });

  test.each([
    ["a matrix", writeNpy(new Float64Array(4), "<f8", { shape: "(2, 2)" }), /one-dimensional/],
    ["no dimension", writeNpy(three.slice(0, 1), "<f8", { shape: "()" }), /one-dimensional/],
    ["too few values", writeNpy(three, "<f8", { shape: "(4,)" }), /truncated/],
    ["too many values", writeNpy(three, "<f8", { shape: "(2,)" }), /More data/],
    ["a cut header", writeNpy(three, "<f8").subarray(0, 40), /truncated/],
  ])("%s is refused", async (_, body, detail) => {
    expectProblem(await sort(server, "", body), "malformed_data", detail);
    expectProblem(await sort(server, "", inChunks(body, 16)), "malformed_data", detail);
  });

  test.each(["|O", "<U2", "<c16"])("dtype %s is refused by name", async (descr) => {
    expectProblem(await sort(server, "", writeNpy(three, descr)), "unsupported_format", descr);
  });
});

describe("JSON", () => {
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const text = "[3, -1.5e0, 2E1]";
  test.each([
    ["plain", Buffer.from(text)],
    ["with a byte-order mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16LE with a mark", utf16(`\ufeff${text}\r\n`)],
    ["UTF-16BE with a mark", utf16(`\ufeff${text}`).swap16()],
    ["UTF-16LE", utf16(text)],
    ["UTF-16BE", utf16(text).swap16()],
    ["indented, with Windows line ends", Buffer.from("\r\n[\r\n\t3,\r\n\t-1.5 ,\r\n\t20\r\n]\r\n")],
    ["with no-break spaces", Buffer.from("\u00a0[3,\u00a0-1.5,\u200920]")],
    ["after much white space", Buffer.from(" ".repeat(600) + text)],
  ])("%s", async (_, body) => {
    for (const headers of [{}, { "content-type": `${TYPES.json}; charset=utf-8` }]) {
      for (const upload of [body, inChunks(body, 1)]) {
        const response = await sorted(server, "", upload, headers);
        expect(response.headers["content-type"]).toMatch(TYPES.json);
        expect(response.json()).toEqual([-1.5, 3, 20]);
      }
    }
  });

  test("every float64 comes back exactly", async () => {
    const values = column("some-edges", "float64", 30_000).filter(Number.isFinite);
    const items = Array.from(values, (value) =>
      Object.is(value, -0) ? "-0" : value.toExponential(),
    );
    const response = await sorted(server, "", `[${items}]`);
    expectSameColumn(Float64Array.from(response.json()), referenceSort(values));
  });

  test.each([
    ["[]", "", "[]"],
    ["[ ]", "output=indices", "[]"],
    ["[3,1,2]", "limit=0", "[]"],
    ["[3,1,2]", "output=indices", "[1,2,0]"],
    ["[18014398509481984,1]", "", "[1,18014398509481984]"],
  ])("%s?%s gives %s", async (body, query, expected) => {
    expect((await sorted(server, query, body)).body.toString().trim()).toBe(expected);
  });

  test.each(["9007199254740993", "-9007199254740993", "18446744073709551615", "1e999"])(
    "%s is kept, not rounded",
    async (number) => {
      const expected = number.startsWith("-") ? `[${number},1]` : `[1,${number}]`;
      expect((await sorted(server, "", `[1,${number}]`)).body.toString()).toBe(expected);
    },
  );

  test.each([
    ["[1, 2,]", /trailing comma/],
    ["[1, 2,\n]\n", /trailing comma/],
    ["[1,,2]", /comma too many at index 1/],
    ["[,1]", /comma too many at index 0/],
    ["[0, 1 2]", /index 1 has no comma/],
    ["[1;2]", /index 0 has no comma/],
    ["[1,2][3,4]", /Other text follows/],
    ["[1,-Infinity]", /index 1 .* infinity/],
    ["[1,.5]", /index 1 .* as JSON writes them/],
  ])("the refusal of %j names its fault", async (body, detail) => {
    expectProblem(await sort(server, "", body), "malformed_data", detail);
  });

  test.each([
    ...["[1,2", "[1,,2]", "[1,]", "[,]", "[1 2]", "[1][2]", "[1] x", "[01]", "[0x10]", "[+1]"],
    ...["[NaN]", '{"a":[1]}', "7", "[", " "],
  ])("%j is refused", async (body) => {
    expectProblem(await sort(server, "", body, { "content-type": TYPES.json }), "malformed_data");
  });
});
