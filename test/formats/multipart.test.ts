import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { columnsOf, writeArrow } from "../support/arrow.js";
import { bytesOf, column } from "../support/columns.js";
import { HAS_CURL, curl } from "../support/curl.js";
import {
  TYPES,
  expectProblem,
  expectSortedColumn,
  formOf,
  inChunks,
  sort,
  sortForm,
  sorted,
} from "../support/http.js";
import { writeNpy } from "../support/npy.js";
import { temporaryFolder, useServer } from "../support/server.js";
import { expectRows, keyColumn, referenceRows, rowNumbers } from "../support/tables.js";

const server = useServer();
// Large enough that a field after the file arrives long after the file's first byte.
const values = column("normal", "float64", 140_000);
const three = Int32Array.of(3, 1, 2);

describe("one file", () => {
  const file = ["data", values];
  const [dtype, order] = [
    ["dtype", "float64"],
    ["order", "desc"],
  ];

  test.each([
    ["before the file", [dtype, order, file], ""],
    ["after the file", [file, dtype, order], ""],
    ["on both sides", [dtype, file, order], ""],
    ["in the query and after the file", [file, order], "dtype=float64"],
    ["in the query", [file], "dtype=float64&order=desc"],
  ])("with options %s", async (_, parts, query) => {
    expectSortedColumn(await sortForm(server, parts, query), values, { descending: true });
  });

  test.each(["arrow", "feather"])(
    "%s keeps its format, with keys in repeated fields",
    async (format) => {
      const table = { città: keyColumn("utf8", 900, { distinct: 9 }), row: rowNumbers(900) };
      const { body, headers } = await formOf([
        ["by", "città"],
        ["data", writeArrow(table, { format })],
        ["by", "row:desc"],
      ]);
      const response = await sorted(server, "", inChunks(body, 61), headers);
      expect(response.headers["content-type"]).toBe(TYPES[format]);
      expectRows(response, table, referenceRows(table, { by: "città,row:desc" }));
    },
  );

  test("JSON, declared as such", async () => {
    const response = await sortForm(server, [["data", Buffer.from("[3,1,2]"), TYPES.json]]);
    expect(response.json()).toEqual([1, 2, 3]);
  });

  test("a binary part with no file name is data all the same", async () => {
    const { body, headers } = await formOf([dtype, file]);
    const nameless = body.toString("latin1").replace('; filename="upload.bin"', "");
    expect(nameless.length).toBeLessThan(body.length);
    expectSortedColumn(await sort(server, "", Buffer.from(nameless, "latin1"), headers), values);
  });
});

describe("several files", () => {
  test("are the columns of an Arrow stream, named after their parts", async () => {
    const groups = column("zipf", "uint8", values.length);
    const table = { group: [new A.Uint8(), [...groups]], price: [new A.Float64(), [...values]] };
    const by = "group,price:desc";
    const response = await sortForm(server, [
      ["group", groups],
      ["price", writeNpy(values, ">f8")],
      ["dtype.group", "uint8"],
      ["by", by],
    ]);
    expect(response.headers["content-type"]).toBe(TYPES.arrow);
    expectRows(response, table, referenceRows(table, { by }));
  });

  test("may share one dtype", async () => {
    const parts = Object.entries({ a: three, größe: Int32Array.of(7, 8, 9) });
    const response = await sortForm(server, parts, "dtype=int32&by=a");
    expect(columnsOf(response)).toEqual({ a: [1, 2, 3], größe: [8, 9, 7] });
  });

  const arrow = writeArrow({ n: rowNumbers(3) });
  test.each([
    ["of unequal length", { b: three.slice(1) }, "dtype=int32&by=a", "malformed_data", /"a".*"b"/],
    ["with no key", { b: three }, "dtype=int32", "invalid_option", /"a", "b"/],
    ["with a dtype missing", { b: three }, "dtype.a=int32&by=a", "invalid_option", "dtype.b"],
    [
      "with a stray dtype",
      { b: three },
      "dtype=int32&dtype.c=int8&by=a",
      "invalid_option",
      "dtype.c",
    ],
    ["of which one is Arrow", { b: arrow }, "dtype.a=int32&by=a", "invalid_option", /Arrow/],
  ])("%s are refused", async (_, more, query, code, detail) => {
    expectProblem(
      await sortForm(server, Object.entries({ a: three, ...more }), query),
      code,
      detail,
    );
  });
});

