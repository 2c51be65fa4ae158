// What keeps jobs that run side by side within the budget. No worker runs, and no page is touched.

import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Job } from "#ogive/engine/job.js";
import { ArenaCache } from "#ogive/engine/memory/arena-cache.js";
import { Budget } from "#ogive/engine/memory/budget.js";
import { Resources } from "#ogive/engine/resources.js";
import { TaskBudget } from "#ogive/formats/parquet/task-budget.js";
import { withWorkspace } from "#ogive/formats/workspace.js";
import { MiB } from "#ogive/spec/limits.js";
import { allocateFor } from "#ogive/workers/buffers.js";
import { dropSpares } from "#ogive/workers/garbage.js";
import { Pool } from "#ogive/workers/pool.js";
import { WORKER } from "../../support/kernel.js";

/** A budget of 128 MiB. Memory is given back only when the test calls one of `releases`. */
function engine() {
  const pool = new Pool({ threads: 2, entry: WORKER });
  const releases = [];
  pool.release = () => new Promise((resolve) => releases.push(resolve));
  const cache = new ArenaCache(pool, 60_000);
  const budget = new Budget(128 * MiB, 10, cache);
  onTestFinished(() => (cache.close(), pool.close()));
  const admit = async (mebibytes, kind = "known") => {
    const job = new Job("", undefined, "request");
    const lease = await budget.acquire(job, { bytes: mebibytes * MiB, kind, ceiling: budget.most });
    return new Resources(job, lease, { pool, budget });
  };
  const fill = async (mebibytes) => {
    const resources = await admit(mebibytes);
    await resources.take(mebibytes * MiB - 1024);
    return resources;
  };
  return { pool, budget, releases, admit, fill };
}

function hasSettled(promise) {
  return Promise.race([promise.then(() => true), setImmediate(false)]);
}

test.each([
  ["a region", ({ memory }) => memory.take(60 * MiB)],
  ["a region that may spill", ({ memory }) => memory.tryResize(memory.open(), 60 * MiB)],
  ["a region that may not", ({ memory }) => memory.resize(memory.open(), 60 * MiB)],
  ["a hold", (resources) => resources.hold().resize(60 * MiB)],
])("%s waits until the arena that it displaces has left", async (_, grow) => {
  const { releases, admit, fill } = engine();
  await (await fill(100)).close();
  const growing = grow(await admit(20));
  expect([await hasSettled(growing), releases.length]).toEqual([false, 1]);
  expect(await hasSettled((await admit(0.1, "arrived")).take(1000))).toBe(true);
  releases[0]();
  expect(await hasSettled(growing)).toBe(true);
});

test("what a job has left on the workers is given back once an arena needs the room", async () => {
  const { releases, admit } = engine();
  const first = await admit(20);
  await first.hold().resize(60 * MiB);
  await first.close();
  const second = await admit(100);
  await second.take(60 * MiB);
  expect(releases).toHaveLength(0);
  void second.take(39 * MiB);
  expect(releases).toHaveLength(1);
});

test("a worker then drops its workspace, unless that is small", () => {
  const { wasm } = engine().pool.createArena();
  const use = (bytes) => withWorkspace(wasm, 128 * MiB, (space) => (space.take(bytes), space.wasm));
  const small = use(MiB);
  dropSpares();
  expect(use(20 * MiB) === small).toBe(true);
  dropSpares();
  expect(use(MiB) === small).toBe(false);
});

test("a large overdraft holds up a large job, but no small one", async () => {
  const { admit, fill } = engine();
  const overdrawn = await fill(60);
  await overdrawn.hold().resize(70 * MiB);
  const large = admit(40);
  expect([await hasSettled(large), await hasSettled(admit(8))]).toEqual([false, true]);
  await overdrawn.close();
  expect(await hasSettled(large)).toBe(true);
});

const OVERDRAFTS = {
  hold: (resources, mebibytes) => resources.hold().resize(mebibytes * MiB),
  region: (resources, mebibytes) => resources.take(mebibytes * MiB),
};

