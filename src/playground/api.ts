// The page's calls to the server.

import type { Problem } from "../spec/errors.js";
import { type Format, MEDIA_TYPES, formatOf, textFormatOf } from "../spec/formats.js";
import { MiB } from "../spec/limits.js";
import type { Inspection, Report } from "../spec/report.js";
import { byId } from "./dom.js";
import { formatBytes } from "./numbers.js";
import { type Options, type SortRequest, urlOf } from "./request.js";

export interface Answer {
  result: Blob;
  format: Format;
  /** Of a raw result. */
  dtype?: string;
  report: Report;
}

/** `share` is absent while there is no telling. */
export type OnProgress = (text: string, share?: number) => void;

/** The server has said no, and why. */
export class Refusal extends Error {
  constructor(readonly problem: Partial<Problem>) {
    super(problem.detail ?? `The server answered ${problem.status}.`);
  }
}

const unauthorized = (detail: string): Refusal => new Refusal({ code: "unauthorized", detail });

/** A job is marked done a moment after its last byte has left. */
const REPORT_POLL_MS = 20;
/** A browser sends all of a body before it reads the answer, so a file's start is tried first. */
const INSPECTED_BYTES = 4 * MiB;

async function jsonOf<Value>({ response }: XMLHttpRequest): Promise<Value> {
  return JSON.parse(await (response as Blob).text()) as Value;
}

export class Api {
  constructor(private readonly signal?: AbortSignal) {}

  async inspect(file: File, options: Options, bytes = INSPECTED_BYTES): Promise<Inspection> {
    const named = textFormatOf([file.name]);
    const body = file.slice(0, bytes, named && MEDIA_TYPES[named]);
    try {
      return await jsonOf(await this.call(`v1/inspect?${new URLSearchParams(options)}`, body));
    } catch (error) {
      // Parquet and Arrow files have their schema at the end.
      const isCut = error instanceof Refusal && error.problem.code === "malformed_data";
      if (isCut && bytes < file.size) return this.inspect(file, options, file.size);
      throw error;
    }
  }

  async sort(request: SortRequest, file: Blob, onProgress: OnProgress): Promise<Answer> {
    // Without the type that the browser guessed, the request is the same as curl's.
    const call = await this.call(urlOf(request), file.slice(), request.to, onProgress);
    return {
      result: call.response as Blob,
      format: formatOf(call.getResponseHeader("content-type") ?? "") ?? "lines",
      dtype: call.getResponseHeader("sort-dtype") ?? undefined,
      report: await this.report(call.getResponseHeader("sort-job-id")!),
    };
  }

  needsToken(): Promise<boolean> {
    return this.call("v1/jobs").then(
      () => false,
      (error) => error instanceof Refusal && error.problem.code === "unauthorized",
    );
  }

  private async report(id: string): Promise<Report> {
    for (;;) {
      const report = await jsonOf<Report>(await this.call(`v1/jobs/${id}`));
      if (["done", "failed", "cancelled"].includes(report.state)) return report;
      await new Promise((resolve) => setTimeout(resolve, REPORT_POLL_MS));
    }
  }

  /** `fetch` tells nothing of an upload's progress. */
  private async call(
    url: string,
    body?: Blob,
    to?: Format,
    onProgress?: OnProgress,
  ): Promise<XMLHttpRequest> {
    const { signal } = this;
    const token = byId("token").value.trim();
    if (/[^ -~]/.test(token)) throw unauthorized("A token has only ASCII characters.");
    signal?.throwIfAborted();
    const call = Object.assign(new XMLHttpRequest(), { responseType: "blob" });
    call.open(body ? "POST" : "GET", url);
    call.setRequestHeader("sort-wording", "page");
    if (to) call.setRequestHeader("accept", MEDIA_TYPES[to]);
    if (token) call.setRequestHeader("authorization", `Bearer ${token}`);
    let hasBegun = false;
    call.upload.onprogress = ({ loaded, total }) => {
      if (loaded >= total) onProgress?.("Sorting");
      else onProgress?.(`Sending, ${formatBytes(loaded)} of ${formatBytes(total)}`, loaded / total);
    };
    call.onprogress = ({ loaded }) => {
      hasBegun ||= loaded > 0;
      onProgress?.(`Receiving, ${formatBytes(loaded)} so far`);
    };
    const abort = (): void => call.abort();
    signal?.addEventListener("abort", abort);
    await new Promise((resolve) => {
      call.onloadend = resolve;
      call.send(body);
    });
    signal?.removeEventListener("abort", abort);
    signal?.throwIfAborted();

    if (call.status === 200 && call.response) return call;
    if (call.status === 401)
      throw unauthorized(token ? "The server refused this token." : "Enter the server's token.");
    if (call.status <= 200 && hasBegun)
      throw new Error("The result broke off before its end. Sort again.");
    if (call.status <= 200)
      throw new Error(
        "No answer came from the server. Is it still running, and is the file still as it was?",
      );
    const problem = await jsonOf<Problem>(call).catch(() => undefined);
    throw new Refusal({ ...problem, status: call.status });
  }
}