describe("the names of parts", () => {
  const other = Int32Array.of(7, 8, 9);
  const names = [
    "constructor",
    "__proto__",
    "toString",
    'a"b',
    "a\\b",
    "a;b=c",
    "50%",
    "a%20b",
    "a \\ b",
  ];

  test.each([...names, "two\r\nlines"])("%j, as a browser or curl sends it", async (name) => {
    const parts = [
      ["year", three],
      [name, other],
      [`dtype.${name}`, "int32"],
    ];
    const response = await sortForm(server, parts, { by: `${name}:desc`, "dtype.year": "int32" });
    expect(columnsOf(response)).toEqual({ year: [2, 1, 3], [name]: [9, 8, 7] });
  });

  test.each([...names, "a%22b", "it's 100%", "a\\ b"])(
    "%j, as the client sends it",
    async (name) => {
      const sources = { year: bytesOf(three), [name]: bytesOf(other) };
      const client = new Client({ url: server.url });
      const { body } = await client.sortStream(sources, { by: "year", dtype: "int32" });
      const response = { body: Buffer.concat(await body.toArray()) };
      expect(columnsOf(response)).toEqual({ year: [1, 2, 3], [name]: [8, 9, 7] });
    },
  );

  test.each(["a%22b", "a\\ b"])("the escape in %j stays if a key spells it", async (name) => {
    const parts = Object.entries({ [name]: three, n: other, [`dtype.${name}`]: "int32" });
    const response = await sortForm(server, parts, { by: name, "dtype.n": "int32" });
    expect(columnsOf(response)).toEqual({ [name]: [1, 2, 3], n: [8, 9, 7] });
  });

  test("a space may have a backslash before it, as aiohttp sends it", async () => {
    const parts = Object.entries({ "unit\\ price": three, n: other });
    const response = await sortForm(server, parts, { by: "unit price", dtype: "int32" });
    expect(columnsOf(response)).toEqual({ "unit price": [1, 2, 3], n: [8, 9, 7] });
  });
});

describe("a _charset_ field", () => {
  const send = (charset, by) =>
    sortForm(server, [
      ["_charset_", charset],
      ["by", by],
      ["data", Buffer.from("n,é\n2,3\n1,4\n"), "text/csv"],
    ]);

  test.each([
    ["UTF-8", "é:desc"],
    ["windows-1252", "n"],
  ])("may say %s, with the key %j", async (charset, by) => {
    expect(String((await send(charset, by)).body)).toBe("n,é\n1,4\n2,3\n");
  });

  test("is refused if a field would be misread", async () => {
    expectProblem(await send("windows-1252", "é"), "invalid_option", '"by"', "UTF-8");
  });
});

