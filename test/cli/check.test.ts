// `ogive sort -c`, and the engine's check behind it.

import { afterAll, describe, expect, test } from "vitest";
import { buffer } from "node:stream/consumers";
import { LocalChannel } from "#ogive/embedded/channel.js";
import { deadUrl } from "../client/mock.js";
import { workspace } from "./run.js";

const FILES = {
  "a.txt": "a\nb\nb\n",
  "b.txt": "c\na\n",
  "t.csv": 'n,note\n1,"two\nlines"\n\n3,c\n2,d\n',
  "t.json": '[{"a":2},{"a":1}]',
  "t.bin": Buffer.of(1, 3, 2),
  "t.bed": "1\n10\n2\nX\n",
};

test.each([
  ["-c a.txt", 0, ""],
  ["-c -k1,1 < t.bed", 0, ""],
  ["-c < /dev/null", 0, ""],
  ["-cu a.txt", 1, "ogive: Line 3 is out of order.\n"],
  ["--check=quiet -r a.txt", 1, ""],
  ["-c a.txt b.txt", 1, 'ogive: Line 2 of "b.txt" is out of order.\n'],
  ["--check t.csv --by n", 1, "ogive: Line 6 is out of order.\n"],
  ["-c t.json --by a", 1, "ogive: Item 2 is out of order.\n"],
  ["-c t.bin --dtype int8", 1, "ogive: Row 3 is out of order.\n"],
  ["-c '?.txt'", 1, expect.stringMatching(/Line 2 of ".*b.txt"/)],
  ["-cn a.txt", 2, expect.stringContaining("does not fit")],
  ["-c missing", 2, expect.stringContaining("Cannot read")],
  ["-c a.txt -o out", 2, expect.stringContaining("cannot be used with")],
])("ogive sort %s, which needs no server", async (line, expected, message) => {
  const here = workspace(FILES, { OGIVE_URL: await deadUrl() });
  const { code, stdout, stderr } = await here.run(`sort ${line}`);
  expect([code, stdout.length, stderr]).toEqual([expected, 0, message]);
});

test("an endless pipe is read only as far as its first disorder", async () => {
  const before = "mkfifo pipe; (echo z; yes y) > pipe 2> /dev/null &";
  const { code, stderr } = await workspace().run("sort -c < pipe", { before });
  expect([code, stderr]).toEqual([1, "ogive: Line 2 is out of order.\n"]);
});

describe("in too little memory for the rows", () => {
  const channel = new LocalChannel({ threads: 2, memory: "8MiB" });
  const diskless = new LocalChannel({ threads: 2, memory: "8MiB", maxSpill: "1MiB" });
  const roomy = new LocalChannel({ threads: 2 });
  afterAll(() => Promise.all([channel, diskless, roomy].map((each) => each.close())));
  const check = async (source, options) => (await channel.check({ source }, options)).disorder;
  const sort = async (source, options) => buffer((await roomy.send(source, options)).body);

  test("a tie or a fall is found wherever it lies among the batches", async () => {
    // With few and long lines, most places are at the edge of a batch.
    const lines = Array.from({ length: 120 }, (_, at) => `${"k".repeat(100_000)}${1000 + at}\n`);
    const bytes = (all) => Buffer.from(all.join(""));
    const check = async (source, options) =>
      (await diskless.check({ source }, { type: "text", ...options })).disorder;
    expect(await check(bytes(lines), { distinct: true })).toBeUndefined();
    for (let at = 1; at < 60; at++) {
      const distinct = at % 2 === 0;
      const changed = lines.with(at, distinct ? lines[at - 1] : "k\n");
      expect(await check(bytes(changed), { distinct })).toBe(`Line ${at + 1} is out of order.`);
    }
  });

  const ROWS = 150_000;
  const records = Array.from({ length: ROWS }, (_, at) => {
    const word = ["Öl", "v10", "V9", "zon", null][at % 5];
    return { word, n: at % 7 ? ((at * 7919) % 10_007) / 8 - 500 : null, list: [at % 3, at % 11] };
  });
  const table = Buffer.from(records.map((record) => `${JSON.stringify(record)}\n`).join(""));

  test.each([
    ["ndjson", { by: "word:nocase:natural,n:desc" }],
    ["csv", { by: "n:nulls_first,word:desc", distinct: true }],
    ["parquet", { by: "word,n", locale: "sv" }],
    ["arrow", { by: "list:desc,n" }],
  ])("%s passes as a sort leaves it, and not in another order: %j", async (to, options) => {
    const result = await sort(await sort(table, { by: "n", to }), options);
    expect(await check(result, options)).toBeUndefined();
    expect(await check(result, { ...options, order: "desc" })).toMatch(/out of order/);
  });
});
