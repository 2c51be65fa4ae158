// Real servers on loopback for tests: in this process, or in a child as a user would start one.

import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, onTestFinished, vi } from "vitest";
import { startServer } from "#ogive/server/serve.js";
import { flagOf, readSettings } from "#ogive/spec/settings.js";
import { DEFAULT_TUNING } from "#ogive/workers/tuning.js";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const DEFAULTS = { port: "0", threads: "2", memory: "1GiB" };

/** Polls until `probe` gives something truthy, and returns that. */
export function until(probe) {
  return vi.waitUntil(probe, { timeout: 60_000, interval: 15 });
}

/** An empty folder that is removed when the current test ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "ogive-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function start(flags, tuning) {
  const log = [];
  const destination = { write: (line) => log.push(JSON.parse(line)) };
  const settings = readSettings({ ...DEFAULTS, ...flags }, {});
  const server = await startServer(settings, destination, {
    ...DEFAULT_TUNING,
    rehearsingWorkers: 0,
    ...tuning,
  });
  return {
    url: server.url,
    socket: flags.socket,
    log,
    workers: () => server.workers,
    close: () => server.close(),
  };
}

/** A server for the current test. `flags` are settings by name, and `tuning` lowers thresholds. */
export async function serve(flags = {}, tuning = {}) {
  const server = await start(flags, tuning);
  onTestFinished(server.close);
  return server;
}

/** A server for the current file or `describe` block. The result is filled in before its tests. */
export function useServer(flags = {}, tuning = {}) {
  const server = {} as Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    Object.assign(server, await start(flags, tuning));
  });
  afterAll(() => server.close?.());
  return server;
}

/**
 * Runs `ogive serve` in a child process, which is killed when the current test ends.
 * `maxFileBlocks` caps each file that it writes, as `ulimit -f` does.
 */
export function launch(flags = {}, { env = {}, maxFileBlocks = 0 } = {}) {
  const args = Object.entries({ ...DEFAULTS, ...flags })
    .filter(([, value]) => value !== undefined)
    .flatMap(([name, value]) => [flagOf(name), value]);
  const limit = maxFileBlocks ? ["sh", "-c", `ulimit -f ${maxFileBlocks}; exec "$@"`, "sh"] : [];
  const [command, ...rest] = [...limit, process.execPath, MAIN, "serve", ...args];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("OGIVE_"));
  const child = spawn(command, rest, { env: { ...Object.fromEntries(inherited), ...env } });

  const log = [];
  let stderr = "";
  createInterface(child.stdout).on("line", (line) => log.push(JSON.parse(line)));
  child.stderr.on("data", (chunk) => (stderr += chunk));
  const exited = new Promise<{ code; signal; stderr }>((resolve) =>
    child.on("close", (code, signal) => resolve({ code, signal, stderr })),
  );
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  return { child, log, exited };
}

/** As `launch`, and waits until the server listens. */
export async function spawnServer(flags = {}, options = {}) {
  const { child, log, exited } = launch(flags, options);
  const listening = () => log.find((line) => line.msg === "listening");
  await until(() => listening() ?? child.exitCode !== null);
  if (!listening()) throw new Error(`The server did not start: ${(await exited).stderr}`);
  return { url: listening().url, socket: listening().socket, child, log, exited };
}
