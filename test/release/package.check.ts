// Installs the package outside the checkout, in both ways that users can, and uses it there.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, expectPages, expectSorting, run, startService, useFolder } from "./support.js";

const folder = useFolder();
const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

const SOURCES = {
  tarball: async () => {
    const packed = await run(["npm", "pack", "--silent", "--pack-destination", folder]);
    return join(folder, packed);
  },
  // This installs the last commit, and so builds it from the sources alone.
  git: async () => `git+file://${ROOT}#${await run(["git", "rev-parse", "HEAD"])}`,
};

const USE_CLIENT = `
  import { Client } from "ogive/client";
  const { data } = await new Client().sort(Int32Array.of(3, 1, 2));
  console.log(data.join());`;

test.each(Object.keys(SOURCES))("the package works when installed from %s", async (source) => {
  const cwd = join(folder, source);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ private: true }));
  await run(["npm", "install", "--no-audit", "--no-fund", await SOURCES[source]()], { cwd });
  expect(existsSync(join(cwd, "node_modules/assemblyscript"))).toBe(false);

  const ogive = join(cwd, "node_modules/.bin/ogive");
  expect(await run([ogive, "--version"], { cwd })).toBe(version);
  writeFileSync(join(cwd, "in.json"), "[3,1,2]");
  expect(await run([ogive, "sort", "in.json", "--order", "desc"], { cwd })).toBe("[3,2,1]");

  const { url, stop } = await startService([ogive, "serve", "--port", "0"], { cwd });
  expect((await expectSorting(url, 500_000)).model.kind).toBe("rmi");
  await expectPages(url);
  const script = ["node", "--input-type=module", "--eval", USE_CLIENT];
  expect(await run(script, { cwd, env: { OGIVE_URL: url } })).toBe("1,2,3");
  expect(await stop()).toBe(0);
});
