import { expect, test } from "vitest";
import { fromParquet, toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { download, screenshot, useBrowser } from "./browser.js";
import { choose, heading, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

const downloadAs = (page, label) => download(page, () => page.selectOption("#download-as", label));
const offeredBy = (page) => page.locator("#download-as option:not([hidden])").allTextContents();

test("text is downloaded in other formats, as it was sorted", async () => {
  const page = await open(server.url);
  await choose(page, "shop.csv", "city,price\n=Oslo,10\nBern,9\n");
  expect(await page.isVisible("#download-as")).toBe(false);
  await sort(page, heading("price"));
  await screenshot(page, "download-as");
  expect(await offeredBy(page)).toEqual([
    "Parquet",
    "Arrow file",
    "TSV",
    "JSON lines",
    "JSON array",
  ]);
  await page.selectOption("[aria-label=Direction]", "Descending");
  expect(fromParquet(await downloadAs(page, "Parquet")).city).toEqual(["Bern", "=Oslo"]);
  expect(String(await downloadAs(page, "TSV"))).toBe("city\tprice\nBern\t9\n'=Oslo\t10\n");
  expect(JSON.parse(await downloadAs(page, "JSON array"))[1]).toEqual({ city: "=Oslo", price: 10 });
  expect(String(await download(page, "#download"))).toBe("city,price\nBern,9\n=Oslo,10\n");
});

test("Parquet with a codec is downloaded as CSV", async () => {
  const page = await open(server.url);
  await choose(page, "shop.parquet", toParquet({ city: ["Oslo", "@Bern"] }));
  await page.click("summary");
  await page.selectOption("#compression", "zstd");
  await sort(page);
  expect(String(await downloadAs(page, "CSV"))).toBe("city\n'@Bern\nOslo\n");
});

test("a refusal leaves the result", async () => {
  const page = await open(server.url);
  await choose(page, "ragged.csv", "k,v\n2,a\n1,b\n4,c\n3,d,e\n");
  await sort(page, heading("k"));
  await page.selectOption("#download-as", "Parquet");
  await expect.poll(() => page.textContent("#error")).toContain("fields");
  expect(await page.isVisible("#download")).toBe(true);
});
