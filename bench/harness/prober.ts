// Times requests from a thread of their own, where the clients' work cannot delay the clock.

import { once } from "node:events";
import { Worker } from "node:worker_threads";

/** The thread posts when it is ready, and once it is sent a message, posts what it has found. */
export async function alongside<Found, Result>(
  thread: URL,
  workerData: unknown,
  work: () => Promise<Result>,
): Promise<[found: Found, result: Result]> {
  const prober = new Worker(thread, { workerData });
  try {
    await once(prober, "message");
    const result = await work();
    prober.postMessage("stop");
    const [found] = (await once(prober, "message")) as [Found];
    return [found, result];
  } finally {
    await prober.terminate();
  }
}

/** Gives the milliseconds of every probe of /livez sent during `work`, also of those answered after it. */
export function whileProbing<Result>(
  url: string,
  work: () => Promise<Result>,
): Promise<[latencies: number[], result: Result]> {
  return alongside(new URL("prober-thread.js", import.meta.url), url, work);
}
