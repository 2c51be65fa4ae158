// Sorting with no server: a Sorter in this process, and the command line as a process of its own.

import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Sorter } from "#ogive/embedded/index.js";
import { bytesOf, keysIn } from "../harness/column-check.js";
import { inProject } from "../harness/paths.js";
import { findPython } from "../harness/peers.js";
import { timed } from "../harness/race.js";
import { type Case, NAMES } from "../results.js";
import { type Bench, type Column, type Section } from "./bench.js";
import { columnPeers, fewValues, makeColumn, raceColumn, raceOn } from "./bench.js";

export const RIVALS = { copying: "np.sort(a)", script: "NumPy script", node: "node -e 0" };
export const SORT = [inProject("dist/cli/main.js"), "sort", "--quiet"];
const SCRIPT =
  "import sys,numpy as np; a=np.fromfile(sys.argv[1]); a.sort(); a.tofile(sys.argv[2])";

export function runCommand(command: string, args: string[]): Promise<[number, string]> {
  const env = { ...process.env, OGIVE_URL: undefined, LC_ALL: "C" };
  return timed(() => execFileSync(command, args, { env, encoding: "utf8" }));
}

async function raceSorter(bench: Bench, column: Column): Promise<Case> {
  const sorter = await Sorter.start({ threads: bench.threads });
  const run = async (): Promise<number> => {
    const [ms, { data }] = await timed(() => sorter.sort(column.keys));
    column.check.verify(data);
    return ms;
  };
  try {
    const ours = { name: NAMES.ogive, run, leastRuns: bench.plan.runs };
    return await raceColumn(bench, column, [
      ours,
      ...(await columnPeers(bench, [RIVALS.copying], column)),
    ]);
  } finally {
    await sorter.close();
  }
}

async function raceStart(bench: Bench): Promise<Case> {
  const [label, path] = ["`ogive sort`, three lines of numbers", join(bench.scratch, "three.txt")];
  writeFileSync(path, "3\n1\n2\n");
  const sort = async (): Promise<number> => {
    const [ms, text] = await runCommand(process.execPath, [...SORT, path]);
    if (text !== "1\n2\n3\n") throw new Error("The result is wrong");
    return ms;
  };
  const idle = async (): Promise<number> => (await runCommand(process.execPath, ["-e", "0"]))[0];
  const samples = await raceOn(bench, label, [
    { name: NAMES.ogive, run: sort },
    { name: RIVALS.node, run: idle },
  ]);
  return { label, count: 3, samples };
}

async function raceFile(bench: Bench, column: Column): Promise<Case> {
  const [input, output] = ["keys.bin", "sorted.bin"].map((name) => join(bench.scratch, name));
  writeFileSync(input, bytesOf(column.keys), { flush: true });
  const writing = (command: string, args: string[]) => async (): Promise<number> => {
    const [ms] = await runCommand(command, [...args, output]);
    column.check.verify(keysIn(readFileSync(output), column.keys));
    rmSync(output);
    return ms;
  };
  const flags = ["--dtype", "float64", "--threads", String(bench.threads), "-o"];
  const leastRuns = bench.plan.runs;
  const measured = await raceColumn(bench, column, [
    { name: NAMES.ogive, run: writing(process.execPath, [...SORT, input, ...flags]), leastRuns },
    { name: RIVALS.script, run: writing(findPython(), ["-c", SCRIPT, input]), leastRuns },
  ]);
  rmSync(input);
  return measured;
}

function uniform(bench: Bench, label: string): Column {
  return { ...makeColumn(bench, "uniform", bench.plan.keys), label };
}

export const NO_SERVER_CASES: Record<string, (bench: Bench) => Promise<Case>> = {
  sorter: (bench) => raceSorter(bench, uniform(bench, "`Sorter.sort`, uniform float64")),
  "sorter-few": (bench) =>
    raceSorter(bench, { ...fewValues(bench), label: "`Sorter.sort`, draws from 3,000 values" }),
  "command-start": raceStart,
  "command-file": (bench) => raceFile(bench, uniform(bench, "`ogive sort`, a raw file of float64")),
};

export const noServer: Section = async function* (bench) {
  for (const [id, measure] of Object.entries(NO_SERVER_CASES))
    if (bench.wants(id)) yield [id, await measure(bench)];
};
