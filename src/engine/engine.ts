// Admits jobs, and sees that each gives back all that it held.

import { randomUUID } from "node:crypto";
import type { Contents } from "../formats/format.js";
import { Meter } from "../io/meter.js";
import type { Sink } from "../io/sink.js";
import type { Part, Source } from "../io/source.js";
import type { Inspection } from "../spec/report.js";
import type { SortSpec } from "../spec/sort-spec.js";
import type { Wording } from "../spec/wording.js";
import { MiB } from "../spec/limits.js";
import type { Settings } from "../spec/settings.js";
import { Pool } from "../workers/pool.js";
import type { Tuning } from "../workers/tuning.js";
import { Input } from "./input.js";
import { Job } from "./job.js";
import { ArenaCache } from "./memory/arena-cache.js";
import { Budget } from "./memory/budget.js";
import { demandOf, workersFor } from "./memory/estimates.js";
import { type JobOptions, jobOptionsOf } from "./options.js";
import { runPipeline } from "./pipeline.js";
import { Resources } from "./resources.js";
import { DiskAllowance } from "./spill/spill-file.js";

export { optimiseSparingly } from "../workers/optimising.js";
export { claimProcess } from "../workers/ownership.js";
export type { Tuning };

/** Gives what a job is asked to do, or throws why that is refused. */
export type Describe = () => [SortSpec, Source[]];
type Work = (resources: Resources, parts: Part[], options: JobOptions) => Promise<void>;

/** An inspection asks for memory as for an input of at most this size. */
const INSPECTED_BYTES = 4 * MiB;

export class Engine {
  readonly pool: Pool;
  readonly budget: Budget;
  readonly disk: DiskAllowance;

  constructor(
    readonly settings: Settings,
    onError: (error: Error) => void,
    tuning?: Tuning,
  ) {
    const entry = new URL(import.meta.resolve("#ogive/engine/bundle/start.cjs"));
    this.pool = new Pool({ threads: settings.threads, entry, onError, tuning });
    const cache = new ArenaCache(this.pool, 1000 * settings.idleSeconds);
    this.budget = new Budget(settings.memory, settings.maxQueue, cache);
    this.disk = new DiskAllowance(settings.maxSpill);
  }

  /** Sources and sinks must know their job before it starts. */
  createJob(requestId: string = randomUUID(), wording: Wording = "request"): Job {
    return new Job(requestId, new Meter(this.settings.maxUpload), wording);
  }

  /** Throws if the options contradict one another. */
  check(spec: SortSpec): void {
    jobOptionsOf(spec, true);
  }

  /** Never throws. Resolves once the job has ended, and the sink has heard how it went. */
  async sort(describe: Describe, sink: Sink, job: Job): Promise<void> {
    const work: Work = (resources, parts, options) => runPipeline(resources, parts, options, sink);
    await this.run(job, describe, work, sink);
    if (job.failure) sink.abort(job.failure);
    else sink.commit();
  }

  /** Reads no more of the sources than it takes to say what is in them. */
  async inspect(describe: Describe, job: Job): Promise<Inspection> {
    let found!: Contents;
    const work: Work = async (resources, parts, options) => {
      const { inspectUpload } = await import("../formats/inspect.js");
      found = await inspectUpload(parts, options, resources);
    };
    await this.run(job, describe, work);
    job.throwIfAborted();
    return { ...found, warnings: job.warnings };
  }

  async close(): Promise<void> {
    this.budget.cache.close();
    await this.pool.close();
  }

  /** Resolves once the job has ended and holds nothing. Only an inspection has no sink. */
  private async run(job: Job, describe: Describe, work: Work, sink?: Sink): Promise<void> {
    let resources: Resources | undefined;
    try {
      const [spec, sources] = describe();
      const known = jobOptionsOf(spec, !sources[0].unpack);
      const input = new Input(sources, job.meter);
      const size = await job.trace.time("receive", input.measure());
      job.throwIfAborted();
      const held = sink ? size : size && Math.min(size, INSPECTED_BYTES);
      const demand = demandOf(held, known, this.budget, this.pool);
      const lease = await job.trace.time("queue", this.budget.acquire(job, demand));
      resources = new Resources(job, lease, this);
      const { tasks } = resources;
      tasks.inline = demand.kind === "arrived";
      // The workers start while the upload is read, if they have not yet.
      if (!tasks.inline) this.pool.start();
      job.enter("receiving");
      if (sink?.prepare) await sink.prepare(resources.hold(), this.budget.total);

      const start = performance.now();
      const opened = await input.open(resources);
      job.trace.add("receive", start);
      const options = opened.spec ? jobOptionsOf(opened.spec, true) : known;
      options.isCommand = sink !== undefined && ["command", "local"].includes(job.wording);
      tasks.threads = Math.min(options.threads, tasks.threads, workersFor(this.budget));
      job.threads = tasks.threads;
      job.strict = options.strict;
      await work(resources, opened.parts, options);
    } catch (error) {
      job.abort(error);
    }
    await resources?.close();
    if (sink?.settle) await sink.settle();
    job.end();
  }
}
