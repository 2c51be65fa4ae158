import { MiB } from "../spec/limits.js";
import type { Hold } from "./sink.js";

/** Two parts of an upload, and enough for 32 at once. */
const [LEAST_BYTES, MOST_BYTES] = [10 * MiB, 160 * MiB];
const SHARE = 1 / 16;

/**
 * A job's memory for bytes on their way from or to an object store. It serves the reads first and the
 * uploads later, and is never given back between the two, since the arena would take it for good.
 */
export class TransferBudget {
  bytes = LEAST_BYTES;
  /** Set by a store that will use it. */
  isNeeded = false;
  private hold: Hold | undefined;
  private fixed = 0;

  /** `fixed` is what the job keeps outside its arena besides. */
  async grant(hold: Hold, budget: number, fixed: number): Promise<void> {
    [this.hold, this.fixed] = [hold, fixed];
    this.bytes = Math.floor(Math.max(LEAST_BYTES, Math.min(SHARE * budget, MOST_BYTES)));
    await hold.resize(fixed + (this.isNeeded ? this.bytes : 0));
  }

  async raiseTo(bytes: number): Promise<void> {
    if (bytes <= this.bytes) return;
    this.bytes = bytes;
    await this.hold?.resize(this.fixed + bytes);
  }
}
