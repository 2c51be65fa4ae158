// Real Chromium: the one in $CHROMIUM, or on the PATH.

import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

/** Every name under `example` and `example.com` leads to this machine, as a rebound one does. */
const FLAGS = [
  "--disable-quic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP *.example 127.0.0.1, MAP *.example.com 127.0.0.1",
];

function findChromium() {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) =>
    ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)),
  );
  const found = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!found) throw new Error("Install Chromium, or set CHROMIUM to its path.");
  return found;
}

/** Runs in the page, so that its distributions are the same each time. */
function seedRandom() {
  let state = 1;
  Math.random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

/**
 * Returns a function that opens a page for the current test. The test fails if the page throws,
 * breaks its content security policy, opens a dialog or asks another origin for anything.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  });
  afterAll(() => browser?.close());

  return async (url, options = {}) => {
    const page = await browser.newPage({ viewport: { width: 1360, height: 900 }, ...options });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`));
    page.on("console", (message) => {
      const refusal = /status of 4(00|01|03|15)/.test(message.text());
      if (message.type() === "error" && !refusal) faults.push(message.text());
    });
    page.on("request", (request) => {
      const { origin, protocol } = new URL(request.url());
      if (protocol !== "data:" && origin !== new URL(url).origin) faults.push(request.url());
    });
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.addInitScript(seedRandom);
    await page.goto(url);
    return page;
  };
}

/** The bytes of the file that clicking `selector` saves. */
export async function download(page, selector) {
  const [saved] = await Promise.all([page.waitForEvent("download"), page.click(selector)]);
  return readFileSync(await saved.path());
}

/** Runs in the page. Lists the texts whose contrast with their background is under 3 to 1. */
export function faintTexts() {
  const parse = (colour) => colour.match(/[\d.]+/g).map(Number);
  const behind = (element) => {
    if (!element) return [255, 255, 255];
    const [r, g, b, alpha = 1] = parse(getComputedStyle(element).backgroundColor);
    const under = alpha === 1 ? [0, 0, 0] : behind(element.parentElement);
    return [r, g, b].map((part, at) => part * alpha + under[at] * (1 - alpha));
  };
  const light = ([r, g, b]) =>
    0.05 + 0.2126 * (r / 255) ** 2.2 + 0.7152 * (g / 255) ** 2.2 + 0.0722 * (b / 255) ** 2.2;
  const faint = [...document.querySelectorAll("body *")].filter((element) => {
    const hasText = [...element.childNodes].some((node) => node.data?.trim());
    if (!hasText || !element.checkVisibility() || element.closest("svg, :disabled")) return false;
    const ratio = light(parse(getComputedStyle(element).color)) / light(behind(element));
    return Math.max(ratio, 1 / ratio) < 3;
  });
  return [...new Set(faint.map((element) => `${element.tagName}.${element.className}`))];
}

/** Saves a picture for people to look at, if $SCREENSHOTS names a folder. */
export async function screenshot(page, name) {
  const folder = process.env.SCREENSHOTS;
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  await page.screenshot({
    path: join(folder, `${name}.png`),
    fullPage: true,
    animations: "disabled",
  });
}
