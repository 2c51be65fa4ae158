// Runs calls as the server runs requests: the same options, jobs and errors, with no socket between.

import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import type { Channel, LentStream, SortedStream } from "../client/channel.js";
import { type StreamOptions, describeSort } from "../client/options.js";
import type { Source } from "../client/upload.js";
import { OgiveError } from "../errors.js";
import type { Host } from "../formats/host.js";
import { parseAccept } from "../formats/media-types.js";
import { Meter } from "../formats/meter.js";
import { Job } from "../jobs/job.js";
import { Runner } from "../jobs/runner.js";
import { completeOptions, parseOptions } from "../server/options.js";
import { type SettingName, type Settings, readSettings, variableOf } from "../server/settings.js";
import { Call } from "./call.js";
import { Input } from "./input.js";

/** The settings that mean something with no server. */
const FOLLOWED: SettingName[] = ["memory", "spillDir", "maxSpill", "threads", "maxUpload"];
/** How long `close` waits for a caller who neither gives input nor takes the result. */
const CLOSING_PATIENCE_MS = 2000;

export class Engine implements Channel {
  private readonly settings: Settings;
  private readonly runner: Runner;
  private readonly calls = new Set<Call>();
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
    const { body: lent, ...result } = await call.result();
    async function* copies(): AsyncGenerator<Buffer> {
      for await (const chunk of lent) yield Buffer.allocUnsafe(chunk.length).fill(chunk);
    }
    const body = Readable.from(copies(), { objectMode: false });
    // The job ends first, since the generator cannot while it waits for a chunk.
    const destroy = body._destroy.bind(body);
    body._destroy = (error, done) => {
      call.drop(error ?? undefined);
      destroy(error, done);
    };
    return { ...result, body };
  }

  async lend(source: Source, options: StreamOptions): Promise<LentStream> {
    return this.begin(source, options).result();
  }

  close(): Promise<void> {
    return (this.closing ??= this.drain().then(() => this.runner.close()));
  }

  private async drain(): Promise<void> {
    const refusal = closed();
    const watch = setInterval(() => {
      for (const call of this.calls) if (call.isIdle()) call.job.abort(refusal);
    }, CLOSING_PATIENCE_MS);
    await Promise.all([...this.calls].map(({ ended }) => ended));
    clearInterval(watch);
  }

  private begin(source: Source, given: StreamOptions): Call {
    const { query, headers, signal, requestId = randomUUID() } = describeSort(given);
    signal?.throwIfAborted();
    const job = new Job(requestId, new Meter(this.settings.maxUpload));
    const call = new Call(job, signal);
    const input = new Input(source, headers["content-encoding"], call);
    const run = async (): Promise<void> => {
      if (this.closing) throw closed();
      const options = completeOptions(parseOptions(query));
      const accept = parseAccept(headers.accept);
      const body = await input.open();
      const request = {
        options,
        accept,
        measure: body.measure,
        open: async (host: Host) => ({
          parts: await body.parts(host),
          options,
        }),
      };
      call.beforeResult = () => input.checkFiles();
      await this.runner.run(job, request, call);
    };
    this.calls.add(call);
    call.follow(run().finally(() => input.close()));
    void call.ended.then(() => this.calls.delete(call));
    return call;
  }
}

function closed(): OgiveError {
  return new OgiveError("draining", "The sorter has been closed. Start another.");
}
