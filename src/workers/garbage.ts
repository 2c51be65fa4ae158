// A shared memory is unmapped only after every thread that saw it has collected garbage.

import { setFlagsFromString } from "node:v8";
import { measureMemory, runInNewContext } from "node:vm";

let collector: (() => void) | undefined;

/** Stops the thread until it is done. */
export function collectGarbage(): void {
  if (!collector) {
    setFlagsFromString("--expose-gc");
    collector = runInNewContext("gc") as () => void;
  }
  collector();
}

/** Lets the event loop run meanwhile. An eager measurement is the one way to start such a cycle. */
export async function collectGarbageInSteps(): Promise<void> {
  // Node would warn that the call is experimental, which no operator can act on.
  const emitWarning = Reflect.get(process, "emitWarning");
  process.emitWarning = (): void => undefined;
  let measuring;
  try {
    measuring = measureMemory({ execution: "eager" });
  } finally {
    process.emitWarning = emitWarning;
  }
  await measuring;
}
