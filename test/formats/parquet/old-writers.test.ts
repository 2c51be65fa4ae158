// Files as early or odd writers have left them, which no library at hand writes.

import { compressFrameSync } from "lz4-napi";
import { expect, test } from "vitest";
import * as F from "#ogive/formats/parquet/metadata/fields.js";
import {
  binary,
  child,
  i32,
  i64,
  listOf,
  writeStruct,
} from "#ogive/formats/parquet/metadata/thrift.js";
import { columnsOf } from "../../support/arrow.js";
import { TYPES, expectProblem, sort, sorted } from "../../support/http.js";
import { decodeParquet, fileOf } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";

const server = useServer();
const { plain, rle, bitPacked, rleDictionary } = F.ENCODING;

const int32s = (...values) => Buffer.from(Int32Array.from(values).buffer);
const strings = (...texts) =>
  Buffer.concat(texts.flatMap((text) => [int32s(text.length), Buffer.from(text, "latin1")]));

function page(values, body, { encoding = plain, levels = rle, isDictionary, stored = body } = {}) {
  const own = child({
    1: i32(values),
    2: i32(encoding),
    ...(!isDictionary && { 3: i32(levels), 4: i32(levels) }),
  });
  const header = {
    1: i32(isDictionary ? 2 : 0),
    2: i32(body.length),
    3: i32(stored.length),
    [isDictionary ? 7 : 5]: own,
  };
  return [Buffer.from(writeStruct(header)), stored];
}

/** One column, named v. `element` adds to its place in the schema, and its chunk claims `shortBy` too few bytes. */
function fileWith(type, element, values, pages, { rows = values, codec = 0, shortBy = 0 } = {}) {
  const bytes = Buffer.concat(pages.flat());
  const name = Buffer.from("v");
  const size = i64(bytes.length - shortBy);
  const column = {
    1: i32(type),
    2: listOf(i32, [plain]),
    3: listOf(binary, [name]),
    4: i32(codec),
    5: i64(values),
    6: size,
    7: size,
    9: i64(4),
  };
  const group = { 1: listOf(child, [{ 2: i64(0), 3: child(column) }]), 2: size, 3: i64(rows) };
  const schema = [
    { 4: binary(Buffer.from("schema")), 5: i32(1) },
    { 1: i32(type), 3: i32(0), 4: binary(name), ...element },
  ];
  const footer = { 1: i32(1), 2: listOf(child, schema), 3: i64(rows), 4: listOf(child, [group]) };
  return fileOf(Buffer.concat([Buffer.from("PAR1"), bytes]), footer);
}

/** In Arrow, and as arrow-rs reads the result in Parquet. */
async function expectValues(body, values) {
  expect(columnsOf(await sorted(server, "", body, { accept: TYPES.arrow })).v).toEqual(values);
  expect(columnsOf({ body: decodeParquet((await sorted(server, "", body)).body) }).v).toEqual(
    values,
  );
}

const OPTIONAL = { [F.ELEMENT.repetition]: i32(F.REPETITION.optional) };

test("an enum whose converted type is UTF8", async () => {
  const element = { [F.ELEMENT.converted]: i32(0), [F.ELEMENT.logical]: child({ 4: child() }) };
  await expectValues(fileWith(F.TYPE.bytes, element, 2, [page(2, strings("b", "a"))]), ["a", "b"]);
});

test("converted type 24 is the null type", async () => {
  const element = { ...OPTIONAL, [F.ELEMENT.converted]: i32(24) };
  const levels = Buffer.concat([int32s(2), Buffer.of(4, 0)]);
  await expectValues(fileWith(F.TYPE.int32, element, 2, [page(2, levels)]), [null, null]);
});

test("a decimal with no scale, in integers or in bytes of any length", async () => {
  const element = { [F.ELEMENT.converted]: i32(5), [F.ELEMENT.precision]: i32(5) };
  await expectValues(fileWith(F.TYPE.int32, element, 2, [page(2, int32s(7, -3))]), [-3n, 7n]);
  const pages = [page(4, strings("\x01\0", "\xff", "", `${"\xff".repeat(20)}\xfe`))];
  await expectValues(fileWith(F.TYPE.bytes, element, 4, pages), [-2n, -1n, 0n, 256n]);
  const huge = fileWith(F.TYPE.bytes, element, 1, [page(1, strings("\x01".repeat(17)))]);
  expectProblem(await sort(server, "", huge), "malformed_data", /beyond the range/);
});

test("a chunk's size may leave out its dictionary's header, and no more", async () => {
  const dictionary = page(2, int32s(9, 4), { isDictionary: true });
  const pages = [dictionary, page(3, Buffer.of(1, 3, 0b010), { encoding: rleDictionary })];
  const shortBy = dictionary[0].length;
  await expectValues(fileWith(F.TYPE.int32, {}, 3, pages, { shortBy }), [4, 9, 9]);
  const shorter = fileWith(F.TYPE.int32, {}, 3, pages, { shortBy: shortBy + 1 });
  expectProblem(await sort(server, "", shorter), "malformed_data");
});

test("levels that are packed from the highest bit down", async () => {
  const body = Buffer.concat([Buffer.of(0b10100000), Buffer.of(0b10000000), int32s(5, 2, 8)]);
  const file = fileWith(F.TYPE.int32, OPTIONAL, 9, [page(9, body, { levels: bitPacked })]);
  const indices = await sorted(server, "output=indices&limit=3", file, { accept: TYPES.json });
  expect(indices.json()).toEqual([2, 0, 8]);
});

test("a row that runs on into the next page", async () => {
  const levels = (...runs) => Buffer.concat([int32s(runs.length), Buffer.of(...runs)]);
  const pages = [
    page(2, Buffer.concat([levels(3, 0b10), levels(4, 1), int32s(5, 6)])),
    page(2, Buffer.concat([levels(3, 0b01), levels(4, 1), int32s(7, 1)])),
  ];
  const element = { [F.ELEMENT.repetition]: i32(F.REPETITION.repeated) };
  await expectValues(fileWith(F.TYPE.int32, element, 4, pages, { rows: 2 }), [[1], [5, 6, 7]]);
  for (const [own, rows] of [
    [pages, 1],
    [pages, 3],
    [pages.toReversed(), 2],
  ]) {
    const wrong = fileWith(F.TYPE.int32, element, 4, own, { rows });
    expectProblem(await sort(server, "", wrong), "malformed_data", /row/);
  }
});

test("an LZ4 frame under Hadoop's codec", async () => {
  const values = Array.from({ length: 50_000 }, (_, at) => at % 3000);
  const body = int32s(...values);
  const pages = [
    page(values.length, body, { stored: compressFrameSync(body, { blockChecksums: true }) }),
  ];
  const file = fileWith(F.TYPE.int32, {}, values.length, pages, { codec: F.CODEC.hadoopLz4 });
  await expectValues(
    file,
    values.sort((a, b) => a - b),
  );
});
