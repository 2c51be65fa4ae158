// Using the playground as a person would.

import { execFile } from "node:child_process";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { temporaryFolder } from "../support/server.js";

export async function sort(page, selector = "#sort", options = {}) {
  await page.click(selector, options);
  await page.waitForSelector("#job", { state: "hidden" });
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

export async function choose(page, name, bytes) {
  await page.setInputFiles("#file", {
    name,
    mimeType: "text/x-guessed",
    buffer: Buffer.from(bytes),
  });
  await expect.poll(() => page.textContent("#file-name")).toBe(name);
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
