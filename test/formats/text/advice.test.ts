// Each warning and refusal about text advises options, and following any of them settles it.

import { expect, test } from "vitest";
import { reportOf, sort } from "../../support/http.js";
import { lines } from "../../support/lines.js";
import { useServer } from "../../support/server.js";

const server = useServer();

async function attempt(options, text) {
  const query = new URLSearchParams(Object.entries(options).filter(([, value]) => value !== null));
  const body = Buffer.from(text, "latin1");
  const response = await sort(server, String(query), body, { "sort-wording": "page" });
  if (response.status !== 200) return { complaints: [response.json()] };
  const { warnings } = await reportOf(server, response);
  return { complaints: warnings, result: response.body.toString("latin1") };
}

/** The code, the query, the text, the first advice, and if it matters the result of that. */
const CASES = [
  ["key_read_as_text", "", "$3M / $98.8K", "type=size", "$98.8K / $3M"],
  ["key_read_as_text", "", "April / Feb", "type=month", "Feb / April"],
  ["key_read_as_text", "", "Apr-80 / Jan-77", "time_format=%b-%y", "Jan-77 / Apr-80"],
  ["key_read_as_text", "", "Apr-12 / Jan-77 / Mar-99", "time_format=%b-%y"],
  ["key_read_as_text", "", "11-Mar / 3-Feb", "time_format=%d-%b", "3-Feb / 11-Mar"],
  ["key_read_as_text", "", "10am / 9am / 1pm", "time_format=%I%p", "9am / 10am / 1pm"],
  ["key_read_as_text", "", "Oct  2 13:55:36 / Sep 30 01:00:00", "time_format=%b %d %T"],
  ["key_read_as_text", "", "12 kg / 5 kg", "type=natural", "5 kg / 12 kg"],
  ["key_read_as_text", "", "12 kg / 5 g / 7 kg", "type=text"],
  ["key_read_as_text", "", "10 days / 1 day / 2 days", "type=natural"],
  ["key_read_as_text", "time_format=%25Y/%25m", "2024_3 / 2024_11", "type=text"],
  ["invalid_option", "", "bb\0aa\0", "terminator=nul"],
  ["spellings_kept_apart", "distinct=true", "7 / 007", "type=number", "7"],
  ["spellings_kept_apart", "distinct=true", "2024-01-01 / 2024/01/01", "type=time"],
  ["century_guessed", "", "1/13/69 / 1/13/68", /^century_start=19/, "1/13/68 / 1/13/69"],
  ["ragged_rows", "by=a", "a,b / 2,x,y / 1,z / 3,z", 'delimiter=,&quote="'],
  ["ragged_rows", "by=b", "a\tb / 2 / 1\tz / 3\tz", 'delimiter=tab&quote="'],
  ["odd_row", "by=s", "s,n / -,kg / b,2 / a,1 / c,3", "header_rows=2"],
  ["odd_row", "by=s", "s,n / b,1 / a,2 / Total,3", "footer_rows=1"],
  ["formula_cells", "by=a&to=csv", '{"a":"=1+1"}', "formulas=escape"],
  ["formula_cells", "by=a&formulas=escape", "a,b / 1,2", "formulas=null"],
  ["column_read_as_text", "by=a&to=arrow", "a,b / 1,$2 / 2,$3", "schema=b:string"],
  ["odd_column", "by=a&to=arrow", "a,b, / 1,2, / 2,3,", "schema=column_3:string"],
  ["malformed_data", "by=n", "s,n / a,2 / Total,*** / b,1 / c,3", "misfits=null"],
  ["malformed_data", "by=a", 'a,b / 1,"x / 2,y', "quote=none"],
  ["malformed_data", "by=a&escape=^", "a,b / 1,x^", "escape=none"],
  ["malformed_data", "format=ndjson", "1 / {oops", "format=lines"],
  ["unsortable_column", "by=a:number", '{"a":1} / {"a":{}}', "misfits=null"],
  ["invalid_option", "by=k", 'k\tv / 3\t"open / 9\tplain / 0\tpipe 12" / 4\tabc', "quote=none"],
  ["invalid_option", "", "3/5/2024 / 5/3/2024", "dayfirst=true"],
  ["invalid_option", "format=lines", "1,234 / 1.235", "decimal=."],
  ["invalid_option", "by=1&header=false", "a;b|c / d;e|f", "delimiter=;"],
  ["invalid_option", "by=1", "a,b / c,d", "header=true"],
  ["invalid_option", "by=a&header_line=1", '{"a":1}', "header_line=null"],
  ["invalid_option", "by=1&header_rows=2&header=false", "a,b / c,d", "header=null"],
  ["invalid_option", "", "a,b / c,d", "format=lines"],
  ...["Population", "Population, by year", "Population,,"].map((title) => [
    "invalid_option",
    "by=2016:desc",
    `${title} / country,2015,2016 / A,5,1 / B,4,2`,
    "header=true",
    `${title} / country,2015,2016 / B,4,2 / A,5,1`,
  ]),
];

test.each(CASES)("%s for %s on %s advises %s", async (code, query, text, advice, ...expected) => {
  const given = Object.fromEntries(new URLSearchParams(query));
  const [complaint] = (await attempt(given, lines(text))).complaints;
  expect(complaint.code).toBe(code);
  const changes = complaint.remedies
    .map(({ options }) => options)
    .filter((options) => !Object.values(options).includes(""));
  const first = Object.entries(changes[0]).map(([name, value]) => `${name}=${value}`);
  expect(first.join("&")).toMatch(advice);
  for (const [at, change] of changes.entries()) {
    const { complaints, result } = await attempt({ ...given, ...change }, lines(text));
    expect(result, JSON.stringify(complaints)).toBeDefined();
    expect(complaints.map((other) => other.code)).not.toContain(code);
    if (at === 0 && expected.length > 0) expect(result).toBe(lines(expected[0]));
  }
});
