// Seeded tables of every key type, and the plain reference that their results are held to.

import { isDeepStrictEqual } from "node:util";
import * as A from "apache-arrow";
import { expect } from "vitest";
import { random } from "../../bench/datasets.js";
import { entriesOf, isText, readArrow, rowCount, writeArrow } from "./arrow.js";
import { expectSameBytes } from "./columns.js";
import { sorted } from "./http.js";

export function pick(next, choices) {
  return choices[Math.floor(next() * choices.length)];
}

/** The two ends of the range, their neighbours, and values of every magnitude. */
function integers(bits, signed = true, cast = bits > 32 ? BigInt : Number) {
  const wrap = signed ? BigInt.asIntN : BigInt.asUintN;
  const half = 1n << BigInt(bits - 1);
  return (next) => {
    if (next() < 0.2)
      return cast(wrap(bits, pick(next, [0n, 1n, -1n, half, half - 1n, half + 1n])));
    let value = 0n;
    for (let at = 0; at < bits; at += 32)
      value = (value << 32n) | BigInt(Math.floor(next() * 2 ** 32));
    return cast(wrap(bits, value) >> BigInt(Math.floor(next() * bits)));
  };
}

function floats(draw) {
  return (next) => (next() < 0.2 ? pick(next, [NaN, 0, -0, Infinity, -Infinity]) : draw(next));
}

/** Strings that share prefixes of many lengths, on both sides of a word and of an inline view. */
function strings(letters) {
  const prefixes = ["", "", "abcdefg", "abcdefgh", "twelve bytes", "https://example.test/a/b/c/"];
  return (next) => {
    const tail = Array.from({ length: Math.floor(next() ** 2 * 12) }, () => pick(next, letters));
    return pick(next, prefixes) + tail.join("");
  };
}

const text = strings(["a", "b", "\0", "\x7f", "é", "\ufffd", "😀"]);
const bytes = strings(["a", "\0", "\x01", "\x7f", "\x80", "\xff"]);

export function dictionaryOf(values, indices = new A.Int32(), ordered = false) {
  return new A.Dictionary(values, indices, null, ordered);
}

/** For each type that has an order: what makes it, and what draws a value. */
export const KEY_TYPES = {
  ...Object.fromEntries(
    [8, 16, 32, 64].flatMap((bits) => [
      [`int${bits}`, [() => new A.Int(true, bits), integers(bits)]],
      [`uint${bits}`, [() => new A.Int(false, bits), integers(bits, false)]],
    ]),
  ),
  ...Object.fromEntries(
    [32, 64, 128, 256].map((bits) => [
      `decimal${bits}`,
      [() => new A.Decimal(2, 9, bits), integers(bits, true, BigInt)],
    ]),
  ),
  float16: [() => new A.Float16(), floats((next) => Math.floor(next() * 2048 - 1024) / 8)],
  float32: [() => new A.Float32(), floats((next) => Math.fround((next() - 0.5) * 1e6))],
  float64: [() => new A.Float64(), floats((next) => (next() - 0.5) * 10 ** (next() * 600 - 300))],
  bool: [() => new A.Bool(), (next) => next() < 0.5],
  date32: [() => new A.DateDay(), integers(32)],
  date64: [() => new A.DateMillisecond(), integers(64)],
  time32: [() => new A.TimeSecond(), (next) => Math.floor(next() * 86_400)],
  time64: [() => new A.TimeNanosecond(), (next) => BigInt(Math.floor(next() * 86_400e9))],
  timestamp: [() => new A.TimestampNanosecond("UTC"), integers(64)],
  duration: [() => new A.DurationMicrosecond(), integers(64)],
  utf8: [() => new A.Utf8(), text],
  largeUtf8: [() => new A.LargeUtf8(), text],
  utf8View: [() => new A.Utf8View(), text],
  binary: [() => new A.Binary(), bytes],
  largeBinary: [() => new A.LargeBinary(), bytes],
  binaryView: [() => new A.BinaryView(), bytes],
  fixedBinary: [
    () => new A.FixedSizeBinary(11),
    (next) => bytes(next).padEnd(11, "\0").slice(0, 11),
  ],
  null: [() => new A.Null(), () => null],
  dictionary: [() => dictionaryOf(new A.Utf8()), text],
  integerDictionary: [() => dictionaryOf(new A.Int64(), new A.Uint32()), integers(64)],
  orderedDictionary: [() => dictionaryOf(new A.Utf8(), new A.Int32(), true), text],
};

