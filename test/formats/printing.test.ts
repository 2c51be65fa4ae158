// Values that are easily changed or lost on their way to text.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { writeArrow } from "../support/arrow.js";
import { expectProblem, reportOf, sort, sorted } from "../support/http.js";
import { useServer } from "../support/server.js";

const server = useServer({ memory: "16MiB" });

test.each([
  ["csv", "x", "k,v\n", (k, v) => `${k},${v}\n`],
  ["csv", ",", "k,v\n", (k, v) => (v === "a" ? `${k},a\n` : `${k},"${v}"\n`)],
  ["ndjson", "x", "", (k, v) => `{"k":${k},"v":"${v}"}\n`],
])(
  "long entries of a dictionary after short ones become %s (%s)",
  async (to, letter, head, line) => {
    const keys = Array.from({ length: 30_000 }, (_, at) => at);
    const long = letter.repeat(20_000);
    const values = keys.map((key) => (key < 25_000 ? "a" : long));
    const dictionary = A.vectorFromArray(["a", long], new A.Utf8());
    const type = new A.Dictionary(new A.Utf8(), new A.Int8());
    const data = Int8Array.from(values, (value) => Number(value === long));
    const v = A.makeVector(A.makeData({ type, data, dictionary }));
    const body = A.tableToIPC(new A.Table({ k: A.makeVector(Int32Array.from(keys)), v }));
    const { body: text } = await sorted(server, `by=k&to=${to}`, body);
    expect(text.toString() === head + keys.map((key) => line(key, values[key])).join("")).toBe(
      true,
    );
  },
);

test("a long string that only starts like a number is escaped", async () => {
  const cell = `-${"1".repeat(500_000)}x`;
  const body = writeArrow({ v: [new A.Utf8(), [cell]] });
  const { body: text } = await sorted(server, "to=csv&formulas=escape", body);
  expect(text.toString()).toBe(`v\n'${cell}\n`);
});

async function converted(query, text) {
  const response = await sorted(server, query, text);
  const { warnings } = await reportOf(server, response);
  return [response.body.toString(), ...warnings.map(({ code }) => code)];
}

test.each(["v:natural", "v:text&distinct=true"])("by=%s keeps versions apart", async (by) => {
  expect(await converted(`by=${by}&format=csv&to=tsv`, "v,n\n1.10,1\n1.1,2\n")).toEqual([
    "v\tn\n1.1\t2\n1.10\t1\n",
  ]);
});

test("the nulls of a lone column bring a warning", async () => {
  const text = '{"a":null}\n{"a":"x"}\n';
  expect(await converted("by=a&to=csv", text)).toEqual(["a\nx\n\n", "blank_rows"]);
});

test("a stated date is neither moved nor put in the future in silence", async () => {
  const query = "by=k&to=tsv&schema=v:date";
  expect(await converted(query, "k,v\n1,31/1/67\n")).toEqual([
    "k\tv\n1\t2067-01-31\n",
    "century_guessed",
  ]);
  const response = await sort(server, query, "k,v\n1,2024-01-01T19:00-05:00\n");
  expectProblem(response, "malformed_data", "line 2");
});
