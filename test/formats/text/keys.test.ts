// How the values of a key are read.

import { describe, expect, test } from "vitest";
import { expectProblem, reportOf, sort, sorted } from "../../support/http.js";
import { useServer } from "../../support/server.js";

const server = useServer();

const fileOf = (values, delimiter = "\t") =>
  ["x", ...values].map((value, row) => `${row || "row"}${delimiter}${value}\n`).join("");

/** The values are sent in reverse. No two may tie. */
async function expectOrder(values, type, query = "by=x", delimiter = "\t") {
  const response = await sorted(server, query, fileOf(values.toReversed(), delimiter));
  const rows = response.body.toString().split("\n").slice(1, -1);
  expect(rows.map((row) => row.slice(row.indexOf(delimiter) + 1))).toEqual(values);
  expect((await reportOf(server, response)).keys).toEqual([{ name: "x", type }]);
}

describe("ascending", () => {
  test.each([
    [["-inf", "-1e400", "-2", "1e-400", ".5", " 9 ", "010", "1e400", "inf", "nan", "NA"]],
    [["9007199254740992", "9007199254740993", "9007199254740993.000000000000000000001"]],
    [["(1,200.50)", "-$3", "£9", "12%", "$1,000", "1 234.5", "12,34,567"]],
    [["0,5", "9,25 €", "1.234", "1.234,5"]],
    [["1.234,50-", "- €", "4,5", "5,-"]],
    [["-$1.50", " $-   ", "$1"]],
    [["1,234", "2,000", "10,500"]],
  ])("numbers %j", (values) => expectOrder(values, "number"));

  test.each([
    [["2024-03-05T01:00+02:00", "2024-03-05", "2024-03-05 00:00:00.000000001", "2024/03/06", "-"]],
    [["05.03.2024", "13.03.2024", "01.04.2024"]],
    [["12/31/69", "3/5/24 12:07 AM", "3/5/2024 2:07 PM", "3/13/2024", "1/1/68"]],
    [["Dec 5 2023", "05-Mar-2024", "April 1, 2024"]],
    [
      [
        "2024-03-05 10:00:00 +0800 HKT",
        "Tue Mar 05 2024 04:00:00 GMT+0100 (Central European Time)",
        "2024-03-05T05:00+01:00[Europe/Paris]",
        "NaT",
      ],
    ],
    [["31-12-99", "24-03-05", "01-04-05", "NaN"]],
    [["[02/Oct/2021:13:55:36 +0200]", "02/Oct/2021:12:00:00 +0000", "[01/Nov/2021:00:00:00"]],
    [["7:05:00", "10:00", "25:10:00"]],
  ])("times %j", (values) => expectOrder(values, "time"));

  test.each([
    [["DE", "NA", "ZA", ""]],
    [["10.0.0.1", "192.168.100.200", "9.9.9.9"]],
    [["10", "9", "a", "b"]],
    [["2024-03-05 10:00:05 INFO start", "2024-03-05 10:00:05 WARN", "2024-03-05 10:00:06 [main]"]],
    [["Z", "a", "é", "\uff5e", "😀"]],
  ])("text %j", (values) => expectOrder(values, "text"));

  test("equal numbers keep their order, however they are spelt", async () => {
    const text = fileOf(["1e2", "100.0", "+100", "0100", "100"]);
    expect((await sorted(server, "by=x:desc", text)).body.toString()).toBe(text);
  });

  test("a delimiter settles the decimal mark", async () => {
    await expectOrder(["1.234", "5"], "number", "by=x", ",");
    await expectOrder(["5", "1.234"], "number", "by=x", ";");
  });

  test.each([
    [
      "by=x:size",
      ["-1K", "2B", "900", "1kB", "1001", "1K", "1025", "1.5k", "2 MiB", "NA"],
      "number",
    ],
    [
      "by=x:size",
      ["$1K", "1001", "31599999", "$31.6M", "31600001", "1.2B", "$2B", "3bn"],
      "number",
    ],
    [
      "by=x&type=size",
      ["1,5K", "1537", "1152921504606846975", "1E", "1152921504606846977"],
      "number",
    ],
    ["by=x:text", ["10", "9"], "text"],
    ["by=x&type=text", ["10", "9"], "text"],
    ["by=x&decimal=,", ["1,234", "5"], "number"],
    ["by=x&dayfirst=true", ["02/01/2024", "01/02/2024"], "time"],
    ["by=x&dayfirst=false", ["01/02/2024", "02/01/2024"], "time"],
    ["by=x&na=?&na=-999", ["9", "10", "-999"], "number"],
    ["by=x&na=?&na=-999", ["9", "10", " ? "], "number"],
    ["by=x&na=A", ["B", "a", "A"], "text"],
    ["by=x&nans=with_nulls&nulls=first", ["", "nan", "1"], "number"],
    ["by=x:desc", ["nan", "inf", "1", ""], "number"],
  ])("%s", (query, values, type) => expectOrder(values, type, query));
});

describe("what does not fit or is ambiguous is refused, with its line", () => {
  const many = (value) => Array(150_000).fill(value);
  test.each([
    [
      "a word among prices",
      ["1", "2", "secret"],
      "malformed_data",
      /line 4 .*"x".*misfits=null.*na=.*:text/,
    ],
    ["a late word", [...many("1"), "secret"], "malformed_data", /line 150002 /],
    [
      "a day that no month has",
      ["2024-01-31", "2024-01-30", "2024-02-30"],
      "malformed_data",
      /line 4 /,
    ],
    ["both decimal marks", ["1.5", "2.5", "3,5"], "malformed_data", /line 4 .*decimal=/],
    ["thousands or decimals", ["5", "1,234"], "invalid_option", /line 3 .*decimal=/],
    [
      "late thousands or decimals",
      [...many("5"), "1,234"],
      "invalid_option",
      /line 150002 .*decimal=/,
    ],
    ["day or year", ["24-03-05", "23-04-06"], "invalid_option", /line 2 .*dayfirst=.*time_format=/],
    ["a zone with several offsets", ["2024-03-05 10:00 IST"], "malformed_data", /line 2 /],
    [
      "day or month",
      ["01/01/2024", "01/02/2024", "02/01/2024"],
      "invalid_option",
      /line 3 .*dayfirst=/,
    ],
  ])("%s", async (_, values, code, detail) => {
    const response = await sort(server, "by=x", fileOf(values));
    expectProblem(response, code, detail);
    expect(response.body.toString()).not.toContain("secret");
  });

  test.each([
    [[...many("02/01/2024"), "01/02/2024", "13/01/2024"], "01/02/2024"],
    [[...many("5"), "1,234", "4,5"], "5"],
    [[...many(""), "9", "10"], "10"],
  ])("but a late value may settle it (%#)", async (values, largest) => {
    const { body } = await sorted(server, "by=x:desc&limit=1", fileOf(values));
    expect(body.toString().split(/\s/).at(-2)).toBe(largest);
  });
});
