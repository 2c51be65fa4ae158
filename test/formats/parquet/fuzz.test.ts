// Damages the pages and footers of small files at random. Each case must end soon, in little memory, and
// with a refusal or all of its rows. `EXHAUSTIVE=100` runs a million cases, and FUZZ_SEED others.

import * as A from "apache-arrow";
import { afterAll, expect, test } from "vitest";
import { Engine } from "#ogive/engine/engine.js";
import { ThriftReader, writeStruct } from "#ogive/formats/parquet/metadata/thrift.js";
import { MiB } from "#ogive/spec/limits.js";
import { readSettings } from "#ogive/spec/settings.js";
import { accepting } from "#ogive/spec/sort-spec.js";
import { below, random } from "../../../bench/data/random.js";
import { columnsOf } from "../../support/arrow.js";
import { draws } from "../../support/columns.js";
import { footerStart, withFooter, writeParquet } from "../../support/parquet.js";
import { keyColumn, pick, rowNumbers } from "../../support/tables.js";

const ROWS = 90;
const CASES = draws(2000, 10_000);
const BUDGET = 16 * MiB;
/** A case takes about one. */
const MOST_MS = 10_000;
const REFUSALS = ["malformed_data", "unsupported_format", "limit_exceeded", "upload_too_large"];
/** Damage to a name or a type may leave a sound file with another schema. */
const OF_THE_SCHEMA = ["invalid_option", "unknown_column", "unsortable_column", "not_acceptable"];
const NUMBERS = [
  0,
  1,
  2,
  3,
  7,
  8,
  12,
  127,
  255,
  2 ** 16,
  2 ** 31 - 1,
  2 ** 31,
  2 ** 32,
  2 ** 52,
  -1,
];

const settings = readSettings({ threads: "1", memory: `${BUDGET}`, maxUpload: "32MiB" }, {});
const engine = new Engine(settings, () => undefined);
// The hops to a worker would take most of the time.
engine.pool.run = async (arena, task, args) => task(arena.wasm, args);
engine.pool.start = () => undefined;
afterAll(() => engine.close());

async function sort(bytes, format) {
  const chunks = [];
  const given = [bytes];
  const read = async () => given.pop();
  const source = { name: "file", size: bytes.length, hints: {}, lendsChunks: true, read };
  const write = async (parts) => void chunks.push(...parts.map((part) => Buffer.from(part)));
  const spec = { format: "parquet", by: ["row"], accept: accepting([format]) };
  const job = engine.createJob();
  await engine.sort(() => [spec, [source]], { open() {}, write, commit() {}, abort() {} }, job);
  return { failure: job.failure, rows: job.rowsOut, body: Buffer.concat(chunks) };
}

function seeds() {
  const field = (name, type) => new A.Field(name, type, true);
  const listOf = (type) => new A.List(field("item", type));
  const rows = (make) => Array.from({ length: ROWS }, (_, at) => (at % 7 === 3 ? null : make(at)));
  const some = (at, make) =>
    Array.from({ length: at % 4 }, (_, item) => (item === 1 ? null : make(item)));
  const point = new A.Struct([field("x", new A.Int32()), field("tag", new A.Utf8())]);
  const entry = new A.Struct([new A.Field("key", new A.Utf8()), field("value", new A.Int32())]);
  const nested = [
    [listOf(listOf(new A.Bool())), rows((at) => some(at, (item) => some(at + item, Boolean)))],
    [listOf(point), rows((at) => some(at, (x) => ({ x, tag: "é".repeat(at % 3) })))],
    [new A.Map_(new A.Field("entries", entry)), rows((at) => ({ a: at, b: null }))],
    [new A.FixedSizeList(2, field("item", new A.Int16())), rows((at) => [at, -at])],
  ];
  const flat = (kind, distinct = ROWS) => keyColumn(kind, ROWS, { distinct, nulls: 0.2 });
  const repeated = [new A.Utf8(), rows((at) => "abc"[at % 3].repeat(400))];
  const encoded = [
    ...["bool", "int8", "float16", "utf8", "fixedBinary"].map((kind) => [flat(kind), "PLAIN"]),
    [[new A.Decimal(2, 30, 128), rows((at) => BigInt(at - 9) ** 9n)], "PLAIN"],
    [flat("bool"), "RLE"],
    ...["int32", "uint64"].map((kind) => [flat(kind), "DELTA_BINARY_PACKED"]),
    [flat("utf8"), "DELTA_LENGTH_BYTE_ARRAY"],
    ...["utf8", "fixedBinary"].map((kind) => [flat(kind), "DELTA_BYTE_ARRAY"]),
    [flat("float64"), "BYTE_STREAM_SPLIT"],
  ];
  const coded = [
    ...nested,
    repeated,
    ...["int64", "utf8", "dictionary"].map((kind) => flat(kind, 9)),
  ];
  const layouts = [
    ...encoded.map(([value, name]) => [value, { dictionary: false, encodings: { value: name } }]),
    ...coded.flatMap((value) => [
      [value, {}],
      [value, { dictionaryBytes: 30, pageBytes: 60 }],
    ]),
    ...["SNAPPY", "GZIP", "ZSTD", "LZ4", "LZ4_RAW", "BROTLI"].map((codec) => [
      flat("utf8", 20),
      { codec },
    ]),
  ];
  const files = layouts.flatMap(([value, layout]) =>
    ["V1", "V2"].map((version) =>
      writeParquet({ value, row: rowNumbers(ROWS) }, { ...layout, version }),
    ),
  );
  // Twelve fixed bytes become INT96 by their type alone.
  const twelve = [
    new A.FixedSizeBinary(12),
    rows((at) => `${String.fromCharCode(at)}\0\0\0\0\0\0\0ab%\0`),
  ];
  const int96 = withFooter(writeParquet({ value: twelve, row: rowNumbers(ROWS) }), (footer) => {
    delete footer[5];
    footer[2].value[1].value[1].value = 3;
    footer[4].value[0].value[1].value[0].value[3].value[1].value = 3;
  });
  return [...files, int96];
}

