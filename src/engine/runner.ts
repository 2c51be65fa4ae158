// Admits jobs, and sees that each gives back all that it held.

import { OgiveError } from "../spec/errors.js";
import { Pool } from "../workers/pool.js";
import type { Job } from "./job.js";
import { ArenaCache } from "./memory/arena-cache.js";
import { Budget } from "./memory/budget.js";
import { demandOf } from "./memory/estimates.js";
import type { RunnerSettings, JobOptions } from "./options.js";
import { type Inlet, type Outlet, runPipeline } from "./pipeline.js";
import { type Commons, Resources } from "./resources.js";
import { DiskAllowance } from "./spill/disk-allowance.js";

export interface SortRequest extends Inlet {
  /** The upload's size, if it can be known before the job has its memory. */
  measure(): Promise<number | undefined>;
  /** The options that are known before the body. */
  options: JobOptions;
}

export class Runner implements Commons {
  readonly pool: Pool;
  readonly budget: Budget;
  readonly disk: DiskAllowance;

  constructor(
    readonly settings: RunnerSettings,
    onError: (error: Error) => void,
  ) {
    const entry = new URL("worker.js", import.meta.url);
    this.pool = new Pool({ threads: settings.threads, entry, onError });
    const cache = new ArenaCache(this.pool, 1000 * settings.idleSeconds);
    this.budget = new Budget(settings.memory, settings.maxQueue, cache);
    this.disk = new DiskAllowance(settings.maxSpill);
  }

  /** Resolves once the job has ended and holds nothing. `job.failure` says how it went. */
  async run(job: Job, request: SortRequest, outlet: Outlet): Promise<void> {
    let resources: Resources | undefined;
    try {
      const size = await job.trace.time("receive", request.measure());
      job.throwIfAborted();
      const demand = demandOf(size, request.options, this.budget, this.pool.threads);
      const lease = await job.trace.time("queue", this.budget.acquire(job, demand));
      resources = new Resources(job, lease, this);
      resources.tasks.inline = demand.kind === "arrived";
      // The workers start while the upload is read, if they have not yet.
      if (!resources.tasks.inline) this.pool.start();
      job.enter("receiving");
      await runPipeline(resources, request, outlet);
    } catch (error) {
      job.abort(OgiveError.from(error));
    }
    await resources?.close();
    job.end();
  }

  async close(): Promise<void> {
    this.budget.cache.close();
    await this.pool.close();
  }
}
