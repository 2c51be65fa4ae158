// Exports as they come: words among numbers, patterns of times, months, and lines that end in NUL.

import * as arrow from "apache-arrow";
import { describe, expect, test } from "vitest";
import { random } from "../../../bench/datasets.js";
import { expectProblem, reportOf, sort, sortForm, sorted } from "../../support/http.js";
import { lines } from "../../support/lines.js";
import { useServer } from "../../support/server.js";

const server = useServer();
const small = useServer({ memory: "8MiB" });

async function run(query, text, on = server) {
  const response = await sorted(on, query, text);
  return { ...(await reportOf(on, response)), body: response.body, text: String(response.body) };
}

const textOf = async (query, text) => (await run(query, text)).text;
const counting = (count, more) => ({
  code: "misfits_as_null",
  message: expect.stringContaining(` ${count} value`),
  ...more,
});

describe("misfits=null", () => {
  const VALUES = ["10", "Unknown", "9", "#DIV/0!", "8"];
  const SORTED = ["8", "9", "10", "Unknown", "#DIV/0!"];
  const item = (value) => JSON.stringify({ value: Number(value) || value });
  test.each([
    ["csv", 3, (values) => `s,value\n${values.map((value) => `a,${value}\n`).join("")}`],
    ["tsv", 3, (values) => `s\tvalue\n${values.map((value) => `a\t${value}\n`).join("")}`],
    ["ndjson", 2, (values) => `${values.map(item).join("\n")}\n`],
    ["json", 2, (values) => `[${values.map(item).join(",\n")}]`],
    ["lines", 2, (values) => `${values.join("\n")}\n`],
  ])("in %s", async (format, line, write) => {
    const query = `format=${format}&by=value`;
    expectProblem(await sort(server, query, write(VALUES)), "malformed_data", "misfits=null");
    const { text, warnings } = await run(`${query}&misfits=null`, write(VALUES));
    expect(text).toBe(write(SORTED));
    expect(warnings).toEqual([counting(2, { column: "value", line })]);
    const strict = `${query}&misfits=null&strict=true`;
    expectProblem(await sort(server, strict, write(VALUES)), "strict_warning");
    expect(await textOf(`${strict}&na=Unknown&na=%23DIV/0!`, write(VALUES))).toBe(text);
  });

  test.each([
    ["nulls=first&order=desc", "1 / x / 2", "x / 2 / 1"],
    ["", "2024-02-01 / soon / 2024-01-01", "2024-01-01 / 2024-02-01 / soon"],
    ["type=month", "Feb / soon / Jan", "Jan / Feb / soon"],
    ["by=a", '{"a":2} / {"a":[]} / {"a":1}', '{"a":1} / {"a":2} / {"a":[]}'],
    ["distinct=true", "2 / y / 1 / x / 2 / x / 1", "1 / 2 / x / y"],
    ["per=value&limit=1", "2 / y / 1 / x / 2 / x / 1", "1 / 2 / x / y"],
    ["distinct=true&type=number", "2 / y / 1 / x", "1 / 2 / y"],
  ])("with %s, %s is %s", async (query, given, expected) => {
    expect(await textOf(`misfits=null&${query}`, lines(given))).toBe(lines(expected));
  });

  test("all are counted when the sort spills", async () => {
    const next = random(5);
    const keys = Array.from({ length: 100_000 }, () => Math.floor(next() * 1e4) - 100);
    const rows = keys.map((key, at) => `${key < 0 ? "***" : key},${String(at).padEnd(90, "x")}\n`);
    const rank = (at) => (keys[at] < 0 ? 1e9 : keys[at]);
    const order = [...keys.keys()].sort((a, b) => rank(a) - rank(b));
    const { text, warnings, spill } = await run(
      "by=n&misfits=null",
      `n,s\n${rows.join("")}`,
      small,
    );
    expect(spill.runs).toBeGreaterThan(0);
    expect(text === `n,s\n${order.map((at) => rows[at]).join("")}`).toBe(true);
    const line = 2 + keys.findIndex((key) => key < 0);
    expect(warnings).toEqual([
      counting(keys.filter((key) => key < 0).length, { column: "n", line }),
    ]);
  });

  test("a converted column keeps them, unless schema states its type", async () => {
    const given = lines("n,m / 10,1 / x,y / 9,z");
    const columns = async (query) => {
      const { body, warnings } = await run(`by=n&misfits=null&to=arrow${query}`, given);
      const table = arrow.tableFromIPC(body);
      return [[...table.getChild("n")], [...table.getChild("m")], warnings];
    };
    expect((await columns(""))[0]).toEqual(["9", "10", "x"]);
    expect(await columns("&schema=n:int8,m:int8")).toEqual([
      [9, 10, null],
      [null, 1, null],
      [counting(1, { column: "n", line: 3 }), counting(2, { column: "m", line: 3 })],
    ]);
    const rounded = await sort(server, "by=n&misfits=null&to=arrow&schema=n:int8", "n\n1.5\n");
    expectProblem(rounded, "malformed_data", "rounded");
  });

  test("they are counted once where a conversion reads the text twice", async () => {
    const given = `n,m\nx,1\n${"1,1\n".repeat(200_000)}y,word\n`;
    const { warnings } = await run("by=n&misfits=null&to=arrow&schema=n:int8,m:string", given);
    expect(warnings).toEqual([counting(2, { column: "n", line: 2 })]);
    const again = await run("by=n&misfits=null&to=arrow&schema=n:int8", given);
    expect(again.warnings).toContainEqual(warnings[0]);
  });
});

