import type { Report, ShortReport } from "../spec/report.js";
import type { Wording } from "../spec/wording.js";
import type { Channel } from "./channel.js";
import type { Path } from "./files.js";
import { type Job, type JobOptions, RemoteJob, type SubmitOptions, jobBodyOf } from "./jobs.js";
import { type CallOptions, type StreamOptions, headersOf, pairsOf } from "./options.js";
import { requestBodyOf } from "./request-body.js";
import { documentIn, openResult } from "./result.js";
import { Sorts } from "./sorts.js";
import { type Answer, type ClientOptions, Transport } from "./transport.js";
import type { Source } from "./upload.js";

export function channelOver(transport: Transport, wording?: Wording): Channel {
  function post(route: string, source: Source, options: StreamOptions): Promise<Answer> {
    const { signal, requestId } = options;
    const headers = headersOf(options);
    const { headers: ofBody, chunks } = requestBodyOf(source);
    Object.assign(headers, ofBody, wording && { "sort-wording": wording });
    const path = `v1/${route}?${new URLSearchParams(pairsOf(options)).toString()}`;
    return transport.send({ method: "POST", path, headers, signal, requestId, chunks });
  }
  const send: Channel["send"] = async (source, options) =>
    openResult(await post("sort", source, options));
  const inspect: Channel["inspect"] = async (source, options) =>
    documentIn((await post("inspect", source, options)).chunks);
  return { send, lend: send, inspect };
}

/** A connection to an Ogive server. It holds no state, and serves any number of calls at once. */
export class Client extends Sorts {
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    const transport = new Transport(options);
    super(channelOver(transport));
    this.#transport = transport;
  }

  /**
   * Starts a job on files that the server can reach: a file, a folder or a pattern, or several, as absolute
   * paths or s3:// URLs. A destination that ends in a slash is a folder.
   */
  async submit(
    source: Path | readonly Path[],
    destination: Path,
    options: SubmitOptions = {},
  ): Promise<Job> {
    const body = jobBodyOf(source, destination, {
      ...options,
      idempotencyKey: undefined,
    } as JobOptions);
    return RemoteJob.submit(this.#transport, body, options);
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
    return documentIn((await this.#transport.send({ ...options, method, path })).chunks);
  }
}
