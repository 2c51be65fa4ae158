import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { bytesOf, expectSameBytes, valuesOf } from "../support/columns.js";
import { fromParquet, groupsOf, toParquet } from "../support/parquet.js";
import { serve, useServer } from "../support/server.js";
import { download, screenshot, useBrowser } from "./browser.js";
import { cellsOf, choose, runCurl, sort } from "./page.js";

const FLIGHTS = "node_modules/vega-datasets/data/flights-200k.arrow";

const server = useServer();
const open = useBrowser();

async function openDistributions(options = undefined) {
  const page = await open(server.url, options);
  await page.getByText("Distribution", { exact: true }).click();
  return page;
}

const rangeOf = (page) => page.getAttribute("#cdf svg", "aria-label");

test("a distribution is sorted and plotted", async () => {
  const page = await openDistributions({ colorScheme: "dark" });
  await page.selectOption("#distribution", "Five peaks");
  await sort(page);
  await screenshot(page, "distribution");

  const input = await download(page, "#save-input");
  const expected = bytesOf(valuesOf(input, Float64Array).toSorted());
  expect(input.length).toBe(8_000_000);
  expectSameBytes(await download(page, "#download"), expected);

  const client = new Client({ url: server.url });
  const { model, timing_ms } = await client.job((await client.jobs())[0].id);
  const largest = Math.max(...model.bucket_sizes);
  expect(await page.getAttribute("#buckets svg", "aria-label")).toBe(
    `1024 buckets of up to ${largest} keys`,
  );
  const timed = Object.keys(timing_ms).filter((phase) => phase !== "total" && timing_ms[phase] > 0);
  expect((await page.locator(".phase b").allTextContents()).sort()).toEqual(timed.sort());
  expect(await page.textContent("#why")).toMatch(/1,000,000 keys.*learning pays/);
  expectSameBytes(await runCurl(page, "keys.bin", input), expected);
});

test("the curve is the data's, also for a descending top ten", async () => {
  const page = await openDistributions();
  await page.selectOption("#distribution", "Exponential");
  await page.selectOption("[aria-label=Direction]", "Descending");
  await page.click("summary");
  await page.fill("#limit", "10");
  await sort(page);
  expect((await download(page, "#download")).length).toBe(80);
  const [low, high] = (await rangeOf(page)).match(/[\d.]+/g).map(Number);
  const points = await page.$eval("#cdf .curve", (curve) => {
    const box = curve.getBBox();
    return [0.3, 0.5, 0.7]
      .map((share) => curve.getPointAtLength(share * curve.getTotalLength()))
      .map(({ x, y }) => [(x - box.x) / box.width, 1 - (y - box.y) / box.height]);
  });
  for (const [x, y] of points) expect(y).toBeCloseTo(1 - Math.exp(-low - x * (high - low)), 1);
});

test("the choice of a model is explained", async () => {
  const page = await openDistributions();
  for (const [shape, count, model, sentence] of [
    ["Few values", "1,000,000", "Auto", /were duplicates/],
    ["Tight clusters", "1,000,000", "Auto", /dropped it/],
    ["Already sorted", "1,000,000", "Auto", /already in order/],
    ["Uniform", "50,000", "Auto", /too few/],
    ["Uniform", "1,000", "Auto", /sorted directly/],
    ["Log-normal", "1,000,000", "Radix", /You chose.*leading bits/],
  ]) {
    await page.selectOption("#distribution", shape);
    await page.selectOption("#count", { label: count });
    await page.getByText(model, { exact: true }).click();
    await sort(page);
    await screenshot(page, `${shape} ${count}`);
    expect(await page.textContent("#why")).toMatch(sentence);
  }
});

test("a table is sorted by two keys, on a phone too", async () => {
  const page = await open(server.url);
  await choose(page, "flights.arrow", readFileSync(FLIGHTS));
  await page.click("#add-key");
  await page.getByLabel("Direction").first().selectOption("Descending");
  await sort(page);
  await screenshot(page, "table");
  const rowsOf = (bytes) =>
    arrow
      .tableFromIPC(bytes)
      .toArray()
      .map((row) => row.toArray());
  const expected = rowsOf(readFileSync(FLIGHTS)).sort((a, b) => b[0] - a[0] || a[1] - b[1]);
  expect(String(rowsOf(await download(page, "#download"))) === String(expected)).toBe(true);

  await page.setViewportSize({ width: 375, height: 700 });
  await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  await screenshot(page, "phone");
});