describe.each([0, 1, 2])("an empty part at place %i", (place) => {
  const csv = "n\n1\n3\n2\n";
  const descending = "n\n3\n2\n1\n";
  const file = ["data", Buffer.from(csv), "text/csv"];
  const around = (empty, others = [file, ["order", "desc"]]) => others.toSpliced(place, 0, empty);

  test.each([
    ["a field", ["na", ""], 200, descending],
    ["a field that needs a value", ["limit", ""], 400, "limit is"],
    ["a field that is no option", ["note", ""], 400, "note"],
    ["a file", ["more", Buffer.alloc(0), "text/csv"], 200, descending],
  ])("is read with or without its blank line: %s", async (_, empty, status, text) => {
    const { body, headers } = await formOf(around(empty));
    const short = Buffer.from(String(body).replace("\r\n\r\n\r\n--", "\r\n\r\n--"));
    expect(short.length).toBe(body.length - 2);
    for (const chunks of [body, short, ...[1, 2, 7, 50].map((size) => inChunks(short, size))]) {
      const response = await sort(server, "by=n", chunks, headers);
      expect(String(response.body)).toContain(text);
      expect(response.status).toBe(status);
    }
  });

  test.skipIf(!HAS_CURL)("is read from curl", async () => {
    const path = join(temporaryFolder(), "table.csv");
    writeFileSync(path, csv);
    const parts = around("na=", [`data=@${path}`, "order=desc"]).flatMap((part) => ["-F", part]);
    const { body } = await curl([...parts, new URL("/v1/sort?by=n", server.url).href])();
    expect(String(body)).toBe(descending);
  });
});

describe("a form written by hand", () => {
  const DATA = 'Content-Disposition: form-data; name="data"; filename="f"';
  const send = (text, size = text.length) =>
    sort(server, "dtype=uint8", inChunks(Buffer.from(text), size), {
      "content-type": 'Multipart/Form-Data; charset=utf-8; Boundary="b b"',
    });
  const formWith = (headers, data) => `--b b\r\n${headers}\r\n\r\n${data}\r\n--b b--\r\n`;

  test("may have a preamble, padding, folded headers and data that resembles a boundary", async () => {
    const data = "\r\n--b\r\n--b \r\r\n-\r";
    const headers = "content-disposition:form-data;\r\n name=data; filename*=utf-8''f";
    const text = `Preamble\r\n--b b \t\r\n${headers}\r\n\r\n${data}\r\n--b b--\r\nEpilogue`;
    for (const size of [1, 2, 3, 5, 7, 11, 1000]) {
      expect(String((await send(text, size)).body)).toBe([...data].sort().join(""));
    }
  });

  test.each([
    "Content-Transfer-Encoding: base64",
    "Content-Transfer-Encoding: Quoted-Printable",
    "Content-Encoding: gzip",
  ])("with %s on a part is refused", async (header) => {
    const response = await send(formWith(`${DATA}\r\n${header}`, "Y2Jh"));
    expectProblem(response, "unsupported_encoding", '"data"', header.toLowerCase().split(" ")[1]);
  });

  test("cannot hide a coding behind a repeated header", async () => {
    const headers = `${DATA}\r\nContent-Encoding: gzip\r\nContent-Encoding: identity`;
    expectProblem(await send(formWith(headers, "cba")), "unsupported_encoding", "gzip");
  });

  test("is read by the first of two types", async () => {
    const headers = `${DATA}\r\nContent-Type: application/json\r\nContent-Type: text/plain`;
    expectProblem(await send(formWith(headers, "[2,1]")), "invalid_option", "json");
  });

  test.each(["\n", "  ", "\ufeff"])("keeps its first part after a stray %j", async (stray) => {
    const order = '--b b\r\nContent-Disposition: form-data; name="order"\r\n\r\ndesc\r\n';
    expect(String((await send(stray + order + formWith(DATA, "bca"))).body)).toBe("cba");
  });

  test("is not cut short by data that begins as its closing boundary does", async () => {
    for (const size of [1, 2, 3, 1000]) {
      const response = await send(formWith(DATA, "cb\r\n--b b--a"), size);
      expectProblem(response, "malformed_data", "inside a part");
    }
  });

  test("is read alike wherever it is cut in two", async () => {
    const field = (name) => `--b b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`;
    const text = `${field("_charset_")}${field("order")}desc\r\n${formWith(DATA, "bca")}-Epilogue`;
    const headers = { "content-type": 'multipart/form-data; boundary="b b"' };
    for (let cut = 1; cut < text.length; cut++) {
      const chunks = [text.slice(0, cut), text.slice(cut)];
      const response = await sort(server, "dtype=uint8", chunks, headers);
      expect(String(response.body), `cut at ${cut}`).toBe("cba");
    }
  });

  test("may be compressed, with a long preamble and a long epilogue", async () => {
    const filler = "-".repeat(300_000);
    const body = gzipSync(`${filler}\r\n${formWith(DATA, "bca")}${filler}`);
    const response = await sort(server, "dtype=uint8", body, {
      "content-type": 'multipart/form-data ; boundary="b b"',
      "content-encoding": "gzip",
    });
    expect(String(response.body)).toBe("abc");
  });

  test("may have a bare line break in a file's name", async () => {
    const response = await send(formWith(DATA.replace('"f"', '"f\ng"'), "cba"));
    expect(String(response.body)).toBe("abc");
  });

  test.each([
    ["a line that is no header", `${DATA}\r\nno header\r\nContent-Encoding: gzip`],
    ["a bare line feed", `${DATA}\r\n\nContent-Encoding: gzip`],
    ["a space before a colon", `${DATA}\r\nContent-Encoding : gzip`],
    ["headers that are too long", `${DATA}\r\nX: ${"x".repeat(90_000)}\r\nContent-Encoding: gzip`],
  ])("cannot hide a coding behind %s", async (_, headers) => {
    expectProblem(await send(formWith(headers, "cba")), "malformed_data", "headers");
  });

  test.each(["--b b\r\n", "--b b\r\n\r\nxyz\r\n", "--b b-\r\n", `--b b\r\n${DATA}\r\n`])(
    "is refused if it begins with %j",
    async (start) => {
      for (const size of [1, 1000]) {
        expectProblem(await send(start + formWith(DATA, "cba"), size), "malformed_data", /part/);
      }
    },
  );

  test.each(['boundary="a\\"b"', 'boundary="a\\"b"; x="C:\\\\"'])("may have %s", async (given) => {
    const body = formWith(DATA, "cba").replaceAll("b b", 'a"b');
    const headers = { "content-type": `multipart/form-data; ${given}` };
    expect(String((await sort(server, "dtype=uint8", body, headers)).body)).toBe("abc");
  });

  test("may say that a part is binary", async () => {
    const response = await send(formWith(`${DATA}\r\nContent-Transfer-Encoding: binary`, "cba"));
    expect(String(response.body)).toBe("abc");
  });

  test.each(["Content-Disposition: attachment; name=b", "Content-Type: text/plain", "no header"])(
    "loses no part that has only %j",
    async (header) => {
      const text = `--b b\r\n${header}\r\n\r\nxyz\r\n${formWith(DATA, "cba")}`;
      expectProblem(await send(text), "malformed_data", /part/);
    },
  );
});

