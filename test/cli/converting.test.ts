// The command converts to the format that --to or the output's name says.

import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { fromParquet, toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer();
const FILES = {
  "t.csv": "a,b\n10,=x\n9,y\n",
  "t.parquet": toParquet({ a: Int32Array.of(10, 9), b: ["=x", "y"] }),
};

test.each([
  ["t.csv", "out.jsonl", '{"a":9,"b":"y"}\n{"a":10,"b":"=x"}\n'],
  ["t.csv --schema a:string", "out.ndjson.gz", '{"a":"10","b":"=x"}\n{"a":"9","b":"y"}\n'],
  ["t.parquet --formulas escape", "out.csv.gz", "a,b\n9,y\n10,'=x\n"],
  ["t.parquet --to tsv", "out.csv", "a\tb\n9\ty\n10\t=x\n"],
])("%s becomes %s, with or without a server", async (line, out, expected) => {
  for (const more of ["", `--url ${server.url}`]) {
    const { run, read } = workspace(FILES);
    expect((await run(`sort ${line} -b a -o ${out} ${more}`)).code).toBe(0);
    expect(String(out.endsWith(".gz") ? gunzipSync(read(out)) : read(out))).toBe(expected);
  }
});

test("text becomes Parquet", async () => {
  const { run, read } = workspace(FILES);
  await run("sort t.csv -b a -o out.parquet");
  expect(fromParquet(read("out.parquet")).b).toEqual(["y", "=x"]);
});

test.each([
  ["--to parquet", { to: "parquet" }],
  ["--schema a:int8", { schema: "a:int8" }],
])("inspect passes on %s", async (flags, options) => {
  const url = `${server.url}/v1/inspect?format=csv&${new URLSearchParams(options)}`;
  const answer = await (await fetch(url, { method: "POST", body: FILES["t.csv"] })).json();
  const { stdout } = await workspace(FILES).run(`inspect t.csv --json ${flags}`);
  expect(JSON.parse(stdout)).toEqual(answer);
});
