import { expect, test } from "vitest";
import { expectProblem, sort, sortForm, sorted } from "../../support/http.js";
import { lines } from "../../support/lines.js";
import { useServer } from "../../support/server.js";

const server = useServer();

const text = async (query, body) => (await sorted(server, query, body)).body.toString();

async function ofFiles(query, files) {
  const parts = files.map((file, at) => [`f${at}`, Buffer.from(file)]);
  return String((await sortForm(server, parts, query)).body);
}

test.each([
  ["by=2&header_line=3", 'A "title;x /  / n;v / a;10 / b;9', 'A "title;x /  / n;v / b;9 / a;10'],
  ["by=v&header_line=2", "n,v / n,v / a,10 / b,9", "n,v / n,v / b,9 / a,10"],
  ["by=1&header_line=1", "#a,b / z,1 / #y,2", "#a,b / #y,2 / z,1"],
  ["by=v&header_line=2&header_rows=2", "T / n,v / ,kg / a,10 / b,9", "T / n,v / ,kg / b,9 / a,10"],
  ["format=lines&header_line=2", "z / y / b / a", "z / y / a / b"],
  ["by=a&header_line=2", '{"v":1} / a,b / 2,1 / 1,2', '{"v":1} / a,b / 1,2 / 2,1'],
  ["header_line=2", "z / y / b / a", "z / y / a / b"],
])("%s", async (query, body, expected) => {
  for (const end of ["\n", "\r\n"]) {
    const [given, wanted] = [body, expected].map((rows) => lines(rows).replaceAll("\n", end));
    expect(await text(query, given)).toBe(wanted);
  }
});

test.each(["by=a", "format=lines"])("further files may have it elsewhere: %s", async (query) => {
  const files = ["", "T\na,b\n2,1\n", "a,b\n1,2\n", "a,b\n", "", "T\na,b\n0,0\n"];
  expect(await ofFiles(`header_line=2&${query}`, files)).toBe(lines("T / a,b / 0,0 / 1,2 / 2,1"));
});

test("a blank file needs none", async () => {
  const files = ["\n", "T\na,b\n2,1\n1,2\n", "\n"];
  expect(await ofFiles("header_line=2&by=a", files)).toBe(lines("T / a,b / 1,2 / 2,1"));
});

test("it may lie far down", async () => {
  const top = `${"a long preamble, with a comma\n".repeat(5000)}n;v\n`;
  expect(await text("by=v&header_line=5001", `${top}a;10\nb;9\n`)).toBe(`${top}b;9\na;10\n`);
});

test.each([
  ["by=1&header_line=9", "a,b / 1,2", /past the end/],
  ["by=1&header_line=2", "T /  / a,b / 1,2", /is empty/],
  ["by=a&header_line=1", "x,y / a,b / 1,2", /"x", "y"/],
  ["by=a&header_line=1&header=false", "a,b / 1,2", /needs a header/],
  ["by=a&header_line=1", '{"a":1}', /JSON has no header/],
  ["by=a&header_line=0", "a,b / 1,2", /1 or more/],
])("%s is refused for %j", async (query, body, detail) => {
  expectProblem(await sort(server, query, lines(body)), "invalid_option", detail);
});
