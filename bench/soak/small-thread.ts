// The thread that sends small jobs beside the load, and times them.

import { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { type Conduct, type Ending, type Upload, exchange } from "./exchange.js";
import type { Span } from "./ledger.js";

export interface SmallLoad {
  url: string;
  uploads: Upload[];
}

export interface SmallOutcome {
  /** The upload's place in the list. */
  index: number;
  conduct: Conduct;
  ending: Ending;
  span: Span;
}

const INTERVAL_MS = 50;

const { url, uploads } = workerData as SmallLoad;
const agent = new Agent({ keepAlive: true });

async function send(number: number): Promise<SmallOutcome> {
  const index = number % uploads.length;
  const conduct = Math.floor(number / uploads.length) % 2 ? "chunked" : "whole";
  const from = performance.now();
  const ending = await exchange(url, agent, uploads[index], conduct);
  return { index, conduct, ending, span: { from, to: performance.now() } };
}

let sending = true;
parentPort?.once("message", () => (sending = false));
parentPort?.postMessage("ready");

const outcomes: Promise<SmallOutcome>[] = [];
// Jobs go out on schedule, so that a long stall counts as often as it would be met.
while (sending) {
  outcomes.push(send(outcomes.length));
  await sleep(INTERVAL_MS);
}
parentPort?.postMessage(await Promise.all(outcomes));
