// The sample that shows what clustering does to row groups.

import { expect, test } from "vitest";
import { jobsOf } from "../support/http.js";
import { useServer } from "../support/server.js";
import { screenshot, useBrowser } from "./browser.js";
import { cellsOf, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

test("both orders are drawn side by side, until another sort takes their place", async () => {
  const page = await open(server.url);
  await sort(page, "#welcome-cluster");
  await screenshot(page, "clustering");
  expect((await jobsOf(server)).map(({ rows }) => rows)).toEqual([100_000, 100_000]);
  const found = {};
  for (const option of ["by", "cluster"]) {
    const [days, all, prices] = (await page.textContent(`#bounds-${option}-note`)).match(/\d+/g);
    expect(await page.locator(`#bounds-${option} .box`).count()).toBe(Number(all));
    expect(await page.locator(`#bounds-${option} .box.read`).count()).toBe(Number(prices));
    const { y } = await page.locator(`#bounds-${option}`).boundingBox();
    found[option] = { days: Number(days), prices: Number(prices), y };
  }
  expect(found.by.days).toBeLessThan(5);
  expect(found.by.prices).toBeGreaterThan(90);
  expect(Math.max(found.cluster.days, found.cluster.prices)).toBeLessThan(28);
  expect(found.cluster.y).toBe(found.by.y);

  await sort(page, "#sample");
  expect(await page.isVisible("#clustering")).toBe(false);
  await sort(page, "#sample-cluster");
  expect([await page.isVisible("#clustering"), await page.isVisible("#data")]).toEqual([
    true,
    false,
  ]);
  await sort(page);
  expect(await cellsOf(page)).toHaveLength(20);
});
