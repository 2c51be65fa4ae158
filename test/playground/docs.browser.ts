import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { options } from "../docs/sources.js";
import { useServer } from "../support/server.js";
import { faintTexts, screenshot, useBrowser } from "./browser.js";

const server = useServer({ token: "s3cret" });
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
