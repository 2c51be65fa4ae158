// What a warning or a refusal advises is one click away.

import { expect, test } from "vitest";
import { lines } from "../support/lines.js";
import { useServer } from "../support/server.js";
import { screenshot, useBrowser } from "./browser.js";
import { cellsOf, choose, heading, sort } from "./page.js";

const server = useServer();
const open = useBrowser();

const button = (label) => `.remedies button:has-text(${JSON.stringify(label)})`;
const firstCells = async (page) => (await cellsOf(page)).map(([first]) => first).join(" ");

test("a refusal's button sorts the misfits last", async () => {
  const page = await open(server.url);
  await choose(page, "a.csv", lines("n,s / 10,a / Unknown,b / 9,c / 8,d"));
  await sort(page, heading("n"));
  await screenshot(page, "remedy-refusal");
  await sort(page, button("Misfits: Sort as nulls"));
  expect(await firstCells(page)).toBe("8 9 10 Unknown");
  expect(await page.textContent("#curl")).toContain("misfits=null");
  expect(await page.textContent("#warnings")).toContain("1 value");
  await screenshot(page, "remedy-warning");
  await page.click(button("Also null…"));
  await page.keyboard.type("Unknown");
  await sort(page);
  expect(await page.textContent("#warnings")).toBe("");
});

test.each([
  ["k,s / $3M,a / $98K,b", "Read as: size", "$98K $3M"],
  ["k,s / April,a / Feb,b", "Read as: month", "Feb April"],
  ["k,s / 12 kg,a / 5 kg,b", "Read as: natural", "5 kg 12 kg"],
  ["k,s / Apr-80,a / Jan-77,b", "Time format: %b-%y", "Jan-77 Apr-80"],
  ["k,s / 3/5/2024,a / 5/3/2024,b", "Day first: Yes", "5/3/2024 3/5/2024"],
  ["k,s / b,1 / a,2 / Total,3", "Footer rows: 1", "a b"],
  ["k,s / 2,x,y / 1,z / 3,z", "Delimiter: Comma, Quotes: Double", "1 2 3"],
])("%s is settled by %s", async (text, label, expected) => {
  const page = await open(server.url);
  await choose(page, "a.csv", lines(text));
  await sort(page, heading("k"));
  await sort(page, button(label));
  expect(await firstCells(page)).toBe(expected);
  expect(await page.locator(".remedies").count()).toBe(0);
});

test("a warning about a column can be followed before any sort", async () => {
  const page = await open(server.url);
  await choose(page, "a.csv", lines("s,k / a,April / b,Feb"));
  await sort(page, button("Read as: month"));
  expect(await firstCells(page)).toBe("b a");
});

test("lines that end in NUL are shown", async () => {
  const page = await open(server.url);
  await choose(page, "names", "b\0a\0");
  await page.evaluate(() => document.querySelector("details").setAttribute("open", ""));
  await page.selectOption("#terminator", "nul");
  await sort(page);
  expect(await firstCells(page)).toBe("a b");
});
