// Jobs on datasets: how a call describes one, and how a client follows it on a server.

import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Report } from "../spec/report.js";
import { ConnectionError, GATEWAY_STATUSES, ResponseError } from "./errors.js";
import { type Path, inFolder } from "./files.js";
import { type CallOptions, type StreamOptions, checkKeys, nameOfProperty } from "./options.js";
import { documentIn } from "./result.js";
import type { Call, Transport } from "./transport.js";

export interface JobOptions extends Omit<StreamOptions, "encoding"> {
  /** For a folder, where a file ends: bytes, or a size such as "256MiB". */
  fileSize?: number | string;
  /** For a folder, the columns that become `name=value` subfolders. */
  partitionBy?: string | readonly string[];
  /** Replace the file, or the folder's earlier result. */
  overwrite?: boolean;
}

export interface SubmitOptions extends JobOptions {
  /** A further call with this key and the same arguments gives the same job. */
  idempotencyKey?: string;
}

/** A job that runs on a server, whether or not anyone waits for it. */
export interface Job {
  readonly id: string;
  /** Resolves with the final report, or rejects with the job's error. Aborting ends only the wait. */
  wait(options?: CallOptions): Promise<Report>;
  /** Cancels the job, unless it has ended, and returns its report. */
  cancel(options?: CallOptions): Promise<Report>;
}

const WAIT_SECONDS = 30;
const PAUSE_MS = 250;
/** For so long, no answer at all is taken for a passing fault. */
const PATIENCE_MS = 60_000;
const ENDED: Report["state"][] = ["done", "failed", "cancelled"];

function textOf(path: Path): string {
  if (!(path instanceof URL)) return path;
  return path.protocol === "file:" ? fileURLToPath(path) : decodeURIComponent(path.href);
}

/** As this process means it. */
export function absolute(path: Path): string {
  const text = textOf(path);
  const isRelative = typeof text === "string" && !/^(\/|$|\w+:\/\/)/.test(text);
  return isRelative ? inFolder(process.cwd(), text) : text;
}

/** Unknown options are in it too, so that the parser names a misspelt one. */
export function jobBodyOf(
  source: Path | readonly Path[],
  destination: Path,
  { accept, ...options }: JobOptions,
  locate = textOf,
): object {
  checkKeys(options);
  const given = Object.entries(options).filter(
    ([name]) => name !== "signal" && name !== "requestId",
  );
  const fields = [
    ...given.map(([name, value]) => [nameOfProperty(name), value]),
    ["to", options.to ?? accept],
    ["source", [source].flat().map((path) => locate(path))],
    ["destination", locate(destination)],
  ];
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined)) as object;
}

export class RemoteJob implements Job {
  readonly id: string;
  readonly #transport: Transport;

  private constructor(transport: Transport, id: string) {
    [this.#transport, this.id] = [transport, id];
  }

  /** The key makes it safe to send the request again when its answer is lost. */
  static async submit(
    transport: Transport,
    body: object,
    { idempotencyKey = randomUUID(), signal, requestId }: SubmitOptions,
    more?: Record<string, string>,
  ): Promise<RemoteJob> {
    const bytes = Buffer.from(JSON.stringify(body));
    const headers = {
      ...more,
      "content-type": "application/json",
      "content-length": String(bytes.length),
      "idempotency-key": idempotencyKey,
    };
    const call = { method: "POST", path: "v1/jobs", headers, chunks: [bytes], signal, requestId };
    return new RemoteJob(transport, (await persistently(transport, () => call)).id);
  }

  /** `onReport` hears of the job several times a second. */
  async wait(options: CallOptions = {}, onReport?: (report: Report) => void): Promise<Report> {
    let seconds = onReport ? PAUSE_MS / 1000 : WAIT_SECONDS;
    const callAfter = (failedMs?: number): Call => {
      // A proxy that has given up will do so again, unless the answer comes sooner.
      if (failedMs !== undefined) seconds = Math.min(seconds, Math.max(PAUSE_MS, failedMs) / 2000);
      return { ...options, method: "GET", path: `v1/jobs/${this.id}?wait=${seconds.toFixed(3)}` };
    };
    for (;;) {
      const report = await persistently(this.#transport, callAfter);
      onReport?.(report);
      if (!ENDED.includes(report.state)) continue;
      if (report.error) throw new ResponseError(report.error, { requestId: report.request_id });
      return report;
    }
  }

  cancel(options: CallOptions = {}): Promise<Report> {
    return persistently(this.#transport, () => ({
      ...options,
      method: "DELETE",
      path: `v1/jobs/${this.id}`,
    }));
  }
}

/** `callAfter` hears how long the last try took to fail. A server that was never reached is not waited for. */
async function persistently(
  transport: Transport,
  callAfter: (failedMs?: number) => Call,
): Promise<Report> {
  for (let call = callAfter(), since; ;) {
    const start = performance.now();
    try {
      return await documentIn<Report>((await transport.send(call)).chunks);
    } catch (error) {
      const { code } = ((error as Error).cause ?? {}) as NodeJS.ErrnoException;
      const wasSent =
        call.method !== "POST" || since !== undefined || code === "ECONNRESET" || code === "EPIPE";
      const isProxys =
        error instanceof ResponseError && !error.code && GATEWAY_STATUSES.includes(error.status);
      since ??= performance.now();
      if (
        !(isProxys || (error instanceof ConnectionError && wasSent)) ||
        start - since > PATIENCE_MS
      )
        throw error;
    }
    call = callAfter(performance.now() - start);
    await setTimeout(PAUSE_MS);
  }
}
