// A type that is only detected never makes two keys the same.

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { expectProblem, reportOf, sort, sortForm, sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";

const server = useServer();
const small = useServer({ memory: "8MiB" });

const UPLOADED = ["7", "007", "1.10", "1.1", "1E5", "100000", "None", "NA"];
const KEPT = ["1.1", "1.10", "007", "7", "100000", "1E5", "NA", "None"];
const FILES = {
  csv: (ids) => `id,n\n${ids.map((id) => `${id},1\n`).join("")}`,
  tsv: (ids) => `n\tid\n${ids.map((id) => `1\t"${id}"\n`).join("")}`,
  ndjson: (ids) => ids.map((id) => `{"id":"${id}"}\n`).join(""),
  json: (ids) => JSON.stringify(ids.map((id) => ({ id }))),
};
const linesOf = (values) => values.map((value) => `${value}\n`).join("");

async function outcome(query, text, on = server) {
  const response = await sorted(on, query, text);
  const { warnings, spill } = await reportOf(on, response);
  const header = response.headers["sort-warnings"];
  return { text: response.body.toString(), warnings, header, runs: spill.runs };
}

describe.each(Object.entries(FILES))("in %s", (_, fileOf) => {
  test.each(["by=id&distinct=true", "per=id&limit=1"])("%s keeps each spelling", async (query) => {
    expect(await outcome(query, fileOf([...UPLOADED, ...UPLOADED]))).toMatchObject({
      text: fileOf(KEPT),
      header: "spellings_kept_apart",
      warnings: [
        { code: "spellings_kept_apart", column: "id", message: expect.stringContaining(":number") },
      ],
    });
  });

  test.each([
    "by=id:number&distinct=true",
    "by=id&type=number&distinct=true",
    "per=id:number&limit=1",
  ])("%s merges by value", async (query) => {
    const { text, warnings } = await outcome(`${query}&strict=true`, fileOf(UPLOADED));
    expect([text, warnings]).toEqual([fileOf(["1.10", "7", "1E5", "None"]), []]);
  });
});

test.each([
  ["lines", "distinct=true", UPLOADED, KEPT],
  ["descending", "distinct=true&order=desc", ["007", "8", "7"], ["8", "7", "007"]],
  [
    "times",
    "distinct=true",
    ["2024-03-05T00:00Z", "2024-03-05"],
    ["2024-03-05", "2024-03-05T00:00Z"],
  ],
  ["amounts", "distinct=true", ["€5", "$5", "5%"], ["$5", "5%", "€5"]],
  ["nulls that are named", "distinct=true&na=?&na=x", ["x", "a", "?", "x"], ["a", "?", "x"]],
  [
    "the last key",
    "by=1,2&header=false&distinct=true",
    ["7,b", "7,a", "07,b"],
    ["7,a", "07,b", "7,b"],
  ],
  ["groups", "per=1&by=2&header=false&limit=1", ["7,1", "07,3", "07,2"], ["07,2", "7,1"]],
  ["a string beside JSON's numbers", "by=1&distinct=true", ["[7]", '["07"]'], ['["07"]', "[7]"]],
  [
    "an empty string beside null",
    "by=1&distinct=true",
    ["[1]", '[""]', "[null]"],
    ["[1]", "[null]", '[""]'],
  ],
])("spellings part %s", async (_, query, given, kept) => {
  expect(await outcome(query, linesOf(given))).toMatchObject({
    text: linesOf(kept),
    header: "spellings_kept_apart",
  });
});

test.each([
  ["a plain sort", "", ["7", "007", "7.0"], ["7", "007", "7.0"]],
  [
    "keys that another parts",
    "by=1,2&header=false&distinct=true",
    ["07,b", "7,a"],
    ["7,a", "07,b"],
  ],
  ["ties within a group", "per=1&by=2&header=false&limit=1", ["1,7", "1,07"], ["1,7"]],
  ["quotes", "by=1&header=false&distinct=true", ['"7",a', "7,b"], ['"7",a']],
  ["escapes", "by=1&distinct=true", ['["\\u0037"]', '["7"]', "[7.0]"], ['["\\u0037"]']],
  [
    "JSON's own numbers",
    "by=1&distinct=true",
    [
      "[1e2]",
      "[100]",
      "[100.00]",
      "[-0]",
      "[0]",
      "[0.05]",
      "[5E-2]",
      "[1e40]",
      `[1${"0".repeat(40)}]`,
    ],
    ["[-0]", "[0.05]", "[1e2]", "[1e40]"],
  ],
])("spellings do not count for %s", async (_, query, given, kept) => {
  const { text, warnings, header } = await outcome(query, linesOf(given));
  expect([text, warnings, header]).toEqual([linesOf(kept), [], undefined]);
});

test.each([
  ["0", "-0"],
  ["1", "1."],
  ["0.5", ".5"],
  ["1.5", "1.50"],
  ["1", " 1"],
  ["1000", "1.000", "&decimal=,"],
  ["2024-03-05", "2024/03/05"],
  ["2024-03-05 10:00", "2024-03-05T10:00"],
  ["2024-03-05T10:00:00.00", "2024-03-05T10:00:00.0Z"],
  ["2024-03-05T10:00+01:00", "2024-03-05T11:00+02:00"],
  ["2024-03-05 24:00", "2024-03-06 00:00"],
  ["2024-03-05T10:00:00.0000000001", "2024-03-05T10:00:00.0000000002"],
])("%j and %j are two spellings, in one file or in two", async (first, second, more = "") => {
  const query = `format=lines&distinct=true${more}`;
  const expected = linesOf([first, second].sort());
  expect((await outcome(query, linesOf([first, second]))).text).toBe(expected);
  const files = [first, second].map((line, at) => [`f${at}`, Buffer.from(line)]);
  expect((await sortForm(server, files, query)).body.toString()).toBe(expected);
});

test("distinct and per agree with a plain reference", async () => {
  const value = fc.constantFrom("1", "01", "1.0", "+1", "2", "2e0", "10", "-0", "0", "NA", "-");
  const rows = fc.array(fc.tuple(value, value), { maxLength: 40 });
  const numberOf = (text) => (Number.isNaN(Number(text)) ? Infinity : Number(text));
  const compare = (a, b) =>
    a.map((it, at) => Number(it > b[at]) - Number(it < b[at])).find(Boolean) ?? 0;
  const property = fc.asyncProperty(
    rows,
    fc.boolean(),
    fc.boolean(),
    async (more, per, distinct) => {
      const given = [["5", "5"], ...more];
      const keyOf = ([a, b]) =>
        per
          ? [numberOf(a), a, numberOf(b), distinct ? b : ""]
          : [numberOf(a), numberOf(b), ...(distinct ? [a, b] : [])];
      const expected = given
        .toSorted((a, b) => compare(keyOf(a), keyOf(b)))
        .filter((row, at, all) => !distinct || String(all[at - 1]) !== String(row))
        .filter((row, at, all) => !per || all[at - 2]?.[0] !== row[0]);
      const query = `${per ? "per=a&by=b&limit=2" : "by=a,b"}&distinct=${distinct}`;
      const { body } = await sorted(server, query, linesOf(["a,b", ...given]));
      expect(body.toString()).toBe(linesOf(["a,b", ...expected]));
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 60 });
});

describe("when the two spellings meet only in the merge", () => {
  const ids = Array.from({ length: 250_000 }, (_, at) => at + 1);
  const text = FILES.csv([...ids.toReversed(), "0250000", 5]);

  test.each(["by=id&distinct=true", "per=id&limit=1"])("%s keeps both", async (query) => {
    const found = await outcome(query, text, small);
    expect(found.runs).toBeGreaterThan(1);
    expect(found.text === FILES.csv(ids.toSpliced(-1, 0, "0250000"))).toBe(true);
    expect(found.warnings).toMatchObject([{ code: "spellings_kept_apart" }]);
  });

  test("strict refuses before the result begins", async () => {
    const response = await sort(small, "by=id&distinct=true&strict=true", text);
    expectProblem(response, "strict_warning", "spellings_kept_apart");
  });
});
