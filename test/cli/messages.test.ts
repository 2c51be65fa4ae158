import { describe, expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { workspace } from "./run.js";

describe.each(["here", "on a server"])("a sort %s words its messages in flags", (where) => {
  const server = useServer();
  const files = { "t.csv": "by=x,day\nb,3/5/24\na,4/5/24\n", "odd.csv": "n\nkg\n2\n1\n3\n4\n" };
  const run = (line) =>
    workspace(files, where === "here" ? {} : { OGIVE_URL: server.url }).run(line);

  test("in an error, and leaves the user's names alone", async () => {
    const { stderr } = await run("sort t.csv");
    expect(stderr).toBe(
      'ogive: The text has several columns, so --by must name the keys. The columns are "by=x", "day". ' +
        "To sort whole lines, use --format lines.\n",
    );
  });

  test("with no article before a flag", async () => {
    const { run } = workspace(
      { bytes: Buffer.alloc(9) },
      where === "here" ? {} : { OGIVE_URL: server.url },
    );
    expect((await run("sort bytes")).stderr).toContain("needs --dtype");
    expect((await run("sort bytes --dtype int64")).stderr).toContain("Check --dtype");
  });

  test("with the path of the file that is at fault", async () => {
    expect((await run("sort t.csv ./odd.csv --by day")).stderr).toContain('File "./odd.csv": Its');
  });

  test("in a warning", async () => {
    const { stderr } = await run("sort odd.csv --by n:text --header");
    expect(stderr).toContain("Add --header-rows 2 to keep it on top");
  });
});

test.each([
  ["sort --dtype int64", "[3,1,2]\n", true],
  ["sort --dtype int64", "1234567\n".repeat(100), true],
  ["sort text.bin --dtype int64", undefined, true],
  ["sort text.bin --dtype int64 --format raw", undefined, false],
  ["sort --dtype int64", Buffer.from(BigInt64Array.of(65n, 66n).buffer), false],
])("ogive %s: text that is read as numbers gets a warning", async (line, input, warns) => {
  const { code, stderr } = await workspace({ "text.bin": "3\n1\n2\n4\n" }).run(line, { input });
  expect([code, stderr.includes("looks like text")]).toEqual([0, warns]);
});
