// The page's calls to the server.

import type { Format, Report } from "../spec/report.js";
import { MEDIA_TYPES, type SortRequest, urlOf } from "./request.js";

export interface Answer {
  result: Blob;
  format: Format;
  /** Of a raw result. */
  dtype: string;
  report: Report;
}

/** The bytes that have been sent, and then those that have been received. */
export type OnProgress = (direction: "up" | "down", bytes: number) => void;

/** The server has said no, and why. */
export class Refusal extends Error {}
export class Unauthorized extends Refusal {}

/** A job is marked done a moment after its last byte has left. */
const REPORT_POLL_MS = 20;

async function jsonOf<Value>({ response }: XMLHttpRequest): Promise<Value> {
  return JSON.parse(await (response as Blob).text()) as Value;
}

export class Api {
  constructor(
    private readonly token: string,
    private readonly signal?: AbortSignal,
  ) {}

  async sort(request: SortRequest, file: Blob, onProgress?: OnProgress): Promise<Answer> {
    // Without the type that the browser guessed, the server detects the format, as for curl.
    const call = await this.call(urlOf(request), file.slice(), request.to, onProgress);
    const header = (name: string): string => call.getResponseHeader(name) ?? "";
    const formats = Object.keys(MEDIA_TYPES) as Format[];
    return {
      result: call.response as Blob,
      format: formats.find((format) => MEDIA_TYPES[format] === header("content-type")) ?? "lines",
      dtype: header("sort-dtype"),
      report: await this.report(header("sort-job-id")),
    };
  }

  needsToken(): Promise<boolean> {
    return this.call("v1/jobs").then(
      () => false,
      (error) => error instanceof Unauthorized,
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
    const { token, signal } = this;
    if (/[^ -~]/.test(token)) throw new Unauthorized("A token has only ASCII characters.");
    signal?.throwIfAborted();
    const call = Object.assign(new XMLHttpRequest(), { responseType: "blob" });
    call.open(body ? "POST" : "GET", url);
    if (to) call.setRequestHeader("accept", MEDIA_TYPES[to]);
    if (token) call.setRequestHeader("authorization", `Bearer ${token}`);
    let hasBegun = false;
    call.upload.onprogress = ({ loaded }) => onProgress?.("up", loaded);
    call.onprogress = ({ loaded }) => {
      hasBegun ||= loaded > 0;
      onProgress?.("down", loaded);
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
      throw new Unauthorized(
        token ? "The server refused this token." : "Enter the server's token.",
      );
    if (call.status <= 200 && hasBegun)
      throw new Error("The result broke off before its end. Sort again.");
    if (call.status <= 200)
      throw new Error(
        "No answer came from the server. Is it still running, and is the file still as it was?",
      );
    const { detail } = await jsonOf<{ detail?: string }>(call).catch(() => ({ detail: undefined }));
    throw new Refusal(detail ?? `The server answered ${call.status}.`);
  }
}
