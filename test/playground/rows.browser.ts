// The playground's table of rows, its refusals and its long jobs.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { temporaryFolder, useServer } from "../support/server.js";
import { download, faintTexts, screenshot, useBrowser } from "./browser.js";
import { cellsOf, choose, ends, heading, headingsOf, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

test.each([
  ["light", 1440],
  ["dark", 375],
])("one press sorts a sample, and shows its ends (%s, %i wide)", async (colorScheme, width) => {
  const page = await open(server.url, { colorScheme, viewport: { width, height: 900 } });
  await screenshot(page, `welcome-${colorScheme}-${width}`);
  await sort(page, "#welcome-sample");
  await screenshot(page, `sample-${colorScheme}-${width}`);
  const lines = String(await download(page, "#save-input"))
    .trim()
    .split("\n")
    .slice(1);
  const rows = lines.map((line) => line.split(/,(?! )/).map((field) => field.replaceAll('"', "")));
  expect(await cellsOf(page)).toEqual(ends(rows.sort((a, b) => b[4] - a[4])));
  await expect
    .poll(() => headingsOf(page))
    .toEqual(["order: number", "placed: time", "city: text", "product: text", "price: number"]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
  expect(await page.evaluate(faintTexts)).toEqual([]);
});

test("a result is marked once the form changes, and cleared by another file", async () => {
  const page = await open(server.url);
  await choose(
    page,
    "flights.arrow",
    readFileSync("node_modules/vega-datasets/data/flights-200k.arrow"),
  );
  await page.click("summary");
  await page.fill("#limit", "2");
  await sort(page);
  expect((await cellsOf(page)).map(([delay]) => delay)).toEqual(["-86", "-79"]);
  expect(await page.isVisible("#stale")).toBe(false);
  await page.selectOption("#output", "Indices");
  expect(await page.isVisible("#stale")).toBe(true);
  await sort(page);
  expect(await headingsOf(page)).toEqual(["index: number"]);
  await choose(page, "other.csv", "a,b\nx,1\n");
  expect([await page.isVisible("#download"), await cellsOf(page)]).toEqual([false, []]);
});

test("untidy text is shown as it is, and no row is taken for the header", async () => {
  const page = await open(server.url);
  const names = Array.from({ length: 9000 }, (_, at) => `n${at + 1e7}`);
  for (const [text, headings, cells, remark = ""] of [
    [
      "name,city,note\nzed,Oslo,vip\nmia,Rome\nbob,Bern\n",
      "name,city,note",
      "bob,Bern,null,mia,Rome,null,zed,Oslo,vip",
    ],
    ["Sales,\nname,n\nzed,3\nmia,1\n", "name,n", "mia,1,zed,3", "unsorted: “Sales,”"],
    ["2024-03-05,Oslo\n2023-01-01,Rome\n", "1,2", "2023-01-01,Rome,2024-03-05,Oslo"],
    ['a,b\rz,1\r"x\ny",0\r', "a,b", "x\\ny,0,z,1"],
    ["prénom\n\ufffd\nb\n", "prénom", "b,\ufffd", "“Header: No”"],
    [
      Buffer.from(`name\nÉmile\n${names.join("\n")}`, "latin1"),
      "name",
      String(ends([...names, "Émile"])),
    ],
  ]) {
    await choose(page, "untidy.csv", text);
    await sort(page, "#rows thead button");
    expect(String(await page.locator("#rows thead b").allTextContents())).toBe(headings);
    expect(String(await cellsOf(page))).toBe(cells);
    expect(await page.textContent("#rows-remarks")).toContain(remark);
  }

  await choose(page, "few.csv", "x;1,5\ny;2\nz;0,5\n");
  await page.click("summary");
  await page.fill("#limit", "1");
  await sort(page, heading("2"));
  expect(await cellsOf(page)).toEqual([["z", "0,5"]]);
  await page.selectOption("#header", "Yes");
  await expect.poll(() => page.inputValue("[aria-label=Column]")).toBe("1,5");
  await choose(page, "long.jsonl", `{"t":"${"x".repeat(70_000)}","id":2}`);
  await sort(page, heading("id"));
  expect((await cellsOf(page))[0][1]).toBe("2");
});

test("a remedy stands beside its control", async () => {
  const page = await open(server.url);
  for (const [text, selector, choice, remedy, first] of [
    ["day\n01/02/2024\n02/01/2024\n", "#dayfirst", "Yes", "“Day first: Yes”", "02/01/2024"],
    ["n\n3\n1\n2\nx\n", "#misfits", "Sort as nulls", "“Misfits: Sort as nulls”", "1"],
    ['a,b\n"x,2\n"y" z,1\n', "#quote", "None", "“Quotes: None”", '"x'],
    ["n\tm\n1,234\ta\n999\tb\n12,345\tc\n", "#decimal", "Comma", "“Decimal mark: Comma”", "1,234"],
  ]) {
    await choose(page, "open.csv", text);
    await sort(page);
    await screenshot(page, `refusal-${choice}`);
    expect(await page.innerText("#error")).toContain(remedy);
    expect(await page.getAttribute(`${selector}:focus`, "aria-invalid")).toBe("true");
    const [control, note] = await Promise.all(
      [selector, "#error"].map((one) => page.locator(one).boundingBox()),
    );
    expect(Math.abs(note.y - control.y - 45)).toBeLessThan(45);
    await page.selectOption(selector, choice);
    await sort(page);
    expect([await page.isVisible("#error"), (await cellsOf(page))[0][0]]).toEqual([false, first]);
  }
});

test("a large file shows its ends and its progress, and can be cancelled", async () => {
  const path = join(temporaryFolder(), "large.csv");
  const block = Array.from({ length: 1e5 }, (_, at) => `${(at * 7919) % 1e5},some words\n`).join(
    "",
  );
  writeFileSync(path, `n,words\n${block.repeat(40)}`);
  const page = await open(server.url, {});
  await page.setInputFiles("#file", path);
  await sort(page, heading("n"));
  expect((await cellsOf(page)).map(([n]) => n)).toEqual(
    ends([...Array(10).fill("0"), ...Array(10).fill("99999")]),
  );

  const network = await page.context().newCDPSession(page);
  const slowly = { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: 5e6 };
  await network.send("Network.emulateNetworkConditions", slowly);
  await page.click(heading("n"));
  await page.getByText(/^Sending, [\d.]+ MB of 67\.6 MB$/).waitFor();
  await screenshot(page, "progress");
  await sort(page, "#cancel");
  const client = new Client({ url: server.url });
  await expect.poll(async () => (await client.jobs())[0].state).toBe("cancelled");
  expect([await page.isVisible("#error"), await page.isEnabled("#sort")]).toEqual([false, true]);
});

test("a warning stands above the rows until its control settles it", async () => {
  const page = await open(server.url);
  await choose(page, "t.csv", "city,n\nOslo,2\nBern,1\nTotal,3\n");
  await sort(page, heading("city"));
  expect(await page.textContent("#warnings")).toMatch(/line 4 .*Choose “Footer rows: 1”/);
  expect(await page.evaluate(faintTexts)).toEqual([]);
  await screenshot(page, "warning");
  await page.click("summary");
  await page.fill("#footer_rows", "1");
  await sort(page);
  expect(await page.textContent("#warnings")).toBe("");
  expect((await cellsOf(page)).flat()).toEqual(["Bern", "1", "Oslo", "2"]);
});

test("escaped fields are shown as the server has read them", async () => {
  const page = await open(server.url);
  await choose(page, "t.csv", 'id,say,n\n1,"a \\"b, c\\" d",5\n2,x\\\ny,3\n\x1a\n');
  await sort(page, heading("n"));
  expect((await cellsOf(page)).map((row) => row[2])).toEqual(["3", "5"]);
  expect((await cellsOf(page))[1]).toEqual(["1", 'a "b, c" d', "5"]);
});

test("a text's indices are shown as one column, and its curve is still the data's", async () => {
  const page = await open(server.url);
  for (const [name, text] of [
    ["a.tsv", "n\tm\n30\tx\n10\ty\n"],
    ["a.json", '[{"n":30},{"n":10}]'],
    ["a.jsonl", '{"n":30}\n{"n":10}\n'],
  ]) {
    await choose(page, name, text);
    if (!(await page.isVisible("#output"))) await page.click("summary");
    await page.selectOption("#output", "Indices");
    await sort(page);
    expect([await headingsOf(page), await cellsOf(page)]).toEqual([
      ["index: number"],
      [["1"], ["0"]],
    ]);
    expect(await page.getAttribute("#cdf svg", "aria-label")).toBe("From 10 to 30");
  }
});
