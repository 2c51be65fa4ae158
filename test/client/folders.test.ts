// Which files some paths stand for, and which are no table as they stand.

import { linkSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { tableFromIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { toParquet } from "../support/parquet.js";
import { temporaryFolder, useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer();
const PARQUET = toParquet({ k: Int32Array.of(2, 1) });
const FILES = {
  "delta/_delta_log/0.checkpoint.parquet": PARQUET,
  "delta/a.parquet": PARQUET,
  "delta/b.parquet": PARQUET,
  "delta/day=1/part": PARQUET,
  "delta/notes/list.csv": "k\n2\n1\n",
  "hudi/.hoodie/hoodie.properties": "",
  "hudi/2024/05/a.parquet": PARQUET,
  "ice/metadata/v1.metadata.json": "{}",
  "ice/data/day=1/a.parquet": PARQUET,
  "ice/export/a.parquet": PARQUET,
  "plain/metadata/notes.json": "{}",
  "plain/data/a.parquet": PARQUET,
  "mixed/part-00000-ogive0000000a.csv": "k\n1\n",
  "mixed/part-00000-ogive0000000b.csv": "k\n1\n",
  "day=1/a.csv": "k\n2\n",
  "day=1/b.csv": "k\n1\n",
  "day=2/a.csv": "k\n3\n",
  "day=1/a.log": "[2024-05-01 10:00] a\n",
  "day=2/a.log": "[2024-05-02 10:00] b\n",
  "day=1/full.csv": "day,k\n1,2\n",
  "day=2/full.csv": "day,k\n2,1\n",
  "day=1/k.json": "[2,1]",
  "day=2/v.json": "[3,4]",
  "in/a.csv": "k,v\n1,a\n",
  "in/b.csv": "k,v\n1,b\n",
  "k.bin": Buffer.of(2, 1),
};
const LINKS = {
  "into-delta": "delta/day=1",
  "part.parquet": "delta/a.parquet",
  "delta/linked.parquet": "../plain/data/a.parquet",
  "delta/out": "../plain/data",
  "second.csv": "day=2/a.csv",
  "day=3": "in",
  "alias.csv": "in/b.csv",
  "v.bin": "k.bin",
  "twin.json": "day=1/k.json",
};

function tree() {
  const root = temporaryFolder();
  for (const [name, content] of Object.entries(FILES)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, join(root, name));
  linkSync(join(root, "in/b.csv"), join(root, "hard.csv"));
  return root;
}

describe.each(useBoth(server))("%s", (_, client) => {
  function sort(names, options = {}) {
    const root = tree();
    const paths = names.split(" ").map((name) => `${root}/${name}`);
    return client().sortStream(paths, { by: "k", ...options });
  }

  test.each([
    ["delta/day=1", "_delta_log"],
    ["delta/a.parquet delta/b.parquet", "_delta_log"],
    ["delta/a.parquet", "_delta_log"],
    ["delta/linked.parquet", "_delta_log"],
    ["into-delta", "_delta_log"],
    ["into-delta/../a.parquet", "_delta_log"],
    ["part.parquet", "_delta_log"],
    ["hudi/2024", ".hoodie"],
    ["ice", "Iceberg"],
    ["ice/data/day=1", "Iceberg"],
    ["ice/data/day=1/a.parquet", "Iceberg"],
    ["day=1/a.csv day=2/a.csv", "would lack that column"],
    ["day=1/full.csv day=2/a.csv", "would lack that column"],
    ["day=1/a.csv second.csv", "would lack that column"],
    ["day=3/a.csv in/b.csv", "would lack that column"],
  ])("%s is refused: %s", async (names, reason) => {
    await expect(sort(names)).rejects.toThrow(reason);
  });

  test.each([
    "delta/notes",
    "delta/notes/list.csv",
    "delta/_delta_log/0.checkpoint.parquet",
    "delta/../plain/data",
    "delta/out/../data",
    "ice/export",
    "day=1/full.csv day=2/full.csv",
    "day=1/a.csv day=2/../day=1/b.csv",
  ])("%s is sorted", async (names) => {
    const result = await sort(names);
    await buffer(result.body);
    expect((await result.report).rows).toBe(2);
  });

  test("logs have no column to lose", async () => {
    const result = await sort("day=2/a.log day=1/a.log", { by: undefined });
    expect(await text(result.body)).toBe(FILES["day=1/a.log"] + FILES["day=2/a.log"]);
  });

  test("a result that is half replaced is refused", async () => {
    await expect(sort("mixed")).rejects.toThrow(/two jobs and no _SUCCESS/);
  });

  test.each([
    ["in in/a.csv in", "k,v\n1,a\n1,b\n"],
    ["in/b.csv in", "k,v\n1,b\n1,a\n"],
    ["alias.csv in/a.csv hard.csv in/../in/b.csv in", "k,v\n1,b\n1,a\n1,b\n1,b\n"],
  ])("in %s, a path counts once, at its first place", async (names, expected) => {
    expect(await text((await sort(names)).body)).toBe(expected);
  });

  test.each([
    ["k.bin v.bin k.bin", { dtype: "uint8" }, { k: 1, v: 1 }],
    ["day=1/k.json twin.json", {}, { k: 1, twin: 1 }],
    ["day=1/k.json day=2/v.json", {}, { k: 1, v: 4 }],
  ])("%s are columns, one for each name", async (names, options, first) => {
    const table = tableFromIPC(await buffer((await sort(names, options)).body));
    expect([table.numCols, table.get(0).toJSON()]).toEqual([2, first]);
  });
});
