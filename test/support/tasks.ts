// Steps in between an in-process server and its workers, to catch a job in a chosen phase.

import { onTestFinished, vi } from "vitest";
import { Pool } from "#ogive/workers/pool.js";

/** Hands each task or kernel call named `name` to `around`, with what really runs it. */
export function intercept(name, around) {
  const { run } = Pool.prototype;
  const spy = vi
    .spyOn(Pool.prototype, "run")
    .mockImplementation(function (arena, task, args, isUrgent) {
      const proceed = () => run.call(this, arena, task, args, isUrgent);
      return task.name === name || args?.[0]?.[0] === name ? around(proceed) : proceed();
    });
  const stop = () => spy.mockRestore();
  onTestFinished(stop);
  return stop;
}

/** Keeps the tasks named `name` from their workers until `release`. The first `skip` go through. */
export function holdTasks(name, skip = 0) {
  let arrive, open;
  const reached = new Promise((resolve) => (arrive = resolve));
  const gate = new Promise((resolve) => (open = resolve));
  const stop = intercept(name, (proceed) => {
    if (skip-- > 0) return proceed();
    arrive();
    return gate.then(proceed);
  });
  const release = () => {
    stop();
    open();
  };
  onTestFinished(release);
  return { reached, release };
}
