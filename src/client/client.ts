import type { Report, ShortReport } from "../spec/report.js";
import type { Channel, SortedStream } from "./channel.js";
import { type CallOptions, type StreamOptions, describeSort } from "./options.js";
import { requestBodyOf } from "./request-body.js";
import { foreignAnswer, openResult } from "./result.js";
import { Sorts } from "./sorts.js";
import { type ClientOptions, Transport, readJson } from "./transport.js";
import type { Source } from "./upload.js";

export function channelOver(transport: Transport): Channel {
  async function send(source: Source, options: StreamOptions): Promise<SortedStream> {
    const { query, ...call } = describeSort(options);
    const { headers, chunks } = requestBodyOf(source);
    Object.assign(call.headers, headers);
    const path = `v1/sort?${query.toString()}`;
    return openResult(await transport.send({ method: "POST", path, ...call, chunks }));
  }
  return { send, lend: send };
}

/** A connection to an Ogive server. It holds no state, and serves any number of calls at once. */
export class Client extends Sorts {
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    const transport = new Transport(options);
    super(channelOver(transport));
    this.#transport = transport;
  }

  /** The report of a running or recent job. */
  job(id: string, options?: CallOptions): Promise<Report> {
    return this.#json("GET", `v1/jobs/${encodeURIComponent(id)}`, options);
  }

  /** Running and recent jobs, newest first. */
  async jobs(options?: CallOptions): Promise<ShortReport[]> {
    return (await this.#json<{ jobs: ShortReport[] }>("GET", "v1/jobs", options)).jobs;
  }

  /** Cancels a job, unless it has ended, and returns its report. */
  cancel(id: string, options?: CallOptions): Promise<Report> {
    return this.#json("DELETE", `v1/jobs/${encodeURIComponent(id)}`, options);
  }

  async #json<Body>(method: string, path: string, options?: CallOptions): Promise<Body> {
    const { chunks } = await this.#transport.send({ ...options, method, path });
    const body = await readJson(chunks);
    if (!body) throw foreignAnswer();
    return body as Body;
  }
}
