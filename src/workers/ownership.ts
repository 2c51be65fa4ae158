// V8's flags hold for the whole process, whichever thread sets them. So only a process that is
// Ogive's own may have them changed, and never one that a Sorter is a guest in.

import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";

const KEY = "ogive.ownsProcess";

/** Call before a pool is made. Its workers inherit the claim. */
export function claimProcess(): void {
  setEnvironmentData(KEY, true);
}

export function ownsProcess(): boolean {
  return getEnvironmentData(KEY) === true;
}
