// A Sorter is a guest in its process. Each test starts a real host, which says what it has noticed.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";

const KEY_BYTES = 64 * 2 ** 20;

const HOST = `
  import { setTimeout as sleep } from "node:timers/promises";
  import v8 from "node:v8";
  import vm from "node:vm";
  import { Sorter } from "ogive";

  const tags = new Set([v8.cachedDataVersionTag()]);
  setInterval(() => tags.add(v8.cachedDataVersionTag()), 1).unref();
  // Whatever assigns to it now throws.
  Object.defineProperty(process, "emitWarning", { value: process.emitWarning, writable: false });

  // Timers of several seconds wait for the host, which spares it the time that an arena stays idle.
  const [longTimers, { setTimeout }] = [[], globalThis];
  globalThis.setTimeout = (callback, ms, ...args) => {
    if (ms > 5000) longTimers.push(callback);
    return setTimeout(callback, ms, ...args);
  };

  const sorter = await Sorter.start({ threads: 2 });
  const keys = new Uint8Array(${KEY_BYTES}).fill(1);
  for await (const _ of (await sorter.sortStream(keys, { dtype: "float64" })).body);
  await sleep(50);
  const held = process.memoryUsage.rss();
  const freed = () => held - process.memoryUsage.rss();
  const now = performance.now.bind(performance);
  performance.now = () => now() + 60_000;
  for (const expire of longTimers.splice(0)) expire();
  for (let turn = 0; turn < 1000 && freed() < 0.8 * keys.length; turn++) await sleep(10);
  const seen = { freed: freed(), keys: keys.length };
  await sorter.close();

  tags.add(v8.cachedDataVersionTag());
  console.log(JSON.stringify({ ...seen, tags: tags.size, gc: vm.runInNewContext("typeof gc") }));`;

test.each([
  ["no flags", [], "undefined"],
  ["flags of its own", ["--no-wasm-dynamic-tiering", "--expose-gc"], "function"],
])("a host with %s keeps them, hears no warning and gets its memory back", async (_, flags, gc) => {
  const args = [...flags, "--input-type=module", "--eval", HOST];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args);
  expect(stderr).toBe("");
  const seen = JSON.parse(stdout);
  expect(seen).toMatchObject({ tags: 1, gc });
  expect(seen.freed).toBeGreaterThanOrEqual(0.8 * KEY_BYTES);
});
