// `:nocase`, `:natural` and `locale`, against plain code and Intl.Collator.

import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { checkWindow } from "#ogive/table/window.js";
import { writeArrow } from "../../support/arrow.js";
import { EXHAUSTIVE } from "../../support/columns.js";
import { expectProblem, reportOf, sort, sorted } from "../../support/http.js";
import { comparing, drawWords, keyOf } from "../../support/orders.js";
import { useServer } from "../../support/server.js";
import { dictionaryOf, expectRows } from "../../support/tables.js";

const server = useServer();
const small = useServer({ memory: "8MiB" });

const LAYOUTS = [new A.Utf8(), new A.LargeUtf8(), new A.Utf8View(), dictionaryOf(new A.Utf8())];
const FOLDINGS = [{ nocase: true }, { natural: true }, { nocase: true, natural: true }];

async function expectOrder(on, words, collation, { type = LAYOUTS[0], distinct = false } = {}) {
  const compare = comparing(words, collation);
  const rows = [...words.keys()]
    .sort(compare)
    .filter((row, at, all) => !distinct || at === 0 || compare(all[at - 1], row) !== 0);
  const table = { w: [type, words] };
  const { locale } = collation;
  const options = {
    by: keyOf("w", collation),
    output: "indices",
    distinct,
    ...(locale && { locale }),
  };
  const response = await sorted(on, options, writeArrow(table, { batchRows: 5000 }));
  expectRows(response, table, rows, options);
  return response;
}

test.each(LAYOUTS)("%s", async (type) => {
  for (const collation of [...FOLDINGS, { locale: "sv" }])
    await expectOrder(server, drawWords(700, 1), collation, { type });
});

test("numbers of any length, and strings that grow when they are folded", async () => {
  const numbers = [1, 3, 4, 5, 6, 7, 8, 9, 10, 254, 255, 256, 70_000].flatMap((digits) =>
    ["1", "9"].flatMap((digit) => [`v${digit.repeat(digits)}`, `v00${digit.repeat(digits)}x`]),
  );
  const edges = [1023, 1024, 131_071, 131_072].flatMap((edge) =>
    Array.from({ length: 40 }, (_, place) => `${"v".repeat(place)}${edge}z`),
  );
  await expectOrder(server, [...numbers, ...edges].reverse(), { natural: true });
  const folded = "ι\u0308\u0301".repeat(300);
  const lines = [`${folded}b`, `${"ΐ".repeat(300)}C`, `${"ΐ".repeat(300)}A`];
  const { body } = await sorted(server, "by=value:nocase&output=indices", lines.join("\n"));
  expect(String(body)).toBe("2\n0\n1\n");
});

// Most of these have pairs of letters that count as one, or the reverse, which the model misses.
const LOCALES = [
  "en",
  "de-u-co-phonebk",
  "da",
  "cs",
  "hu",
  "tr",
  "th",
  "zh",
  "ja",
  "en-u-kn-kf-upper",
];

test.each(LOCALES.map((locale, seed) => [locale, seed]))("locale=%s", async (locale, seed) => {
  const own = FOLDINGS[seed % 4];
  for (const folding of EXHAUSTIVE ? [{}, ...FOLDINGS] : [own]) {
    // Beyond 2^14 distinct words, several tasks repair them, and their ranges are merged.
    const words = drawWords(EXHAUSTIVE && folding === own ? 60_000 : 6000, seed);
    await expectOrder(server, words, { locale, ...folding }, { distinct: seed % 2 === 0 });
  }
});

test("a locale with long strings among the short, and with thousands of letters", async () => {
  const words = drawWords(3000, 2);
  for (let at = 0; at < words.length; at += 300) words[at] += "ch".repeat(at * 20);
  await expectOrder(server, words, { locale: "cs" });
  const ideographs = Array.from({ length: 3000 }, (_, at) => String.fromCodePoint(0x4e00 + 6 * at));
  await expectOrder(server, drawWords(3000, 3, ideographs), { locale: "zh" });
});

test.each([
  { nocase: true, natural: true },
  { locale: "da", nocase: true },
])("%j spills", async (collation) => {
  const words = drawWords(40_000, 4).map((word) => word.padEnd(70, "x"));
  const response = await expectOrder(small, words, collation, { distinct: true });
  expect((await reportOf(small, response)).spill.runs).toBeGreaterThan(1);
});

