// What the command guesses where GNU sort's flags leave the shape of a text open, and what it says of that.

import { mkdirSync, statSync, utimesSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { workspace } from "./run.js";

/** A slash with spaces around it ends a line. */
const lines = (text) => `${text.replaceAll(" / ", "\n")}\n`;

async function sorted(flags, input, files = {}) {
  const { code, stdout, stderr } = await workspace(files).run(`sort ${flags}`, { input });
  const said = stderr.replace(/^Sorted .*\n/m, "");
  return { code, out: String(stdout), said };
}

const COUNTED = "      2 a,z /      10 b,y /       3 c,x";

test.each([
  ["-n", "1,500 / 1,200 / 12,000", "1,200 / 1,500 / 12,000"],
  ["-nu", "1,500 / 1,200 / 1,500", "1,200 / 1,500"],
  ["-n", "$1,500 / $1,200", "$1,200 / $1,500"],
  ["-n --decimal ,", "1,5 / 1,25 / 10,1", "1,25 / 1,5 / 10,1"],
  ["-h", "1,2M / 1,5K / 10,1K", "1,5K / 10,1K / 1,2M"],
  ["-n", "10,2,3 / 9,5,6", "9,5,6 / 10,2,3"],
  ["-n", "a,b / 10,2 / 9,5", "a,b / 9,5 / 10,2"],
  ["-nu -t,", "1,500 / 1,200", "1,500"],
  ["-n", "12:foo, 1 / 3:bar, 2", "3:bar, 2 / 12:foo, 1"],
  ["-k1,1", "X / 1 / 2 / 10", "1 / 10 / 2 / X"],
  ["-k1,1", "X\tfoo / 1\ta / 2\tb", "1\ta / 2\tb / X\tfoo"],
  ["-k1,1", "scaffold 7 / 2 5 / 1 6", "1 6 / 2 5 / scaffold 7"],
  ["-k1,1", "X Y / 10 2 / 9 4", "X Y / 9 4 / 10 2"],
  ["-k2,2", COUNTED, "      2 a,z /      10 b,y /       3 c,x"],
  ["-k2,2", COUNTED.replaceAll(",", "\t"), COUNTED.replaceAll(",", "\t")],
  ["-k1,1nr", COUNTED, "     10 b,y /       3 c,x /       2 a,z"],
  ["-k1,1n", "10 b,y / 2 a,z", "2 a,z / 10 b,y"],
  ["-k2,2h", "name,size / a,10K / b,9K", "name,size / b,9K / a,10K"],
  ["--by 2:size", "name,size / a,10K / b,9K", "name,size / b,9K / a,10K"],
  ["-k2,2M", "name,month / a,May / b,Jan", "name,month / b,Jan / a,May"],
  [
    "-k2,2h",
    "Disk Size Mounted on / a 2G /x / b 9M /y",
    "Disk Size Mounted on / b 9M /y / a 2G /x",
  ],
  ["-k1,1", "02/01/2024 b / 01/02/2024 a / X c", "01/02/2024 a / 02/01/2024 b / X c"],
  ["-k1,1", "1,234 a / 999 b / X c / 1.234 d", "1,234 a / 1.234 d / 999 b / X c"],
  ["", "hello, world / foo, bar", "foo, bar / hello, world"],
  ["-f", "B\tx / a\ty", "a\ty / B\tx"],
  ["-t:", "root:x:0 / bin:x:1", "bin:x:1 / root:x:0"],
  ["-t:", "b / a", "a / b"],
  ["-t:", "n / 10 / 9", "n / 9 / 10"],
  ["", "2,5 / 10,1 / 3,x", "10,1 / 2,5 / 3,x"],
  ["-fV -k2,2 -k1,1n", "2 V10 / 1 v10 / 3 v9", "3 v9 / 1 v10 / 2 V10"],
])("ogive sort %s on %j", async (flags, input, expected) => {
  expect(await sorted(flags, lines(input))).toEqual({ code: 0, out: lines(expected), said: "" });
});

test.each([
  ["-k1,1", "id name / 10 a / 9 b", "id name / 9 b / 10 a", "--header true"],
  ["-k1,1", "rank 2019 / 10 5 / 9 7", "rank 2019 / 9 7 / 10 5", "--header true"],
  ["-k1,1", "bob unknown / al 3 / cy 4", "al 3 / bob unknown / cy 4", "--header false"],
  ["", "name,n / b,1 / a,2", "a,2 / b,1 / name,n", "--format lines"],
  ["--time-format %m%d%y", "02012024 / 01122023", "01122023 / 02012024", "-n"],
  ["--by k", "k,v / b,1 / , / a,2", "k,v / a,2 / b,1 / ,", "--delimiter , --quote '\"'"],
  ["--by k", "k,v / a,1 /    / b,2", "k,v /    / a,1 / b,2", "--type text"],
  ["--by k", "v,k / 1,a / 2, b", "v,k / 2, b / 1,a", "--type text"],
])("ogive sort %s warns of %j", async (flags, input, expected, remedy) => {
  const out = lines(expected);
  const said = expect.stringMatching(/warning/i);
  expect(await sorted(flags, lines(input))).toEqual({ code: 0, out, said });
  expect(await sorted(`${flags} ${remedy}`, lines(input))).toEqual({ code: 0, out, said: "" });
});

test.each([
  ["-c -n --decimal ,", "1,5 / 1,25 / 10,1", 1, "Line 2 is out of order"],
  ["-c -k1,1", "X / 1 / 2", 1, "Line 2 is out of order"],
  ["-nu", "1,2,3 / 1,5,6", 2, "Add --delimiter , to sort by the first column"],
  ["-n --format csv", "1,500 / 1,200", 2, "or --format lines for whole lines"],
  ["-h", "SIZE NAME / 2K a / 1K b", 1, "If that line is a header, add --header true"],
  ["--time-format %m/%d/%Y", "13/01/2024 / 14/01/2024 / 01/02/2024", 2, "does not fit most"],
  ["--time-format '%a %H:%M'", "Fri 10:00 / Mon 11:00", 2, "has a day of the week"],
  ["-k1,1", "01/02/2024 a / 02/01/2024 b", 2, "--dayfirst"],
  ["-z -k1,1", "b", 2, '-k 1 names no column. Lines have one, "value". Those that end in NUL'],
  ["-k1,1 --format lines", "b", 2, "-k 1 names no column"],
  ["-k3", "a b / c d", 2, "-k 3 names no column"],
  ["-b -k1,1", "a b / c d", 2, "Drop -b"],
  ["-bn", "2 / 1", 2, "Drop -b"],
  ["--to parquet", "a,b / 1,2", 2, "--by must name the keys"],
  ["--format csv", "a,b / 1,2", 2, "--by must name the keys"],
])("ogive sort %s fails on %j", async (flags, input, code, words) => {
  const said = expect.stringContaining(words);
  expect(await sorted(flags, lines(input))).toEqual({ code, out: "", said });
});

test("files that start with a chromosome's letter have no header", async () => {
  const { out } = await sorted("-k1,1 a b", "", { a: "X a\n2 b\n", b: "1 c\n3 d\n" });
  expect(out).toBe(lines("1 c / 2 b / 3 d / X a"));
});

test.each(["--to tsv", "--format json", "e.txt.gz --by k", "'e.t?t' -k2,2n", "e.txt e.txt.gz"])(
  "empty input gives empty output: %s",
  async (flags) => {
    const files = { "e.txt": "", "e.txt.gz": gzipSync("") };
    expect(await sorted(flags, "", files)).toEqual({ code: 0, out: "", said: "" });
  },
);

test("a check keeps a pipe's doubtful dates on disk, however much memory it may use", async () => {
  const { path, run } = workspace();
  mkdirSync(path("spill"));
  utimesSync(path("spill"), 0, 0);
  const input = "01/02/2024\n".repeat(1_000_000);
  expect((await run("sort -c --memory 1GiB --spill-dir spill", { input })).code).toBe(0);
  expect(statSync(path("spill")).mtimeMs).toBeGreaterThan(0);
});

test("a message gives a file's path, whatever its extension", async () => {
  const files = { "x.dat": "k,v\n1,a\n", "z.dat": "k,w\n2,b\n" };
  expect((await sorted("./x.dat ./z.dat --by k", "", files)).said).toContain('File "./z.dat"');
});

test.each(["parquet", "arrow"])("a check of several files of %s names the file", async (format) => {
  const { run } = workspace({ "a.csv": "k\n1\n2\n", "b.csv": "k\n3\n5\n4\n" });
  await run(`sort a.csv --by k -o a.${format}`);
  await run(`sort b.csv --by k:desc -o b.${format}`);
  const { stderr } = await run(`sort -c a.${format} b.${format}`);
  expect(stderr).toContain(`Row 2 of "b.${format}" is out of order`);
  expect((await run(`sort -k1,1 a.${format}`)).stderr).toContain("give --by a name");
});
