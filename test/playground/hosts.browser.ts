// What a real browser can do under a name that leads to a server with no token.

import { expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { useBrowser } from "./browser.js";
import { cellsOf, choose, sort } from "./page.js";

const server = useServer({ allowedHosts: "sort.example" });
const open = useBrowser();
const openAs = (name) => open(server.url.replace("127.0.0.1", name));

/** Runs in the page, which gives away as little as it can. */
function statusesOfRequests() {
  const headers = { "User-Agent": "curl/8", "Accept-Language": "*" };
  const statusOf = async ([path, init]) =>
    (await fetch(path, { referrerPolicy: "no-referrer", headers, ...init })).status;
  const requests = [["/v1/jobs"], ["/metrics"], ["/v1/sort", { method: "POST", body: "[2,1]" }]];
  return Promise.all(requests.map(statusOf));
}

test("a page under a foreign name is refused, and the playground says why", async () => {
  const page = await openAs("rebound.example");
  expect(await page.evaluate(statusesOfRequests)).toEqual([403, 403, 403]);
  await choose(page, "a.json", "[2,1]");
  await expect.poll(() => page.innerText("body")).toContain("OGIVE_ALLOWED_HOSTS");
});

test.each(["sort.example", "localhost", "127.0.0.1"])(
  "the playground works as %s",
  async (name) => {
    const page = await openAs(name);
    expect(await page.evaluate(statusesOfRequests)).toEqual([200, 200, 200]);
    await choose(page, "a.json", "[2,1]");
    await sort(page);
    expect(await cellsOf(page)).toEqual([["1"], ["2"]]);
  },
);
