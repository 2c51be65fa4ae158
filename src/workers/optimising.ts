// Each thread optimises its own JavaScript, of which little runs for long. Before Node 24, V8 does so
// early and at a high price: a tenth of the processor time of a process's first jobs.

import { setFlagsFromString } from "node:v8";

/** By Node's major version. Each is about seven times V8's own threshold. */
const FLAGS: Partial<Record<number, string>> = {
  20: "--interrupt-budget=500000",
  22: "--invocation-count-for-turbofan=20000",
};

/** Only for Ogive's own process, and once its code is loaded, since V8 then refuses cached bytecode. */
export function optimiseSparingly(): void {
  const flag = FLAGS[parseInt(process.versions.node)];
  if (flag) setFlagsFromString(flag);
}
