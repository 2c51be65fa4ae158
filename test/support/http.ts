// A plain HTTP client over real sockets, and what tests expect of the answers.

import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, vi } from "vitest";
import { ERRORS } from "#ogive/spec/errors.js";
import {
  bytesOf,
  expectCounting,
  expectSameColumn,
  referenceSort,
  scattered,
  valuesOf,
} from "./columns.js";
import { until } from "./server.js";

export const TYPES = {
  arrow: "application/vnd.apache.arrow.stream",
  feather: "application/vnd.apache.arrow.file",
  raw: "application/octet-stream",
  npy: "application/x-npy",
  json: "application/json",
};

function begin(server, path, options) {
  const { hostname, port } = new URL(server.socket ? "http://localhost" : server.url);
  const target = server.socket ? { socketPath: server.socket } : { host: hostname, port };
  const outgoing = request({ ...target, path, ...options });
  const head = new Promise((resolve, reject) => {
    outgoing.on("response", resolve).on("error", reject);
  });
  // A test that hangs up has no use for the answer.
  head.catch(() => {});
  const answer = async () => {
    const incoming = await head;
    const body = await buffer(incoming);
    const json = () => JSON.parse(body.toString());
    return { status: incoming.statusCode, headers: incoming.headers, body, json };
  };
  return { outgoing, head, answer };
}

function sortPath(query) {
  return `/v1/sort?${typeof query === "string" ? query : new URLSearchParams(query)}`;
}

export function call(server, path, options = {}, body = undefined) {
  const { outgoing, answer } = begin(server, path, options);
  outgoing.end(body);
  return answer();
}

/** `body` is text or bytes, or a list of those to send as chunks with no Content-Length. */
export function sort(server, query, body, headers = {}) {
  const { outgoing, answer } = begin(server, sortPath(query), { method: "POST", headers });
  const encode = (chunk) => (typeof chunk === "string" ? Buffer.from(chunk) : bytesOf(chunk));
  if (Array.isArray(body)) for (const chunk of body) outgoing.write(encode(chunk));
  outgoing.end(Array.isArray(body) ? undefined : encode(body));
  return answer();
}

/** As `sort`, where it must succeed. */
export async function sorted(server, query, body, headers = {}) {
  const response = await sort(server, query, body, headers);
  if (response.status !== 200) expect.fail(`${sortPath(query)} gave ${response.body}`);
  return response;
}

export function inChunks(values, size) {
  const bytes = bytesOf(values);
  const length = Math.ceil(bytes.length / size);
  return Array.from({ length }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}

let uploads = 0;

/** Sends only the headers of a job, on a connection of its own. The test does the rest. */
export function openJob(server, query, headers = {}) {
  const requestId = `open-${++uploads}`;
  const options = { method: "POST", agent: false };
  const all = { connection: "keep-alive", "x-request-id": requestId, ...headers };
  const job = begin(server, sortPath(query), { ...options, headers: all });
  job.outgoing.flushHeaders();
  onTestFinished(() => void job.outgoing.destroy());
  const report = async () => (await jobsOf(server)).find((it) => it.request_id === requestId);
  const inState = (states) => async () => {
    const found = await report();
    return states.includes(found?.state) && found;
  };
  return {
    ...job,
    report,
    /** Waits until the job is in one of `states`, and gives its report. */
    reaches: (...states) => until(inState(states)),
    ended: () => until(inState(["done", "failed", "cancelled"])),
  };
}

/** A float64 job of which `share` has been sent. Nothing of the answer is read unless asked for. */
export function startJob(server, values, share = 1, headers = {}) {
  const bytes = bytesOf(values);
  const job = openJob(server, "dtype=float64", { "content-length": bytes.length, ...headers });
  const cut = Math.floor(share * bytes.length);
  job.outgoing.write(bytes.subarray(0, cut));
  const finish = () => void job.outgoing.end(bytes.subarray(cut));
  if (share === 1) finish();
  return { ...job, finish };
}

export function expectSortedColumn(response, values, order = {}) {
  expect(response.status, response.body.toString("utf8", 0, 300)).toBe(200);
  expectSameColumn(valuesOf(response.body, values.constructor), referenceSort(values, order));
}

/** `details` are texts or patterns that the problem's detail must hold. */
export function expectProblem(response, code, ...details) {
  const shown = response.body.toString("utf8", 0, 500);
  expect(response.status, shown).toBe(ERRORS[code].status);
  expect(response.headers["content-type"]).toMatch(/^application\/problem\+json/);
  const problem = response.json();
  expect(problem, shown).toMatchObject({ code, ...ERRORS[code], detail: expect.any(String) });
  for (const detail of details) expect(problem.detail).toMatch(detail);
}

export async function jobsOf(server) {
  return (await call(server, "/v1/jobs")).json().jobs;
}

/** The final report of the job that gave `response`. */
export function reportOf(server, response) {
  return until(async () => {
    const report = (await call(server, `/v1/jobs/${response.headers["sort-job-id"]}`)).json();
    return ["done", "failed", "cancelled"].includes(report.state) && report;
  });
}

/** The sum of a metric's samples whose labels hold each of `labels`. There must be one. */
export async function metric(server, name, ...labels) {
  const lines = (await call(server, "/metrics")).body.toString().split("\n");
  const samples = lines
    .filter((line) => line.split(/[{ ]/)[0] === `ogive_${name}`)
    .filter((line) => labels.every((label) => line.includes(label)));
  if (samples.length === 0)
    expect.fail(`/metrics has no ${[`ogive_${name}`, ...labels].join(" ")}`);
  return samples.reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
}

/** After a fault: a job that needs the workers sorts correctly, and then nothing is held. */
export async function expectRecovered(server) {
  expectCounting((await sorted(server, "dtype=float64", scattered(150_000))).body, 150_000);
  for (const name of ["jobs_running", "queue_length", "memory_granted_bytes"]) {
    await vi.waitFor(async () => expect(await metric(server, name), name).toBe(0), 20_000);
  }
}

/** A part is a field, `[name, text]`, or a file, `[name, bytes, type?]`. */
export async function formOf(parts) {
  const form = new FormData();
  for (const [name, value, type, fileName = "upload.bin"] of parts) {
    if (typeof value === "string") form.append(name, value);
    else form.append(name, new Blob([value], { type }), fileName);
  }
  const encoded = new Response(form);
  const headers = { "content-type": encoded.headers.get("content-type") };
  return { body: Buffer.from(await encoded.arrayBuffer()), headers };
}

export async function sortForm(server, parts, query = "", headers = {}) {
  const form = await formOf(parts);
  return sort(server, query, form.body, { ...form.headers, ...headers });
}