export function keyColumn(kind, rows, { seed = 1, distinct = rows, nulls = 0.1 } = {}) {
  const [makeType, draw] = KEY_TYPES[kind];
  const next = random(seed);
  const pool = Array.from({ length: Math.max(1, distinct) }, () => draw(next));
  const values = Array.from({ length: rows }, () => (next() < nulls ? null : pick(next, pool)));
  return [makeType(), values];
}

/** A payload that tells every row from every other. */
export function rowNumbers(rows) {
  return [new A.Int32(), Array.from({ length: rows }, (_, row) => row)];
}

function comparatorOf(table, key, { order = "asc", nulls = "last", nans = "largest" }) {
  const [name, ...words] = key in table ? [key] : key.split(":");
  const sign = (words.find((word) => word.endsWith("sc")) ?? order) === "desc" ? -1 : 1;
  const nullsAt = words.find((word) => word.startsWith("nulls_"))?.slice(6) ?? nulls;
  const [type, values] = table[name];
  const places = type.isOrdered && new Map(entriesOf(values).map((entry, at) => [entry, at]));
  const asBytes = isText(type.dictionary ?? type);
  const keys = values.map((value) => {
    if (value === null || !(places || asBytes)) return value;
    if (places) return places.get(value);
    return /[^ -~]/.test(value) ? Buffer.from(value).toString("latin1") : value;
  });
  // Values rank 0, and NaNs and nulls lie on one side of them or the other.
  const side = nullsAt === "first" ? -1 : 1;
  const nanRank = nans === "largest" ? sign : side;
  const ranks = keys.map((value) => (value === null ? 2 * side : value !== value ? nanRank : 0));
  return (a, b) =>
    ranks[a] - ranks[b] || sign * (keys[a] < keys[b] ? -1 : keys[a] > keys[b] ? 1 : 0);
}

/** The rows of the result, from a stable comparator sort. `options` are those of the API. */
export function referenceRows(table, options) {
  const keys = options.by?.split(",") ?? Object.keys(table);
  const comparators = keys.map((key) => comparatorOf(table, key, options));
  const compare = (a, b) => {
    let order = 0;
    for (let at = 0; order === 0 && at < comparators.length; at++) order = comparators[at](a, b);
    return order;
  };
  return rowNumbers(rowCount(table))[1]
    .sort(compare)
    .filter((row, at, rows) => !options.distinct || at === 0 || compare(rows[at - 1], row) !== 0)
    .slice(0, options.limit);
}

/** Holds an Arrow result to `rows` of `table`, and names the first difference. */
export function expectRows(response, table, rows, options = {}) {
  if (options.output === "indices") {
    const { index, ...others } = readArrow(response.body);
    expect([String(index[0]), others]).toEqual(["Uint64", {}]);
    expectSameBytes(
      Uint32Array.from(index[1].map(Number)),
      Uint32Array.from(rows),
      JSON.stringify(options),
    );
    return;
  }
  const actual = readArrow(response.body);
  const label = JSON.stringify(options);
  expect(Object.keys(actual), label).toEqual(Object.keys(table));
  for (const [name, [type, values]] of Object.entries(table)) {
    const wanted = rows.map((row) => values[row]);
    const [actualType, got] = actual[name];
    expect(String(actualType), label).toBe(String(type));
    expect(got.length, label).toBe(wanted.length);
    const same = (value, at) => Object.is(value, got[at]) || isDeepStrictEqual(value, got[at]);
    const at = wanted.findIndex((value, row) => !same(value, row));
    if (at >= 0) expect(got[at], `${label}: ${name} at row ${at}`).toStrictEqual(wanted[at]);
  }
}

export async function expectSortsTable(server, table, options, body = writeArrow(table)) {
  const response = await sorted(server, options, body);
  expectRows(response, table, referenceRows(table, options), options);
  return response;
}
