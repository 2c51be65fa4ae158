// Whatever takes time in proportion to a file runs here, off the page's own thread.

import { generate, sampleTable } from "./samples.js";
import { readResult } from "./read-result.js";

const TASKS = { generate, sampleTable, readResult };
export type Tasks = typeof TASKS;

addEventListener("message", ({ data: [name, args] }: MessageEvent<[keyof Tasks, unknown[]]>) => {
  const task = TASKS[name] as (...args: unknown[]) => unknown;
  new Promise((resolve) => resolve(task(...args))).then(
    (value) => postMessage({ value }),
    (error: Error) => postMessage({ error: error.message }),
  );
});
