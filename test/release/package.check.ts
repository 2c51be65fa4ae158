// Installs the package outside the checkout, in both ways that users can, and uses it there.

import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, USER_ENV, expectPages, expectSorting } from "./support.js";
import { run, startService, useFolder } from "./support.js";

const folder = useFolder();
const { version, engines } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

/** npm checks each dependency's `engines` against the Node that runs it, so that is the oldest. */
async function pathWithOldestNode() {
  const [major] = /\d+/.exec(engines.node);
  return (await run(["bash", "test/release/install-node.sh", major])) + delimiter + USER_ENV.PATH;
}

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

const USE_SORTER = `
  import { Sorter } from "ogive";
  const { data } = await (await Sorter.start()).sort(new Int32Array(1e6).map((_, at) => -at));
  export const least = data[0];
  console.log(least);`;

/** Serves s3://lake/in.json on loopback. Gives the variables that lead there. */
async function serveObject(text) {
  const server = createServer(({ url, headers }, response) => {
    if (!url.startsWith("/lake/in.json")) return response.writeHead(404).end();
    const range = { "content-range": `bytes 0-${text.length - 1}/${text.length}` };
    const about = { etag: '"1"', "content-length": text.length, ...(headers.range && range) };
    response.writeHead(headers.range ? 206 : 200, about).end(text);
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return {
    AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${server.address().port}`,
    AWS_ACCESS_KEY_ID: "package-check",
    AWS_SECRET_ACCESS_KEY: "package-check",
    AWS_PROFILE: "",
    AWS_EC2_METADATA_DISABLED: "true",
  };
}

test.each(Object.keys(SOURCES))("the package works when installed from %s", async (source) => {
  const cwd = join(folder, source);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ private: true }));
  // light-my-request is a direct dependency for the sake of this: Fastify would take a later one,
  // whose `cookie` needs Node 22, and neither overrides nor lock files bind a consumer.
  const install = ["npm", "install", "--engine-strict", "--no-audit", "--no-fund"];
  await run([...install, await SOURCES[source]()], {
    cwd,
    env: { PATH: await pathWithOldestNode() },
  });
  expect(existsSync(join(cwd, "node_modules/assemblyscript"))).toBe(false);

  const ogive = join(cwd, "node_modules/.bin/ogive");
  expect(await run([ogive, "--version"], { cwd })).toBe(version);
  writeFileSync(join(cwd, "in.json"), "[3,1,2]");
  expect(await run([ogive, "sort", "in.json", "--order", "desc"], { cwd })).toBe("[3,2,1]");
  // Patterns and S3 each load a dependency only once they are used.
  expect(await run([ogive, "sort", "i*.json"], { cwd })).toBe("[1,2,3]");
  const env = await serveObject("[6,4,5]");
  expect(await run([ogive, "sort", "s3://lake/in.json"], { cwd, env })).toBe("[4,5,6]");

  writeFileSync(join(cwd, "use.mjs"), USE_SORTER);
  expect(await run(["node", "use.mjs"], { cwd })).toBe("-999999");
  writeFileSync(join(cwd, "use.mts"), `${USE_SORTER}\ndata satisfies Int32Array;`);
  const checking = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "use.mts"];
  expect(await run([join(ROOT, "node_modules/.bin/tsc"), ...checking], { cwd })).toBe("");

  const { url, stop } = await startService([ogive, "serve", "--port", "0"], { cwd });
  expect((await expectSorting(url, 500_000)).model.kind).toBe("rmi");
  await expectPages(url);
  const script = ["node", "--input-type=module", "--eval", USE_CLIENT];
  expect(await run(script, { cwd, env: { OGIVE_URL: url } })).toBe("1,2,3");
  expect(await stop()).toBe(0);
});
