// The habits of GNU sort's users. test/interop/test_gnu_sort.py compares the two on random files.

import { expect, test } from "vitest";
import { Sorter } from "#ogive/embedded/index.js";
import { text } from "node:stream/consumers";
import { Readable } from "node:stream";
import { workspace } from "./run.js";

test.each([
  ["-rn", "      3 a b\n     10 c,d\n      1 \n", "     10 c,d\n      3 a b\n      1 \n"],
  ["-n", "      2 404\n      2 200\n      1 500\n", "      1 500\n      2 404\n      2 200\n"],
  ["-g", `${"2e0\n".repeat(200)}1 late\n`, `1 late\n${"2e0\n".repeat(200)}`],
  ["-t, --numeric-sort", "10,a\n9,b\n", "9,b\n10,a\n"],
  ["-M", "Feb x\njan y\n", "jan y\nFeb x\n"],
  ["-fu", "b\nA\nB\na\n", "A\nb\n"],
  ["-fVr", "V9\nv10\nv8\n", "v10\nV9\nv8\n"],
  ["-sm -k2b,2Mr", "x Jan\ny  Mar\n", "y  Mar\nx Jan\n"],
  ["-z -S 1 -T . --parallel=1", "b\na\0a\0", "a\0b\na\0"],
  ["--field-separator=: -k1,1 -S 10%", "b:x\na:y\n", "a:y\nb:x\n"],
  ["-k1,1 -k2,2n", "X\t1\n2\t10\n10\t3\n2\t9\n", "10\t3\n2\t9\n2\t10\nX\t1\n"],
  ["-k1,1", "X a\n2 b\n1 c\nY d\n10 e\n", "1 c\n10 e\n2 b\nX a\nY d\n"],
  ["-k1,1 --to ndjson", "2\n10\nX\n", '{"column_1":"10"}\n{"column_1":"2"}\n{"column_1":"X"}\n'],
  ["-k2,2n", "name n\na 10\nb 9\n", "name n\nb 9\na 10\n"],
  ["-k1,1h", "4.0K a\n0 b\n512 c\n", "0 b\n512 c\n4.0K a\n"],
  ["-t, -M", "May,1\nJan,2\n", "Jan,2\nMay,1\n"],
  ["", "", ""],
  ["-u -k2,2n", "", ""],
  ["-z", "", ""],
])("ogive sort %s", async (flags, input, expected) => {
  const { code, stdout, stderr } = await workspace().run(`sort -q ${flags}`, { input });
  expect([code, String(stdout), stderr]).toEqual([0, expected, ""]);
});

test("a late line is not cut between its amount and its unit", async () => {
  const { code, stderr } = await workspace().run("sort -h", {
    input: `${"1K\n".repeat(200)}2 GB films\n`,
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining("line 201")]);
});

test("an empty file gives an empty one", async () => {
  const here = workspace({ empty: "", "out.txt": "earlier" });
  const { code } = await here.run("sort empty --by price -o out.txt");
  expect([code, here.read("out.txt").length]).toEqual([0, 0]);
});

test("the advice on a header of years can be followed", async () => {
  const { run } = workspace({ "t.csv": "Title\nland,2015,2016\na,1,2\nb,3,4\n" });
  const [, advice] = /Add (--header true)/.exec((await run("sort t.csv --by 2016:desc")).stderr);
  const { stdout } = await run(`sort t.csv --by 2016:desc ${advice}`);
  expect(String(stdout)).toBe("Title\nland,2015,2016\nb,3,4\na,1,2\n");
});

async function sorted(input, options) {
  const sorter = await Sorter.start({ threads: 2, memory: "8MiB" });
  return text((await sorter.sortStream(input, options)).body).finally(() => sorter.close());
}

test.each([false, true])(
  "a word in a stream's last row makes a key text (distinct: %s)",
  async (distinct) => {
    const lines = Array.from({ length: 300_000 }, (_, at) => `${(at * 7919) % 100_003}\n`);
    lines.push("X\n");
    const input = Readable.from([Buffer.from(lines.join(""))]);
    const result = await sorted(input, { by: "#1:lenient", delimiter: "any", distinct });
    expect(result === [...(distinct ? new Set(lines) : lines)].sort().join("")).toBe(true);
  },
);

test("sizes have one order, whether the kernel reads them or quotes keep it from that", async () => {
  const amounts = ["0", "1", "1.0", "1.5", "9.9", "977", "1000", "1023.999", "1024", "99999999"];
  const suffixes = [
    "",
    "B",
    ...[..."kKMgTPE"].flatMap((at) => [at, `${at}i`, `${at}iB`, `${at}B`]),
  ];
  const sizes = amounts.flatMap((amount) => suffixes.map((suffix) => amount + suffix));
  const options = { format: "csv", by: "1:size", header: false, decimal: "." };
  const quoted = sizes.map((size) => `"${size}"\n`).join("");
  const plain = sizes.map((size) => `${size}\n`).join("");
  // Each is sorted among its twins in quotes, so that a wrong value shows however slight it is.
  const [mixed, expected] = await Promise.all(
    [plain + quoted, quoted + quoted].map((rows) => sorted(Buffer.from(rows), options)),
  );
  expect(mixed.replaceAll('"', "")).toBe(expected.replaceAll('"', ""));
  const small = (rows) => rows.replace(/^.*(?:[TPE]|99999).*\n/gm, "");
  const [few, fewExpected] = await Promise.all(
    [plain + quoted, quoted + quoted].map((rows) => sorted(Buffer.from(small(rows)), options)),
  );
  expect(few.replaceAll('"', "")).toBe(fewExpected.replaceAll('"', ""));
});
