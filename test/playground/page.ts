// Using the playground as a person would.

import { execFile } from "node:child_process";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, vi } from "vitest";
import { temporaryFolder } from "../support/server.js";

/** Playwright's own waits look ever more rarely, and so end up to half a second late. */
const until = (page, isDone) =>
  vi.waitUntil(() => page.evaluate(isDone), { timeout: 60_000, interval: 40 });

export async function sort(page, selector = "#sort", options = {}) {
  await page.click(selector, options);
  await until(page, () => document.getElementById("job").hidden);
}

export const heading = (name) => `#rows th:has(b:text-is(${JSON.stringify(name)})) button`;

/** Each heading as its name and how it is read. */
export const headingsOf = (page) =>
  page.$$eval("#rows thead th", (all) =>
    all.map((th) => ["b", "small"].map((part) => th.querySelector(part).textContent).join(": ")),
  );

export const cellsOf = (page) =>
  page.$$eval("#rows tbody tr:not(.gap)", (all) =>
    all.map((row) => [...row.querySelectorAll("td")].map((td) => td.textContent)),
  );

export const namesOf = (page) => page.locator("#rows thead b").allTextContents();

/** Opens a file, and waits until the server has looked at it. */
export async function choose(page, name, bytes) {
  await page.setInputFiles("#file", {
    name,
    mimeType: "text/x-guessed",
    buffer: Buffer.from(bytes),
  });
  await until(page, () => document.getElementById("file-note").textContent !== "Reading…");
}

/** Runs the page's curl command beside the input, and returns the one file that it makes. */
export async function runCurl(page, name, bytes, env = {}) {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, name), bytes);
  const command = await page.textContent("#curl");
  await promisify(execFile)("sh", ["-c", command], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
  });
  expect(readdirSync(cwd).sort()).toEqual([name, `sorted-${name}`].sort());
  return readFileSync(join(cwd, `sorted-${name}`));
}

/** The rows that the page shows of many. */
export const ends = (rows) => [...rows.slice(0, 10), ...rows.slice(-10)];
