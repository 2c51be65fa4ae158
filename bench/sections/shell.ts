// The command beside GNU sort, each as a whole process, on the lines that shell pipelines have.

import { spawnSync } from "node:child_process";
import { appendFileSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Random, below, random } from "../data/random.js";
import { STATED, scaled } from "../plan.js";
import { type Case, NAMES } from "../results.js";
import { type Bench, SEED, type Section, raceOn } from "./bench.js";
import { GNU_SORT } from "./files.js";
import { SORT, runCommand } from "./no-server.js";

const WORDS = 50_000;
const LINES_PER_WRITE = 100_000;
/** Has a process of Node print its peak memory in KiB. Unlike getrusage, this leaves out its parent's. */
const PRINTING_PEAK = `data:text/javascript,import { readFileSync } from "node:fs";
  process.on("exit", () => console.log(/VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status"))[1]))`;

type Line = (next: Random, word: () => string) => string;

interface ShellCase {
  label: string;
  line: Line;
  flags: string[];
  isCheck?: true;
}

const number: Line = (next) => String(below(next, 2 ** 30));
const path: Line = (_, word) => `./${word()}/${word()}/${word()}`;

/** Most counts are small, as those of words are. */
const count: Line = (next, word) =>
  `${String(Math.floor(1 / (next() + 1e-6)) || 1).padStart(7)} ${word()} ${word()}`;

const size: Line = (next, word) => {
  const amount = 1000 ** next();
  const digits = amount < 9.9 ? amount.toFixed(1) : Math.ceil(amount);
  return `${digits}${"KKKKMMG"[below(next, 7)]}\t${path(next, word)}`;
};

export const SHELL_CASES: Record<string, ShellCase> = {
  "shell-numbers": { label: "`-n`, whole numbers", line: number, flags: ["-n"] },
  "shell-counts": { label: "`-rn`, lines of `uniq -c`", line: count, flags: ["-rn"] },
  "shell-sizes": { label: "`-h`, lines of `du -h`", line: size, flags: ["-h"] },
  "check-lines": { label: "`-c`, paths", line: path, flags: [], isCheck: true },
  "check-numbers": { label: "`-cn`, whole numbers", line: number, flags: ["-n"], isCheck: true },
};

function writeLines(file: string, line: Line, lines: number): void {
  const next = random(SEED);
  const letter = (): string => String.fromCharCode(97 + below(next, 26));
  const words = Array.from({ length: WORDS }, () =>
    Array.from({ length: 3 + below(next, 8) }, letter).join(""),
  );
  const word = (): string => words[below(next, WORDS)];
  writeFileSync(file, "");
  for (let left = lines; left > 0; left -= LINES_PER_WRITE) {
    const length = Math.min(left, LINES_PER_WRITE);
    appendFileSync(file, Array.from({ length }, () => `${line(next, word)}\n`).join(""));
  }
}

/** Only Linux tells it. */
async function peakOf(args: string[]): Promise<number> {
  const [, kibibytes] = await runCommand(process.execPath, ["--import", PRINTING_PEAK, ...args]);
  return 1024 * Number(kibibytes);
}

/** A check that passes has proved nothing, unless it fails once the last line is out of order. */
function verifyCheck(args: string[], sorted: string, lines: number): void {
  appendFileSync(sorted, "-1\n");
  const { status, stderr } = spawnSync(process.execPath, [...args, sorted], { encoding: "utf8" });
  if (status !== 1 || !stderr.includes(`Line ${lines + 1} `)) throw new Error("The check is wrong");
}

async function raceCase(bench: Bench, { label, line, flags, isCheck }: ShellCase): Promise<Case> {
  const count = scaled(bench.plan, STATED.shellLines);
  const files = ["lines.txt", "sorted.txt", "result.txt"].map((name) => join(bench.scratch, name));
  const [input, sorted, result] = files;
  const common = ["-s", `--parallel=${bench.threads}`, ...flags, ...(isCheck ? ["-c"] : [])];
  bench.progress(`${label}: generating`);
  writeLines(input, line, count);
  await runCommand("sort", ["-s", ...flags, input, "-o", sorted]);

  const running = (command: string, args: string[]) => async (): Promise<number> => {
    const [ms] = await runCommand(command, [
      ...args,
      ...(isCheck ? [sorted] : [input, "-o", result]),
    ]);
    if (!isCheck && !readFileSync(result).equals(readFileSync(sorted)))
      throw new Error("The result is wrong");
    rmSync(result, { force: true });
    return ms;
  };
  const ours = [...SORT, ...common];
  const samples = await raceOn(bench, label, [
    { name: NAMES.ogive, run: running(process.execPath, ours), leastRuns: bench.plan.runs },
    { name: GNU_SORT, run: running("sort", common), leastRuns: Math.min(3, bench.plan.runs) },
  ]);
  const measured: Case = { label, count, samples };
  if (isCheck && process.platform === "linux") {
    writeLines(input, line, 1);
    const peakOverIdle = (await peakOf([...ours, sorted])) - (await peakOf([...ours, input]));
    measured.bytes = { upload: statSync(sorted).size, peakOverIdle };
  }
  if (isCheck) verifyCheck(ours, sorted, count);
  for (const file of files) rmSync(file, { force: true });
  return measured;
}

export const shell: Section = async function* (bench) {
  for (const [id, shellCase] of Object.entries(SHELL_CASES))
    if (bench.wants(id)) yield [id, await raceCase(bench, shellCase)];
};
