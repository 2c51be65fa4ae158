// Calls S3, and tries again where that may help. The SDK is large, and is loaded with this file.

import { setTimeout as sleep } from "node:timers/promises";
import { S3, type S3ClientConfig } from "@aws-sdk/client-s3";
import { SortError } from "../../spec/errors.js";
import { S3 as SCHEME } from "../../spec/locations.js";
import { type Errand, StorageFailure } from "../store.js";

/** With the pauses between them, these outlast about ten seconds of trouble. */
const USUAL_ATTEMPTS = 9;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 5000];
/** A request that keeps moving may take so many times as long as one may stand still. */
const PATIENCE = 5;
/** For all jobs together. A request that waits for one of these would seem to have stalled. */
const MOST_SOCKETS = 4096;
/** Refusals that a second try can overcome. */
const PASSING =
  /^(RequestTimeout|RequestTimeTooSkewed|IncompleteBody|ConditionalRequestConflict|OperationAborted)$/;
const QUIET = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";

/** Small requests of one job that are under way together. */
export const REQUESTS_AT_ONCE = 16;

export interface Call {
  action: "read" | "write";
  /** What a failure names. */
  location: string;
  /** Without it, the call goes on although its job has failed. */
  errand?: Errand;
}

export interface Attempt {
  abortSignal: AbortSignal;
  /** Says that bytes have come, so that earlier failures are forgiven. */
  onProgress: () => void;
}

export function addressOf(location: string): { Bucket: string; Key: string } {
  const slash = location.indexOf("/", SCHEME.length);
  return { Bucket: location.slice(SCHEME.length, slash), Key: location.slice(slash + 1) };
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
}

export function unlessAbsent(error: unknown): undefined {
  if (statusOf(error) === 404) return undefined;
  throw error;
}

/** An answer that lacks its end, which the SDK takes for a whole one. */
export class ShortBody extends Error {
  override readonly name = "ShortBody";
}

/** An error may also come inside a 200, and a broken connection has no status. */
export function mayPass(error: unknown): boolean {
  const [status = 0, { name }] = [statusOf(error), error as Error];
  if (name === "CredentialsProviderError" || status === 501) return false;
  return status < 300 || status >= 500 || status === 408 || status === 429 || PASSING.test(name);
}

function reasonOf(error: unknown): string {
  const [status, { name, code = name }] = [statusOf(error), error as NodeJS.ErrnoException];
  const word = /^\w{1,64}$/.test(code) ? code.replace(/^AbortError$/, "TimeoutError") : "Error";
  return status ? `${word} (${status})` : word;
}

/** A store of one's own seldom has a host name for each bucket. */
function needsPathStyle(env: NodeJS.ProcessEnv): boolean {
  if (env.AWS_S3_FORCE_PATH_STYLE) return env.AWS_S3_FORCE_PATH_STYLE.toLowerCase() === "true";
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  return Boolean(endpoint) && !/\.amazonaws\.com(\.cn)?\/?$/.test(endpoint ?? "");
}

/** The SDK would warn that its later releases drop Node 20, which the version's bound has settled. */
function quietClient(config: S3ClientConfig): S3 {
  const before = process.env[QUIET];
  process.env[QUIET] = "true";
  try {
    return new S3(config);
  } finally {
    if (before === undefined) delete process.env[QUIET];
    else process.env[QUIET] = before;
  }
}

export class Connection {
  readonly s3: S3;
  private readonly attempts = Number(process.env.AWS_MAX_ATTEMPTS) || USUAL_ATTEMPTS;

  constructor(readonly stallMs: number) {
    const agent = { maxSockets: MOST_SOCKETS };
    const region = quietClient({})
      .config.region()
      .catch(() => "us-east-1");
    this.s3 = quietClient({
      region: () => region,
      followRegionRedirects: true,
      forcePathStyle: needsPathStyle(process.env),
      // The SDK would not try a body that breaks off again, nor end its pauses for a cancel.
      maxAttempts: 1,
      // The signature covers each part's bytes already, and not every store knows these headers.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      expectContinueHeader: false,
      requestHandler: {
        connectionTimeout: stallMs,
        socketTimeout: stallMs,
        httpAgent: agent,
        httpsAgent: agent,
      },
    });
  }

  /** A SortError that `send` throws is final. Nothing else of a failure leaves here but its code. */
  async call<Result>(call: Call, send: (attempt: Attempt) => Promise<Result>): Promise<Result> {
    const [{ errand }, { attempts }] = [call, this];
    for (let failures = 0, pause = 0; ; failures++) {
      errand?.throwIfAborted();
      const controller = new AbortController();
      const { signal: abortSignal } = controller;
      const stop = errand?.onAbort(() => controller.abort());
      const timer = setTimeout(() => controller.abort(), pause + PATIENCE * this.stallMs);
      const onProgress = (): void => {
        failures = 0;
        timer.refresh();
      };
      try {
        if (pause > 0) await sleep(pause, undefined, { signal: abortSignal });
        return await send({ abortSignal, onProgress });
      } catch (error) {
        errand?.throwIfAborted();
        if (error instanceof SortError) throw error;
        if (failures + 1 >= attempts || !mayPass(error))
          throw new StorageFailure(call.action, call.location, reasonOf(error));
        pause =
          Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** failures) * (0.5 + Math.random() / 2);
      } finally {
        clearTimeout(timer);
        stop?.();
      }
    }
  }

  close(): void {
    this.s3.destroy();
  }
}
