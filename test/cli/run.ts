// Runs the built `ogive` command as a user would.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { temporaryFolder } from "../support/server.js";

const MAIN = resolve("dist/cli/main.js");

/** A folder for the current test that holds `files`, and ways to run the command in it. */
export function workspace(files = {}, env = {}) {
  const folder = temporaryFolder();
  const path = (name) => join(folder, name);
  for (const [name, content] of Object.entries(files)) writeFileSync(path(name), content);

  /** `line` is read by a shell, for its quotes and redirections. `before` runs ahead of it. */
  function start(line, before = "") {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("OGIVE_"));
    const child = spawn("sh", ["-c", `${before}\nexec "$0" "$1" ${line}`, process.execPath, MAIN], {
      cwd: folder,
      env: { ...Object.fromEntries(inherited), ...env },
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const ended = Promise.all([buffer(child.stdout), text(child.stderr), once(child, "close")]);
    return { child, ended: ended.then(([stdout, stderr, [code]]) => ({ code, stdout, stderr })) };
  }

  return {
    path,
    start,
    read: (name) => readFileSync(path(name)),
    list: () => readdirSync(folder).sort(),
    run(line, { input = undefined, before = "" } = {}) {
      const { child, ended } = start(line, before);
      child.stdin.end(input);
      return ended;
    },
  };
}
