import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const HAS_CURL = spawnSync("curl", ["--version"]).status === 0;

/** Starts curl, with `input` as its stdin. Its output is left unread until the result is called. */
export function curl(args, input = undefined) {
  const child = spawn("curl", ["-q", "--silent", "--fail", "--noproxy", "*", ...args]);
  const closed = once(child, "close");
  onTestFinished(() => void child.kill());
  child.stdin.end(input);
  return async () => ({ body: await buffer(child.stdout), code: (await closed)[0] });
}
