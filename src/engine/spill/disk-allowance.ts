import { SortError } from "../../spec/errors.js";
import { formatSize } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";

/** Counts the bytes that all jobs together keep on disk, and holds them to OGIVE_MAX_SPILL. */
export class DiskAllowance {
  private taken = 0;

  /** `limit` is in bytes, and may be 0 or Infinity. */
  constructor(private readonly limit: number) {}

  /** Throws unless `bytes` more would fit. */
  checkRoom(bytes: number): void {
    if (this.taken + bytes <= this.limit) return;
    const cause =
      this.limit === 0
        ? "OGIVE_MAX_SPILL is 0, which forbids spilling. Raise"
        : say`spilling it would pass ${formatSize(this.limit)}, the limit that OGIVE_MAX_SPILL sets
          for all jobs together. {hint}{Send} it when fewer jobs are running, or raise`;
    const detail = say`The job does not fit in memory, and ${cause} OGIVE_MAX_SPILL or
      {OGIVE_MEMORY}.`;
    throw new SortError("spill_failed", detail);
  }

  /** Call before writing, so that the disk never holds more than the limit. */
  take(bytes: number): void {
    this.checkRoom(bytes);
    this.taken += bytes;
  }

  giveBack(bytes: number): void {
    this.taken -= bytes;
  }
}
