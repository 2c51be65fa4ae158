// Runs calls as the server runs requests: the same options, jobs and errors, with no socket between.

import { randomUUID } from "node:crypto";
import type { Channel, LentStream, SortedStream } from "../client/channel.js";
import { ResponseError } from "../client/errors.js";
import { type StreamOptions, describeSort } from "../client/options.js";
import type { Source } from "../client/upload.js";
import { OgiveError } from "../spec/errors.js";
import type { TaskContext } from "../formats/task-context.js";
import { parseAccept } from "../formats/media-types.js";
import { Meter } from "../io/meter.js";
import { Job } from "../engine/job.js";
import { Runner } from "../engine/runner.js";
import { KiB } from "../spec/limits.js";
import { completeOptions, parseOptions } from "../server/options.js";
import { type SettingName, type Settings, readSettings, variableOf } from "../spec/settings.js";
import { Call } from "./call.js";
import { Input } from "./input.js";
import { keptBody } from "./kept-body.js";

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

export class Engine implements Channel {
  private readonly settings: Settings;
  private readonly runner: Runner;
  private readonly calls = new Set<Call>();
  /** The sorts that have been asked for, and have no result yet. Each may make several calls. */
  private readonly entered = new Set<Promise<unknown>>();
  private watch: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;

  constructor(given: Partial<Record<SettingName, string | number>>) {
    const flags = Object.entries(given).map(([name, value]) => [name, value?.toString()]);
    const env = FOLLOWED.map(variableOf).map((name) => [name, process.env[name]]);
    this.settings = readSettings(
      Object.fromEntries(flags) as Record<string, string>,
      Object.fromEntries(env) as NodeJS.ProcessEnv,
    );
    // No caller waits in a socket, so none need be turned away. A worker that dies fails its job.
    this.runner = new Runner({ ...this.settings, maxQueue: Infinity }, () => undefined);
  }

  async send(source: Source, options: StreamOptions): Promise<SortedStream> {
    const call = this.begin(source, options);
    const { body, ...result } = await call.result(KEPT_CHUNK_BYTES);
    return { ...result, body: keptBody(call, body) };
  }

  async during<Result>(sort: () => Promise<Result>): Promise<Result> {
    if (this.closing) throw new ResponseError(closed().problem);
    const sorting = sort();
    this.entered.add(sorting);
    return sorting.finally(() => this.entered.delete(sorting));
  }

  async lend(source: Source, options: StreamOptions): Promise<LentStream> {
    return this.begin(source, options).result();
  }

  close(): Promise<void> {
    return (this.closing ??= this.drain().then(() => this.runner.close()));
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
    const isWanted = calls.size > 1 && this.runner.budget.queueLength > 0;
    for (const { job, idleMs } of calls) {
      if (closing && idleMs >= CLOSING_PATIENCE_MS) job.abort(closed());
      else if (isWanted && idleMs >= 1000 * settings.stallSeconds) job.abort(stalled(settings));
    }
    if (closing || isWanted || [...calls].some(({ isWaiting }) => !isWaiting)) this.watch?.ref();
    else this.watch?.unref();
  }

  private track(call: Call): void {
    this.calls.add(call);
    (this.watch ??= setInterval(() => this.look(), WATCH_MS)).ref();
    call.onResume = () => this.watch?.ref();
    void call.ended.then(() => {
      this.calls.delete(call);
      if (this.calls.size > 0) return;
      clearInterval(this.watch);
      this.watch = undefined;
    });
  }

  private begin(source: Source, given: StreamOptions): Call {
    const { query, headers, signal, requestId = randomUUID() } = describeSort(given);
    signal?.throwIfAborted();
    const job = new Job(requestId, new Meter(this.settings.maxUpload));
    const call = new Call(job, signal);
    const input = new Input(source, headers["content-encoding"], call);
    const run = async (): Promise<void> => {
      const options = completeOptions(parseOptions(query));
      const accept = parseAccept(headers.accept);
      const body = input.open();
      const request = {
        options,
        accept,
        measure: body.measure,
        open: async (context: TaskContext) => ({
          parts: await body.parts(context),
          options,
        }),
      };
      call.beforeResult = () => input.checkFiles();
      await this.runner.run(job, request, call);
    };
    call.follow(run().finally(() => input.close()));
    this.track(call);
    return call;
  }
}

function closed(): OgiveError {
  return new OgiveError("draining", "The sorter has been closed. Start another.");
}

function stalled({ stallSeconds }: Settings): OgiveError {
  return new OgiveError(
    "stalled",
    `This call's input or result stood still for ${stallSeconds} s, the limit that OGIVE_STALL_SECONDS ` +
      "sets, while other calls needed its memory. Read each result as it comes.",
  );
}
