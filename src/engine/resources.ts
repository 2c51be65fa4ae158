import { setImmediate } from "node:timers/promises";
import type { Doubt, Hold, TaskContext } from "../formats/task-context.js";
import type { Meter } from "../io/meter.js";
import type { ByteSource, Stored } from "../io/byte-source.js";
import type { Settings } from "../spec/settings.js";
import { forgetShapes } from "../table/shapes.js";
import type { WasmMemory } from "../workers/wasm-memory.js";
import type { Pool } from "../workers/pool.js";
import type { Region } from "../workers/region.js";
import { TaskGroup } from "../workers/task-group.js";
import type { Job } from "./job.js";
import type { Budget, Lease } from "./memory/budget.js";
import { JobMemory } from "./memory/job-memory.js";
import { Staging } from "./memory/staging.js";
import type { DiskAllowance } from "./spill/disk-allowance.js";
import { SpillFile } from "./spill/spill-file.js";

/** What all jobs share. */
export interface Commons {
  settings: Settings;
  pool: Pool;
  budget: Budget;
  disk: DiskAllowance;
}

/** Everything that one job holds: its memory, its workers and its files. */
export class Resources implements TaskContext {
  readonly wasm: WasmMemory;
  readonly tasks: TaskGroup;
  readonly memory: JobMemory;
  readonly meter: Meter;
  readonly settings: Settings;
  private staging: Staging | undefined;
  private readonly files: SpillFile[] = [];

  constructor(
    readonly job: Job,
    lease: Lease,
    private readonly commons: Commons,
  ) {
    const { pool, budget, settings } = commons;
    [this.wasm, this.meter, this.settings] = [lease.arena.wasm, job.meter, settings];
    this.tasks = new TaskGroup(pool, lease.arena, pool.threads);
    this.memory = new JobMemory(job, budget, lease, this.tasks);
    job.onAbort((failure) => this.tasks.cancel(failure));
  }

  get budget(): number {
    return this.commons.budget.total;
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

  hold(): Hold {
    return this.memory.hold();
  }

  warn(warning: Doubt): void {
    this.job.warn(warning);
  }

  stage(source: ByteSource): Promise<Stored> {
    this.staging ??= new Staging(this.job, this.wasm, this.memory, () => this.createFile());
    return this.staging.stage(source);
  }

  async createFile(): Promise<SpillFile> {
    const file = await SpillFile.create(this.settings.spillDir, this.job, this.commons.disk);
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
    this.memory.release();
  }
}
