// Times /livez from a thread of its own, where the clients' work cannot delay the clock. It posts
// each latency in milliseconds, and Infinity for a probe that failed.

import { Agent, get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { timed } from "../harness/race.js";

const INTERVAL_MS = 20;
/** Opened at the start and used in turn, so that probes do not queue to be accepted. */
const CONNECTIONS = 16;
const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS, scheduling: "fifo" });

function probe(): Promise<boolean> {
  return new Promise((resolve) => {
    get(`${workerData as string}/livez`, { agent }, (response) => {
      response
        .resume()
        .on("close", () => resolve(response.complete && response.statusCode === 200));
    }).on("error", () => resolve(false));
  });
}

await Promise.all(Array.from({ length: CONNECTIONS }, probe));
// Probes go out on schedule, so that a long stall counts as often as it would be met.
for (;;) {
  void timed(probe).then(([ms, alive]) => parentPort?.postMessage(alive ? ms : Infinity));
  await sleep(INTERVAL_MS);
}
