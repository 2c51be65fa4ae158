// Runs one of worker.ts's tasks on a worker of its own, so that cancelling stops it at once.

import type { Tasks } from "./worker.js";

export function inBackground<Name extends keyof Tasks>(
  signal: AbortSignal,
  name: Name,
  ...args: Parameters<Tasks[Name]>
): Promise<Awaited<ReturnType<Tasks[Name]>>> {
  type Value = Awaited<ReturnType<Tasks[Name]>>;
  signal.throwIfAborted();
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  return new Promise<Value>((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason as Error));
    worker.onerror = () => reject(new Error("The page's scripts could not be loaded. Reload it."));
    worker.onmessage = ({ data }: MessageEvent<{ value: Value; error?: string }>) =>
      data.error === undefined ? resolve(data.value) : reject(new Error(data.error));
    worker.postMessage([name, args]);
  }).finally(() => worker.terminate());
}
