import { setImmediate } from "node:timers/promises";
import type { Doubt, Hold, TaskContext } from "../formats/task-context.js";
import type { Meter } from "../io/meter.js";
import type { ByteSource, Stored } from "../io/byte-source.js";
import type { Settings } from "../spec/settings.js";
import { forgetShapes } from "../table/shapes.js";
import type { WasmMemory } from "../workers/wasm-memory.js";
import type { Region } from "../workers/region.js";
import { TaskGroup } from "../workers/task-group.js";
import type { Job } from "./job.js";
import type { Lease } from "./memory/budget.js";
import { JobMemory } from "./memory/job-memory.js";
import { stage } from "./memory/staging.js";
import { SpillFile } from "./spill/spill-file.js";
import type { Engine } from "./engine.js";

/** Everything that one job holds: its memory, its workers and its files. */
export class Resources implements TaskContext {
  readonly wasm: WasmMemory;
  readonly tasks: TaskGroup;
  readonly memory: JobMemory;
  readonly meter: Meter;
  readonly settings: Settings;
  /** Holds all that is staged on disk. */
  stagingFile: SpillFile | undefined;
  private readonly files: SpillFile[] = [];

  constructor(
    readonly job: Job,
    private readonly lease: Lease,
    private readonly engine: Engine,
  ) {
    const { pool, budget, settings } = engine;
    [this.wasm, this.meter, this.settings] = [lease.arena.wasm, job.meter, settings];
    this.tasks = new TaskGroup(pool, lease.arena, pool.threads, () => lease.size === "tiny");
    this.memory = new JobMemory(job, budget, lease, this.tasks);
    job.onAbort((failure) => this.tasks.cancel(failure));
  }

  get budget(): number {
    return this.engine.budget.total;
  }

  take(bytes: number): Promise<Region> {
    return this.memory.take(bytes);
  }

  keep(bytes: number): Promise<Region> {
    this.memory.pin(bytes);
    return this.memory.take(bytes);
  }

  async borrow(bytes: number, use: (region: Region) => Promise<void>): Promise<void> {
    const region = await this.memory.take(bytes);
    await use(region);
    this.memory.freeFrom(region.ptr);
  }

  /** Counts memory outside the arena. It is given back with the rest, if not before. */
  hold(): Hold {
    let held = 0;
    return {
      resize: async (bytes) => {
        const change = bytes - held;
        if (change !== 0) await this.engine.budget.hold(this.job, this.lease, change);
        held = bytes;
        if (change > 0) await this.engine.budget.awaitRoom(this.lease);
      },
    };
  }

  canHold(more: number): boolean {
    return this.engine.budget.canHold(this.lease, more);
  }

  warn(warning: Doubt): void {
    this.job.warn(warning);
  }

  stage(source: ByteSource, further = 0): Promise<Stored> {
    return stage(this, source, further);
  }

  async createFile(): Promise<SpillFile> {
    const file = await SpillFile.create(this.settings.spillDir, this.job, this.engine.disk);
    this.files.push(file);
    return file;
  }

  /** Gives everything back, once no worker, file or socket can touch the memory any more. */
  async close(): Promise<void> {
    await this.tasks.idle();
    if (this.files.length > 0) await Promise.allSettled(this.files.map((file) => file.close()));
    // Steps that were about to run when the job failed now meet the failure.
    if (this.job.failure) await setImmediate();
    forgetShapes(this.wasm);
    this.engine.budget.release(this.lease);
  }
}
