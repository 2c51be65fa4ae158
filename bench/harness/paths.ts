import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

const ROOT = dirname(createRequire(import.meta.url).resolve("ogive/package.json"));

export function inProject(...parts: string[]): string {
  return join(ROOT, ...parts);
}

/** An empty folder that is removed when the process ends, also by Ctrl-C. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "ogive-bench-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  process.once("SIGINT", () => process.exit(130));
  return folder;
}