/** Gives one of a struct's values, at any depth, another number, or removes or repeats it. */
function changeThrift(struct, next) {
  const places = [];
  const visit = (holder) => {
    for (const [key, field] of Object.entries(holder)) {
      places.push([holder, key]);
      if (typeof field.value === "object" && !ArrayBuffer.isView(field.value)) visit(field.value);
    }
  };
  visit(struct);
  const [holder, key] = pick(next, places);
  const field = holder[key];
  if (typeof field.value === "number" && next() < 0.9)
    field.value = next() < 0.5 ? pick(next, NUMBERS) : field.value + below(next, 9) - 4;
  else if (Array.isArray(holder)) holder.splice(key, 1, ...(next() < 0.5 ? [] : [field, field]));
  else delete holder[key];
}

/** Where each page's header starts and ends, and where the page ends. */
function pagesIn(file) {
  const pages = [];
  try {
    for (let at = 4; ; at = pages.at(-1).end) {
      const reader = new ThriftReader(file.subarray(at));
      const bytes = reader.struct()[3].value;
      if (typeof bytes !== "number") return pages;
      pages.push({ at, body: at + reader.at, end: at + reader.at + bytes });
    }
  } catch {
    return pages;
  }
}

function damage({ file, pages }, next) {
  const choice = next();
  if (choice < 0.2) return withFooter(file, (footer) => changeThrift(footer, next));
  const bytes = Buffer.from(file);
  // The first column is the odd one, and levels and lengths come early in a page.
  const { at, body, end } = pages[Math.floor(next() ** 2 * pages.length)];
  if (choice < 0.35) {
    const header = new ThriftReader(file.subarray(at)).struct();
    changeThrift(header, next);
    bytes.set(writeStruct(header).subarray(0, bytes.length - at), at);
    return bytes;
  }
  const [from, to] = choice < 0.5 ? [footerStart(file), file.length] : [body, end];
  for (let left = 1 + below(next, 3); left > 0; left--) {
    const place = from + Math.floor(next() ** 2 * (to - from));
    const byte = pick(next, [
      0,
      1,
      127,
      128,
      255,
      bytes[place] ^ (1 << below(next, 8)),
      below(next, 256),
    ]);
    bytes.fill(byte, place, Math.min(to, place + (next() < 0.1 ? below(next, 12) : 1)));
  }
  return bytes;
}

test("damage is refused, or leaves a sound table", { timeout: 60_000 + 20 * CASES }, async () => {
  const sound = seeds().map((file) => ({ file, pages: pagesIn(file) }));
  for (const { file } of sound) expect((await sort(file, "arrow")).failure).toBeUndefined();
  const seed = Number(process.env.FUZZ_SEED ?? 1);
  const next = random(seed);
  const outcomes = {};
  const resident = process.memoryUsage.rss();
  for (let round = 0; round < CASES; round++) {
    const bytes = damage(pick(next, sound), next);
    const fail = (what) =>
      expect.fail(`Case ${round} of seed ${seed} ${what}: ${bytes.toString("base64")}`);
    const started = performance.now();
    const { failure, rows, body } = await sort(bytes, round % 2 ? "arrow" : "parquet");
    const outcome = failure?.code ?? "sorted";
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    if (performance.now() - started > MOST_MS) fail("took too long");
    if (round % 8 === 0 && process.memoryUsage.rss() > resident + BUDGET + 256 * MiB)
      fail("took too much memory");
    if (!["sorted", ...REFUSALS, ...OF_THE_SCHEMA].includes(outcome))
      fail(`gave ${failure.cause?.stack ?? failure.stack}`);
    if (!failure && rows !== ROWS) fail(`gave ${rows} rows`);
    // Codes and plain values are decoded in different ways, and neither may show what memory held before.
    if (failure || round % 16 > 0) continue;
    const [direct, again] = [await sort(bytes, "arrow"), await sort(body, "arrow")];
    if (direct.failure) continue;
    if (again.failure) fail(`gave a result that is refused: ${again.failure.message}`);
    if (!direct.body.equals(again.body))
      expect(columnsOf(again), bytes.toString("base64")).toEqual(columnsOf(direct));
  }
  if (process.env.EXHAUSTIVE) console.log(outcomes);
  expect(Math.min(outcomes.sorted, outcomes.malformed_data)).toBeGreaterThan(CASES / 10);
});
