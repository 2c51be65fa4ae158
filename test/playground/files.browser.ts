// Each kind of file is opened, sorted, shown and downloaded.

import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { bytesOf, expectSameBytes } from "../support/columns.js";
import { toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { download, screenshot, useBrowser } from "./browser.js";
import { cellsOf, choose, ends, heading, headingsOf, namesOf, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

async function sortedBy(options, bytes) {
  return buffer(
    (await new Client({ url: server.url }).sortStream(Buffer.from(bytes), options)).body,
  );
}

/** Enough for a text to be read in several pieces. */
const ROWS = Array.from({ length: 40_000 }, (_, at) => ({
  id: 9007199254740993n + BigInt((at * 7919) % 40_000),
  note: ['say "hi",\nthen go', "Zoë ]}", "plain\\"][at % 3],
}));
const asJson = ({ id, note }) => `{"id": ${id}, "note": ${JSON.stringify(note)}}`;
const asCsv = (delimiter) =>
  `Notes\r\n\r\nid${delimiter}note\r\n${ROWS.map(({ id, note }) => `${id}${delimiter}"${note.replaceAll('"', '""')}"`).join("\r\n")}`;
const COLUMNS = {
  id: BigInt64Array.from(ROWS, ({ id }) => id),
  note: ROWS.map(({ note }) => note),
};

const BY_ID = ROWS.toSorted((a, b) => Number(a.id - b.id));
const shown = (rows) => ends(rows).map(({ id, note }) => [String(id), note.replace("\n", "\\n")]);

test.each([
  ["notes.csv.gz", () => gzipSync(asCsv(";")), "number"],
  ["notes.txt", () => Buffer.from(`\ufeff${asCsv("\t")}`, "utf16le"), "number"],
  ["notes.jsonl", () => ROWS.map(asJson).join("\n"), "number"],
  ["notes.json", () => `[\n  ${ROWS.map(asJson).join(",\n  ")}\n]`, "number"],
  ["notes.arrows", () => arrow.tableToIPC(arrow.tableFromArrays(COLUMNS), "stream"), "int64"],
  ["notes.arrow", () => arrow.tableToIPC(arrow.tableFromArrays(COLUMNS), "file"), "int64"],
  ["notes.parquet", () => toParquet(COLUMNS), "int64"],
])("%s shows its columns, and is sorted by a click on a heading", async (name, make, type) => {
  const bytes = make();
  const page = await open(server.url);
  await choose(page, name, bytes);
  expect(await namesOf(page)).toEqual(["id", "note"]);
  expect((await headingsOf(page))[0]).toBe(`id: ${type}`);
  await sort(page, heading("id"));
  await screenshot(page, name);
  expect(await cellsOf(page)).toEqual(shown(BY_ID));
  expectSameBytes(await download(page, "#download"), await sortedBy({ by: "id" }, bytes));
});

test("a second click reverses the order, and one with Shift adds a key", async () => {
  const page = await open(server.url);
  await choose(page, "notes.arrows", arrow.tableToIPC(arrow.tableFromArrays(COLUMNS)));
  await sort(page, heading("id"));
  await sort(page, heading("id"));
  expect(await cellsOf(page)).toEqual(shown(BY_ID.toReversed()));
  expect(await page.textContent("#rows [aria-sort=descending] b")).toBe("id");
  await sort(page, heading("note"));
  await sort(page, heading("id"), { modifiers: ["Shift"] });
  const byNote = BY_ID.toSorted((a, b) => Number(a.note > b.note) - Number(a.note < b.note));
  expect(await cellsOf(page)).toEqual(shown(byNote));
});

test("a lone column is sorted, in each of its formats", async () => {
  const npy = (json, order) => sortedBy({ accept: "npy", order }, json);
  const page = await open(server.url);
  for (const [name, bytes, sorted, dtype] of [
    ["a.txt", "9\n10\n-4\n", "-4\n9\n10\n"],
    ["a.json", "[9,10,-4]", "[-4,9,10]"],
    ["a.npy", await npy("[9,10,-4]", "desc"), await npy("[9,10,-4]", "asc")],
    ["a.bin", bytesOf(Int32Array.of(9, 10, -4)), bytesOf(Int32Array.of(-4, 9, 10)), "int32"],
  ]) {
    await choose(page, name, bytes);
    if (dtype) await page.selectOption("#dtype", dtype);
    await sort(page, heading("value"));
    expect(await cellsOf(page), name).toEqual([["-4"], ["9"], ["10"]]);
    expect(await download(page, "#download")).toEqual(Buffer.from(sorted));
  }
});

test("of a large file, only a table with its schema at the end is sent whole to be looked at", async () => {
  const id = Float64Array.from({ length: 600_000 }, Math.random);
  const page = await open(server.url);
  await page.evaluate(() => {
    const { send } = XMLHttpRequest.prototype;
    window.sent = [];
    XMLHttpRequest.prototype.send = function (body) {
      if (body) window.sent.push(body.size);
      send.call(this, body);
    };
  });
  const feather = arrow.tableToIPC(arrow.tableFromArrays({ id }), "file");
  const parquet = toParquet({ id });
  for (const [name, bytes] of [
    ["large.json", `[${'{"id":1234567890},'.repeat(300_000)}{"id":1}]`],
    ["large.arrow", feather],
    ["large.parquet", parquet],
  ]) {
    await choose(page, name, bytes);
    expect(await namesOf(page)).toEqual(["id"]);
  }
  expect(await page.evaluate(() => window.sent)).toEqual([
    2 ** 22,
    2 ** 22,
    feather.length,
    2 ** 22,
    parquet.length,
  ]);
});

test("the sample and a distribution are made in the browser, and plotted", async () => {
  const page = await open(server.url);
  await sort(page, "#welcome-sample");
  expect(await page.textContent("#rows [aria-sort=descending] b")).toBe("price");
  expect(await page.textContent("#cdf-note")).toBe("Of “price”");
  await page.getByText("Distribution", { exact: true }).click();
  await page.selectOption("#distribution", "Already sorted");
  await page.selectOption("#count", "1000");
  await sort(page);
  expect(await page.getAttribute("#cdf svg", "aria-label")).toBe("From 0 to 999");
});
