// What sorts for `ogive sort`: the server that is named, or else this process.

import { readFileSync } from "node:fs";
import type { Channel } from "../client/channel.js";
import type { Transport } from "../client/transport.js";
import type { LocalChannel } from "../embedded/channel.js";
import { UsageError, onFile } from "./exit.js";

/** By then the workers have loaded their code, as a rule. */
const LOADING_MS = 200;

export interface ServerFlags {
  url?: string;
  tokenFile?: string;
  memory?: string;
  spillDir?: string;
  threads?: number;
}

export async function transportOf({
  url,
  tokenFile,
  memory,
  spillDir,
}: ServerFlags): Promise<Transport> {
  if (memory !== undefined || spillDir !== undefined) {
    throw new UsageError(
      "--memory and --spill-dir are for a sort in this process. Drop them or --url.",
    );
  }
  const token = tokenFile
    ? onFile("read", tokenFile, () => readFileSync(tokenFile, "utf8"))
    : undefined;
  const { Transport } = await import("../client/transport.js");
  try {
    return new Transport({ url, token });
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export async function connect(flags: ServerFlags): Promise<Channel> {
  if (!flags.url) return local(flags);
  const [transport, { channelOver }] = await Promise.all([
    transportOf(flags),
    import("../client/client.js"),
  ]);
  return channelOver(transport, "command");
}

export async function local({ memory, spillDir, threads }: ServerFlags): Promise<LocalChannel> {
  const { LocalChannel, optimiseSparingly } = await import("../embedded/channel.js");
  setTimeout(optimiseSparingly, LOADING_MS).unref();
  return new LocalChannel({ memory, spillDir, threads }, "local");
}
