// The pool and a job's share of it, where HTTP cannot tell what happened.

import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { MAX_ARENA_BYTES } from "#ogive/workers/arena.js";
import { callKernel } from "#ogive/workers/calls.js";
import { TaskGroup } from "#ogive/workers/task-group.js";
import { MOST_COLLECTIONS, Pool } from "#ogive/workers/pool.js";
import { column, expectSameColumn, referenceSort } from "../support/columns.js";
import { LARGE, WORKER, usePool } from "../support/kernel.js";
import { intercept } from "../support/tasks.js";

let pool;
beforeAll(() => void (pool = new Pool({ threads: 3, entry: WORKER })));
afterAll(() => pool.close());
const place = usePool(2);

function copyingTasks(threads) {
  const arena = pool.createArena();
  const tasks = new TaskGroup(pool, arena, threads);
  const from = arena.allocate(8);
  arena.wasm.bytes(from, 8).write("abcdefgh");
  const copy = (to = arena.allocate(8)) =>
    tasks.call("copyBytes", to, from, 8).then(() => arena.wasm.bytes(to, 8).toString());
  return { arena, tasks, copy };
}

test("a job runs no more tasks at once than it has threads", async () => {
  let [running, most] = [0, 0];
  intercept("copyBytes", (proceed) => {
    most = Math.max(most, ++running);
    return proceed().finally(() => running--);
  });
  const { copy } = copyingTasks(2);
  expect(await Promise.all(Array.from({ length: 9 }, () => copy()))).toEqual(
    Array(9).fill("abcdefgh"),
  );
  expect(most).toBe(2);
});

test("a task that leaves its arena fails its own job alone", async () => {
  const [failing, other] = [copyingTasks(1), copyingTasks(2)];
  const tasks = [failing.copy(2 ** 30), failing.copy(), other.copy()];
  const [stray, next, unrelated] = await Promise.allSettled(tasks);
  expect(stray.reason.message).toMatch(/out of bounds/);
  expect(next.reason).toBe(stray.reason);
  expect(unrelated.value).toBe("abcdefgh");
});

test("a worker gets an arena's memory once, even with tasks that move buffers", async () => {
  const arena = pool.createArena();
  const run = vi.spyOn(pool.start(), "run");
  onTestFinished(() => run.mockRestore());
  for (let task = 0; task < 12; task++) {
    const moved = [new ArrayBuffer(8)];
    await pool.run(arena, callKernel, Object.assign([["copyBytes", 0, 0, 0]], { moved }));
    expect(moved[0].byteLength).toBe(0);
  }
  const withMemory = run.mock.calls.filter(([{ memory }]) => memory);
  expect(withMemory.length).toBeLessThanOrEqual(pool.threads);
});

test("an arena refuses to grow past what WebAssembly can address", () => {
  expect(() => pool.createArena().allocate(MAX_ARENA_BYTES)).toThrow(RangeError);
});

// Such addresses are negative as int32. The pages below them are never touched.
test.each([2 ** 31 - 2 ** 19, 2 ** 32 - 2 ** 26])("keys at address %i sort", async (address) => {
  const values = column("nested-clusters", "float64", 2 * LARGE);
  for (const model of ["rmi", "tree", "radix"]) {
    const result = await place(values, { model, threads: 2, address }).sort();
    expectSameColumn(result.values, referenceSort(values), model);
  }
});

test("a release collects again while an arena is alive, but not for ever", async () => {
  const collections = async (survived) => {
    let count = 0;
    await pool.release([], [{ deref: () => (++count <= survived ? {} : undefined) }]);
    return count;
  };
  expect(await collections(0)).toBe(1);
  expect(await collections(1)).toBe(2);
  expect(await collections(Infinity)).toBe(MOST_COLLECTIONS);
});

test("it also collects again until a large arena has left the resident size", async () => {
  const readings = [300, 299, 301, 200].map((mebibytes) => mebibytes * 2 ** 20);
  const rss = vi.spyOn(process.memoryUsage, "rss").mockImplementation(() => readings.shift());
  onTestFinished(() => rss.mockRestore());
  await pool.release([], [], 100 * 2 ** 20);
  expect(rss).toHaveBeenCalledTimes(4);
});