test.each([
  ["hold", "region"],
  ["region", "hold"],
  ["region", "region"],
  ["hold", "hold"],
])("a %s and a %s share one overdraft of 32 MiB", async (early, late) => {
  const { budget, fill } = engine();
  const [other, first, second] = [await fill(52), await fill(30), await fill(30)];
  await OVERDRAFTS[early](first, 40);
  const growing = OVERDRAFTS[late](second, 20);
  expect(await hasSettled(growing)).toBe(false);
  expect(budget.granted).toBeLessThanOrEqual(160 * MiB);
  await other.close();
  await first.close();
  expect(budget.queueLength).toBe(0);
});

test("what could spill or wait gets none of the overdraft", async () => {
  const { admit, fill } = engine();
  const other = await fill(20);
  await (await fill(60)).hold().resize(40 * MiB);
  expect(other.memory.tryReserve(4 * MiB)).toBe(false);
  expect(await hasSettled(admit(20))).toBe(false);
});

test("once all jobs wait, the overdrawn one alone passes the overdraft, and none fails", async () => {
  const { budget, fill } = engine();
  const [first, second] = [await fill(56), await fill(56)];
  await fill(8);
  await second.hold().resize(30 * MiB);
  const region = first.take(20 * MiB);
  expect(await hasSettled(region)).toBe(false);
  expect(await hasSettled(second.hold().resize(20 * MiB))).toBe(true);
  expect(await hasSettled(second.take(20 * MiB))).toBe(true);
  expect(await hasSettled(region)).toBe(false);
  await second.close();
  expect(budget.queueLength).toBe(0);
});

test("a lone job passes the overdraft at once, and does not count as crowded", async () => {
  const lone = await engine().fill(112);
  expect(await hasSettled(lone.hold().resize(60 * MiB))).toBe(true);
  expect(await hasSettled(lone.take(30 * MiB))).toBe(true);
  expect(allocateFor(lone.wasm, MiB).buffer.resizable).toBe(false);
});

test("idle arenas stay beyond the budget only while the overdraft has room for them", async () => {
  const { fill, releases } = engine();
  const [idle, running] = [await fill(10), await fill(100)];
  await idle.close();
  await running.hold().resize(40 * MiB);
  expect(releases).toHaveLength(0);
  void running.hold().resize(15 * MiB);
  expect(releases).toHaveLength(1);
});

test("a tiny job's hold waits for no other job, within the allowance", async () => {
  const { admit, fill } = engine();
  await fill(16);
  await (await fill(112)).hold().resize(30 * MiB);
  const hold = async () => hasSettled((await admit(0.1, "arrived")).hold().resize(3 * MiB));
  expect([await hold(), await hold(), await hold()]).toEqual([true, true, false]);
});

test.each([
  ["alone", 100, 0, 3],
  ["beside another, with memory to spare", 20, 20, 3],
  ["beside another, with none", 80, 20, 1],
])("tasks of Parquet run side by side as far as they may %s", async (_, own, other, expected) => {
  const { fill } = engine();
  if (other) await fill(other);
  const tasks = new TaskBudget(await fill(own), 64 * MiB);
  let [running, most] = [0, 0];
  const start = async () => void (most = Math.max(most, ++running));
  for (let task = 0; task < 5; task++) await tasks.start(10 * MiB, start, () => running--);
  await tasks.end();
  expect([most, running]).toEqual([expected, 0]);
});

test("large buffers are mappings of their own only where jobs contend for the budget", async () => {
  const { admit, fill, releases } = engine();
  const isMapped = ({ wasm }, bytes = MiB) => allocateFor(wasm, bytes).buffer.resizable;
  const [first, second] = [await fill(20), await fill(20)];
  expect(isMapped(first)).toBe(false);
  const third = await fill(40);
  expect([isMapped(first), isMapped(third), isMapped(third, 1000)]).toEqual([true, true, false]);
  for (const resources of [first, second, third]) await resources.close();

  const lone = await admit(100);
  await admit(0.1, "arrived");
  expect([isMapped(lone), releases.length]).toEqual([false, 0]);
  void admit(100);
  expect(isMapped(lone)).toBe(true);
});
