// The sort alone against that of another commit, in turns on the same keys.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { KeySorter } from "../harness/sorter.js";
import { keysInSet } from "../plan.js";
import { NAMES } from "../results.js";
import { type Section, fewValues, inProcess, makeColumn, raceColumn, setsIn } from "./bench.js";

export const FEW_VALUES_SET = "few-values";

export const baselineSort: Section = async function* (bench) {
  if (bench.baseline === undefined) return;
  const path = join(bench.baseline, "build/bench/harness/sorter.js");
  if (!existsSync(path)) throw new Error(`Run "npx tsc -p bench" in ${bench.baseline} first`);
  const harness = (await import(pathToFileURL(path).href)) as Record<string, typeof KeySorter>;
  // The released commit has the class under its other name.
  const theirs = new (harness.KeySorter ?? harness.Sorter)(bench.threads);
  const sets = [...setsIn(bench, "paper"), ...setsIn(bench, "hard"), FEW_VALUES_SET];
  try {
    for (const set of sets.filter(bench.wants)) {
      const column =
        set === FEW_VALUES_SET
          ? fewValues(bench)
          : makeColumn(bench, set, keysInSet(bench.plan, set));
      const pair = [
        inProcess({ ...bench, sorter: () => theirs }, NAMES.baseline, column),
        inProcess(bench, NAMES.ogive, column),
      ];
      yield [set, await raceColumn(bench, column, pair)];
    }
  } finally {
    await theirs.close();
  }
};