describe("a bad form gets 400", () => {
  const expect400 = (response) => {
    expectProblem(response, response.json().code);
    expect(response.status).toBe(400);
  };

  test("with no file", async () => {
    expect400(await sortForm(server, [["dtype", "int32"]]));
  });

  test("with an unknown option after the file", async () => {
    const parts = Object.entries({ data: values, dtype: "float64", ordre: "desc" });
    expectProblem(await sortForm(server, parts), "invalid_option", "ordre");
  });

  test("with no boundary", async () => {
    expect400(await sort(server, "dtype=int8", "abc", { "content-type": "multipart/form-data" }));
  });

  test("with a boundary too long to search for", async () => {
    const boundary = "b".repeat(253);
    const headers = { "content-type": `multipart/form-data; boundary=${boundary}` };
    const response = await sort(server, "", `--${boundary}--\r\n`, headers);
    expectProblem(response, "malformed_data", "too long");
  });

  test("cut anywhere before its closing boundary", async () => {
    const { body, headers } = await formOf(
      Object.entries({ dtype: "int8", data: three, order: "desc" }),
    );
    for (let cut = 0; cut < body.lastIndexOf("--") + 2; cut += 3) {
      expect400(await sort(server, "", body.subarray(0, cut), headers));
    }
  });
});
