import { readFileSync, statSync } from "node:fs";
import { BlockList, isIP } from "node:net";
import { tmpdir } from "node:os";
import { KiB, MiB, formatSize, parseSize } from "./limits.js";
import { usableCpus, usableMemory } from "./container.js";
import { isLocation } from "./locations.js";
import { quote } from "./wording.js";

/** A setting that cannot be used. Its message names it. */
export class SettingError extends Error {}

interface Setting<Value> {
  help: string;
  /** As a user would write it, or for a computed default, how it is computed. */
  default: string;
  compute?: () => Value;
  /** Throws what was expected. */
  parse: (text: string) => Value;
}

const LOG_LEVELS = ["fatal", "error", "warn", "info", "debug", "trace", "silent"];
export const MIN_MEMORY = 8 * MiB;
/**
 * What Kubernetes puts in OGIVE_PORT once a Service is named `ogive`, as does a Docker link. The
 * port in it is the Service's, which need not be ours. No other variable of theirs is a setting.
 */
const SERVICE_LINK = /^(tcp|udp|sctp):\/\/\S+:\d+$/;

function expect(what: string): never {
  throw new SettingError(what);
}

function whole(least: number, most: number): (text: string) => number {
  return (text) =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most
      ? Number(text)
      : expect(`a whole number from ${least} to ${most}`);
}

function seconds(least: number): (text: string) => number {
  return (text) =>
    /^\d*\.?\d+$/.test(text) && Number(text) >= least && Number(text) <= 2e6
      ? Number(text)
      : expect(`a number of seconds from ${least} to 2000000`);
}

function size(least: number): (text: string) => number {
  return (text) => {
    const bytes = parseSize(text);
    const wanted = `a size such as 256MiB or 2GB, at least ${formatSize(least)}`;
    return bytes >= least ? bytes : expect(wanted);
  };
}

function flag(text: string): boolean {
  if (/^(true|1|yes|on)$/i.test(text)) return true;
  return /^(false|0|no|off)$/i.test(text) ? false : expect("true or false");
}

function folder(path: string): string {
  const found = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  return found ? path : expect("a folder that exists");
}

function logLevel(text: string): string {
  const level = text.toLowerCase();
  return LOG_LEVELS.includes(level) ? level : expect(`one of ${LOG_LEVELS.join(", ")}`);
}

