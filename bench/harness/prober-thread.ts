// The thread that `whileProbing` starts. It posts "ready", probes until it is sent a message, and
// then posts the latencies.

import { Agent, get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { timed, within } from "./race.js";

const INTERVAL_MS = 20;
/** Opened at the start and used in turn, so that probes do not queue to be accepted. */
const CONNECTIONS = 16;
/** A probe that is not answered by then has failed. */
const PATIENCE_MS = 30_000;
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
let probing = true;
parentPort?.once("message", () => (probing = false));
parentPort?.postMessage("ready");

const latencies: Promise<number>[] = [];
// Probes go out on schedule, so that a long stall counts as often as it would be met.
while (probing) {
  const answered = timed(() => within(PATIENCE_MS, probe()).catch(() => false));
  latencies.push(answered.then(([ms, alive]) => (alive ? ms : PATIENCE_MS)));
  await sleep(INTERVAL_MS);
}
parentPort?.postMessage(await Promise.all(latencies));
