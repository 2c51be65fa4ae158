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

test.each(["light", "dark"])(
  "/docs lists every route, explains each option, and can be read (%s)",
  async (colorScheme) => {
    const page = await open(`${server.url}/docs`, { colorScheme });
    await page.click('[data-path="/v1/sort"]');
    const listed = await page.$$eval("[data-path]", (all) =>
      all.map(({ dataset }) => dataset.path),
    );
    const { paths } = parse(readFileSync("openapi.yaml", "utf8"));
    expect(new Set(listed)).toEqual(new Set(Object.keys(paths)));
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

test("/docs saves a result in Parquet or Arrow as its bytes", async () => {
  const columns = { n: Int32Array.of(200, -1, 7) };
  const page = await open(`${unguarded.url}/docs`);
  await page.click('[data-path="/v1/sort"]');
  await page.click(".try-out__btn");
  const mimeType = "application/vnd.apache.parquet";
  await page.selectOption(".body-param-content-type select", mimeType);
  await page.setInputFiles("input[type=file]", {
    name: "n",
    mimeType,
    buffer: Buffer.from(toParquet(columns)),
  });
  const savedAs = async (type) => {
    await page.selectOption(".response-control-media-type--accept-controller select", type);
    await page.click("button.execute");
    await page.waitForSelector(`.live-responses-table .headerline:has-text("${type}")`);
    return download(page, ".live-responses-table a[download]");
  };
  expect([...fromParquet(await savedAs(mimeType)).n]).toEqual([-1, 7, 200]);
  const table = arrow.tableFromIPC(await savedAs("application/vnd.apache.arrow.stream"));
  expect([...table.getChild("n")]).toEqual([-1, 7, 200]);
});
