// Hands calls to an engine in this process.

import type { Channel, LentStream, SortedStream } from "../client/channel.js";
import { ResponseError } from "../client/errors.js";
import { type CallOptions, type StreamOptions, pairsOf } from "../client/options.js";
import type { Source } from "../client/upload.js";
import { SortError } from "../spec/errors.js";
import { KiB } from "../spec/limits.js";
import { type SettingName, type Settings, readSettings, variableOf } from "../spec/settings.js";
import { accepting, parseSpec } from "../spec/sort-spec.js";
import { type Describe, Engine } from "../engine/engine.js";
import type { Job } from "../engine/job.js";
import { type Wording, say } from "../spec/wording.js";
import type { Inspection, Report, Warning } from "../spec/report.js";
import type { Datasets } from "../datasets/datasets.js";
import { Call, errorOf } from "./call.js";
import { keptBody } from "./kept-body.js";

export { optimiseSparingly } from "../engine/engine.js";

/** The settings that mean something with no server. */
const FOLLOWED: SettingName[] = [
  "memory",
  "spillDir",
  "maxSpill",
  "threads",
  "maxUpload",
  "stallSeconds",
];
/** How long `close` waits for a caller who neither gives input nor takes the result. */
const CLOSING_PATIENCE_MS = 2000;
const WATCH_MS = 250;
/** Small enough that a slow reader is seen to move. */
const KEPT_CHUNK_BYTES = 64 * KiB;

type Work = (describe: Describe, call: Call) => unknown;

