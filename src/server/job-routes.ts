// The routes that submit jobs on datasets, and those that tell of any job or cancel it.

import { setTimeout } from "node:timers/promises";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Job } from "../engine/job.js";
import { SortError, invalidOption, overLimit } from "../spec/errors.js";
import { MAX_JOB_BYTES, formatSize } from "../spec/limits.js";
import type { Report } from "../spec/report.js";
import { quote, say } from "../spec/wording.js";
import { Connection } from "./connection.js";
import { wordingOf } from "./problem.js";
import type { Service } from "./service.js";

const MAX_WAIT_SECONDS = 60;
/** A job whose checks take longer is answered for, and fails if they do. Proxies allow more than this. */
const CHECKS_MS = 10_000;
/** The answer to a cancel waits so long for the job to take back what it has written. */
const CANCEL_MS = 10_000;
const KEY = /^[ -~]{1,255}$/;

interface ById {
  Params: { id: string };
}

/** Whether `work` has settled in time. */
async function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  const timer = new AbortController();
  try {
    return await Promise.race([
      work.then(() => true),
      setTimeout(ms, false, { signal: timer.signal }),
    ]);
  } finally {
    timer.abort();
  }
}

function waitOf({ query }: FastifyRequest): number | undefined {
  const { wait } = query as { wait?: string | string[] };
  if (wait === undefined) return undefined;
  if (/^\d*\.?\d+$/.test(String(wait)) && Number(wait) <= MAX_WAIT_SECONDS)
    return 1000 * Number(wait);
  throw invalidOption(
    `wait is ${quote(String(wait))}, but must be a number of seconds from 0 to ${MAX_WAIT_SECONDS}.`,
  );
}

function keyOf({ headers: { "idempotency-key": key } }: FastifyRequest): string | undefined {
  if (key === undefined || (typeof key === "string" && KEY.test(key))) return key;
  throw new SortError(
    "bad_request",
    "Idempotency-Key must be 1 to 255 printable ASCII characters.",
  );
}

/** Whatever its Content-Type, since `curl -d` states that of a form. */
async function jsonOf(
  { engine, settings }: Service,
  { request, raw }: FastifyReply,
): Promise<unknown> {
  const reading = engine.createJob();
  const connection = new Connection(request.raw, raw, reading, settings.stallSeconds);
  const chunks: Buffer[] = [];
  try {
    for (
      let bytes = 0, chunk;
      Math.max(bytes, connection.length ?? 0) <= MAX_JOB_BYTES;
      bytes += chunk.length
    ) {
      chunk = await connection.read();
      if (!chunk)
        return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(Buffer.concat(chunks)));
      chunks.push(Buffer.from(chunk));
    }
  } catch (error) {
    if (error instanceof SortError) throw error;
    throw new SortError(
      "bad_request",
      say`The body is not JSON in UTF-8.
      {hint}Send an object with a source and a destination, or upload data to /v1/sort.`,
    );
  } finally {
    reading.end();
    connection.stopReading();
    // The answer may be held for longer than an upload may stall.
    raw.setTimeout(0);
  }
  throw overLimit(
    say`The job is over the limit of ${formatSize(MAX_JOB_BYTES)}. {hint}Name folders or patterns.`,
  );
}

async function submit(service: Service, reply: FastifyReply): Promise<Report> {
  const { request } = reply;
  const start = performance.now();
  const [wait, key] = [waitOf(request), keyOf(request)];
  const stray = Object.keys(request.query as object).find((name) => name !== "wait");
  if (stray !== undefined)
    throw invalidOption(
      say`${quote(stray)} is in the query, which takes only wait. {hint}Put it in the JSON.`,
    );
  const body = await jsonOf(service, reply);
  const submission = service.submit(body, key, request.id, wordingOf(request.raw));
  const { job } = submission;
  await within(CHECKS_MS, submission.checked);
  submission.answer();
  void reply.header("location", `/v1/jobs/${job.id}`).header("sort-job-id", job.id);
  const hasEnded =
    wait !== undefined &&
    (job.ended || (await within(Math.max(0, start + wait - performance.now()), job.whenEnded())));
  void reply.code(hasEnded ? 200 : 202);
  return job.report();
}

export function jobRoutes(app: FastifyInstance, service: Service): void {
  const { registry, submissions } = service;
  const find = (id: string): Job => {
    const found = submissions.find(id) ?? registry.find(id);
    if (found) return found;
    const detail = `No job has the id ${quote(id)}. Only the latest 1,000 reports are kept.`;
    throw new SortError("job_not_found", detail);
  };

  app.post("/v1/jobs", (_request, reply) => submit(service, reply));
  app.get("/v1/jobs", () => ({ jobs: registry.newestFirst().map((job) => job.shortReport()) }));
  app.get<ById>("/v1/jobs/:id", async (request) => {
    const [wait, job] = [waitOf(request), find(request.params.id)];
    if (wait && !job.ended) await within(wait, job.whenEnded());
    return job.report();
  });
  app.delete<ById>("/v1/jobs/:id", async ({ params }) => {
    const job = find(params.id);
    job.abort(new SortError("cancelled", `The job was cancelled by DELETE /v1/jobs/${job.id}.`));
    if (job.dataset) await within(CANCEL_MS, job.whenEnded());
    return job.report();
  });
}
