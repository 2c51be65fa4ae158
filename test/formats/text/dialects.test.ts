// Text as programs write it: escapes, stray quotes, logs, and what stands around the rows.

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { expectProblem, inChunks, reportOf, sort, sortForm, sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";

const server = useServer();
const small = useServer({ memory: "8MiB" });

/** The two rows are sent the wrong way round. */
async function expectSwap(query, top, first, second, bottom = "") {
  const { body } = await sorted(
    server,
    `${query}&strict=true`,
    `${top}${second}\n${first}\n${bottom}`,
  );
  expect(body.toString()).toBe(`${top}${first}\n${second}\n${bottom}`);
}

describe("an escape", () => {
  test.each([
    ["by=n", "id,say,n\n", "2,x,3", '1,"a \\"b, c\\" d",5'],
    ["by=n", "Title\nid,say,n\n", '2,"\\",",3', '1,"\\",\\\\",5'],
    ["by=n", "id,say,n\n", "2,x,3", "1,a\\,b,5"],
    ["by=n", "n\tsay\n", "3\tx", "5\ta\\\nb"],
    ["by=say", "say,n\n", '"\\"",1', "#,2"],
    ["by=n&escape=%5C", "n,s\n", "3,a", "\\N,b"],
    ["by=s&escape=^", "s,n\n", "_,2", "^a,1"],
    [encodeURI("by=n&escape=§&delimiter=¦"), "s¦n\n", 'a§¦"¦1', "b¦2"],
    ["by=n&escape=%22", "s,n\n", '"a"",",1', "b,2"],
    ["by=%232&delimiter=blanks&escape=%5C", "", "a\\ 9 1", "b 2"],
    ["by=n", "s,path,n\n", "a,C:\\t\\,3", "b,C:\\n\\,5"],
    ["by=n", "n,path\n", "3,C:\\a\\", "5,C:\\b\\"],
    ["by=n", "n,path\n", "3", "5,C:\\a\\"],
    ["by=s&distinct=true", "s,n\n", "x\\ny,a\\,b", "xny,1"],
    ["by=n", "path,n\n", "D:\\,3", '"C:\\dir\\",5'],
  ])("%s of %j", expectSwap);

  test("none keeps a backslash ordinary, and the shifted row is told", async () => {
    const response = await sorted(server, "by=id&escape=none", "id,say\n1,a\\,b\n2,x\n");
    expect(response.headers["sort-warnings"]).toBe("ragged_rows");
  });

  test("may not swallow the last line end", async () => {
    expectProblem(
      await sort(server, "by=n&escape=%5C", "n,s\n1,a\\"),
      "malformed_data",
      /line 2.*escape=none/,
    );
  });

  test("is undone as it was written", async () => {
    const value = fc.string({ unit: fc.constantFrom(...'ab,"\\\n '), minLength: 1, maxLength: 40 });
    const field = fc.tuple(value, fc.boolean());
    const written = ([text, isQuoted]) =>
      isQuoted ? `"${text.replace(/["\\]/g, "\\$&")}"` : text.replace(/["\\,\n]/g, "\\$&");
    const fileOf = (rows) => `a,b\n${rows.map((row) => `${row.map(written)}\n`).join("")}`;
    const property = fc.asyncProperty(fc.array(fc.tuple(field, field)), async (rows) => {
      const expected = rows.toSorted(([, [a]], [, [b]]) => Number(a > b) - Number(a < b));
      const { body } = await sorted(server, "by=b:text&escape=%5C&strict=true", fileOf(rows));
      expect(body.toString()).toBe(fileOf(expected));
    });
    await fc.assert(property, { seed: 3, numRuns: 80 });
  });
});

describe("quotes that join whole rows", () => {
  const stray = 'k\tv\n3\t"open\n9\tplain\n0\tpipe 12"\n4\tabc\n';

  test("are refused until quote is stated", async () => {
    expectProblem(await sort(server, "by=k", stray), "invalid_option", /line 2.*quote=none/);
    expectProblem(
      await sort(server, "by=k", stray.replaceAll("\t", "|")),
      "invalid_option",
      /quote=/,
    );
    expect((await sorted(server, "by=k&quote=none&output=indices", stray)).body.toString()).toBe(
      "2\n0\n3\n1\n",
    );
    expect((await sorted(server, 'by=k&quote="&output=indices', stray)).body.toString()).toBe(
      "0\n1\n",
    );
  });

  test("also far into a file", async () => {
    const text = stray.replace("\n", `\n${"1\ta\n".repeat(200_000)}`);
    expectProblem(await sort(small, "by=k", text), "invalid_option", "line 200002");
  });

  test.each([
    ["by=k", "k\tv\n", "1\ta", '2\t"two\nlines"'],
    ["by=k", "k,v\n", "1,a", '2,"1 Main St\nSalem, MA"'],
  ])("are not those of %s of %j", expectSwap);
});

test.each([
  ["3", "2024-05-01 10:00:01,456 INFO started", "2024-05-01 10:00:00,123 WARN disk"],
  [
    "3",
    "[2024-05-01 10:00:01,456] INFO up, and running",
    "[2024-05-01 10:00:00,123] WARN full, 99%",
  ],
  [
    "3",
    '2024-05-01 10:00:01 INFO {"a":1,"b":2,"c":9}',
    '2024-05-01 10:00:00 WARN {"a":1,"b":2,"c":3}',
  ],
  ["2", "2024-05-02 09:00:00,900 INFO a b", "2024-05-01 10:00:00,100 WARN c"],
  ["3", "2024-05-01 10:00:01,456 INFO x=1,y=2", "2024-05-01 10:00:00,123 WARN a,b"],
  ["2", "2024-05-01 09:00:02 INFO y; ok", "2024-05-01 10:00:00 WARN full; abort"],
  ["1", "103,42 Main St", "509,4 Main St"],
  ["2", "Week 2,5", "Week 1,30"],
  ["2", "Zucker 9,50", "Mehl 20,00"],
  ["2", "Zoe Young, Los Angeles", "Al Adams, New York"],
  ["2", "2024-05-01 11:00:00 +0000 UTC,5", "2024-05-01 10:00:00 +0000 UTC,30"],
  ["2", "New York,5", "San Jose,30"],
  ["2", "New York, 5", "San Jose, 30"],
  ["2", "Zoe Young,Los Angeles", "Al Adams,New York"],
  ["2", "2024-05-01 11:00:00,5", "2024-05-01 10:00:00,30"],
  ["2", "a z | 5", "b y | 30"],
  ["2", "a z\t5", "b y\t30"],
])("a delimiter that may be any is the better one for column %s of %j", (key, first, second) =>
  expectSwap(`by=%23${key}&delimiter=any`, "", first, second),
);

describe("what stays in place", () => {
  const track = 'browser position chr1:1-99\ntrack name="a b" visibility=2\n';
  test.each([
    ["by=n", "s,n\n", "a,1", "b,2", "\x1a"],
    ["by=n", "s,n\n", "a,1", "b,2", "\x1a\r\n"],
    ["by=n", "", '{"n":1}', '{"n":2}', "\x1a"],
    ["format=lines", "", "a", "b", "\x1a"],
    ["by=1,2", track, "chr1\t5\t6", "chr1\t30\t31", ""],
    ["order=asc", track, "chr1\t5\t6", "chr2\t3\t4", ""],
    ["order=asc", `# a note\n${track}`, "chr1\t5\t6", "chr2\t3\t4", ""],
    ["by=1&delimiter=any", "name,n\n", "bob,2", "zed,1", ""],
    ["by=n", "track name,n\n", "a,1", "b,2", ""],
    ["format=lines&header_rows=2&footer_rows=2", "z\ny\n", "c", "d", "b\na\n"],
  ])("%s of %j", expectSwap);

  test("the mark of the end may touch the last record", async () => {
    const { body } = await sorted(server, "by=n", "s,n\r\nb,2\r\na,1\x1a");
    expect(body.toString()).toBe("s,n\r\na,1\r\nb,2\r\n\x1a");
  });

  test("a footer stays below records of any size, and of a job that spills", async () => {
    const long = (n) => `${n},${"x".repeat(200_000)}\n`;
    const many = "5,a\n".repeat(300_000);
    const text = `n,s\n${long(9)}${many}${long(7)}${long(3)}${long(2)}1,"a\nb"\n\x1a`;
    const { body } = await sorted(small, "by=n&footer_rows=2", inChunks(Buffer.from(text), 50_000));
    const expected = `n,s\n${long(3)}${many}${long(7)}${long(9)}${long(2)}1,"a\nb"\n\x1a`;
    expect(body.toString() === expected).toBe(true);
  });

  test.each([
    [3, 300_000, 1],
    [300, 1000, 100],
  ])("of %i rows of %i bytes, a footer of %i doubles none", async (count, bytes, footer) => {
    const rows = Array.from({ length: count }, (_, at) => `${count - at},${"z".repeat(bytes)}\n`);
    const { body } = await sorted(small, `by=k&footer_rows=${footer}`, `k,v\n${rows.join("")}`);
    const expected = ["k,v\n", ...rows.slice(0, -footer).reverse(), ...rows.slice(-footer)];
    expect(body.toString() === expected.join("")).toBe(true);
  });

  test("the rows under the header are those of every file", async () => {
    const form = (unit) =>
      ["kg", unit].map((it, at) => [`f${at}`, Buffer.from(`n\n${it}\n${2 - at}\n`)]);
    expect((await sortForm(server, form("kg"), "by=n&header_rows=2")).body.toString()).toBe(
      "n\nkg\n1\n2\n",
    );
    expectProblem(
      await sortForm(server, form("lb"), "by=n&header_rows=2"),
      "malformed_data",
      "header differs",
    );
  });
});

describe("the blank lines of a single column", () => {
  test.each(["\n", "\r\n", "\r"])(
    "are nulls between its records, which end with %j",
    async (end) => {
      const response = await sorted(
        server,
        "by=n&nulls=first",
        "n\n\n2\n\n1\n\n\n".replaceAll("\n", end),
      );
      expect(response.body.toString()).toBe("n\n\n\n1\n2\n".replaceAll("\n", end));
      expect(await reportOf(server, response)).toMatchObject({ rows: 4, blank_lines: 2 });
    },
  );

  test("however long their runs are", async () => {
    const run = "\r\n".repeat(150_000);
    const response = await sorted(
      small,
      "by=n",
      `n\r\n${"2\r\n\r\n".repeat(50_000)}${run}1\r\n${run}`,
    );
    const expected = `n\r\n1\r\n${"2\r\n".repeat(50_000)}${"\r\n".repeat(200_000)}`;
    expect(response.body.toString() === expected).toBe(true);
    expect(await reportOf(small, response)).toMatchObject({ blank_lines: 150_000 });
    expectProblem(
      await sort(small, "by=n:number", `n\r\n${run}x\r\n`),
      "malformed_data",
      "line 150002",
    );
  });
});

test("an empty string of JSON is text, and no null", async () => {
  const { body } = await sorted(server, "by=s&distinct=true", '{"s":null}\n{"s":"a"}\n{"s":""}\n');
  expect(body.toString()).toBe('{"s":""}\n{"s":"a"}\n{"s":null}\n');
});

// The code points are those of WHATWG's indexes.
test.each([
  ["euc-kr", "\xb0\xa1", "\x81\x41", "\xb0\xa3"], // U+AC00, U+AC02, U+AC04
  ["gbk", "\x81\x30\x81\x30", "\xa2\xe3", "\xd2\xbb"], // U+0080, U+20AC, U+4E00
  ["iso-8859-16", "\xa3", "\xaa", "\xa4"], // U+0141, U+0218, U+20AC
  ["big5", "\x88\x56", "\xa3\xe1", "\xa4\x40"], // U+0100, U+20AC, U+4E00
])("%s is decoded as WHATWG says", async (charset, ...values) => {
  const fileOf = (list) => Buffer.from(`s,n\n${list.map((it) => `${it},1\n`).join("")}`, "latin1");
  const { body } = await sorted(server, `by=s&charset=${charset}`, fileOf(values.toReversed()));
  expect(body).toEqual(fileOf(values));
});