test("Parquet is sorted by a column that the page offers, and converted", async () => {
  const bytes = toParquet({ city: ["Oslo", "Bern", "Lima"], price: Int32Array.of(2, 3, 1) });
  const page = await open(server.url);
  await choose(page, "shop.parquet", bytes);
  await page.selectOption("[aria-label=Column]", "price");
  await page.click("summary");
  await page.selectOption("#compression", "zstd");
  await sort(page);
  await screenshot(page, "parquet");
  const result = await download(page, "#download");
  expect(fromParquet(result).city).toEqual(["Lima", "Oslo", "Bern"]);
  expect(await groupsOf(result)).toEqual([[3, "ZSTD"]]);
  expect(await rangeOf(page)).toBe("From 1 to 3");
  expect(await runCurl(page, "shop.parquet", bytes)).toEqual(result);

  await page.selectOption("#to", "Arrow file");
  await sort(page);
  const table = arrow.tableFromIPC(await download(page, "#download"));
  expect([...table.getChild("price")]).toEqual([1, 2, 3]);
});

test("names stay text, on the page and in the command", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const fileName = `${markup} '$(touch made)' "q".arrow`;
  const key = `${markup}, it's $HOME:desc &x=1`;
  const table = arrow.tableFromArrays({ [key]: ["<b>", "<i>", "<a>"], id: Int8Array.of(0, 1, 2) });
  const bytes = arrow.tableToIPC(table);
  const page = await open(server.url);
  await choose(page, fileName, bytes);
  await page.selectOption("[aria-label=Direction]", "Descending");
  await sort(page);
  expect(await page.textContent("#error")).toBe("");
  expect(await page.textContent("#cdf-note")).toContain(key);
  expect(await page.textContent("#cdf")).toContain("<a>");
  expect(await page.locator("main img, #cdf a, #rows a, #rows td *").count()).toBe(0);
  expect(await cellsOf(page)).toEqual([
    ["<i>", "1"],
    ["<b>", "0"],
    ["<a>", "2"],
  ]);
  for (const result of [await download(page, "#download"), await runCurl(page, fileName, bytes)]) {
    expect([...arrow.tableFromIPC(result).getChild("id")]).toEqual([1, 0, 2]);
  }
});

test("each kind of file is plotted", async () => {
  const page = await open(server.url);
  const dates = [new Date("2024-03-01"), null, new Date("2020-01-01")];
  const times = new arrow.Table({
    at: arrow.vectorFromArray(dates, new arrow.TimestampMillisecond()),
  });
  const urls = arrow.tableFromArrays({ url: ["https://example.org/z", "https://example.org/a"] });
  const type = new arrow.Decimal(2, 9, 128);
  const cents = arrow.makeData({
    type,
    length: 2,
    data: Uint32Array.of(250, 0, 0, 0, 125, 0, 0, 0),
  });
  const npy = await new Client({ url: server.url }).sortStream(Buffer.from("[5,-4]"), {
    accept: "npy",
  });
  for (const [name, bytes, range] of [
    ["a.npy", await buffer(npy.body), "From -4 to 5"],
    ["urls.arrow", arrow.tableToIPC(urls), "From …a to …z"],
    ["same.json", "[7, 7]", "From 7 to 7"],
    [
      "cents.arrow",
      arrow.tableToIPC(new arrow.Table({ x: arrow.makeVector(cents) })),
      "From 1.25 to 2.5",
    ],
    ["times.feather", arrow.tableToIPC(times, "file"), "From 2020-01-01 to 2024-03-01"],
  ]) {
    await choose(page, name, bytes);
    await sort(page);
    expect(await rangeOf(page)).toBe(range);
  }
  await screenshot(page, "times");
  expect(await page.textContent("#cdf-note")).toContain("33% null");

  await choose(page, "ids.bin", bytesOf(BigInt64Array.of(-1n, 9n, -3n)));
  await page.selectOption("#dtype", "int64");
  await sort(page);
  expect(await rangeOf(page)).toBe("From -3 to 9");
  await choose(page, "empty.json", "[]");
  await sort(page);
  expect(await page.textContent("#cdf")).toBe("There are no values to plot.");
});

test("a file may be dropped anywhere, and a refusal replaces the earlier result", async () => {
  const page = await open(server.url);
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(["[3,1,2]"], "dropped.json"));
    return transfer;
  });
  await page.dispatchEvent("#welcome", "drop", { dataTransfer });
  await page.getByText("dropped.json", { exact: true }).waitFor();
  await sort(page);
  expect(String(await download(page, "#download"))).toBe("[1,2,3]");

  await choose(page, "table.parquet", "PAR1\x15\x04");
  await sort(page);
  await screenshot(page, "error");
  expect(await page.innerText("#error")).toContain("Parquet");
  expect(await page.isVisible("#download")).toBe(false);
});

