import { readFileSync } from "node:fs";
import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { options } from "../docs/sources.js";
import { fromParquet, toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { download, faintTexts, screenshot, useBrowser } from "./browser.js";

const server = useServer({ token: "s3cret" });
const unguarded = useServer();
const open = useBrowser();

test("/docs lists every route", async () => {
  const page = await open(`${server.url}/docs`);
  await page.waitForSelector(".opblock");
  const listed = await page.$$eval("[data-path]", (all) => all.map(({ dataset }) => dataset.path));
  const { paths } = parse(readFileSync("openapi.yaml", "utf8"));
  expect(new Set(listed)).toEqual(new Set(Object.keys(paths)));
});

test.each(["light", "dark"])(
  "/docs explains each option, and can be read (%s)",
  async (colorScheme) => {
    const page = await open(`${server.url}/docs`, { colorScheme });
    await page.click('[data-path="/v1/sort"]');
    await page.waitForSelector(".headers .header-col");
    await screenshot(page, `docs-options-${colorScheme}`);
    const explained = await page.locator("tr[data-param-in=query]").allTextContents();
    expect(explained.filter((text) => text.includes("For example"))).toHaveLength(
      Object.keys(options).length,
    );
    expect(await page.textContent("tr[data-code='401'] .example")).toContain('"status": 401');
    expect(await page.evaluate(faintTexts)).toEqual([]);
  },
);

test("/docs sends a sort with the token", async () => {
  const page = await open(`${server.url}/docs`);
  await page.click("button.authorize");
  await page.fill(".modal-ux input", "s3cret");
  await page.click(".modal-ux button.authorize");
  await page.click(".modal-ux .btn-done");
  await page.click('[data-path="/v1/sort"]');
  await page.click(".try-out__btn");
  await page.selectOption(".body-param-content-type select", "application/json");
  await page.fill("textarea.body-param__text", "[30,10,20]");
  await page.click("button.execute");
  const answer = await page.innerText(".live-responses-table tbody");
  await screenshot(page, "docs-sort");
  expect(answer).toMatch(/^200.*10,\s*20,\s*30/s);
});

const COLUMNS = { n: Int32Array.of(200, -1, 7) };

test.each([
  ["parquet", toParquet(COLUMNS), (bytes) => fromParquet(bytes).n],
  [
    "arrow.stream",
    arrow.tableToIPC(arrow.tableFromArrays(COLUMNS)),
    (bytes) => arrow.tableFromIPC(bytes).getChild("n"),
  ],
])("/docs saves a result in %s as its bytes", async (subtype, bytes, valuesIn) => {
  const mimeType = `application/vnd.apache.${subtype}`;
  const page = await open(`${unguarded.url}/docs`);
  await page.click('[data-path="/v1/sort"]');
  await page.click(".try-out__btn");
  await page.selectOption(".body-param-content-type select", mimeType);
  await page.selectOption(".response-control-media-type--accept-controller select", mimeType);
  await page.setInputFiles("input[type=file]", { name: "n", mimeType, buffer: Buffer.from(bytes) });
  await page.click("button.execute");
  const saved = await download(page, ".live-responses-table a[download]");
  expect([...valuesIn(saved)]).toEqual([-1, 7, 200]);
});
