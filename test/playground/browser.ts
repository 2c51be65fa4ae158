// A real browser: Chromium, or Firefox where vitest's project asks for it. Each is the one that
// $CHROMIUM or $FIREFOX names, or else the one on the PATH.

import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { chromium, firefox } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, vi } from "vitest";

const isFirefox = inject("browser") === "firefox";

const VIEWPORT = { width: 1280, height: 900 };
const origins = new WeakMap();
let downloadsPath;

/** Every name under `example` and `example.com` leads to this machine, as a rebound one does. */
const FLAGS = [
  "--disable-quic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP *.example 127.0.0.1, MAP *.example.com 127.0.0.1",
];

/** Beyond Playwright's own. Firefox calls no service, and could look up no name if it tried. */
const PREFERENCES = {
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "network.proxy.type": 0,
  "network.captive-portal-service.enabled": false,
  "app.normandy.enabled": false,
  "browser.region.network.url": "",
  "browser.region.update.enabled": false,
  "browser.topsites.contile.enabled": false,
  "dom.push.connection.enabled": false,
  "extensions.blocklist.enabled": false,
  "extensions.systemAddon.update.enabled": false,
  "services.settings.server": "data:,#remote-settings-dummy/v1",
  "toolkit.telemetry.server": "",
  // Playwright loses track of a page that comes back from the cache.
  "browser.sessionhistory.max_total_viewers": 0,
  // Spare processes and panels only cost time.
  "dom.ipc.processPrelaunch.enabled": false,
  "browser.download.alwaysOpenPanel": false,
};

function find(variable, names) {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) =>
    names.map((name) => join(folder, name)),
  );
  const found = process.env[variable] ?? candidates.find(existsSync);
  if (!found) throw new Error(`Install ${names[0]}, or set ${variable} to its path.`);
  return found;
}

function launch() {
  if (!isFirefox) {
    const executablePath = find("CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]);
    return chromium.launch({ executablePath, args: FLAGS, downloadsPath });
  }
  // This channel drives a stock Firefox, through WebDriver BiDi. From 1.65 on, Playwright sends it a
  // command that Firefox 153 lacks (emulation.setMediaFeaturesOverride), so its version is pinned.
  return firefox.launch({
    channel: "moz-firefox",
    executablePath: find("FIREFOX", ["firefox-esr", "firefox"]),
    downloadsPath,
    firefoxUserPrefs: PREFERENCES,
    env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: "1" },
  });
}

/** Adds to `faults` whatever a page does that it should not. */
function watch(page, faults) {
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`));
  page.on("console", (message) => {
    const refusal = /status of 4(00|01|03|15)/.test(message.text());
    if (message.type() === "error" && !refusal) faults.push(message.text());
  });
  page.on("request", (request) => {
    const { origin, protocol } = new URL(request.url());
    if (protocol !== "data:" && origin !== origins.get(page)) faults.push(request.url());
  });
  return page;
}

/**
 * Returns a function that opens a page for the current test. The test fails if the page throws,
 * breaks its content security policy, opens a dialog or asks another origin for anything.
 * A new window is slow to open, so tests that give no `options` take turns in one.
 */
export function useBrowser() {
  const faults = [];
  let browser, shared;
  beforeAll(async () => {
    downloadsPath = mkdtempSync(join(tmpdir(), "ogive-downloads-"));
    browser = await launch();
  });
  afterAll(async () => {
    await browser?.close();
    rmSync(downloadsPath, { recursive: true, force: true });
  });
  const newPage = async (options) =>
    watch(await browser.newPage({ viewport: VIEWPORT, ...options }), faults);

  return async (url, options = undefined) => {
    if (!options) shared ??= await newPage({});
    const page = options ? await newPage(options) : shared;
    onTestFinished(async () => {
      if (options) await page.close();
      else if (page.viewportSize().width !== VIEWPORT.width) await page.setViewportSize(VIEWPORT);
      expect(faults.splice(0)).toEqual([]);
    });
    origins.set(page, new URL(url).origin);
    await page.goto(url);
    return page;
  };
}

/** The bytes of the file that `start` saves: a function, or a selector to click. */
export async function download(page, start) {
  const begin = typeof start === "string" ? () => page.click(start) : start;
  if (!isFirefox) {
    const [saved] = await Promise.all([page.waitForEvent("download"), begin()]);
    return readFileSync(await saved.path());
  }
  // Playwright hears of no download of a blob. Firefox makes an empty file, and replaces it with a whole one.
  const before = readdirSync(downloadsPath);
  await begin();
  const isWhole = (name) =>
    !before.includes(name) &&
    !name.endsWith(".part") &&
    statSync(join(downloadsPath, name), { throwIfNoEntry: false })?.size > 0;
  const name = await vi.waitUntil(() => readdirSync(downloadsPath).find(isWhole), 30_000);
  return readFileSync(join(downloadsPath, name));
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
