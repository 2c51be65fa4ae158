// A sort request, as the page sends it and as curl would.

import type { Format, Report } from "../report.js";
import type { Key } from "./keys.js";

const RESULTS = {
  parquet: { mediaType: "application/vnd.apache.parquet", extension: ".parquet" },
  feather: { mediaType: "application/vnd.apache.arrow.file", extension: ".arrow" },
  arrow: { mediaType: "application/vnd.apache.arrow.stream", extension: ".arrows" },
};

export interface SortRequest {
  fileName: string;
  format: Format | undefined;
  /** The format of the result, if it is to be another. */
  to?: keyof typeof RESULTS;
  /** For a raw file. */
  dtype: string;
  keys: Key[];
  /** Further options that differ from their defaults. */
  options: Record<string, string>;
}

export class Unauthorized extends Error {}

/** A job is marked done a moment after its last byte has left. */
const REPORT_POLL_MS = 20;

export function isText(format: Format | undefined): boolean {
  return ["csv", "tsv", "ndjson", "lines"].includes(format ?? "");
}

function optionOf({ column, descending, nullsFirst, folds }: Key): [string, string][] {
  if (!column && folds.length === 0) return descending ? [["order", "desc"]] : [];
  const order = [...(descending ? ["desc"] : []), ...(nullsFirst ? ["nulls_first"] : [])];
  return [["by", [column?.name ?? "value", ...order, ...folds].join(":")]];
}

function urlOf({ format, dtype, keys, options }: SortRequest): string {
  const entries = [...keys.flatMap(optionOf), ...Object.entries(options)];
  if (format === "raw") entries.unshift(["dtype", dtype]);
  // With no key named, the server could take lines for a table.
  if (format === "lines" || format === "tsv") entries.unshift(["format", format]);
  const query = new URLSearchParams(entries).toString().replaceAll("%3A", ":");
  return new URL(query ? `v1/sort?${query}` : "v1/sort", location.href).href;
}

export function resultNameOf({ fileName, to }: SortRequest): string {
  const name = fileName.replace(/\.(gz|zst)$/i, "");
  return `sorted-${to ? name.replace(/\.\w+$/, "") + RESULTS[to].extension : name}`;
}

function shellWord(text: string): string {
  return /^[\w@./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The token stays out of it, since commands get pasted into chats and tickets. */
export function curlOf(request: SortRequest, withToken: boolean): string {
  // To curl, "@-" is standard input.
  const file = request.fileName === "-" ? "./-" : request.fileName;
  return [
    `curl --fail-with-body --data-binary ${shellWord(`@${file}`)}`,
    ...(withToken ? ['-H "Authorization: Bearer $OGIVE_TOKEN"'] : []),
    ...(request.to ? [`-H "Accept: ${RESULTS[request.to].mediaType}"`] : []),
    shellWord(urlOf(request)),
    `-o ${shellWord(resultNameOf(request))}`,
  ].join(" \\\n  ");
}

export class Api {
  constructor(
    private readonly token: string,
    private readonly signal?: AbortSignal,
  ) {}

  async sort(request: SortRequest, file: Blob): Promise<{ id: string; result: Blob }> {
    // Without the type that the browser guessed, the server detects the format, as for curl.
    const init = { method: "POST", body: file.slice() };
    const response = await this.fetch(
      urlOf(request),
      init,
      request.to && RESULTS[request.to].mediaType,
    );
    const result = await response.blob().catch((cause: unknown) => {
      throw new Error("The result broke off before its end. Sort again.", { cause });
    });
    return { id: response.headers.get("sort-job-id") ?? "", result };
  }

  async report(id: string): Promise<Report> {
    for (;;) {
      const report = (await (await this.fetch(`v1/jobs/${id}`)).json()) as Report;
      if (["done", "failed", "cancelled"].includes(report.state)) return report;
      await new Promise((resolve) => setTimeout(resolve, REPORT_POLL_MS));
    }
  }

  needsToken(): Promise<boolean> {
    return this.fetch("v1/jobs").then(
      () => false,
      (error) => error instanceof Unauthorized,
    );
  }

  private async fetch(url: string, init: RequestInit = {}, accept = "*/*"): Promise<Response> {
    const { token, signal } = this;
    if (/[^ -~]/.test(token)) throw new Unauthorized("A token has only ASCII characters.");
    const headers = { accept, ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(url, { ...init, headers, signal }).catch((cause: unknown) => {
      throw new Error("No answer came from the server. Is it still running?", { cause });
    });
    if (response.ok) return response;
    if (response.status === 401) {
      throw new Unauthorized(
        token ? "The server refused this token." : "Enter the server's token.",
      );
    }
    const { detail } = (await response.json().catch(() => ({}))) as { detail?: string };
    throw new Error(detail ?? `The server answered ${response.status}.`);
  }
}
