// Text that becomes a table and tables that become text: when it happens, and with every kind of sort.

import { gzipSync } from "node:zlib";
import * as arrow from "apache-arrow";
import { describe, expect, test } from "vitest";
import {
  TYPES,
  call,
  expectProblem,
  reportOf,
  sort,
  sortForm,
  sorted,
} from "../../support/http.js";
import { CODECS, OPEN, byKey, csv, done, expectResult, filesOf } from "../../support/jobs.js";
import { expectSameRows, finished, jobIn, lake, rowsInFile, rowsOf } from "../../support/jobs.js";
import { snapshot } from "../../support/jobs.js";
import { PARQUET, fromParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";
import { SPILLING } from "../../support/tuning.js";

const server = useServer(OPEN);
const spilling = useServer({ ...OPEN, memory: "8MiB" }, SPILLING);

const [CSV, TSV, NDJSON] = ["text/csv", "text/tab-separated-values", "application/x-ndjson"];
const FEW = rowsOf(20);
const tsv = (rows) => csv(rows).replaceAll(",", "\t");
/** By format: its media type, and how rows are written and read. */
const FORMATS = {
  parquet: { type: PARQUET, ...CODECS.parquet },
  arrow: { type: TYPES.arrow, ...CODECS.arrows },
  feather: { type: TYPES.feather, ...CODECS.arrow },
  csv: { type: CSV, ...CODECS.csv },
  tsv: { type: TSV, write: tsv, read: (bytes) => CODECS.csv.read(`${bytes}`.replace(/\t/g, ",")) },
  ndjson: { type: NDJSON, ...CODECS.jsonl },
  json: { type: TYPES.json, ...CODECS.json },
};

const typeOf = (response) => response.headers["content-type"].split(";")[0];

/** Whole numbers of 64 bits become plain ones. */
function plain(rows) {
  const own = ([name, value]) => [name, typeof value === "bigint" ? Number(value) : value];
  return rows.map((row) => Object.fromEntries(Object.entries(row).map(own)));
}

function rowsIn(response) {
  const { read } = Object.values(FORMATS).find(({ type }) => type === typeOf(response));
  return plain(read(response.body));
}

describe("what a table would not show", () => {
  const column = (values) => `key\tv\n${values.map((value, at) => `${at}\t${value}\n`).join("")}`;
  const records = (values) => values.map((v, key) => `${JSON.stringify({ key, v })}\n`).join("");
  const many = (last) => [...Array.from({ length: 200_000 }, (_, at) => 10_000 + at), last];

  async function warningsOf(body, query: object = { to: "parquet" }) {
    const response = await sorted(server, { by: "key", ...query }, body);
    return (await reportOf(server, response)).warnings ?? [];
  }

  test.each([
    ["amounts", column(["$7.25", "1,234.50", "(0.75)", "12%"]), "numbers"],
    ["dates", column(["31/01/2024", "NA", "01/02/2024"]), "dates"],
    ["a word among numbers", column(["7.25", "#DIV/0!", "3"]), "numbers"],
    ["a late word", column(many("unknown")), "numbers"],
    ["a word among JSON's numbers", records([7.25, "unknown", 3]), "numbers"],
  ])("strings of %s bring one warning, which schema ends", async (_, body, look) => {
    const warnings = await warningsOf(body);
    expect(warnings).toMatchObject([{ code: "column_read_as_text", column: "v" }]);
    expect(warnings[0].message).toMatch(new RegExp(`like ${look}.*schema=v:string`));
    expect(warnings[0].message).not.toMatch(/7\.25|2024|DIV|unknown/);
    expect(await warningsOf(body, { to: "parquet", schema: "v:string" })).toEqual([]);
    expect(await warningsOf(body, {})).toEqual([]);
  });

  test.each([
    ["leading zeros", column(["10001", "00501", "94110"])],
    ["a late leading zero", column(many("00501"))],
    ["long ids", column(["1", "1234567890123456789012345"])],
    ["telephones", column(["+4930123456", "+12125550123"])],
    ["addresses", column(["10.100.100.100", "192.168.100.200"])],
    ["a number among words", column(["a", "1", "b"])],
    ["nulls", column(["", "NA"])],
    ["JSON's strings", records(["$7.25", "12", "31/01/2024"])],
  ])("%s bring none", async (_, body) => {
    expect(await warningsOf(body)).toEqual([]);
  });

  test.each([
    [
      "key,v,\n2,a,\n1,b,\n",
      { code: "odd_column", column: "column_3" },
      { schema: "column_3:string" },
    ],
    ["key, v\n2, a\n1, b\n", { code: "odd_column", column: "v" }, { schema: "v:string" }],
    ["key,v\n2,a\n,b\n,\n1,\n", { code: "ragged_rows", line: 4 }, { delimiter: ",", quote: '"' }],
  ])("%j brings %j", async (body, warning, remedy) => {
    expect(await warningsOf(body)).toMatchObject([warning]);
    expect(await warningsOf(body, { to: "parquet", ...remedy })).toEqual([]);
    expect(await warningsOf(body, {})).toMatchObject(warning.line ? [warning] : []);
  });

  test.each(["```jsonl", "// exported", "# exported"])("%s above JSON is named", async (line) => {
    const response = await sort(
      server,
      { by: "key", to: "parquet" },
      `${line}\n${records([1, 2])}`,
    );
    expect(response.json().detail).toMatch(/JSON under a comment or a code fence/);
  });
});

describe("negotiation", () => {
  test.each(Object.keys(FORMATS))("%s converts to each format, by either means", async (from) => {
    const body = FORMATS[from].write(FEW);
    for (const [to, { type }] of Object.entries(FORMATS)) {
      for (const [query, accept] of [
        [{ to }, TYPES.npy],
        [{}, type],
      ] as const) {
        const response = await sorted(server, { by: "key", format: from, ...query }, body, {
          accept,
        });
        expect([typeOf(response), rowsIn(response)]).toEqual([type, byKey(FEW)]);
      }
    }
  });

  test.each([
    ["csv", "application/json, */*", CSV],
    ["csv", "application/json, text/plain, */*", CSV],
    ["csv", `${PARQUET}, text/csv;q=0.1`, CSV],
    ["csv", "text/*", CSV],
    ["csv", `${TYPES.arrow};q=0.5, ${PARQUET}`, PARQUET],
    ["csv", `${TYPES.npy}, ${NDJSON};q=0.5`, NDJSON],
    ["ndjson", "application/json, */*", NDJSON],
    ["parquet", "application/json, */*", PARQUET],
    ["parquet", "text/csv, */*;q=0.1", PARQUET],
    ["arrow", `text/csv, ${PARQUET};q=0.1`, PARQUET],
    ["arrow", `text/csv;q=0.5, ${NDJSON}`, NDJSON],
  ])("%s that accepts %s gets %s", async (from, accept, type) => {
    const response = await sorted(server, "by=key", FORMATS[from].write(FEW), { accept });
    expect(typeOf(response)).toBe(type);
  });

  test("text that keeps its format keeps its bytes", async () => {
    const response = await sorted(server, "by=a&to=csv", 'a;b\r\n2,50;"x"\r\n01;NA\r\n');
    expect(response.body.toString()).toBe('a;b\r\n01;NA\r\n2,50;"x"\r\n');
  });

  test("a format that holds no table is refused, with those that do", async () => {
    for (const body of [csv(FEW), CODECS.parquet.write(FEW)]) {
      for (const to of ["npy", "raw", "lines"])
        expectProblem(await sort(server, { by: "key", to }, body), "not_acceptable", PARQUET, CSV);
    }
  });

  test("indices follow the schema, in any format", async () => {
    const indices = async (query) =>
      (await sorted(server, `by=a&output=indices&${query}`, "a,b\n10,x\n9,y\n")).body;
    expect(fromParquet(await indices("to=parquet"))).toEqual({ index: [1n, 0n] });
    expect(JSON.parse(`${await indices("to=json&schema=a:string")}`)).toEqual([0, 1]);
  });
});

describe("a type that a late row changes", () => {
  const early = rowsOf(20_000).map(({ key, id }) => ({ key: key % 500, id, note: String(id) }));
  const late = { key: 0, id: 0.5, note: "007" };
  const rows = [...early, late];
  const ordered = byKey(rows);
  const firstOfEach = (count) =>
    [...new Set(ordered.map(({ key }) => key))].flatMap((key) =>
      ordered.filter((row) => row.key === key).slice(0, count),
    );

  test.each(["parquet", "arrow", "ndjson"])(
    "holds for the rows already spilled: %s",
    async (to) => {
      const response = await sorted(spilling, { by: "key", to }, csv(rows));
      expectSameRows(rowsIn(response), ordered);
      const report = await reportOf(spilling, response);
      expect(report.rows).toBe(rows.length);
      expect(report.spill.runs).toBeGreaterThan(1);
    },
  );

  test.each([
    ["by=key&limit=3", () => ordered.slice(0, 3)],
    ["by=key&limit=15000", () => ordered.slice(0, 15_000)],
    ["by=key&distinct=true", () => firstOfEach(1)],
    ["per=key&by=key&limit=2", () => firstOfEach(2)],
  ])("holds even if %s drops that row", async (query, expected) => {
    for (const own of [server, spilling])
      expectSameRows(rowsIn(await sorted(own, `${query}&to=arrow`, csv(rows))), expected());
  });

  test("holds with no rows at all", async () => {
    const { body } = await sorted(spilling, "by=key&limit=0&to=arrow", csv(rows));
    expect(arrow.tableFromIPC(body).schema.fields.map(({ type }) => `${type}`)).toEqual([
      "Int64",
      "Float64",
      "Utf8",
    ]);
  });

  test("may be in a compressed upload, or in a form's last file", async () => {
    const files = [gzipSync(csv(early)), Buffer.from(csv([late]))];
    const responses = [
      await sorted(spilling, "by=key&to=arrow", gzipSync(csv(rows)), {
        "content-encoding": "gzip",
      }),
      await sortForm(
        spilling,
        files.map((bytes) => ["file", bytes]),
        "by=key&to=arrow",
      ),
    ];
    for (const response of responses) expectSameRows(rowsIn(response), ordered);
  });

  test.each(["csv", "ndjson", "json"])("may be in a large record of %s", async (from) => {
    const large = { ...late, note: "x".repeat(600_000) };
    for (const all of [
      [...early, large],
      [large, ...early, late],
    ]) {
      const response = await sorted(spilling, "by=key&to=arrow", FORMATS[from].write(all));
      expectSameRows(rowsIn(response), byKey(all));
    }
  });

  test("may be a new field of JSON, or of another kind", async () => {
    const last = { key: -1, id: [1], note: null, more: { a: true } };
    const response = await sorted(spilling, "by=key&to=json", CODECS.jsonl.write([...early, last]));
    const others = byKey(early).map((row) => ({ ...row, id: `${row.id}`, more: null }));
    expectSameRows(response.json(), [{ ...last, id: "[1]" }, ...others]);
  });

  test("counts blank lines and warns as one reading would", async () => {
    const reportFor = async (query) => {
      const body = `${csv(early)}\n1,2\n${csv([late]).replace(/.*\n/, "")}`;
      return reportOf(spilling, await sorted(spilling, `by=key&to=arrow${query}`, body));
    };
    const [twice, once] = [await reportFor(""), await reportFor("&schema=id:float64,note:string")];
    expect(once.warnings).toHaveLength(1);
    for (const name of ["rows", "rows_out", "bytes_in", "text", "warnings"])
      expect([name, twice[name]]).toEqual([name, once[name]]);
  });

  test("may be in a dataset's last file, for a result in several files", async () => {
    const root = lake(filesOf(rows, 4));
    await done(spilling, jobIn(root, { to: "parquet", file_size: "64KiB" }));
    const { _SUCCESS, ...parts } = snapshot(`${root}/out`);
    const files = Object.entries(parts).map(([name, bytes]) => plain(rowsInFile(name, bytes)));
    expect([_SUCCESS, files.length > 1]).toEqual(["", true]);
    expectSameRows(files.flat(), ordered);
  });
});

test("JSON whose records keep bringing new names is refused, with a schema that helps", async () => {
  const rows = Array.from({ length: 20_000 }, (_, key) => ({ key, seen: { [`n${key}`]: 1 } }));
  const body = CODECS.jsonl.write(rows);
  for (const own of [server, spilling])
    expectProblem(await sort(own, "by=key&to=arrow", body), "limit_exceeded", "schema=seen:string");
  const response = await sorted(server, "by=key&to=arrow&limit=1&schema=seen:string", body);
  expect(rowsIn(response)).toEqual([{ key: 0, seen: '{"n0":1}' }]);
});

test.each([
  ["", ["number", "number", "text"]],
  ["to=parquet", ["int64", "int64", "string"]],
  ["to=parquet&schema=key:int8", ["int8", "int64", "string"]],
])("an inspection with %j shows the types that a result would have", async (query, types) => {
  for (const from of ["csv", "ndjson"]) {
    const body = FORMATS[from].write(FEW);
    const response = await call(server, `/v1/inspect?${query}`, { method: "POST" }, body);
    expect(response.json().columns.map(({ type }) => type)).toEqual(types);
  }
});

describe("datasets", () => {
  /** The rows of each subfolder of the result. */
  function partitionsIn(root) {
    const files = Object.entries(snapshot(`${root}/out`)).filter(([name]) => /part-/.test(name));
    return Object.fromEntries(
      files.map(([name, bytes]) => [name.replace(/part-.*/, ""), plain(rowsInFile(name, bytes))]),
    );
  }

  test.each(["csv", "ndjson", "json"])("each file of a result in %s is whole", async (to) => {
    const rows = rowsOf(8000);
    const root = lake(filesOf(rows, 2, "parquet"));
    await done(server, jobIn(root, { to, file_size: "64KiB" }));
    const sizes = expectResult(`${root}/out`, rows).slice(0, -1);
    expect(sizes.length).toBeGreaterThan(0);
    for (const size of sizes) expect(Math.abs(size - 2 ** 16 - 25)).toBeLessThan(35);
  });

  test("the names of Hive's folders become columns", async () => {
    const root = lake({
      "in/year=2024/city=a%2Fb/0.csv": "key,v\n2,1\n",
      "in/year=2025/city=__HIVE_DEFAULT_PARTITION__/0.csv": "key,v\n1,x\n",
    });
    await done(server, jobIn(root, { to: "parquet" }));
    expect(partitionsIn(root)[""]).toEqual([
      { key: 1, v: "x", year: 2025, city: null },
      { key: 2, v: "1", year: 2024, city: "a/b" },
    ]);
  });

  test.each([
    [
      "values",
      { "in/0.csv": "key,p\n2,10\n1,9\n", "in/1.csv": "key,p\n0,10\n3,\n" },
      { "p=10/": [0, 2], "p=9/": [1], "p=__HIVE_DEFAULT_PARTITION__/": [3] },
    ],
    [
      "values that turn out to be strings",
      { "in/0.csv": "key,p\n2,1\n1,1\n", "in/1.csv": "key,p\n0,01\n3,NA\n" },
      { "p=01/": [0], "p=1/": [1, 2], "p=NA/": [3] },
    ],
    [
      "a field that comes late",
      { "in/0.jsonl": '{"key":1}\n', "in/1.jsonl": '{"key":0,"p":true}\n' },
      { "p=true/": [0], "p=__HIVE_DEFAULT_PARTITION__/": [1] },
    ],
    [
      "the source's folders",
      { "in/p=b/0.csv": "key,v\n2,\n0,\n", "in/p=a/0.csv": "key,v\n1,\n" },
      { "p=a/": [1], "p=b/": [0, 2] },
    ],
  ])("text is partitioned by %s", async (_, files, keys) => {
    const root = lake(files);
    await done(server, jobIn(root, { to: "parquet", partition_by: "p" }));
    const found = Object.entries(partitionsIn(root));
    expect(
      Object.fromEntries(found.map(([name, rows]) => [name, rows.map(({ key }) => key)])),
    ).toEqual(keys);
  });

  test("a value that does not fit is named with its file, and nothing is written", async () => {
    const root = lake({ "in/a.csv": "key,v\n1,1\n", "in/b.csv": "key,v\n2,2\n3,300\n" });
    const { error } = await finished(server, jobIn(root, { to: "parquet", schema: "v:int8" }));
    expect(error.detail).toMatch(/b\.csv.*line 3.*"v"/);
    expect(Object.keys(snapshot(root))).toEqual(["in/", "in/a.csv", "in/b.csv"]);
  });
});
