// Which format an upload is taken to have, and which the result gets.

import * as A from "apache-arrow";
import { Endianness } from "apache-arrow/fb/endianness";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { Schema } from "apache-arrow/fb/schema";
import { describe, expect, test } from "vitest";
import { columnsOf, readArrow, writeArrow } from "../support/arrow.js";
import { valuesOf } from "../support/columns.js";
import { TYPES, expectProblem, sort, sorted } from "../support/http.js";
import { END_OF_STREAM, frame } from "../support/ipc.js";
import { readNpy, writeNpy } from "../support/npy.js";
import { useServer } from "../support/server.js";

const server = useServer();
const values = Float64Array.of(3, -1.5, 2);
const table = { x: [new A.Float64(), [...values]] };
const UPLOADS = {
  arrow: writeArrow(table),
  feather: writeArrow(table, { format: "feather" }),
  raw: values,
  npy: writeNpy(values, "<f8"),
  json: "[3,-1.5,2]",
};
const FORMATS = Object.keys(UPLOADS);

function queryFor(format) {
  return format === "raw" ? { dtype: "float64" } : {};
}

function formatOf(response) {
  return FORMATS.find((format) => response.headers["content-type"].startsWith(TYPES[format]));
}

function numbersOf(response, Type = Float64Array) {
  const format = formatOf(response);
  if (format === "json") return response.json();
  if (format === "arrow" || format === "feather") return Object.values(columnsOf(response))[0];
  return [...valuesOf(format === "npy" ? readNpy(response.body).data : response.body, Type)];
}

describe("detection", () => {
  const generic = [TYPES.raw, "application/x-www-form-urlencoded", "Text/Plain; charset=UTF-8"];

  test.each(FORMATS)("%s, declared or not", async (format) => {
    const attempts = [
      [{}, {}],
      [{ format: format.toUpperCase() }, {}],
      ...[TYPES[format], ...generic].map((type) => [{}, { "content-type": type }]),
    ];
    for (const [query, headers] of attempts) {
      const response = await sorted(
        server,
        { ...queryFor(format), ...query },
        UPLOADS[format],
        headers,
      );
      expect([formatOf(response), ...numbersOf(response)]).toEqual([format, -1.5, 2, 3]);
    }
  });

  test.each(["npy", "feather"])(
    "dtype with the signature of %s needs format=raw",
    async (format) => {
      const body = UPLOADS[format];
      expectProblem(
        await sort(server, "dtype=uint8", body),
        "invalid_option",
        /ambiguous/,
        "format=raw",
      );
      const response = await sorted(server, "dtype=uint8&format=raw", body);
      expect(response.body).toEqual(Buffer.from(body).sort());
    },
  );

  test.each(["[3,1,2]", "PAR1....", "\xff\xff\xff\xff\x08\0\0\0"])(
    "with dtype, %j is raw",
    async (text) => {
      const body = Buffer.from(text, "latin1");
      expect((await sorted(server, "dtype=uint8", body)).body).toEqual(Buffer.from(body).sort());
    },
  );

  test("bytes of no known format ask for a dtype", async () => {
    expectProblem(await sort(server, "", values), "invalid_option", /dtype/, /float64/);
    expectProblem(await sort(server, "format=raw", "[1]"), "invalid_option", /dtype/);
  });

  test("an empty body is refused", async () => {
    expectProblem(await sort(server, "", ""), "malformed_data", /empty/);
  });

  const bigEndian = frame(MessageHeader.Schema, (builder) =>
    Schema.createSchema(builder, Endianness.Big, Schema.createFieldsVector(builder, []), 0, 0),
  );
  test.each([
    ["encrypted Parquet", "PARE\x15\x04\x15\x10", /Decrypt/],
    ["Feather v1", "FEA1\0\0\0\0", /write_feather/],
    [".npz", "PK\x03\x04\x14\0\0\0", /numpy/],
    ["UTF-32", "\0\0\xfe\xff\0\0\0a", /iconv/],
    ["big-endian", Buffer.concat([bigEndian, END_OF_STREAM]), /pyarrow/],
  ])("%s is named, with a way to convert it (%#)", async (name, body, remedy) => {
    expectProblem(
      await sort(server, "", Buffer.from(body, "latin1")),
      "unsupported_format",
      name,
      remedy,
    );
  });

  test.each([
    ["application/zip", /npz/],
    ["image/png", TYPES.arrow],
  ])("Content-Type %s is refused", async (type, detail) => {
    const response = await sort(server, "", "[1]", { "content-type": type });
    expectProblem(response, "unsupported_format", detail);
  });
});

