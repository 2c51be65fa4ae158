// The form and the table say what is sorted, and keep their place.

import { expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { download, screenshot, useBrowser } from "./browser.js";
import { cellsOf, choose, heading, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

test("options that drop rows are counted while they are folded away, and end with their file", async () => {
  const page = await open(server.url);
  await choose(page, "first.csv", "n\n2\n1\n1\n");
  await page.click("summary");
  await page.fill("#limit", "1");
  await page.check("#distinct");
  await page.click("summary");
  await sort(page);
  expect(await cellsOf(page)).toEqual([["1"]]);
  expect(await page.innerText("summary")).toBe("More options (2 set)");
  await choose(page, "second.csv", "n\n5\n4\n4\n");
  await sort(page);
  expect(String(await download(page, "#download"))).toBe("n\n4\n4\n5\n");
  expect((await page.innerText("summary")).trim()).toBe("More options");
});

test("after a visit to the API page, the form sorts what it shows", async () => {
  const page = await open(server.url);
  await page.getByText("Distribution", { exact: true }).click();
  await page.click("nav a[href=docs]");
  await page.waitForSelector("#spec");
  // The call must return before the page is left.
  await page.evaluate(() => void setTimeout(() => history.back(), 50));
  await page.waitForSelector("#distribution option", { state: "attached" });
  // A browser may restore the whole page, or start it afresh.
  const isGenerated = await page.isChecked("[value=generated]");
  expect(await page.isVisible("#distribution")).toBe(isGenerated);
  expect(await page.isVisible("#drop")).toBe(!isGenerated);
  await sort(page);
  expect(await page.isVisible("#download")).toBe(isGenerated);
});

const ORDERS = Array.from(
  { length: 50 },
  (_, at) =>
    `${at},2024-03-01 10:00:00,Saint Petersburg,A desk of solid oak,ACME-${at},${50 - at}.25\n`,
);

test.each([1440, 1280, 375])("a heading stays in view and in place, %i px wide", async (width) => {
  const page = await open(server.url);
  await page.setViewportSize({ width, height: 800 });
  await choose(page, "orders.csv", `order,placed,city,product,supplier,price\n${ORDERS.join("")}`);
  const last = page.locator(heading("price"));
  await last.evaluate((button) => button.scrollIntoView({ block: "center", inline: "nearest" }));
  await screenshot(page, `unsorted-${width}`);
  const before = await last.boundingBox();
  await sort(page, heading("price"));
  const after = await last.boundingBox();
  const frame = await page.locator("#scroller").boundingBox();
  await screenshot(page, `sorted-${width}`);
  expect((await cellsOf(page))[0][5]).toBe("1.25");
  expect(Math.abs(after.y - before.y)).toBeLessThan(2);
  expect(Math.abs(after.x + after.width - before.x - before.width)).toBeLessThan(12);
  expect(after.x).toBeGreaterThanOrEqual(frame.x);
  expect(after.x + after.width).toBeLessThan(frame.x + frame.width + 1);
});
