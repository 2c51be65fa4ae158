// What sorts for `ogive sort`: the server that is named, or else this process.

import { readFileSync } from "node:fs";
import type { Channel } from "../client/channel.js";
import { UsageError, onFile } from "./exit.js";

export interface ServerFlags {
  url?: string;
  tokenFile?: string;
  memory?: string;
  spillDir?: string;
  threads?: number;
}

async function remote({ url, tokenFile, memory, spillDir }: ServerFlags): Promise<Channel> {
  if (memory !== undefined || spillDir !== undefined) {
    throw new UsageError(
      "--memory and --spill-dir are for a sort in this process. Drop them or --url.",
    );
  }
  const token = tokenFile
    ? onFile("read", tokenFile, () => readFileSync(tokenFile, "utf8"))
    : undefined;
  const [{ channelOver }, { Transport }] = await Promise.all([
    import("../client/client.js"),
    import("../client/transport.js"),
  ]);
  try {
    return channelOver(new Transport({ url, token }), "command");
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export async function connect(flags: ServerFlags): Promise<Channel> {
  if (flags.url) return remote(flags);
  const { memory, spillDir, threads } = flags;
  const { LocalChannel } = await import("../embedded/channel.js");
  return new LocalChannel({ memory, spillDir, threads }, "local");
}
