import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { OrderedTaskQueue } from "#ogive/workers/ordered-task-queue.js";

test("outcomes come in the order of their tasks, and an early failure waits for its turn", async () => {
  const queue = new OrderedTaskQueue();
  queue.push(setImmediate("slow"));
  queue.push(Promise.reject(new Error("at once")));
  queue.push(Promise.resolve("last"));
  expect(await queue.shift()).toBe("slow");
  await expect(queue.shift()).rejects.toThrow("at once");
  expect([await queue.shift(), queue.length]).toEqual(["last", 0]);
  expect(() => queue.shift()).toThrow(RangeError);
});

test("all who settle it wait for the tasks so far, and later tasks stay", async () => {
  const queue = new OrderedTaskQueue();
  const events = [];
  queue.push(Promise.reject(new Error()));
  queue.push(setImmediate().then(() => events.push("task")));
  const settling = [1, 2].map(() => queue.settle().then(() => events.push("settled")));
  queue.push(new Promise(() => {}));
  await Promise.all(settling);
  expect([events, queue.length]).toEqual([["task", "settled", "settled"], 1]);
});
