// A guess that could be wrong is told, and the option that its message names ends the warning.

import { readFileSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { expectProblem, reportOf, sort, sortForm, sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";

const server = useServer();
const small = useServer({ memory: "8MiB" });

async function warningsOf(query, text, on = server) {
  const response = await sorted(on, query, text);
  const { warnings } = await reportOf(on, response);
  const codes = [...new Set(warnings.map(({ code }) => code))].join(", ");
  expect(response.headers["sort-warnings"] ?? "").toBe(codes);
  return warnings;
}

/** `settled` is the query with the option that the message names as `named`. */
async function expectWarning(query, text, warning, named, settled) {
  const warnings = await warningsOf(query, text);
  expect(warnings).toEqual([{ ...warning, message: expect.stringContaining(named) }]);
  const refusal = await sort(server, `${query}&strict=true`, text);
  expectProblem(refusal, "strict_warning", warning.code, warnings[0].message);
  expect(await warningsOf(`${settled}&strict=true`, text)).toEqual([]);
  return warnings[0].message;
}

const columnOf = (values) => `n\tx\n${values.map((value, row) => `${row}\t${value}\n`).join("")}`;

describe("key_read_as_text", () => {
  test.each([
    ["$98.8K", "$3.4M"],
    ["5 kg", "12kg"],
    ["Apr-77", "Jan-80"],
    ["11-Feb", "3-Mar"],
    ["10am", "9 p.m."],
    ["Oct  2 13:55:36", "Sep 30 01:00:00"],
    ["-3 days", "1 days 04:00:00"],
    ["March", "Feb"],
    ["900", "4.0K"],
    ["1h30m", "45m"],
  ])("%s and %s", async (...values) => {
    const warning = { code: "key_read_as_text", column: "x" };
    const message = await expectWarning("by=x", columnOf(values), warning, ":text", "by=x:text");
    expect(message).not.toContain(values[0]);
  });

  test("in JSON and in lines", async () => {
    expect(await warningsOf("by=x", '{"x":"5 kg"}\n')).toMatchObject([{ column: "x" }]);
    expect(await warningsOf("", "5 kg\n")).toMatchObject([{ column: "value" }]);
  });

  test.each([
    ["12 Broadway", "7 Elm"],
    ["May", "Ann", "Bo"],
    ["12A", "3F", "4C"],
    ["10", "9", "a", "b"],
    ["1.2.3", "10.0.0.1"],
  ])("not for %s and %s", async (...values) => {
    expect(await warningsOf("by=x", columnOf(values))).toEqual([]);
  });
});

describe("century_guessed", () => {
  test.each([
    ["12/31/69", "1/13/68"],
    ["13-Mar-99", "14-Mar-01"],
    ["1/13/67", "1/14/68"],
  ])("%s and %s", async (...values) => {
    const warning = { code: "century_guessed", column: "x" };
    await expectWarning(
      "by=x",
      columnOf(values),
      warning,
      "century_start=",
      "by=x&century_start=1930",
    );
  });

  test("century_start says which hundred years are meant", async () => {
    const { body } = await sorted(server, "century_start=1930", "1/13/29\n1/13/69\n1/13/30\n");
    expect(body.toString()).toBe("1/13/30\n1/13/69\n1/13/29\n");
  });

  test("not for years on one side, or with four digits", async () => {
    expect(await warningsOf("by=x", columnOf(["1/13/70", "1/13/99"]))).toEqual([]);
    expect(await warningsOf("by=x", columnOf(["1/13/05", "1/13/1968", "1/13/2999"]))).toEqual([]);
  });
});

describe("ragged_rows", () => {
  test.each([
    ["s,n\na,1\nb,c,2\n", "s", { line: 3 }],
    ['s,n\n"a,\na",1\n"b",2,\n', "s", { line: 4 }],
    [`s,n\n"${"a,".repeat(40)}",1\n5" pipe,${"b".repeat(40)},2\n`, "s", { line: 3 }],
    ["s,n\na,1\n\nb\nc,2\n", "n", { line: 4, column: "n" }],
  ])("%j by %s", async (text, by, where) => {
    const warning = { code: "ragged_rows", ...where };
    await expectWarning(`by=${by}`, text, warning, "quote=", `by=${by}&delimiter=,&quote="`);
  });

  test.each([
    ["short rows that have the key", "s,n\nb,1\na\nc,2\n"],
    ["a delimiter after every row", "s,n\nb,1,\na,2,\n"],
    ["delimiters in quotes", `s,n\n"b,""${",".repeat(70)}",1\na,"2,"\n`],
  ])("not for %s", async (_, text) => {
    expect(await warningsOf("by=s", text)).toEqual([]);
  });
});

describe("odd_row", () => {
  const rows = "Oslo,12\nBern,9\nRome,4\n";

  test.each([",kg", "name,(kg)", "----,---", "All,kg"])("%s under the header", async (row) => {
    const text = `city,weight\n${row}\n${rows}`;
    await expectWarning(
      "by=city",
      text,
      { code: "odd_row", line: 2 },
      "header_rows=2",
      "by=city&header_rows=1",
    );
    const { body } = await sorted(server, "by=weight&header_rows=2&strict=true", text);
    expect(body.toString()).toBe(`city,weight\n${row}\nRome,4\nBern,9\nOslo,12\n`);
  });

  test.each([
    ["Total,25", 1],
    ["Total (all cities),25", 1],
    [",25", 1],
    ["```", 1],
    ["\\.", 1],
    ["(3 rows)", 1],
    ["----,--\nSum:,25", 2],
    ['Grand total,25\n\n"Source: the\nharbour",', 2],
  ])("%j at the end", async (last, count) => {
    const text = `city,weight\n${rows}${last}\n`;
    const named = `footer_rows=${count}`;
    await expectWarning(
      "by=city",
      text,
      { code: "odd_row", line: 5 },
      named,
      "by=city&footer_rows=0",
    );
    const { body } = await sorted(server, `by=weight&${named}&strict=true`, text);
    expect(body.toString()).toBe(`city,weight\nRome,4\nBern,9\nOslo,12\n${last}\n`);
  });

  test("among lines", async () => {
    expect(await warningsOf("", "b\na\n\\.\n")).toMatchObject([{ code: "odd_row", line: 3 }]);
    const counts = "  3 a.txt\n 10 b.txt\n 13 total\n";
    expect(await warningsOf("type=number", counts)).toMatchObject([{ code: "odd_row", line: 3 }]);
  });

  test("of one of several files, by its name", async () => {
    const files = [`city,n\n${rows}Total,25\n`, `city,n\n${rows}`].map((text, at) => [
      `f${at}`,
      Buffer.from(text),
    ]);
    const { warnings } = await reportOf(server, await sortForm(server, files, "by=city"));
    expect(warnings).toMatchObject([{ line: 5, message: expect.stringMatching(/^Part "f0": /) }]);
    const { body } = await sortForm(server, files, "by=n&footer_rows=1");
    expect(body.toString()).toBe(
      "city,n\nRome,4\nBern,9\nBern,9\nOslo,12\nOslo,12\nTotal,25\nRome,4\n",
    );
  });

  test.each([
    ["a film", "city,takings\nUp,20\nHer,13\nTotal Recall,500\n"],
    ["a postcode", "city,zip\nOttawa,K1A 0B1\nBoston,02134\nSalem,01970\n"],
    ["a category", "city,n\nMen,1\nTotal,3\nMen,2\nWomen,2\nTotal,4\n"],
    ["a missing value", "city,n\nOslo,?\nBern,9\nRome,4\n,3\n"],
    ["words among words", "city,land\nOslo,kg\nBern,CH\nRome,IT\nTotal,\n"],
  ])("not for %s", async (_, text) => {
    expect(await warningsOf("by=city", text)).toEqual([]);
  });
});

describe("key_missing", () => {
  test.each([
    ["id", "ID", '{"id":2}\n{}\n{"ID":1}\n'],
    ["id", "ID", '[{"id":2},\n{"s":1},\n{"\\u0049D":1}]'],
    ["a.b", "a.B", '{"a":{"b":2}}\n{"a":null}\n{"a":{"B":1}}\n'],
    ["a.b", "A.b", '{"a":{"b":2}}\n{"A":{"c":1}}\n{"A":{"b":1}}\n'],
    ["имя", "Имя", '{"имя":2}\n{"и":1}\n{"Имя":1}\n'],
  ])("%s as %s", async (name, other, text) => {
    const by = `by=${encodeURIComponent(name)}`;
    const both = `${by},${encodeURIComponent(other)}`;
    await expectWarning(by, text, { code: "key_missing", column: name, line: 3 }, "by=id,ID", both);
    for (const query of [`${by}&distinct=true`, `${by.replace("by", "per")}&limit=1`])
      expectProblem(await sort(server, query, text), "malformed_data", "line 3", "letter case");
  });

  test("not where a record has both", async () => {
    expect(
      await warningsOf("by=id&distinct=true", '{"ID":1,"id":2}\n{"id":null,"Id":3}\n{}\n'),
    ).toEqual([]);
  });
});

test("a job that spills finds what lies far into the file", async () => {
  const rows = "a,1/13/99\n".repeat(300_000);
  const warnings = await warningsOf("by=day", `s,day\n${rows}b,1/13/01,x\n${rows}\\.\n`, small);
  expect(warnings.map(({ code, line }) => [code, line])).toEqual([
    ["ragged_rows", 300_002],
    ["century_guessed", undefined],
    ["ragged_rows", 600_003],
    ["odd_row", 600_003],
  ]);
});

test("the tables of vega-datasets are clean", async () => {
  const folder = "node_modules/vega-datasets/data";
  const tables = readdirSync(folder).filter((name) => /\.[ct]sv$/.test(name));
  expect(tables.length).toBeGreaterThan(20);
  for (const name of tables) {
    const text = readFileSync(`${folder}/${name}`);
    expect(await warningsOf("by=%231:text&header=true&limit=0", text), name).toEqual([]);
  }
});