test.each([
  ["type=month", "dec / March / Sept. / JAN / may", "JAN / March / may / Sept. / dec"],
  ["type=month", "Oct  2 b / Feb 11 a", "Feb 11 a / Oct  2 b"],
  ["by=m:month:desc", "m,n / Feb,1 / ,2 / Apr,3", "m,n / Apr,3 / Feb,1 / ,2"],
  [
    "",
    "infinity / 9999-12-31 23:59:59.1234567 / infinity / -infinity / 0001-01-01",
    "-infinity / 0001-01-01 / 9999-12-31 23:59:59.1234567 / infinity / infinity",
  ],
  ["", "infinity / 2 / -infinity / infinity", "-infinity / 2 / infinity / infinity"],
  [
    "by=d",
    "d / 0000-00-00 / 0000-00-00 00:00:00 / 2024-01-01",
    "d / 2024-01-01 / 0000-00-00 / 0000-00-00 00:00:00",
  ],
  [
    "",
    "02/Oct/2021:13:55:36 +0000 / [02/Oct/2021:14:55:36 +0200]",
    "[02/Oct/2021:14:55:36 +0200] / 02/Oct/2021:13:55:36 +0000",
  ],
  ["time_format=%25Y-%25d-%25m", "2024-01-02 / 2024-02-01", "2024-02-01 / 2024-01-02"],
  ["time_format=%25d%25m%25Y", "01022024 / 02012024", "02012024 / 01022024"],
  ["time_format=%25b %25d", "Mar 1 / Feb 29", "Feb 29 / Mar 1"],
  ["time_format=%25a, %25d %25b", "Fri, 1 Mar / Sat, 3 Feb", "Sat, 3 Feb / Fri, 1 Mar"],
  ["time_format=%25s.%25f", "-1.2 / 0.1 / -1.5", "-1.5 / -1.2 / 0.1"],
  ["time_format=%25b%25y&century_start=1950", "Jan49 / Jan50", "Jan50 / Jan49"],
  [
    "by=t,n&time_format=%25I%25p",
    "t,n / 1pm,10 / 1pm,9 / 12am,3 / 9AM,1",
    "t,n / 12am,3 / 9AM,1 / 1pm,9 / 1pm,10",
  ],
])("with %s, %s is %s", async (query, given, expected) => {
  const result = await textOf(`strict=true&${query.replaceAll(" ", "+")}`, lines(given));
  expect(result).toBe(lines(expected));
});

test.each([
  ["time_format=%25Q", "invalid_option", '"%Q"'],
  ["time_format=yyyy-mm-dd", "invalid_option", "no directive"],
  ["time_format=%25d%25e", "invalid_option", "twice"],
  ["time_format=%25d.%25m.%25Y&type=time", "malformed_data", "line 2"],
  ["type=month", "malformed_data", "names of months"],
  ["terminator=nul&format=csv", "invalid_option", "format=lines"],
])("%s is refused", async (query, code, detail) => {
  expectProblem(await sort(server, query, lines("28.02.2023 / 29.02.2023")), code, detail);
});

test("the defaults of terminator and misfits may be stated for what is no text", async () => {
  const { body } = await run("dtype=uint8&terminator=newline&misfits=error", Buffer.of(2, 1));
  expect([...body]).toEqual([1, 2]);
});

test("time_format reads the dates of schema, beside ISO's", async () => {
  const query = "by=a&to=ndjson&schema=a:date,b:date&time_format=%25d%25m%25Y";
  expect(await textOf(query, lines("a,b / 01022024,2020-01-02 / 02012024,"))).toBe(
    lines('{"a":"2024-01-02","b":null} / {"a":"2024-02-01","b":"2020-01-02"}'),
  );
});