/** The name in `host[:port]` as a browser spells it, in lower case and ASCII, less a final dot. */
export function hostNameOf(host: string): string | undefined {
  const url = `http://${host}`;
  if (/[\s/\\?#@*]/.test(host) || !URL.canParse(url)) return undefined;
  return new URL(url).hostname.replace(/\.$/, "");
}

function hostNames(text: string): string[] {
  const wanted = "host names with commas between them, such as sort.example.com,ogive.internal";
  const entries = text.split(",").map((entry) => entry.trim());
  return entries.filter(Boolean).map((entry) => hostNameOf(entry) ?? expect(wanted));
}

function locations(help: string): Setting<string[]> {
  const wanted =
    "absolute paths and s3:// prefixes with commas between them, such as /data,s3://lake/raw/";
  const parse = (text: string): string[] => {
    const entries = text.split(",").map((entry) => entry.trim());
    return entries.filter(Boolean).map((entry) => (isLocation(entry) ? entry : expect(wanted)));
  };
  return { help, default: "none", compute: () => [], parse };
}

function optional(help: string): Setting<string | undefined> {
  return { help, default: "none", compute: () => undefined, parse: String };
}

/** `maxUpload` is the variable OGIVE_MAX_UPLOAD and the flag --max-upload, and so on. */
export const SETTINGS = {
  host: { help: "address to listen on", default: "127.0.0.1", parse: String },
  port: { help: "port to listen on; 0 takes a free one", default: "7420", parse: whole(0, 65535) },
  socket: optional("Unix socket to listen on instead"),
  token: optional("bearer token for /v1/* and /metrics"),
  tokenFile: optional("file that holds the token"),
  allowAnonymous: { help: "listen beyond loopback with no token", default: "false", parse: flag },
  allowedHosts: {
    help: "further host names for browsers, if there is no token",
    default: "none",
    compute: (): string[] => [],
    parse: hostNames,
  },
  read: locations("folders and s3:// prefixes that jobs may read"),
  write: locations("folders and s3:// prefixes that jobs may write"),
  threads: {
    help: "worker threads",
    default: "the CPUs, within the container's quota",
    compute: (): number => usableCpus(),
    parse: whole(1, 1024),
  },
  memory: {
    help: "memory for all jobs together",
    default: "half the container's or machine's memory",
    compute: (): number => Math.max(MIN_MEMORY, Math.floor(usableMemory() / 2)),
    parse: size(MIN_MEMORY),
  },
  spillDir: {
    help: "where jobs that do not fit spill",
    default: "the system's temporary folder",
    compute: tmpdir,
    parse: folder,
  },
  maxSpill: {
    help: "disk for all jobs together; 0 forbids spilling",
    default: "no limit",
    compute: (): number => Infinity,
    parse: size(0),
  },
  maxUpload: { help: "largest upload, decompressed", default: "256GiB", parse: size(1) },
  maxQueue: { help: "jobs that may wait", default: "256", parse: whole(0, 1_000_000) },
  maxBatch: { help: "largest Arrow batch of several rows", default: "8MiB", parse: size(KiB) },
  stallSeconds: { help: "drop a client idle this long", default: "60", parse: seconds(0.01) },
  idleSeconds: { help: "give back memory unused this long", default: "10", parse: seconds(0) },
  graceSeconds: { help: "time for jobs to finish at shutdown", default: "25", parse: seconds(0) },
  logLevel: { help: LOG_LEVELS.join(", "), default: "info", parse: logLevel },
} satisfies Record<string, Setting<unknown>>;

export type SettingName = keyof typeof SETTINGS;
export type Settings = { [Name in SettingName]: ReturnType<(typeof SETTINGS)[Name]["parse"]> };

export function flagOf(name: SettingName): string {
  return `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}

export function variableOf(name: SettingName): string {
  return `OGIVE_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  const family = isIP(host);
  if (family === 0) return host.toLowerCase() === "localhost";
  return loopback.check(host, family === 4 ? "ipv4" : "ipv6");
}

function readToken({ token, tokenFile }: Settings): string | undefined {
  if (tokenFile !== undefined) {
    if (token !== undefined)
      throw new SettingError("Set OGIVE_TOKEN or OGIVE_TOKEN_FILE, not both");
    try {
      token = readFileSync(tokenFile, "utf8").trim();
    } catch (error) {
      throw new SettingError(`OGIVE_TOKEN_FILE cannot be read: ${(error as Error).message}`);
    }
  }
  if (token === undefined || /^[ -~]+$/.test(token)) return token;
  const source = tokenFile === undefined ? "OGIVE_TOKEN" : "OGIVE_TOKEN_FILE";
  throw new SettingError(`${source} must hold one line of printable ASCII characters`);
}

function readVariable(name: SettingName, env: NodeJS.ProcessEnv): string | undefined {
  const text = env[variableOf(name)];
  return name === "port" && SERVICE_LINK.test(text?.trim() ?? "") ? undefined : text;
}

/** Flags win over variables, and variables over defaults. An empty variable counts as unset. */
export function readSettings(
  flags: Partial<Record<SettingName, string>>,
  env: NodeJS.ProcessEnv,
): Settings {
  const entries = (Object.keys(SETTINGS) as SettingName[]).map((name) => {
    const setting: Setting<unknown> = SETTINGS[name];
    const text = (flags[name] ?? readVariable(name, env))?.trim() || undefined;
    if (text === undefined && setting.compute) return [name, setting.compute()];
    try {
      return [name, setting.parse(text ?? setting.default)];
    } catch (error) {
      const source = `${variableOf(name)} (${flagOf(name)})`;
      const expected = (error as Error).message;
      throw new SettingError(`${source} is ${quote(text ?? "")}, but must be ${expected}`);
    }
  });
  const settings = Object.fromEntries(entries) as Settings;
  settings.token = readToken(settings);
  const { host, socket, token, allowAnonymous } = settings;
  if (socket !== undefined || token !== undefined || isLoopback(host)) return settings;
  const opensFiles = settings.read.length + settings.write.length > 0;
  if (allowAnonymous && !opensFiles) return settings;
  throw new SettingError(
    `OGIVE_HOST is ${quote(host)}, which reaches beyond loopback. Set OGIVE_TOKEN or OGIVE_TOKEN_FILE, ` +
      (opensFiles
        ? "since OGIVE_READ and OGIVE_WRITE open files to whoever can call the server"
        : "or OGIVE_ALLOW_ANONYMOUS=true on a network that you trust"),
  );
}
