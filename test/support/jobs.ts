// Datasets for jobs, the calls that submit and follow those, and the reference for their results.

import { mkdirSync, readFileSync, readdirSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, extname, join } from "node:path";
import * as arrow from "apache-arrow";
import { expect } from "vitest";
import { random } from "../../bench/datasets.js";
import { call, expectProblem, metric, openJob } from "./http.js";
import { decodeParquet, encode } from "./parquet.js";
import { temporaryFolder, until } from "./server.js";

export const PART = /^part-\d{5}-ogive[0-9a-f]{8}\.[a-z]+$/;

/** Keys repeat, and `id` shows whether ties kept their order. */
export function rowsOf(count, seed = 1, padding = 0) {
  const next = random(seed);
  const draw = (bound) => Math.floor(next() * bound);
  return Array.from({ length: count }, (_, id) => ({
    key: draw(count / 2),
    id,
    note: `n${draw(2 ** 30).toString(36)}`.padEnd(padding, "x"),
  }));
}

export function byKey(rows) {
  return rows.toSorted((a, b) => a.key - b.key);
}

function ipcOf(rows, kind) {
  const types = { key: new arrow.Int32(), id: new arrow.Int32(), note: new arrow.Utf8() };
  const vectorOf = (name) =>
    arrow.vectorFromArray(
      rows.map((row) => row[name]),
      types[name],
    );
  const columns = Object.keys(types).map((name) => [name, vectorOf(name)]);
  return arrow.tableToIPC(new arrow.Table(Object.fromEntries(columns)), kind);
}

const rowsIn = (bytes) => [...arrow.tableFromIPC(bytes)].map((row) => row.toJSON());
const linesIn = (bytes) => bytes.toString().split("\n").slice(0, -1);

/** By extension, how rows are written and how they are read. */
export const CODECS = {
  parquet: {
    write: (rows) => encode(ipcOf(rows, "stream"), {}),
    read: (bytes) => rowsIn(decodeParquet(bytes)),
  },
  arrows: { write: (rows) => ipcOf(rows, "stream"), read: rowsIn },
  arrow: { write: (rows) => ipcOf(rows, "file"), read: rowsIn },
  csv: {
    write: (rows) => `key,id,note\n${rows.map((row) => `${Object.values(row)}\n`).join("")}`,
    read(bytes) {
      const [header, ...lines] = linesIn(bytes);
      expect(header).toBe("key,id,note");
      const fields = lines.map((line) => line.split(","));
      return fields.map(([key, id, note]) => ({ key: Number(key), id: Number(id), note }));
    },
  },
  jsonl: {
    write: (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join(""),
    read: (bytes) => linesIn(bytes).map((line) => JSON.parse(line)),
  },
  json: { write: (rows) => JSON.stringify(rows), read: (bytes) => JSON.parse(bytes) },
};
export const csv = CODECS.csv.write;

/** The rows in order as `count` files in `folder`, by name. */
export function filesOf(rows, count = 3, extension = "csv", folder = "in/") {
  const at = (file) => Math.floor((rows.length * file) / count);
  return Object.fromEntries(
    Array.from({ length: count }, (_, file) => [
      `${folder}${String(file).padStart(6, "0")}.${extension}`,
      CODECS[extension].write(rows.slice(at(file), at(file + 1))),
    ]),
  );
}

/** A name that ends in a slash is an empty folder. */
export function put(root, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(`${root}/${name}x`), { recursive: true });
    if (!name.endsWith("/")) writeFileSync(join(root, name), content);
  }
}

/** A folder for the current test that holds `files`. Its path has no closing slash. */
export function lake(files = {}) {
  const root = realpathSync(temporaryFolder());
  put(root, files);
  return root;
}

/** All below `root` in name order, hidden or not. Bytes are given as Latin-1, and a folder has none. */
export function snapshot(root, below = "") {
  const all = {};
  for (const entry of readdirSync(join(root, below), { withFileTypes: true })) {
    const name = below + entry.name;
    if (entry.isDirectory()) Object.assign(all, { [`${name}/`]: "" }, snapshot(root, `${name}/`));
    else all[name] = entry.isFile() ? readFileSync(join(root, name), "latin1") : "";
  }
  return all;
}

/** Those of a snapshot that lie in `folder`, named from there. */
export function within(all, folder) {
  const own = Object.entries(all).filter(([name]) => name.startsWith(folder) && name !== folder);
  return Object.fromEntries(own.map(([name, bytes]) => [name.slice(folder.length), bytes]));
}

export function rowsInFile(name, bytes) {
  return CODECS[extname(name).slice(1)].read(Buffer.from(bytes, "latin1"));
}

/** Quicker than `toEqual`, and shows only the first difference. */
export function expectSameRows(actual, expected) {
  const at = expected.findIndex((row, at) => JSON.stringify(row) !== JSON.stringify(actual[at]));
  expect(actual[at], `row ${at}`).toEqual(expected[at]);
  expect(actual.length).toBe(expected.length);
}

/** A folder, or its snapshot, holds one job's whole result and nothing else. Returns the files' sizes. */
export function expectResult(folder, rows) {
  const { _SUCCESS, ...parts } = typeof folder === "string" ? snapshot(folder) : folder;
  expect(_SUCCESS).toBe("");
  const names = Object.keys(parts).sort();
  expect(names[0]).toMatch(PART);
  const ending = names[0].slice("part-00000".length);
  expect(names).toEqual(names.map((_, at) => `part-${String(at).padStart(5, "0")}${ending}`));
  expectSameRows(
    names.flatMap((name) => rowsInFile(name, parts[name])),
    byKey(rows),
  );
  return names.map((name) => parts[name].length);
}

export function post(server, body, { query = "", headers = {} } = {}) {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  return call(server, `/v1/jobs${query}`, { method: "POST", headers }, text);
}

/** The final report. */
export async function ended(server, id) {
  const report = (await call(server, `/v1/jobs/${id}?wait=60`)).json();
  expect(["done", "failed", "cancelled"]).toContain(report.state);
  return report;
}

/** The id of a job that must be accepted. */
export async function submitted(server, body, options = {}) {
  const response = await post(server, body, options);
  expect(response.status, response.body.toString()).toBe(202);
  return response.json().id;
}

export async function finished(server, body) {
  return ended(server, await submitted(server, body));
}

export async function done(server, body) {
  const report = await finished(server, body);
  expect(report.error).toBeUndefined();
  expect(report.state).toBe("done");
  return report;
}

export async function expectRefused(server, body, code, ...details) {
  expectProblem(await post(server, body), code, ...details);
}

export async function cancel(server, id) {
  return (await call(server, `/v1/jobs/${id}`, { method: "DELETE" })).json();
}

/** Sorts `in` by key into `out/`. */
export function jobIn(root, more = {}) {
  return { source: `${root}/in`, destination: `${root}/out/`, by: "key", ...more };
}

/** Settings under which jobs may use the folders of tests. */
export const OPEN = { read: tmpdir(), write: tmpdir() };

/** Settings of a server whose memory one upload can take. */
export const SMALL = { ...OPEN, memory: "8MiB" };
/** Too large for the memory that such a server keeps for small jobs. */
export const WIDE_ROWS = rowsOf(3000, 1, 250);

/** Has an upload hold the memory. Returns what hangs it up. */
export async function occupy(server) {
  const { outgoing } = openJob(server, "dtype=float64", { "content-length": 2 ** 30 });
  await until(async () => (await metric(server, "jobs_running")) === 1);
  return () => void outgoing.destroy();
}