test("numbers whose digits are of two scripts have one order, also in a merge", async () => {
  const suffixes = ["", "a", "١", "１"];
  const words = Array.from({ length: 9000 }, (_, at) => `${(at * 7) % 31}${suffixes[at % 4]}`);
  const compare = comparing(words, { locale: "en", natural: true });
  const table = { w: [LAYOUTS[0], words], pad: [LAYOUTS[0], words.map(() => "x".repeat(900))] };
  const options = { by: "w:natural", locale: "ar" };
  const response = await sorted(small, options, writeArrow(table, { batchRows: 500 }));
  expectRows(response, table, [...words.keys()].sort(compare), options);
  expect((await reportOf(small, response)).spill.runs).toBeGreaterThan(1);
});

test("a merge fails rather than lose rows to a collator that contradicts itself", () => {
  const runs = [
    { rows: 2, skip: 1, open: true },
    { rows: 2, skip: 0, open: true },
  ];
  const checking = (rows) => () => checkWindow(runs, (position) => rows[position]);
  expect(checking([0, 2, 1, 3])).not.toThrow();
  expect(checking([0, 3, 1, 2])).toThrow(/contradicts/);
  expect(checking([2, 0, 1, 3])).toThrow(/contradicts/);
});

test("a locale allows 500 combining marks in a row", async () => {
  await expectOrder(server, ["b", `a${"\u0301\u{1d165}".repeat(250)}`], { locale: "sv" });
  const response = await sort(server, "locale=sv", `b\na${"\u0301".repeat(501)}\n`);
  expectProblem(response, "unsortable_column", /500 combining marks/);
});

describe("text", () => {
  test.each([
    ["by=value:natural", "a10\r\na2\r\n\r\na02\r\n", "\r\na2\r\na02\r\na10\r\n"],
    ["by=value:nocase,value", "b\na\nB\nA\n", "A\na\nB\nb\n"],
    ["by=value:nocase:desc&distinct=true", "b\na\nB\n", "b\na\n"],
    ["by=value:natural", "1.10\n1.9\n", "1.9\n1.10\n"],
    ["by=value:natural", "[1.10, 1.9]", "[1.9, 1.10]"],
    ["locale=sv", "10\n9\n", "9\n10\n"],
    ["locale=SV", '["\\u00d6", "z", null, "A"]', '["A", "z", "\\u00d6", null]'],
    [
      "by=a.b:nocase",
      '{"a":{"b":"B"}}\n{}\n{"a":{"b":"a"}}\n',
      '{"a":{"b":"a"}}\n{"a":{"b":"B"}}\n{}\n',
    ],
    ["by=n:nocase&type=number", 'n,x\n"B,",1\n,2\na,3\n', 'n,x\na,3\n"B,",1\n,2\n'],
    ["by=n:nocase", "n:nocase,n\nb,a\nB,b\n", "n:nocase,n\nB,b\nb,a\n"],
  ])("%s on %j", async (query, text, expected) => {
    expect(String((await sorted(server, query, text)).body)).toBe(expected);
  });

  test.each([
    ["by=value:nocase", "\xc9b\n\xe9a\n", "\xe9a\n\xc9b\n"],
    ["locale=fr", "f\n\xe9\n", "\xe9\nf\n"],
    ["by=value:nocase&charset=utf-8", "\xffB\n\xc3\n\xffa\n", "\xc3\n\xffa\n\xffB\n"],
  ])("%s on bytes that are no UTF-8", async (query, text, expected) => {
    const { body } = await sorted(server, query, Buffer.from(text, "latin1"));
    expect(body.toString("latin1")).toBe(expected);
  });
});

test.each([
  ["locale=tlh", "a\n", /"tlh".*no collation/],
  ["locale=sv_SE", "a\n", /"sv_SE".*BCP 47/],
  ["locale=", "a\n", /BCP 47/],
  ["by=value:number:nocase", "1\n", /:nocase.*:number/],
  ["by=value:natural&dtype=uint8", "ab", /:natural is for strings/],
  ["by=b:nocase", writeArrow({ b: [new A.Binary(), ["a"]] }), /:nocase is for strings.*Binary/],
])("%s is refused", async (query, body, detail) => {
  expectProblem(await sort(server, query, body), "invalid_option", detail);
});

test("type=natural reaches a table's strings, and type=size is refused for them", async () => {
  const body = writeArrow({ w: [new A.Utf8(), ["10K", "9M"]] });
  const headers = { accept: "application/json" };
  expect((await sorted(server, "type=natural&output=indices", body, headers)).json()).toEqual([
    1, 0,
  ]);
  expectProblem(await sort(server, "type=size", body), "invalid_option", '"w" has strings');
});
