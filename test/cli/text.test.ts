import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ZSTDDecoder } from "zstddec/stream";
import { useServer } from "../support/server.js";
import { bytesOf, column } from "../support/columns.js";
import { workspace } from "./run.js";

const server = useServer();
const FILES = {
  "sales.csv": "city,price\nOslo,10\n\nBern,9\nOslo,2\n",
  "10.csv": "city,price\nOslo,1\n",
  "9.csv.gz": gzipSync("city,price\nOslo,3\n"),
  "ids.csv": "id\n10\n9\n",
  "counts.txt": "   9 b x\n  10 a y\n   9 a z\n",
  "log.1": "b\n",
  "log.2": "a\n",
  "keys.json": "[3,1,2]",
  "keys.jsonl": "[3,1,2]",
  "tags.csv": "name,tag\nÖl,v10\nZon,V9\norm,v9\n",
  "app.log": "2024-05-01 10:00:00,123 WARN disk\n2024-05-01 10:00:01,456 INFO up\n",
  "du.txt": "900K\ta b\n1.5M\tc\n4.0K\td\n",
  "pairs.txt": "2 1\n1 2\n",
};
const here = (files = FILES) => workspace(files, { OGIVE_URL: server.url });

test.each([
  ["sales.csv -r -u -b city", "city,price\nOslo,10\nBern,9\n"],
  ["sales.csv -t, -k 1,1r -k 2n", "city,price\nOslo,2\nOslo,10\nBern,9\n"],
  ["--header sales.csv -k1 --by price:desc", "city,price\nBern,9\nOslo,10\nOslo,2\n"],
  ["counts.txt -k 1,2r", "  10 a y\n   9 b x\n   9 a z\n"],
  ["counts.txt -k 3 --header false -r", "   9 a z\n  10 a y\n   9 b x\n"],
  ["pairs.txt -k 1n", "1 2\n2 1\n"],
  ["tags.csv --header -k 2fV -k 1r", "name,tag\norm,v9\nZon,V9\nÖl,v10\n"],
  ["tags.csv -n -b name:nocase --locale de", "name,tag\nÖl,v10\norm,v9\nZon,V9\n"],
  ["sales.csv -nr --per city -b price --limit 1", "city,price\nBern,9\nOslo,10\n"],
  ["app.log -k 3", "2024-05-01 10:00:01,456 INFO up\n2024-05-01 10:00:00,123 WARN disk\n"],
  ["-rh < du.txt", "1.5M\tc\n900K\ta b\n4.0K\td\n"],
  ["tags.csv -V -b tag,name", "name,tag\nZon,V9\norm,v9\nÖl,v10\n"],
  ["keys.jsonl", "[1,2,3]"],
  ["ids.csv", "id\n9\n10\n"],
  ["10.csv 9.csv.gz -b city", "city,price\nOslo,1\nOslo,3\n"],
  ["log.1 log.2", "a\nb\n"],
  ["-n keys.json", "[1,2,3]"],
  ["-n --na id < ids.csv", "9\n10\nid\n"],
])("ogive sort %s", async (line, expected) => {
  const { stdout, stderr } = await here().run(`sort -q ${line}`);
  expect([String(stdout), stderr]).toEqual([expected, ""]);
});

test("-V and -h sort what is piped in, and otherwise mean the version and the help", async () => {
  const { run } = here();
  expect(String((await run("sort -V", { input: "v10\nv9\n" })).stdout)).toBe("v9\nv10\n");
  expect(String((await run("sort -V")).stdout)).toMatch(/^\d+\.\d+\.\d+\n$/);
  expect(String((await run("sort -h < /dev/null")).stdout)).toContain("Usage: ogive sort");
});

test("a warning names flags, and fails a strict sort", async () => {
  const { run } = here({ "t.csv": "city,n\nOslo,2\nBern,1\nTotal,3\n" });
  const warned = await run("sort t.csv -b city");
  expect([warned.code, warned.stderr]).toEqual([
    0,
    expect.stringMatching(/^ogive: warning: .* line 4 .* --footer-rows 1 /),
  ]);
  const refused = await run("sort t.csv -b city --strict");
  expect([refused.code, refused.stdout.length]).toEqual([1, 0]);
});

test("the summary says how each key was read, and what was dropped", async () => {
  const { stderr } = await here().run("sort sales.csv --by city,price");
  expect(stderr).toMatch(
    /^Sorted 3 rows .*, by city as text and price as number, dropped 1 blank line, /,
  );
});

test("the output's extension compresses it", async () => {
  const lines = bytesOf(column("random-bits", "uint8", 1_500_000))
    .toString("base64")
    .match(/.{1,80}/g);
  const folder = here({ in: lines.join("\n") });
  await Promise.all(["gz", "zst"].map((end) => folder.run(`sort in -o out.txt.${end}`)));
  const expected = Buffer.from(`${lines.sort().join("\n")}\n`);
  expect(gunzipSync(folder.read("out.txt.gz")).equals(expected)).toBe(true);
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const decoded = Buffer.concat([...decoder.decodeStreaming([folder.read("out.txt.zst")])]);
  expect(decoded.equals(expected)).toBe(true);
});

test.each([
  ["counts.txt -k 1.2", 2, "Character offsets"],
  ["counts.txt -k 2R", 2, "letter R"],
  ["counts.txt -k 2nM", 2, "only one of"],
  ["counts.txt -nh", 2, "-n and -h are different orders"],
  ["counts.txt -t: -k2b", 2, "Drop the b"],
  ["counts.txt -S lots", 2, "like 1G"],
  ["-b counts.txt", 2, 'the file "counts.txt" was taken for a key'],
  ["-b log.1 log.2", 2, 'the file "log.1" was taken for a key'],
  ["counts.txt -k 3,2", 2, "upwards"],
  ["tags.csv -k 2", 2, "Add --header true or --header false"],
  ["sales.csv -b na=", 2, '"na=" names no column'],
  ["sales.csv --per city --per price", 2, "Add --limit 1"],
  ["-n log.1", 1, "line 1"],
  ["sales.csv -b city -o out.npy", 1, "not converted"],
  ["keys.json --to lines", 1, "--to"],
])("ogive sort %s is refused", async (line, expected, message) => {
  const folder = here();
  const { code, stderr } = await folder.run(`sort ${line}`);
  expect([code, stderr]).toEqual([expected, expect.stringContaining(message)]);
  expect(folder.list()).toEqual(Object.keys(FILES).sort());
});
