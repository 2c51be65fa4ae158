// V8's flags hold for the whole process, whichever thread sets them. So only a process that is
// Ogive's own may have them changed, and never one that a Sorter is a guest in.

import { setFlagsFromString } from "node:v8";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";

const KEY = "ogive.ownsProcess";

/** Call before a pool is made. Its workers inherit the claim. */
export function claimProcess(): void {
  setEnvironmentData(KEY, true);
  // Node 20 optimises code that is barely warm, which takes a tenth of the first large jobs' time.
  if (process.versions.node.startsWith("20.")) setFlagsFromString("--interrupt-budget=2000000");
}

export function ownsProcess(): boolean {
  return getEnvironmentData(KEY) === true;
}