export class LocalChannel implements Channel {
  private readonly settings: Settings;
  private readonly engine: Engine;
  private readonly calls = new Set<Call>();
  /** The sorts that have been asked for, and have no result yet. Each may make several calls. */
  private readonly entered = new Set<Promise<unknown>>();
  private loaded: Datasets | undefined;
  /** Those on datasets, which wait for no caller. */
  private jobs = 0;
  private watch: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    given: Partial<Record<SettingName, string | number>>,
    private readonly wording: Wording = "request",
  ) {
    const flags: Partial<Record<string, string>> = {};
    for (const [name, value] of Object.entries(given)) flags[name] = value?.toString();
    const variables = FOLLOWED.map(variableOf);
    const env = Object.fromEntries(variables.map((name) => [name, process.env[name]]));
    this.settings = readSettings(flags, env);
    // No caller waits in a socket, so none need be turned away. A worker that dies fails its job.
    this.engine = new Engine({ ...this.settings, maxQueue: Infinity }, () => undefined);
  }

  async send(source: Source, options: StreamOptions): Promise<SortedStream> {
    const call = this.begin(source, options);
    const { body, ...result } = await call.result(KEPT_CHUNK_BYTES);
    return { ...result, body: keptBody(call, body) };
  }

  async during<Result>(sort: () => Promise<Result>): Promise<Result> {
    if (this.closing) throw new ResponseError(closed().problem());
    const sorting = sort();
    this.entered.add(sorting);
    return sorting.finally(() => this.entered.delete(sorting));
  }

  async lend(source: Source, options: StreamOptions, onAdmitted?: () => void): Promise<LentStream> {
    const work: Work = (describe, call) => {
      const announcing: Describe = () => {
        const [spec, sources] = describe();
        for (const given of sources) given.onAdmitted = onAdmitted;
        return [spec, sources];
      };
      return this.sort(announcing, call);
    };
    return this.begin(source, options, work).result();
  }

  /** As `lend`, for sources that are named as a job's are. `output` is where the caller will write. */
  async lendDataset(
    sources: string[],
    output: string | undefined,
    options: StreamOptions,
    onReport: (report: Report) => void,
  ): Promise<LentStream> {
    const datasets = await this.datasets();
    const work: Work = (describe, call) =>
      this.watching(
        call.job,
        onReport,
        datasets.sortInto(call, () => describe()[0], { sources, output }, call.job),
      );
    return this.begin(new Uint8Array(), options, work).result();
  }

  /**
   * Sorts nothing, and names the first row that is out of order, if there is one. A `dataset` is named
   * as a job's sources are.
   */
  async check(
    input: { source: Source } | { dataset: string[] },
    options: StreamOptions,
  ): Promise<{ disorder?: string; warnings: Warning[] }> {
    const datasets = "dataset" in input && (await this.datasets());
    const work: Work = (describe, call) => {
      const checking: Describe = () => {
        const [spec, sources] = describe();
        return [{ ...spec, isCheck: true }, sources];
      };
      if (!datasets) return this.sort(checking, call);
      return datasets.sortInto(call, () => checking()[0], { sources: input.dataset }, call.job);
    };
    const call = this.begin("source" in input ? input.source : new Uint8Array(), options, work);
    await call.ended;
    const { disorder, warnings } = call.job;
    if (!disorder) call.throwIfFailed();
    return { disorder, warnings };
  }

  /** `body` is as a server takes it. `onReport` hears of the job several times a second. */
  sortFiles(
    body: object,
    { signal, requestId }: CallOptions,
    onReport?: (report: Report) => void,
  ): Promise<Report> {
    return this.during(async () => {
      const [datasets, { parseJob }] = await Promise.all([
        this.datasets(),
        import("../spec/job-spec.js"),
      ]);
      signal?.throwIfAborted();
      const job = this.engine.createJob(requestId, this.wording);
      const cancel = (): void => job.abort(new SortError("cancelled", "The caller has given up."));
      signal?.addEventListener("abort", cancel);
      try {
        await this.watching(job, onReport, datasets.sort(parseJob(body), job));
      } catch (error) {
        job.abort(error);
      }
      signal?.removeEventListener("abort", cancel);
      if (job.failure?.code === "cancelled") signal?.throwIfAborted();
      if (job.failure) throw errorOf(job, job.failure);
      return job.report();
    });
  }

  async inspect(source: Source, options: StreamOptions): Promise<Inspection> {
    let found!: Promise<Inspection>;
    const call = this.begin(source, options, (describe, call) => {
      found = this.engine.inspect(describe, call.job);
      found.then(call.commit.bind(call), call.abort.bind(call));
    });
    await call.ended;
    call.throwIfFailed();
    return found;
  }

  close(): Promise<void> {
    this.closing ??= this.drain().then(() => {
      this.loaded?.close();
      return this.engine.close();
    });
    return this.closing;
  }

  /** This also keeps the process alive while the job waits for memory. */
  private async watching(
    job: Job,
    onReport: ((report: Report) => void) | undefined,
    work: Promise<void>,
  ): Promise<void> {
    const watch = setInterval(() => onReport?.(job.report()), WATCH_MS);
    this.jobs++;
    await work;
    this.jobs--;
    clearInterval(watch);
  }

  private async datasets(): Promise<Datasets> {
    const { Datasets } = await import("../datasets/datasets.js");
    this.loaded ??= new Datasets(this.engine);
    return this.loaded;
  }

  private async drain(): Promise<void> {
    this.watch?.ref();
    while (this.entered.size + this.calls.size > 0)
      await Promise.allSettled([...this.entered, ...[...this.calls].map(({ ended }) => ended)]);
  }

  /**
   * Fails the calls that stand still while something waits for them. The watch keeps the process alive
   * unless all calls wait for their callers, since any other may come to wait for memory.
   */
  private look(): void {
    const { calls, closing, settings } = this;
    const isWanted = calls.size + this.jobs > 1 && this.engine.budget.queueLength > 0;
    for (const { job, idleMs } of calls) {
      if (closing && idleMs >= CLOSING_PATIENCE_MS) job.abort(closed());
      else if (isWanted && idleMs >= 1000 * settings.stallSeconds) job.abort(stalled(settings));
    }
    if (closing || isWanted || [...calls].some(({ isWaiting }) => !isWaiting)) this.watch?.ref();
    else this.watch?.unref();
  }

  private track(call: Call): void {
    this.calls.add(call);
    this.watch ??= setInterval(() => this.look(), WATCH_MS);
    this.watch.ref();
    call.onResume = () => this.watch?.ref();
    void call.ended.then(() => {
      this.calls.delete(call);
      if (this.calls.size > 0) return;
      clearInterval(this.watch);
      this.watch = undefined;
    });
  }

  private readonly sort: Work = (describe, call) => this.engine.sort(describe, call, call.job);

  private begin(source: Source, options: StreamOptions, work = this.sort): Call {
    const { signal, requestId, encoding, accept = [] } = options;
    const accepted = accepting([accept].flat());
    signal?.throwIfAborted();
    const call = new Call(this.engine.createJob(requestId, this.wording), source, signal);
    const describe: Describe = () => {
      const spec = parseSpec(pairsOf(options));
      spec.accept = accepted;
      return [spec, call.sources.list(encoding)];
    };
    work(describe, call);
    this.track(call);
    return call;
  }
}

function closed(): SortError {
  return new SortError("draining", say`The sorter has been closed. {hint}Start another.`);
}

function stalled({ stallSeconds }: Settings): SortError {
  const text = say`This call's input or result stood still for ${stallSeconds} s, the limit that
    OGIVE_STALL_SECONDS sets, while other calls needed its memory.
    {hint}Read each result as it comes.`;
  return new SortError("stalled", text);
}
