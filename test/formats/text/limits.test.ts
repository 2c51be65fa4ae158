// Text at and past its limits, and text that is damaged at random.

import { describe, expect, test } from "vitest";
import { KiB, MAX_JSON_COLUMN_BYTES, MAX_TEXT_KEYS, MiB } from "#ogive/spec/limits.js";
import {
  expectProblem,
  expectRecovered,
  openJob,
  reportOf,
  sort,
  sorted,
} from "../../support/http.js";
import { useServer } from "../../support/server.js";
import { draws } from "../../support/columns.js";

const server = useServer({ memory: "16MiB" });
/** An eighth of the budget. */
const LIMIT = 2 * MiB;

describe("large records", () => {
  const long = (letter, bytes = LIMIT - 64) => letter.repeat(bytes);
  test.each([
    ["format=lines", ["", "\n", "\n"], (key, rest) => key + rest],
    ["by=k", ["k,v\n", "\n", "\n"], (key, rest) => `${key},"${rest.slice(1)}\n"`],
    ["by=k", ["k\n", "\n", "\n"], (key, rest) => key + rest.slice(rest.length / 2)],
    ["by=k", ["", "\n", "\n"], (key, rest) => JSON.stringify({ v: rest, k: key })],
    ["by=k", ["[", ",", "]"], (key, rest) => JSON.stringify({ v: rest, k: key })],
  ])(
    "sort among small ones, also when they spill: %s %j",
    async (query, [top, between, end], make) => {
      const records = [..."abcdefghijklmnopqrstuvwx"].map((key, at) =>
        make(key, at % 3 === 1 ? "" : long("z", at % 3 ? 300 * KiB : LIMIT - 64)),
      );
      const response = await sorted(server, query, top + records.toReversed().join(between) + end);
      expect(response.body.equals(Buffer.from(top + records.join(between) + end))).toBe(true);
      expect((await reportOf(server, response)).spill.runs).toBeGreaterThan(0);
    },
  );

  test("one past the limit is refused, with its line", async () => {
    const response = await sort(server, "format=lines", `a\nb\n${long("z", LIMIT + KiB)}\n`);
    expectProblem(response, "limit_exceeded", "line 3", "2 MiB", "OGIVE_MEMORY");
  });

  test("a quote that is never closed ends the job long before the upload", async () => {
    const job = openJob(server, "by=k", { "content-length": 2 ** 33 });
    job.outgoing.write(`k\na\n"b\n${"c\n".repeat(2 * LIMIT)}`);
    expectProblem(await job.answer(), "malformed_data", "line 3", "quote=none");
    await expectRecovered(server);
  });
});

test("JSON may be nested 1,000 deep", async () => {
  const record = (depth) => `{"k":1,"v":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)}}`;
  for (const wrap of [(text) => `${text}\n`, (text) => `[${text}]`]) {
    expect((await sorted(server, "by=k", wrap(record(1000)))).body.toString()).toBe(
      wrap(record(1000)),
    );
    expectProblem(await sort(server, "by=k", wrap(record(1001))), "limit_exceeded", "1000");
  }
});

test("an array of numbers that is too long for a column keeps each one's bytes", async () => {
  const most = "[2.0,1]".padStart(MAX_JSON_COLUMN_BYTES);
  expect((await sorted(server, "", most)).body.toString()).toBe("[1,2]");
  for (const body of [`${most} `, [most, " "]]) {
    expect((await sorted(server, "", body)).body.toString().trim()).toBe("[1,2.0]");
  }
});

test("there is a limit to the keys", async () => {
  const names = Array.from({ length: MAX_TEXT_KEYS + 1 }, (_, at) => `c${at}`);
  const rows = [2, 1].map((last) => `${"0,".repeat(MAX_TEXT_KEYS - 1)}${last},0\n`);
  const text = `${names}\n${rows.join("")}`;
  const { body } = await sorted(server, `by=${names.slice(0, -1)}&output=indices`, text);
  expect(body.toString()).toBe("1\n0\n");
  expectProblem(await sort(server, `by=${names}`, text), "limit_exceeded", `${MAX_TEXT_KEYS}`);
});

describe("damaged text gives a refusal, or all of its bytes", () => {
  const rounds = draws(150, 1000);
  const csv = '# note\nn,s,t\n1.5,"a\r\n""b",2024-03-05\n-2,é,13/01/2024\n,,\n3e2,c,Mar 5 2024\n';
  const items = [
    '{"n":1.5,"s":"a\\u00e9\\"","o":{"t":[1,{}]}}',
    '{"n":null,"s":"é"}',
    '{"s":"b","n":-2e3}',
  ];
  // Blank lines are dropped and a line end may be added, and an array's commas are its first one's.
  const contentOf = (bytes) =>
    Buffer.from(bytes.filter((byte) => !"\0\t\n\r ".includes(String.fromCharCode(byte))).sort());
  test.each([
    ["by=n,s,t", Buffer.from(csv)],
    ["by=s,t:desc", Buffer.from(`\ufeff${csv}`, "utf16le")],
    [
      "by=2&header=false&delimiter=blanks&charset=shift_jis",
      Buffer.from("a \x83\x5c\n 1 'b c'\n", "latin1"),
    ],
    ["by=n,s", Buffer.from(items.join("\n"))],
    ["by=s,n", Buffer.from(`[${items.join(", ")}]`)],
    ["format=lines", Buffer.from(csv)],
  ])("%s (%#)", async (query, sound) => {
    let state = sound.length;
    const below = (count) => (state = (state * 48271) % 0x7fffffff) % count;
    const statuses = new Set();
    for (let round = 0; round < rounds; round++) {
      const bytes = [...sound];
      for (let changes = 1 + below(3); changes > 0; changes--) {
        const added = [
          [],
          [below(256)],
          [sound[below(sound.length)]],
          [...'"\n'].map((it) => it.charCodeAt(0)),
        ];
        bytes.splice(below(bytes.length), below(3), ...added[below(4)]);
      }
      const body = Buffer.from(bytes);
      const { status, body: result } = await sort(server, query, body);
      statuses.add(status);
      if (status === 200) expect(contentOf(result), body.toString("hex")).toEqual(contentOf(body));
      else expect([400, 415], `${body.toString("hex")} ${result}`).toContain(status);
    }
    expect(statuses).toContain(200);
    await expectRecovered(server);
  });
});
