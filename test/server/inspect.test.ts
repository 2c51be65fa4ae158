import { once } from "node:events";
import { gzipSync } from "node:zlib";
import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { writeArrow } from "../support/arrow.js";
import { expectProblem, expectRecovered, jobsOf, sort, sorted } from "../support/http.js";
import { zstd } from "../support/ipc.js";
import { lines } from "../support/lines.js";
import { writeNpy } from "../support/npy.js";
import { toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";

const server = useServer();

async function inspect(body, query = "", headers = {}) {
  const url = `${server.url}/v1/inspect?${query}`;
  return (await fetch(url, { method: "POST", body, headers })).json();
}

function filesOf(...bodies) {
  const form = new FormData();
  bodies.forEach((body, at) => form.append(`f${at}`, new Blob([body])));
  return form;
}

const columnsIn = ({ columns }) => columns.map(({ name, type }) => `${name}:${type}`).join(" ");

test("the answer has the format, the columns and what was detected", async () => {
  expect(await inspect("item;price\nMehl;20,50\nSalz;3,10\n")).toEqual({
    format: "csv",
    rows: null,
    columns: [
      { name: "item", type: "text" },
      { name: "price", type: "number" },
    ],
    options: { delimiter: ";", decimal: "," },
    warnings: [],
  });
});

describe("delimited text", () => {
  const PRICES = "Artikel;Preis;Menge / Mehl;20,00;2 / Salz;3,50;10 / Ei;100,25;1";
  const NAMES = "Artikel:text Preis:number Menge:number";
  const under = (line) => ({ delimiter: ";", decimal: ",", header_line: line });
  const comma = (more) => ({ delimiter: ",", ...more });

  test.each([
    [`Preisliste, Filiale Nord / ${PRICES}`, NAMES, under(2)],
    [`Preisliste;;Stand 01.03.2024 / ${PRICES}`, NAMES, under(2)],
    [`Konto:;DE12 3456 / Saldo:;12,50 /  / ${PRICES}`, NAMES, under(4)],
    [`Bericht;2024; / ;; / ${PRICES}`, NAMES, under(3)],
    [`${"Title / ".repeat(9)}${PRICES}`, NAMES, under(10)],
    [`sep=; / ${PRICES}`, NAMES, under(2)],
    [
      "Konto:;DE12 / Tag;Betrag / 13.03.2024;5,25 / 01.04.2024;-1,50",
      "Tag:time Betrag:number",
      { ...under(2), dayfirst: true },
    ],
    [
      "Staff,, / name,city,team / Bo,Oslo,b / Al,Bern,a",
      "name:text city:text team:text",
      comma({ header_line: 2 }),
    ],
    ["id,name, / A,x,y / B,z,w", "id:text name:text #3:text", comma({ header_line: 1 }), 2],
    [
      "name,born,died / A,1901,1980 / B,1850,1920 / C,1800,1870",
      "name:text born:number died:number",
      comma(),
    ],
    ["#id,name / b,z / a,a", "#id:text name:text", comma({ header_line: 1 })],
    ["name,age / Al,3 / Bo,unknown / Cy,1 / Di,2", "name:text age:number", comma()],
    [
      "country,2019,2020 / Peru,5,7 / Chad,3,9",
      "country:text 2019:number 2020:number",
      comma({ header_line: 1 }),
    ],
    [
      "country,1/22/20,1/23/20 / Peru,5,7 / Chad,3,9",
      "country:text 1/22/20:number 1/23/20:number",
      comma(),
    ],
    [",a,b / 0,5,x / 1,3,y", "#1:number a:number b:text", comma({ header_line: 1 })],
    [",0,1 / 0,5,7 / 1,3,9", "#1:number 0:number 1:number", comma({ header_line: 1 })],
    ["a,a,b / 2,5,7 / 1,3,9", "#1:number #2:number b:number", comma({ header_line: 1 })],
    ["# made today / # x,y / 2,5 / 1,3", "# x:number y:number", comma({ header_line: 2 })],
    ["2,x / 1,y / 3,z", "1:number 2:text", comma({ header: false })],
    ["a\tb / 2\ttrue / 1\tfalse", "a:number b:text", { delimiter: "\t" }],
    ['a,b / "x\\"y,z",2 / "u",1 / v,3', "a:text b:number", comma({ escape: "\\" })],
  ])("%j", async (text, columns, options, rival = undefined) => {
    const body = lines(text);
    const found = await inspect(body, "", { "content-type": "text/plain" });
    expect([found.format, columnsIn(found), found.options]).toEqual(["csv", columns, options]);
    expect(found.warnings.map(({ line }) => line)).toEqual(rival ? [rival] : []);

    // Each name sorts, and leaves all above the data where it was.
    const top = options.header === false ? 0 : (options.header_line ?? 1);
    const rows = body.split("\n");
    for (const { name } of found.columns) {
      const query = { ...options, format: "csv", by: `${name}:text`, order: "desc" };
      const result = (await sorted(server, query, body)).body.toString().split("\n");
      expect(result.slice(0, top)).toEqual(rows.slice(0, top));
      expect(result.toSorted()).toEqual(rows.toSorted());
    }
  });

  test("rows may end with a delimiter that the header lacks", async () => {
    const found = await inspect(lines("name,city / zed,Oslo, / mia,Rome,"), "format=csv");
    expect([columnsIn(found), found.options]).toEqual(["name:text city:text", comma()]);
  });

  test("a title that would make as good a header is told of", async () => {
    const body = lines("Sales,North / item,price / a,2 / b,1");
    const { options, warnings } = await inspect(body);
    expect(options.header_line).toBe(2);
    expect(warnings).toMatchObject([{ code: "odd_row", line: 1 }]);
    expect(warnings[0].message).toMatch(/header_line/);
    expect((await inspect(body, "header_line=2")).warnings).toEqual([]);
    expect((await inspect(body, "strict=true")).code).toBe("strict_warning");
  });

  test.each([
    ["na=unknown", "name,v / z,unknown / b,3 / a,1 / c,2", "name:text v:number", comma()],
    ["header_rows=2", "t,v / s,m / 3,1 / 1,2", "t:number v:number", comma()],
    [
      "header_rows=2",
      "A,B / t,v / s,m / 3,1 / 1,2",
      "t:number v:number",
      comma({ header_line: 2 }),
    ],
  ])("%s has a say in the guess for %j", async (query, text, columns, options) => {
    const found = await inspect(lines(text), query);
    expect([columnsIn(found), found.options]).toEqual([columns, options]);
  });

  test("a sort that misses a name lists the same header", async () => {
    const refused = await sort(server, "by=nme", lines("id,name, / A,x,y / B,z,w"));
    expect(refused.json().detail).toContain('The columns are "id", "name", "".');
  });

  test("under R's row names, the columns are positions", async () => {
    const body = lines('"a","b" / "r1",3,1 / "r2",1,2 / "r3",2,0');
    const found = await inspect(body);
    expect(columnsIn(found)).toBe("#1:text #2:number #3:number");
    expect(found.warnings).toMatchObject([{ code: "ragged_rows", line: 1 }]);
    const result = await sorted(server, { ...found.options, by: "#3" }, body);
    expect(String(result.body)).toBe(lines('"a","b" / "r3",2,0 / "r1",3,1 / "r2",1,2'));
  });

  test("a name above numbers is a header", async () => {
    expect((await inspect(lines("v / 3 / 1"))).options).toEqual({ header: true });
  });

  test("a name above numbers may have a title above it", async () => {
    const body = lines("Report / price / 45.12 / 87.33 / 5.47");
    const found = await inspect(body);
    expect([columnsIn(found), found.options]).toEqual(["value:number", { header_line: 2 }]);
    const result = await sorted(server, { ...found.options, format: found.format }, body);
    expect(String(result.body)).toBe(lines("Report / price / 5.47 / 45.12 / 87.33"));
  });

  test("a title above rows that have no header is told of", async () => {
    const body = lines("Report / 3,x / 1,y / 2,z");
    const { warnings } = await inspect(body, "format=csv");
    expect(warnings).toMatchObject([{ code: "odd_row", line: 1 }]);
    expect((await inspect(body, "format=csv&header=false")).warnings).toEqual([]);
  });

  test.each([
    ["dayfirst=true", "a,b / x,1/2/2024 / y,2/1/2024"],
    ["decimal=,", "a\tb / 1,5\t1,250 / 2,5\t7 / 3,5\t2,500"],
  ])("a column that needs %s to be a key is told of", async (option, text) => {
    const body = lines(text);
    const { detail } = (await sort(server, "by=b", body)).json();
    expect(detail).toContain(option);
    expect((await inspect(body)).warnings).toEqual([
      { code: "key_ambiguous", message: detail, column: "b", line: 2 },
    ]);
    expect((await inspect(body, option)).warnings).toEqual([]);
  });

  test.each([
    ["1.250", "2.5"],
    ["1/2/2024", "13/2/2024"],
  ])("what %s leaves open is not decided before a late %s", async (early, late) => {
    const row = (value) => `${"x".repeat(200)};${value}\n`;
    const { options, warnings } = await inspect(`a;b\n${row(early).repeat(8000)}${row(late)}`);
    expect([options, warnings]).toEqual([{ delimiter: ";" }, []]);
  });

  test("the names in by, and the other options, override the guess", async () => {
    const body = lines("item,price / text,euros / a,2 / b,1");
    expect(columnsIn(await inspect(body, "by=item"))).toMatch(/^item:text price:/);
    expect(columnsIn(await inspect(body, "header_line=1&header_rows=2"))).toBe(
      "item:text price:number",
    );
    expect(columnsIn(await inspect(body, "header=false&na=price&na=euros"))).toBe(
      "1:text 2:number",
    );
    expect(columnsIn(await inspect("a,b;c\nd,e;f\n", "format=lines"))).toBe("value:text");
  });

  test("encodings and compression are seen through", async () => {
    const text = lines("Größe;Maß / groß;1,5 / klein;2,5");
    const utf16 = await inspect(gzipSync(Buffer.from(`\ufeff${text}`, "utf16le")));
    const western = await inspect(Buffer.from(text, "latin1"));
    expect([utf16.options.charset, western.options.charset]).toEqual(["utf-16le", "windows-1252"]);
    for (const found of [utf16, western]) expect(columnsIn(found)).toBe("Größe:text Maß:number");
  });

  test("there may be more columns than a sort has keys", async () => {
    const row = (cell) => Array.from({ length: 3000 }, (_, at) => cell(at)).join();
    const { columns } = await inspect([row((at) => `c${at}`), row(String), row(String)].join("\n"));
    expect([columns.length, columns.at(-1)]).toEqual([3000, { name: "c2999", type: "number" }]);
  });
});

test.each([
  ["Dear Sir, hello / no comma here / nor here / yours, truly", "lines", "value:text"],
  ["3 / 1 / 2", "lines", "value:number"],
  ["[3,1,2]", "json", "value:number"],
  [
    '{"id":1,"user":null} / {"id":2,"user":{"name":"Al","at":"2024-01-02"}}',
    "ndjson",
    "id:number user.name:text user.at:time",
  ],
  ['[{"a":{"b":{"c":true}}},{"d":"x"}]', "json", "a.b.c:boolean d:text"],
  ['[2,"b",[1,2]] / [1,"a",[3]]', "ndjson", "1:number 2:text 3:list"],
  ['{"a":"x","b":{}} / {"a":[1],"b":{}}', "ndjson", "a:list b:object"],
])("%j is %s", async (text, format, columns) => {
  const found = await inspect(lines(text));
  expect([found.format, columnsIn(found), found.options]).toEqual([format, columns, {}]);
});

test("tables and columns have their own types, and their rows where they state them", async () => {
  const point = new A.Struct([new A.Field("x", new A.Float32(), true)]);
  const table = {
    at: [new A.TimestampMillisecond(), [1]],
    s: [new A.Utf8(), ["a"]],
    p: [point, [{ x: 1 }]],
  };
  const form = new FormData();
  for (const name of ["a", "b"]) form.append(name, new Blob([new Int16Array(3)]));
  form.append("dtype", "int16");
  const found = [
    await inspect(toParquet({ n: Int32Array.of(3, 1, 2) }, 2)),
    await inspect(writeArrow(table)),
    await inspect(writeNpy(new Float64Array(5), "<f8")),
    await inspect(new Uint8Array(32), "dtype=uint64"),
    await inspect(form),
  ];
  expect(found.map((one) => [one.format, one.rows, columnsIn(one)])).toEqual([
    ["parquet", 3, "n:int32"],
    ["arrow", null, "at:timestamp s:string p.x:float32"],
    ["npy", 5, "value:float64"],
    ["raw", 4, "value:uint64"],
    ["raw", 3, "a:int16 b:int16"],
  ]);
});

describe("several files", () => {
  const CSV = "a,b\n2,x\n";

  test("the first that is not blank speaks", async () => {
    expect(columnsIn(await inspect(filesOf("", gzipSync("\n"), CSV)))).toBe("a:number b:text");
  });

  test.each([gzipSync, zstd])(
    "only the heads of compressed text are read: %#",
    async (compress) => {
      const cut = compress(Buffer.from(CSV + "1,y\n".repeat(2_000_000))).subarray(0, -20);
      expect(columnsIn(await inspect(filesOf(cut, cut, cut)))).toBe("a:number b:text");
      await expectRecovered(server);
    },
  );

  test("compressed columns are counted", async () => {
    const found = await inspect(filesOf(gzipSync("[1,2]"), zstd(Buffer.from("[3,4]"))));
    expect([found.rows, columnsIn(found)]).toEqual([2, "f0:float64 f1:float64"]);
  });

  test("what a sort would refuse is refused", async () => {
    const mixed = filesOf(CSV, toParquet({ a: Int32Array.of(1) }));
    expect((await inspect(mixed)).detail).toMatch(/files of one format/);
    expect((await inspect(CSV, "dtype=int64&format=csv")).detail).toMatch(/Drop dtype/);
  });
});

test("an array on one line is read to about a megabyte", async () => {
  const { socket } = openSocket(server);
  socket.write("POST /v1/inspect HTTP/1.1\r\nHost: x\r\nContent-Length: 9000000000\r\n\r\n");
  socket.write(`[${'{"n":1},'.repeat(300_000)}`);
  expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 200 .*"name":"n"/s);
});

