// Runs jobs on datasets where they lie: checks what they name, hands them to the engine, and sees that
// each leaves either its whole result or nothing.

import type { Engine } from "../engine/engine.js";
import type { Job } from "../engine/job.js";
import { DiskStore } from "../io/disk/store.js";
import type { Connection } from "../io/s3/store.js";
import type { Sink } from "../io/sink.js";
import type { Store } from "../io/store.js";
import { TransferBudget } from "../io/transfer-budget.js";
import { SortError, invalidOption } from "../spec/errors.js";
import type { JobSpec } from "../spec/job-spec.js";
import { KiB } from "../spec/limits.js";
import { S3, overlap, parentOf } from "../spec/locations.js";
import type { Settings } from "../spec/settings.js";
import type { SortSpec } from "../spec/sort-spec.js";
import { quote, say } from "../spec/wording.js";
import { sum } from "../workers/numbers.js";
import { type Dataset, openDataset } from "./dataset.js";
import { Destination, taken } from "./destination.js";
import { type Listing, listSources } from "./listing.js";
import { Permit, type StoreOf } from "./permit.js";

/** What is kept of each file on the main thread while a job runs. */
const BYTES_PER_FILE = 3 * KiB;
/** A file that changes can look damaged in any of these ways. */
const SYMPTOMS = [
  "malformed_data",
  "unsupported_format",
  "invalid_option",
  "limit_exceeded",
  "internal_error",
];

type Output = Pick<Sink, "open" | "nextFile" | "write" | "flush"> &
  Partial<Pick<Destination, "begin" | "publish" | "discard">>;

function checkApart(listing: Listing, location: string, given: string): void {
  if (!listing.covers(location)) return;
  throw invalidOption(say`The destination ${quote(given)} overlaps the source, so the result would be
    read as input the next time. {hint}Write it elsewhere.`);
}

export class Datasets {
  private connection: Connection | undefined;
  /** The destinations of the jobs that have not ended. */
  private readonly claims = new Map<Job, string>();

  /** With no `lists`, jobs have all of the process's rights. */
  constructor(
    private readonly engine: Engine,
    private readonly lists?: Pick<Settings, "read" | "write">,
  ) {}

  /** Never throws. Resolves once the job has ended. `onAccepted` hears that its checks have passed. */
  async sort(spec: JobSpec, job: Job, onAccepted?: () => void): Promise<void> {
    await this.run(
      spec.sources,
      () => spec.sort,
      job,
      onAccepted,
      async (storeOf, list, budget) => {
        const permit = await Permit.of("write", storeOf, this.lists?.write);
        const location = await permit.resolve(spec.destination);
        checkApart(await list(), location, spec.destination);
        if ([...this.claims.values()].some((other) => overlap(location, other)))
          throw taken(
            say`Another job is writing to ${quote(spec.destination)}. {hint}Wait for it, or cancel it.`,
          );
        this.claims.set(job, location);
        const mayUseParent = permit.allows(parentOf(location) ?? "");
        const target = {
          store: await storeOf(location),
          location,
          overwrite: spec.overwrite,
          mayUseParent,
        };
        const destination = new Destination(target, job, budget);
        await destination.check();
        return destination;
      },
    );
    this.claims.delete(job);
  }

  /** As `engine.sort`, for sources that are named as a job's are. `output` is a file that the sink will write. */
  async sortInto(
    sink: Sink,
    describe: () => SortSpec,
    named: { sources: string[]; output?: string },
    job: Job,
  ): Promise<void> {
    const { sources, output } = named;
    await this.run(sources, describe, job, undefined, async (storeOf, list) => {
      const location = output && (await (await storeOf(output)).resolve(output));
      if (location) checkApart(await list(), location, output);
      return { open: sink.open.bind(sink), write: sink.write.bind(sink) };
    });
    if (job.failure) sink.abort(job.failure);
    else sink.commit();
  }

  close(): void {
    this.connection?.close();
  }

  private async run(
    sources: string[],
    describe: () => SortSpec,
    job: Job,
    onAccepted: (() => void) | undefined,
    openOutput: (
      storeOf: StoreOf,
      list: () => Promise<Listing>,
      budget: TransferBudget,
    ) => Promise<Output>,
  ): Promise<void> {
    const counts = { filesIn: 0, filesOut: 0, bytes: 0 };
    [job.dataset, job.state] = [counts, "queued"];
    const [storeOf, budget] = [this.storesFor(job), new TransferBudget()];
    let listing: Promise<Listing> | undefined;
    const list = (): Promise<Listing> =>
      (listing ??= Permit.of("read", storeOf, this.lists?.read).then((permit) =>
        listSources(sources, permit, storeOf),
      ));
    let output: Output, dataset: Dataset;
    try {
      const sort = describe();
      this.engine.check(sort);
      output = await openOutput(storeOf, list, budget);
      const found = await list();
      [counts.filesIn, counts.bytes] = [
        found.files.length,
        sum(found.files.map(({ size }) => size)),
      ];
      job.meter.expect(counts.bytes);
      dataset = openDataset(found, sort, budget);
    } catch (error) {
      job.abort(error);
      return job.end();
    }
    const sorting = this.engine.sort(
      () => [dataset.spec, dataset.sources],
      sinkOf(output, dataset, job, budget),
      job,
    );
    onAccepted?.();
    await sorting;
  }

  private storesFor(job: Job): StoreOf {
    const disk = new DiskStore(job);
    let s3: Promise<Store> | undefined;
    const connect = async (): Promise<Store> => {
      const { Connection, S3Store } = await import("../io/s3/store.js");
      this.connection ??= new Connection(1000 * this.engine.settings.stallSeconds);
      return new S3Store(this.connection, job);
    };
    return (location) => (location.startsWith(S3) ? (s3 ??= connect()) : Promise.resolve(disk));
  }
}

function sinkOf(output: Output, dataset: Dataset, job: Job, budget: TransferBudget): Sink {
  return {
    async prepare(hold, total) {
      await budget.grant(hold, total, BYTES_PER_FILE * dataset.sources.length);
      await output.begin?.();
    },
    open: (...args) => output.open(...args),
    nextFile: output.nextFile?.bind(output),
    write: (chunks) => output.write(chunks),
    flush: output.flush?.bind(output),
    async settle() {
      try {
        await dataset.end();
        if (!job.failure) await output.publish?.();
      } catch (error) {
        if (!job.failure || SYMPTOMS.includes(job.failure.code))
          job.failure = SortError.from(error);
      }
      await output.discard?.();
    },
    commit: () => undefined,
    abort: () => undefined,
  };
}
