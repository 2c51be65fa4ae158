// Files that hold much more than the budget does.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { FILE } from "#ogive/formats/parquet/metadata/fields.js";
import { columnsOf } from "../../support/arrow.js";
import { TYPES, reportOf, sorted } from "../../support/http.js";
import { PARQUET, encode, fromParquet, groupsOf, toParquet } from "../../support/parquet.js";
import { withFooter, writeParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";

const server = useServer({ memory: "8MiB" });
const roomy = useServer({ memory: "32MiB" });

const scatter = (row) => Math.imul(row + 1, 0x9e3779b1) >>> 0;

function manyRows(length) {
  const row = Float64Array.from({ length }, (_, at) => at);
  const key = Float64Array.from(row, (at) => scatter(at) % 1000);
  return { body: toParquet({ key, row }), expected: [...row].sort((a, b) => key[a] - key[b]) };
}

test("a row group larger than the budget is sorted stably, into groups as they are asked for", async () => {
  const { body, expected } = manyRows(600_000);
  const response = await sorted(server, "by=key&compression=zstd&row_group_rows=25000", body);
  expect(response.headers["content-type"]).toBe(PARQUET);
  expect(fromParquet(response.body).row.join() === expected.join()).toBe(true);
  expect(await groupsOf(response.body)).toEqual(Array(24).fill([25_000, "ZSTD"]));
  const { format, spill } = await reportOf(server, response);
  expect([format, spill.runs > 0]).toEqual(["parquet", true]);
});

test("a dictionary is no expansion, whether the result keeps it or not", async () => {
  const rows = 600_000;
  const word = "x".repeat(2048);
  const key = Int32Array.from({ length: rows }, (_, at) => 9 - (at % 9));
  const words = A.makeVector({
    type: new A.Dictionary(new A.Utf8(), new A.Int8()),
    length: rows,
    data: new Int8Array(rows),
    dictionary: A.vectorFromArray([word], new A.Utf8()),
  });
  const hinted = encode(A.tableToIPC(new A.Table({ key: A.makeVector(key), words }), "stream"), {
    codec: "ZSTD",
  });
  const body = withFooter(hinted, (footer) => delete footer[FILE.metadata]);
  expect(rows * word.length).toBeGreaterThan(2 ** 30 + 1100 * body.length);
  const whole = await sorted(roomy, "by=key", body);
  expect(whole.body.length).toBeLessThan(20_000);
  const first = await sorted(roomy, "by=key&limit=2", body, { accept: TYPES.arrow });
  expect(columnsOf(first)).toEqual({ key: [1, 1], words: [word, word] });
});

test("strings that are nearly all prefix are rebuilt a few at a time", async () => {
  const text = Array.from({ length: 3000 }, (_, at) => "x".repeat(100_000) + (scatter(at) % 9000));
  const layout = { dictionary: false, encodings: { text: "DELTA_BYTE_ARRAY" }, pageBytes: 2 ** 30 };
  const body = writeParquet({ text: [new A.Utf8(), text] }, layout);
  expect(body.length).toBeLessThan(200_000);
  const response = await sorted(roomy, "limit=3", body);
  expect(fromParquet(response.body).text).toEqual(text.sort().slice(0, 3));
});
