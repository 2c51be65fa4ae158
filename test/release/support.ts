import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, expect, onTestFinished, vi } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A user's environment, without what npm and vitest add for their own children. */
export const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(OGIVE_|VITEST|NODE_ENV$|npm_(?!config_registry))/.test(name),
  ),
);

/** A folder outside the checkout, removed after the current file. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), "ogive-release-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Gives the command's standard output, and rejects unless it exits 0. */
export async function run([command, ...args], { cwd = ROOT, env = {} } = {}) {
  const options = { cwd, env: { ...USER_ENV, ...env }, maxBuffer: 2 ** 26 };
  return (await promisify(execFile)(command, args, options)).stdout.trim();
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}

/** Runs a command that starts a server, and waits until that listens. It ends with the test. */
export async function startService([command, ...args], { cwd = ROOT, env = {} } = {}) {
  const child = spawn(command, args, { cwd, env: { ...USER_ENV, ...env }, detached: true });
  const exited = once(child, "close").then(([code]) => code);
  let output = "";
  child.stdout.on("data", (chunk) => (output += chunk));
  child.stderr.on("data", (chunk) => (output += chunk));

  const listening = () => /^(\{.*"msg":"listening".*)\n/m.exec(output)?.[1];
  const running = () => child.exitCode === null && child.signalCode === null;
  onTestFinished(async () => {
    if (running()) process.kill(listening() ? JSON.parse(listening()).pid : -child.pid, "SIGKILL");
    await exited;
  });
  await vi.waitUntil(() => listening() ?? !running(), { timeout: 300_000 });
  if (!listening()) throw new Error(`The server did not start:\n${output}`);
  const { url, pid } = JSON.parse(listening());
  const stop = () => {
    process.kill(pid, "SIGTERM");
    return exited;
  };
  return { url, pid, stop };
}

/** Sorts `count` keys through the server and checks them. Returns the job's report. */
export async function expectSorting(url, count, headers = {}) {
  const keys = Float64Array.from({ length: count }, (_, at) => Math.sin(at));
  const request = { method: "POST", body: keys, headers };
  const response = await fetch(`${url}/v1/sort?dtype=float64`, request);
  expect(response.status).toBe(200);
  const sorted = Buffer.from(await response.arrayBuffer());
  expect(sorted.equals(Buffer.from(keys.sort().buffer))).toBe(true);
  const job = `${url}/v1/jobs/${response.headers.get("sort-job-id")}`;
  return (await fetch(job, { headers })).json();
}

/** The playground, the spec and its browser are files that a package could leave out. */
export async function expectPages(url) {
  expect(await (await fetch(`${url}/openapi.yaml`)).text()).toMatch(/^openapi:/);
  for (const page of ["/", "/docs"]) {
    const html = await (await fetch(url + page)).text();
    const assets = [...html.matchAll(/(?:src|href)="([^"]*assets\/[^"]+)"/g)];
    expect(assets.length).toBeGreaterThan(0);
    for (const [, path] of assets) {
      expect((await fetch(new URL(path, url + page), { method: "HEAD" })).status, path).toBe(200);
    }
  }
}
