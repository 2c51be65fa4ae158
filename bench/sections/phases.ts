// Where a sort's time goes: the kernel's phases, one after another on this thread, with eight lanes.

import { laneAt, readStep } from "#ogive/sort/lanes.js";
import { finishBuckets, trainStep } from "#ogive/sort/tasks.js";
import type { Arena } from "#ogive/workers/arena.js";
import { keysIn } from "../harness/column-check.js";
import { type Samples, timed } from "../harness/race.js";
import { loadKeys } from "../harness/sorter.js";
import { type Column, type Section, makeColumn } from "./bench.js";

const SETS = ["normal", "osm", "nested-clusters"];
const LANES = 8;
const ALL = 2 ** 31 - 1;
/** The phases in which one lane works and the others wait. */
export const SERIAL_PHASES = ["Train", "Bounds", "Clean up"];

function phasesOf(arena: Arena, { keys: values, check }: Column): Record<string, () => void> {
  const { heap } = arena;
  const { keysPtr: keys, lanes } = loadKeys(arena, values, "auto", LANES);
  const start = { lanes, stripes: LANES, keys, count: values.length, raw: true, depth: 0 };
  return {
    Train: () => trainStep(heap, start),
    Classify: () => {
      // Each lane gets its share before any takes what is left.
      const { length } = values;
      const busy = Array.from({ length: LANES }, (_, lane) => lane).filter(
        (lane) => !heap.kernel.classifyStripes(lanes.lead, lane, length / LANES, length),
      );
      for (const lane of busy) heap.kernel.classifyStripes(lanes.lead, lane, ALL, length);
    },
    Bounds: () => heap.kernel.beginPermutation(lanes.lead),
    Permute: () => {
      for (let lane = 0; lane < LANES; lane++) heap.kernel.permuteBlocks(lanes.lead, lane, ALL);
    },
    "Clean up": () => heap.kernel.cleanUpMargins(lanes.lead),
    Finish: () => {
      const sizes = readStep(heap, lanes.lead).model.bucket_sizes;
      finishBuckets(heap, { lane: laneAt(lanes, 0), keys, sizes, depth: 1 });
    },
    Verify: () => check.verify(keysIn(heap.bytes(keys, values.byteLength), values)),
  };
}

export const phases: Section = async function* (bench) {
  for (const set of SETS.filter(bench.wants)) {
    // No bucket may be larger than one lane can finish.
    const column = makeColumn(bench, set, Math.min(bench.plan.keys, 2e7));
    const samples: Samples = {};
    for (let run = -1; run < bench.plan.runs; run++)
      for (const [name, phase] of Object.entries(phasesOf(bench.sorter().arena, column))) {
        const [ms] = await timed(phase);
        if (run >= 0 && name !== "Verify") (samples[name] ??= []).push(ms);
      }
    yield [set, { label: column.label, count: column.keys.length, samples }];
  }
};