test("text is sorted by a key that the page offers", async () => {
  const page = await open(server.url);
  for (const [name, text, key, shown] of [
    [
      "sales.csv",
      'Sales\ncity;"the price"\n<b>Oslo</b>;10,5\nBern;9\n',
      "the price",
      "Bern,9,<b>Oslo</b>,10,5",
    ],
    [
      "events.jsonl",
      '{"u":{"id":2},"t":[{"x":1}]}\n{"u":{"id":1}}\n',
      "u.id",
      '1,null,2,[{"x":1}]',
    ],
    ["bare.csv", "b,10\na,9\n", "2", "a,9,b,10"],
    ["words.txt", "pear\napple, red\n", undefined, "apple, red,pear"],
  ]) {
    await choose(page, name, text);
    if (key) await page.selectOption("[aria-label=Column]", key);
    await sort(page);
    await screenshot(page, `text-${name}`);
    expect(String(await cellsOf(page))).toBe(shown);
    expect(await runCurl(page, name, text)).toEqual(await download(page, "#download"));
  }
});

test("lines are sorted without case, in natural order and by a language", async () => {
  const text = "Zon\nö10\nÖ9\n";
  const page = await open(server.url);
  await choose(page, "words.txt", text);
  await page.getByLabel("Ignore case").check();
  await page.getByLabel("Natural order").check();
  await sort(page);
  expect(String(await download(page, "#download"))).toBe("Zon\nÖ9\nö10\n");
  await page.click("summary");
  await page.fill("#locale", "de");
  await sort(page);
  expect(String(await runCurl(page, "words.txt", text))).toBe("Ö9\nö10\nZon\n");
});

test.each(["arrow", "parquet"])("a struct's field in %s is a key within groups", async (format) => {
  const field = (name, type) => new arrow.Field(name, type, true);
  const type = new arrow.Struct([
    field("tags", new arrow.List(field("item", new arrow.Int32()))),
    field("<b>", new arrow.Int32()),
  ]);
  const sales = [5, 9, 2, 7].map((price) => ({ tags: [], "<b>": price }));
  const table = new arrow.Table({
    sale: arrow.vectorFromArray(sales, type),
    shop: arrow.makeVector(Int32Array.of(2, 1, 2, 1)),
  });
  const client = new Client({ url: server.url });
  const convert = async (bytes, accept) =>
    buffer((await client.sortStream(bytes, { by: "shop", accept })).body);
  const page = await open(server.url);
  await choose(page, `sales.${format}`, await convert(arrow.tableToIPC(table), format));
  const offered = await page.locator("[aria-label=Column] option").allTextContents();
  expect(offered).toEqual(["sale.tags", "sale.<b>", "shop"]);
  await page.selectOption("[aria-label=Column]", "sale.<b>");
  await page.click("summary");
  await page.fill("#limit", "1");
  await page.fill("#per", "shop");
  await sort(page);
  await screenshot(page, `groups-${format}`);
  const result = arrow.tableFromIPC(await convert(await download(page, "#download"), "arrow"));
  expect([...result.getChild("sale").getChild("<b>")]).toEqual([7, 2]);
  expect(await rangeOf(page)).toBe("From 2 to 9");
});

test("the token is asked for, used, and kept out of the command", async () => {
  const page = await open((await serve({ token: "s3cret" })).url);
  await choose(page, "keys.json", "[3,1,2]");
  await page.fill("#token", "wrong");
  await sort(page);
  expect(await page.innerText("#error")).toContain("refused this token");
  await page.fill("#token", "s3cret");
  await sort(page);
  expect(String(await download(page, "#download"))).toBe("[1,2,3]");
  expect(await page.textContent("#curl")).not.toContain("s3cret");
  const viaCurl = await runCurl(page, "keys.json", "[3,1,2]", { OGIVE_TOKEN: "s3cret" });
  expect(String(viaCurl)).toBe("[1,2,3]");
});

test.each([1440, 375])("the curve's axis has three labels or more, %i px wide", async (width) => {
  const page = await openDistributions();
  await page.setViewportSize({ width, height: 900 });
  await page.selectOption("#count", "50000");
  for (const shape of ["Uniform", "Five peaks"]) {
    await page.selectOption("#distribution", shape);
    await sort(page);
    expect(await page.locator("#cdf text[text-anchor=middle]").count()).toBeGreaterThanOrEqual(3);
  }
});
