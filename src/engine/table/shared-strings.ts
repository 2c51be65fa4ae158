// The memory of the strings that a job's views share. See table/shared-strings.ts.

import { locateSharedStrings, shareStrings } from "../../table/shared-strings.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { type Region, sizeOf } from "../../workers/region.js";
import { sharedStringsLimit } from "../memory/estimates.js";
import type { Resources } from "../resources.js";
import type { Checker } from "./checker.js";

export class SharedStrings {
  /** It stays in memory to the end, since spilled rows refer to it. */
  region: Region | undefined;
  private ends: number[] = [];

  constructor(
    private readonly resources: Resources,
    private readonly checker: Checker,
  ) {}

  get bytes(): number {
    return this.region ? sizeOf(this.region) : 0;
  }

  /** Takes in the shared buffers of checked batches. The checker has their size before any are united. */
  async absorb(batches: Ptr[]): Promise<void> {
    const bytes = this.checker.sharedBytes;
    if (bytes === 0) return;
    const { memory, tasks, settings } = this.resources;
    const before = this.bytes;
    const region = await memory.take(
      Math.min(before + bytes, sharedStringsLimit(settings.maxBatch, memory.budget)),
    );
    if (this.region) await tasks.call("copyBytes", region.ptr, this.region.ptr, before);
    this.ends = await tasks.run(shareStrings, { batches, region, ends: this.ends });
    this.checker.sharedBytes = 0;
    const after = this.ends.at(-1) ?? 0;
    if (after === before) return memory.freeFrom(region.ptr);
    await memory.resize(region, after);
    memory.pin(after - before);
    this.region = region;
    this.moved();
  }

  /** Call whenever the region may have moved. */
  moved(): void {
    if (this.region) locateSharedStrings(this.resources.wasm, this.region);
  }
}
