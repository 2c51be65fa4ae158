// A shared memory is unmapped only after every thread that saw it has collected garbage.

import { setTimeout } from "node:timers/promises";
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { measureMemory, runInNewContext } from "node:vm";
import { lazily } from "./lazily.js";
import { ownsProcess } from "./ownership.js";

/** V8 starts a cycle when buffers have grown by about this much since the last. */
const BALLAST_BYTES = 2 ** 26;
/** The most address space that ballast takes. A heap that needs more is left to V8's own pace. */
const MOST_BALLAST_BYTES = 2 ** 31;
/** Time for V8 to mark in steps, before it is given more cause to. */
const MARKING_MS = 4;

/** What a worker's heap may grow by, or by half if that is more. V8 would let it reach four times its size. */
const MOST_GROWTH_BYTES = 8 * 2 ** 20;

/** What a thread's buffers may grow by. V8 would let 32 MiB of them die before it frees any. */
const MOST_BUFFER_GROWTH_BYTES = 4 * 2 ** 20;

/** The least that it has taken since the last collection. */
let leastBytes = Infinity;
let leastBufferBytes = Infinity;
const droppers: (() => void)[] = [];

/** Only for Ogive's own process. */
const collector = lazily(() => {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc") as (options?: { type: "minor" }) => void;
});

/** An eager measurement starts a cycle that lets the event loop run. Only for Ogive's own threads. */
async function collectByMeasuring(): Promise<void> {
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

/** Gives V8 cause for a cycle, with buffers that are never touched and so take no memory. */
async function collectByBallast(): Promise<void> {
  const ballast: Buffer[] = [];
  let isCollected = false;
  // Only a full cycle finalises anything.
  const witness = new FinalizationRegistry(() => {
    isCollected = true;
  });
  witness.register({}, undefined, ballast);
  try {
    while (!isCollected && ballast.length * BALLAST_BYTES < MOST_BALLAST_BYTES) {
      ballast.push(Buffer.allocUnsafeSlow(BALLAST_BYTES));
      await setTimeout(MARKING_MS);
    }
  } catch {
    // V8 has collected all that it can before it refuses a buffer.
  }
  witness.unregister(ballast);
}

/** For the thread that has the pool, which may be a host's. Its event loop runs meanwhile. */
export function collectGarbageInSteps(): Promise<void> {
  return ownsProcess() ? collectByMeasuring() : collectByBallast();
}

/** For a worker. In Ogive's own process it is done on return, and elsewhere once it has resolved. */
export async function collectGarbage(): Promise<void> {
  if (!ownsProcess()) return collectByMeasuring();
  collector()();
}

/** `drop` lets go of what this worker keeps only to save time. */
export function onRelease(drop: () => void): void {
  droppers.push(drop);
}

/** For a worker, when the pool gives memory back. */
export function dropSpares(): void {
  for (const drop of droppers) drop();
}

/** Frees the chunks that have passed through this thread. The allocator keeps the most that it ever had. */
export function collectBuffersIfGrown(): void {
  if (!ownsProcess()) return;
  const bytes = getHeapStatistics().external_memory;
  leastBufferBytes = Math.min(leastBufferBytes, bytes);
  if (bytes < leastBufferBytes + MOST_BUFFER_GROWTH_BYTES) return;
  leastBufferBytes = Infinity;
  collector()({ type: "minor" });
}

/** For a worker, between tasks that leave much garbage. */
export function collectIfGrown(): void {
  const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
  // Buffers count for less, since a task's own are among them.
  const bytes = heap + buffers / 3;
  leastBytes = Math.min(leastBytes, bytes);
  if (bytes < leastBytes + Math.max(MOST_GROWTH_BYTES, leastBytes / 2)) return;
  leastBytes = Infinity;
  void collectGarbage();
}
