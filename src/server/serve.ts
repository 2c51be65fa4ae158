import { lstat, unlink } from "node:fs/promises";
import { connect } from "node:net";
import type { Worker } from "node:worker_threads";
import { pino } from "pino";
import { warmUp } from "../engine/warm-up.js";
import { SettingError, type Settings } from "../spec/settings.js";
import { Engine, type Tuning, claimProcess, optimiseSparingly } from "../engine/engine.js";
import { type LogStream, standardOutput } from "./log.js";

export interface Server {
  /** For a Unix socket, "unix:" and its path. */
  readonly url: string;
  readonly workers: Worker[];
  /** Lets running jobs finish within the grace period, then stops. */
  close(): Promise<void>;
}

/** A killed server leaves its socket file behind. One that still answers is left alone. */
async function removeDeadSocket(path: string): Promise<void> {
  if (!(await lstat(path).catch(() => undefined))?.isSocket()) return;
  const dead = await new Promise<boolean>((resolve) => {
    const probe = connect(path, () => {
      probe.destroy();
      resolve(false);
    }).on("error", (error: NodeJS.ErrnoException) => resolve(error.code === "ECONNREFUSED"));
  });
  if (dead) await unlink(path);
}

/** Resolves once the pool is warm and the server listens. Logs go to stdout by default. */
export async function startServer(
  settings: Settings,
  destination: LogStream = standardOutput(),
  tuning?: Tuning,
): Promise<Server> {
  claimProcess();
  const { socket, port, threads, memory } = settings;
  const log = pino({ level: settings.logLevel }, destination);
  const engine = new Engine(settings, (err) => log.error({ err }, "a worker died"), tuning);
  // The workers start on the other cores, while this thread loads Fastify.
  const warming = warmUp(engine.pool);
  // A failure is met below.
  warming.catch(() => undefined);
  const [{ buildApp }, { Service }] = await Promise.all([
    import("./app.js"),
    import("./service.js"),
  ]);
  const service = new Service(engine, log);
  const app = buildApp(service);
  const stop = async (): Promise<void> => {
    await app.close();
    await engine.close();
  };

  let url: string;
  try {
    await Promise.all([app.ready(), warming]);
    optimiseSparingly();
    if (socket !== undefined) await removeDeadSocket(socket);
    // For "localhost" Fastify would start a second server, which lacks our listeners.
    const host = settings.host.toLowerCase() === "localhost" ? "127.0.0.1" : settings.host;
    const address = await app.listen(socket === undefined ? { host, port } : { path: socket });
    url = socket === undefined ? address : `unix:${socket}`;
  } catch (error) {
    await stop();
    if (!(error instanceof Error && "syscall" in error)) throw error;
    const source = socket === undefined ? "OGIVE_HOST and OGIVE_PORT" : "OGIVE_SOCKET";
    throw new SettingError(`Cannot listen as set by ${source}: ${error.message}`);
  }
  log.info({ ...(socket === undefined ? { url } : { socket }), threads, memory }, "listening");

  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    log.info({ jobs: service.registry.active.length }, "draining");
    await service.drain();
    await stop();
    log.info("stopped");
    await destination.drain?.();
  };
  return {
    url,
    get workers() {
      return engine.pool.workers;
    },
    close: () => (closing ??= close()),
  };
}
