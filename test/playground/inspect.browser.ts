// The playground sees a file as the server does.

import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { download, screenshot, useBrowser } from "./browser.js";
import { cellsOf, choose, heading, namesOf, runCurl, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

const PRICES = "Artikel;Preis;Menge\nMehl;20,00;2\nSalz;3,50;1\nReis;9,99;4\n";
const BY_PRICE = [
  ["Salz", "3,50", "1"],
  ["Reis", "9,99", "4"],
  ["Mehl", "20,00", "2"],
];

test.each([
  ["a.csv", "Preisliste, Filiale Nord"],
  ["a.csv", "Preisliste;;Stand 01.03.2024"],
  ["a.csv", "Konto:;DE12 3456"],
  ["a.txt", "Preisliste;;Stand 01.03.2024"],
  ["a.txt", "Konto:;DE12 3456"],
])("%s has its header under the title %s", async (name, title) => {
  const text = `${title}\n${PRICES}`;
  const page = await open(server.url);
  await choose(page, name, text);
  expect(await namesOf(page)).toEqual(["Artikel", "Preis", "Menge"]);
  await sort(page, heading("Preis"));
  expect(await cellsOf(page)).toEqual(BY_PRICE);
  expect(await page.textContent("#rows-remarks")).toContain(`unsorted: “${title}”.`);
  expect(await runCurl(page, name, text)).toEqual(await download(page, "#download"));
});

test("the header's line can be chosen", async () => {
  const page = await open(server.url);
  await choose(page, "a.csv", "group,kind\nname,city\nzed,Oslo\nbob,Rome\n");
  await page.click("summary");
  await page.getByLabel("Header line").fill("2");
  await expect.poll(() => namesOf(page)).toEqual(["name", "city"]);
  await sort(page, heading("name"));
  expect(String(await cellsOf(page))).toBe("bob,Rome,zed,Oslo");
  await page.getByLabel("Header line").fill("1");
  await expect.poll(() => namesOf(page)).toEqual(["group", "kind"]);
  await sort(page, heading("group"));
  expect(String(await cellsOf(page))).toBe("bob,Rome,name,city,zed,Oslo");
});

test.each(["country,2019,2020", "country,1/22/20,1/23/20", ",a,b", "a,a,b"])(
  "each heading of %s sorts by its own column",
  async (header) => {
    const page = await open(server.url);
    await choose(page, "a.csv", `${header}\nPeru,10,600\nChad,30,500\nMali,20,400\n`);
    const firsts = [];
    for (const place of [1, 2, 3]) {
      await sort(page, `#rows thead th:nth-of-type(${place}) button`);
      expect(await page.textContent("#error")).toBe("");
      firsts.push(String((await cellsOf(page)).map(([name]) => name)));
    }
    expect(firsts).toEqual(["Chad,Mali,Peru", "Peru,Mali,Chad", "Mali,Chad,Peru"]);
  },
);

test("a file is raw numbers only if the user says so", async () => {
  const png = Buffer.from(
    "89504e470d0a1a0a0000000d4948445200000001000000010806000000000000",
    "hex",
  );
  const page = await open(server.url);
  await choose(page, "empty", "");
  await sort(page);
  expect(await page.textContent("#file-note")).not.toContain("Packed");
  expect(await page.textContent("#curl")).not.toContain("dtype");
  await choose(page, "picture.png", png);
  await sort(page);
  await screenshot(page, "unknown");
  expect(await page.textContent("#file-note")).toBe("Unknown format, 32 bytes");
  expect([await page.isVisible("#error"), await page.isVisible("#download")]).toEqual([
    true,
    false,
  ]);
  await page.selectOption("#dtype", "uint8");
  await sort(page);
  expect(await page.textContent("#file-note")).toBe("Packed column, 32 bytes");
  expect(await download(page, "#download")).toEqual(Buffer.from(png.toSorted()));
});

test("a workbook and a GeoJSON object get advice that fits them", async () => {
  const entry = "[Content_Types].xml";
  const workbook = Buffer.concat([
    Buffer.from("PK\x03\x04\x14\x00"),
    Buffer.alloc(20),
    Buffer.of(entry.length, 0, 0, 0),
    Buffer.from(`${entry}xl/workbook.xml`),
  ]);
  const feature = { type: "Feature", properties: { name: "Oslo" }, geometry: null };
  const geo = JSON.stringify({ type: "FeatureCollection", features: [feature] }, null, 2);
  const page = await open(server.url);
  await choose(page, "book.xlsx", workbook);
  expect(await page.innerText("#error")).toMatch(/save it as CSV/i);
  await choose(page, "map.geojson", geo);
  expect(await page.innerText("#error")).toMatch(/an array of records is needed/i);
});

test("durations are shown in days, and a struct's fields stay after a sort", async () => {
  const type = new arrow.Struct([new arrow.Field("id", new arrow.Int32(), true)]);
  const data = BigInt64Array.of(172_800_000_000n, -1_500_000n, 90_000_000_000n);
  const table = new arrow.Table({
    user: arrow.vectorFromArray([{ id: 1 }, null, { id: 2 }], type),
    wait: arrow.makeVector(
      arrow.makeData({ type: new arrow.DurationMicrosecond(), length: 3, data }),
    ),
  });
  const page = await open(server.url);
  await choose(page, "waits.arrows", arrow.tableToIPC(table));
  const names = await namesOf(page);
  expect(names).toEqual(["user.id", "wait"]);
  await sort(page, heading("user.id"));
  expect(await namesOf(page)).toEqual(names);
  expect(await cellsOf(page)).toEqual([
    ["1", "2 days"],
    ["2", "1 day 01:00:00"],
    ["null", "-00:00:01.500"],
  ]);
});

test("a JSON field that holds lists is not offered as a key", async () => {
  const page = await open(server.url);
  await choose(page, "a.jsonl", '{"n":2,"tags":[1]}\n{"n":1,"tags":[]}\n');
  expect(await page.locator("#rows thead b").allTextContents()).toEqual(["n", "tags"]);
  expect(await page.locator("#rows thead button b").allTextContents()).toEqual(["n"]);
  expect(await page.locator("option", { hasText: "tags" }).count()).toBe(0);
});

test("an object that is null in one record makes no column of nulls", async () => {
  const page = await open(server.url);
  await choose(page, "a.jsonl", '{"n":2,"user":null}\n{"n":1,"user":{"id":7}}\n');
  expect(await namesOf(page)).toEqual(["n", "user.id"]);
  await sort(page, heading("n"));
  expect(await namesOf(page)).toEqual(["n", "user.id"]);
  expect(String(await cellsOf(page))).toBe("1,7,2,null");
});

test.each([
  ["name,city\nzed,Oslo,\nmia,Rome,\nbob,Bern,\n", "name,city,#3", "bob,Bern,,mia,Rome,,zed,Oslo,"],
  ["#id,name\nb,z\na,a\n", "#id,name", "a,a,b,z"],
])("no row of words is taken for the header of %j", async (text, names, cells) => {
  const page = await open(server.url);
  await choose(page, "a.csv", text);
  await sort(page);
  expect([String(await namesOf(page)), String(await cellsOf(page))]).toEqual([names, cells]);
});