describe("dates that do not tell which part is the day", () => {
  test("are sorted exactly if both readings give one order", async () => {
    const next = random(11);
    const draw = (bound) => 1 + Math.floor(next() * bound);
    let refused = 0;
    for (let round = 0; round < 120; round++) {
      const dates = Array.from({ length: 1 + draw(3) }, () => {
        const [a, b, year, hour, isIso] = [
          draw(3),
          draw(3),
          2020 + draw(2),
          draw(3),
          draw(4) === 1,
        ];
        const text = `${isIso ? `${year}-0${a}-0${b}` : `${a}/${b}/${year}`} 0${hour}:00`;
        return {
          text,
          ways: [
            Date.UTC(year, a, b, hour),
            isIso ? Date.UTC(year, a, b, hour) : Date.UTC(year, b, a, hour),
          ],
        };
      });
      const agree = dates.every(({ ways: x }) =>
        dates.every(({ ways: y }) => Math.sign(x[0] - y[0]) === Math.sign(x[1] - y[1])),
      );
      const write = (all) => all.map(({ text }) => `${text}\n`).join("");
      const response = await sort(server, "", write(dates));
      const expected = write(dates.toSorted((x, y) => x.ways[0] - y.ways[0]));
      if (agree) expect(String(response.body)).toBe(expected);
      else expectProblem(response, "invalid_option", "dayfirst");
      refused += Number(!agree);
    }
    expect(refused).toBeGreaterThan(10);
  });

  test.each([
    ["agrees", "1/4/2024", ["1/1/2024", "1/3/2024", "1/4/2024"]],
    ["says the day is first", "13/1/2024", ["1/1/2024", "13/1/2024", "1/3/2024"]],
    ["says the month is first", "1/13/2024", ["1/1/2024", "1/3/2024", "1/13/2024"]],
    ["disagrees", "2/1/2024", undefined],
    ["is ISO's and disagrees", "2024-02-01", undefined],
  ])("in a sort that spills, whose last value %s", async (_, last, expected) => {
    const row = (day) => `${day},${"x".repeat(150)}\n`;
    const rows = row("1/1/2024").repeat(30_000) + row("1/3/2024").repeat(30_000) + row(last);
    if (!expected)
      return expectProblem(await sort(small, "by=d", `d,s\n${rows}`), "invalid_option", "dayfirst");
    const { text, spill } = await run("by=d", `d,s\n${rows}`, small);
    expect(spill.runs).toBeGreaterThan(0);
    expect(text.match(/^\d[^,]*/gm).filter((day, at, all) => day !== all[at - 1])).toEqual(
      expected,
    );
  });
});

describe("terminator=nul", () => {
  test.each([
    ["", "b\0a\nz\0a\0\0c,d\r\n", "\0a\0a\nz\0b\0c,d\r\n\0"],
    ["order=desc&distinct=true", "a\0b\0a\0", "b\0a\0"],
    ["type=size", "2M\ta\nb\0" + "3K\tc\0", "3K\tc\0" + "2M\ta\nb\0"],
    ["type=natural&header=true&footer_rows=1", "z\n\0a10\0a9\0a\0", "z\n\0a9\0a10\0a\0"],
    ["", '[2]\0{"a":1}\0[1]\0', '[1]\0[2]\0{"a":1}\0'],
    ["", "", ""],
  ])("with %s sorts %j", async (query, given, expected) => {
    expect(await textOf(`terminator=nul&${query}`, given)).toBe(expected);
  });

  test("counts its records as lines, and joins files", async () => {
    const misfit = await sort(server, "terminator=nul", ["1\n\n", "2", "x", "3"].join("\0"));
    expectProblem(misfit, "malformed_data", "line 3");
    const parts = ["c\0a", "b\n\0"].map((text, at) => [`f${at}`, Buffer.from(text)]);
    expect(String((await sortForm(server, parts, "terminator=nul")).body)).toBe("a\0b\n\0c\0");
  });

  test("spills", async () => {
    const next = random(3);
    const records = Array.from({ length: 100_000 }, () => `x${next()}\n`.padEnd(90, "y") + "\0");
    const { text, spill } = await run("terminator=nul", records.join(""), small);
    expect(spill.runs).toBeGreaterThan(0);
    expect(text === records.sort().join("")).toBe(true);
  });
});

test.each([
  ["a,c", 'column 2 is "c", and not "b"'],
  ["b,a", 'column 1 is "b", and not "a"'],
  ["a", 'lacks the column "b"'],
  ["a,b,c", 'the further column "c"'],
  ["secret,1", 'lacks the column "a"'],
])("a further file with the header %s is refused, since %s", async (header, cause) => {
  const parts = [
    ["in/one.csv", Buffer.from("a,b\n1,2\n")],
    ["in/two.csv", Buffer.from(`${header}\n3,4\n`)],
  ];
  const response = await sortForm(server, parts, "by=a&format=csv");
  expectProblem(response, "malformed_data", '"in/two.csv"', cause);
});