describe("Accept", () => {
  test.each(FORMATS)("turns %s into every other format, as rows and as indices", async (from) => {
    for (const to of FORMATS) {
      const ask = (query) =>
        sorted(server, { ...queryFor(from), ...query }, UPLOADS[from], { accept: TYPES[to] });
      const rows = await ask({});
      expect([formatOf(rows), ...numbersOf(rows)]).toEqual([to, -1.5, 2, 3]);
      const indices = await ask({ output: "indices" });
      expect(numbersOf(indices, BigUint64Array).map(Number)).toEqual([1, 2, 0]);
    }
  });

  test.each([
    ["*/*", "npy"],
    ["text/html, application/*;q=0.1", "npy"],
    [`${TYPES.json};q=0.5, ${TYPES.arrow}`, "arrow"],
    [`${TYPES.json}, ${TYPES.npy}`, "npy"],
    [`${TYPES.json.toUpperCase()}, */*;q=0.1`, "json"],
  ])("%s chooses %s for an npy upload", async (accept, format) => {
    expect(formatOf(await sorted(server, "", UPLOADS.npy, { accept }))).toBe(format);
  });

  test.each([
    ["an unknown type", table, "image/png"],
    ["a type ruled out", table, `${TYPES.arrow};q=0`],
    ["two columns as raw", { ...table, y: table.x }, TYPES.raw],
    ["strings as npy", { x: [new A.Utf8(), ["a"]] }, TYPES.npy],
    ["nulls as raw", { x: [new A.Int32(), [1, null]] }, TYPES.raw],
  ])("%s gets 406, naming a type that would do", async (_, columns, accept) => {
    const response = await sort(server, "by=x", writeArrow(columns), { accept });
    expectProblem(response, "not_acceptable", TYPES.arrow);
  });

  test("where only JSON will do, NaN and the infinities are strings", async () => {
    const body = writeArrow({ x: [new A.Float32(), [NaN, -Infinity, 1.5, null]] });
    const response = await sorted(server, "by=x", body, { accept: TYPES.json });
    expect(response.json()).toEqual(["-Infinity", 1.5, "NaN", null]);
  });

  test("a format that cannot hold the values gives way to the next", async () => {
    const accept = `${TYPES.json}, ${TYPES.npy};q=0.5`;
    const response = await sorted(server, "dtype=float64", Float64Array.of(NaN, 1), { accept });
    expect([formatOf(response), ...numbersOf(response)]).toEqual(["npy", 1, NaN]);
  });

  test("64-bit integers are written to JSON in full", async () => {
    const body = BigUint64Array.of(2n ** 64n - 1n, 2n ** 53n + 1n);
    const response = await sorted(server, "dtype=uint64", body, { accept: TYPES.json });
    expect(response.body.toString().trim()).toBe("[9007199254740993,18446744073709551615]");
  });

  test("datetime64 becomes a timestamp, and NaT a null", async () => {
    const body = writeNpy(BigInt64Array.of(-(2n ** 63n), 5n), "<M8[ns]");
    const response = await sorted(server, "", body, { accept: TYPES.arrow });
    const [[type, cells]] = Object.values(readArrow(response.body));
    expect([String(type), ...cells]).toEqual(["Timestamp<NANOSECOND>", 5n, null]);
  });

  test.each([
    ["multipart/mixed", "npy"],
    [`multipart/mixed, ${TYPES.arrow}`, "arrow"],
  ])("%s gives the result, then the final report", async (accept, format) => {
    const response = await sorted(server, "", UPLOADS.npy, { accept });
    const [, boundary] = /^multipart\/mixed; ?boundary="?([^"]+)/.exec(
      response.headers["content-type"],
    );
    const [before, ...parts] = `\r\n${response.body.toString("latin1")}`.split(`\r\n--${boundary}`);
    expect([before, parts.pop().trim(), parts.length]).toEqual(["", "--", 2]);
    const [result, report] = parts.map((part) => {
      const split = part.indexOf("\r\n\r\n");
      const [, type] = /content-type: (.+)/i.exec(part.slice(0, split));
      return {
        headers: { "content-type": type },
        body: Buffer.from(part.slice(split + 4), "latin1"),
      };
    });
    expect([formatOf(result), ...numbersOf(result)]).toEqual([format, -1.5, 2, 3]);
    expect(formatOf(report)).toBe("json");
    const id = response.headers["sort-job-id"];
    expect(JSON.parse(report.body)).toMatchObject({ id, state: "done", rows: 3, rows_out: 3 });
  });
});