const zipOf = (entry) =>
  Buffer.concat([Buffer.from("PK\x03\x04"), Buffer.alloc(26), Buffer.from(entry)]);

test.each([
  [zipOf("[Content_Types].xml"), "unsupported_format", /Save it as CSV/],
  [zipOf("docProps/app.xml"), "unsupported_format", /Save it as CSV/],
  [zipOf("arr_0.npy"), "unsupported_format", /numpy/],
  [
    '{\n"type": "FeatureCollection",\n"features": []\n}',
    "malformed_data",
    /an array of records is needed/,
  ],
  [
    '{"type":"FeatureCollection","features":[{"type":"Feature"}]}',
    "invalid_option",
    /an array of records is needed/,
  ],
  [Buffer.from("\x89PNG\r\n\x1a\n\0\0\0\0\0\0\0\0", "latin1"), "invalid_option", /dtype/],
  ["", "malformed_data", /empty/],
])("what is no table is refused, as a sort refuses it: %#", async (body, code, detail) => {
  expect(await inspect(body)).toMatchObject({ code, detail: expect.stringMatching(detail) });
  expectProblem(await sort(server, "", body), code, detail);
});

test("the answer comes before the upload's end, and leaves no job and no memory behind", async () => {
  const before = await jobsOf(server);
  const { socket } = openSocket(server);
  socket.write("POST /v1/inspect HTTP/1.1\r\nHost: x\r\nContent-Length: 9000000000\r\n\r\n");
  socket.write(`n,empty\n${"1,\n".repeat(1_500_000)}`);
  const [answer] = await once(socket, "data");
  expect(String(answer)).toMatch(/^HTTP\/1.1 200 .*"name":"n","type":"number"/s);
  expect(await jobsOf(server)).toEqual(before);
  socket.destroy();
  await expectRecovered(server);
});
