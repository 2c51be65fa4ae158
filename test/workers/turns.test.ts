import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { Pool } from "#ogive/workers/pool.js";
import { MOST_PASSES, Turns } from "#ogive/workers/turns.js";
import { sorted } from "../support/http.js";
import { toParquet } from "../support/parquet.js";
import { serve } from "../support/server.js";

/** One worker, and the order in which it is given tasks. */
function oneWorker() {
  const [turns, order] = [new Turns(1), []];
  const run = (name, isUrgent = false) =>
    turns.take(isUrgent, async () => {
      order.push(name);
      await setImmediate();
    });
  return { turns, order, run };
}

test("urgent tasks go ahead, and each kind keeps its order", async () => {
  const { order, run } = oneWorker();
  await Promise.all([run("a"), run("b"), run(1, true), run("c"), run(2, true)]);
  expect(order).toEqual(["a", 1, 2, "b", "c"]);
});

test("a worker waits for an urgent job's next task", async () => {
  const { order, run } = oneWorker();
  const job = async () => {
    for (const step of [1, 2, 3]) await run(step, true);
  };
  await Promise.all([run("a"), run("b"), job()]);
  expect(order).toEqual(["a", 1, 2, 3, "b"]);
});

test("a flood of urgent tasks starves no other", async () => {
  const { order, run } = oneWorker();
  const others = [run("a"), run("b"), run("c")];
  await Promise.all([...others, ...Array.from({ length: 3 * MOST_PASSES }, () => run(0, true))]);
  expect([order.indexOf("b"), order.indexOf("c")]).toEqual([MOST_PASSES + 1, 2 * MOST_PASSES + 2]);
});

test("a task that fails gives its worker back", async () => {
  const { turns, order, run } = oneWorker();
  const failing = turns.take(true, () => Promise.reject(new Error("failed")));
  await Promise.all([expect(failing).rejects.toThrow("failed"), run("a")]);
  await run("b");
  expect(order).toEqual(["a", "b"]);
});

test("the tasks of a tiny job are urgent, until it turns out to be large", async () => {
  const server = await serve();
  const run = vi.spyOn(Pool.prototype, "run");
  onTestFinished(() => run.mockRestore());
  const urgencies = async (key) => {
    run.mockClear();
    await sorted(server, "by=key", toParquet({ key }));
    return [...new Set(run.mock.calls.map(([, , , isUrgent]) => isUrgent))];
  };
  expect(await urgencies(Int32Array.of(3, 1, 2))).toEqual([true]);
  expect(await urgencies(new Int32Array(2 ** 20))).toEqual([true, false]);
  expect(await urgencies(Int32Array.from({ length: 2 ** 16 }, (_, at) => -at))).toEqual([false]);
});
