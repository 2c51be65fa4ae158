// Tables of every shape, under budgets from the least allowed upward, cell by cell against a plain
// sort. A test's name holds its seed: EXHAUSTIVE=1 with `-t "<name>"` runs any of them again.

import { describe, expect, test } from "vitest";
import { random } from "../../bench/data/random.js";
import { EXHAUSTIVE, draws } from "../support/columns.js";
import { expectProblem, reportOf, sort } from "../support/http.js";
import { useServer } from "../support/server.js";
import { SHAPES, drawOptions } from "../support/shapes.js";
import { writeSharing } from "../support/sharing.js";
import { expectRows, pick, referenceRows } from "../support/tables.js";
import { expectNumbers, writeNumbers } from "../support/wide.js";

const BUDGETS_MIB = [8, 11, 16, 40, 1024];
const [LEAST, ...LARGER] = BUDGETS_MIB;
const ROUNDS = draws(1, 3);

const servers = Object.fromEntries(
  BUDGETS_MIB.map((size) => [size, useServer({ memory: `${size}MiB` })]),
);

/** Only a schema can be too large here, since every budget has room for rows of 1 MB. */
function mayBeRefused(table, budget) {
  return Object.keys(table).length > 10_000 && budget < 16;
}

async function expectSorts({ table, plainNumbers }, body, budget, options) {
  const response = await sort(servers[budget], options, body);
  if (response.status === 413 && mayBeRefused(table, budget)) {
    expectProblem(response, "limit_exceeded", /column|schema/i);
    expect(response.json().detail).not.toMatch(/dictionar/i);
    return;
  }
  const label = { ...options, budget };
  expect(response.status, `${JSON.stringify(label)}: ${response.body.subarray(0, 400)}`).toBe(200);
  const expectResult = plainNumbers && !options.output ? expectNumbers : expectRows;
  expectResult(response, table, referenceRows(table, options), label);
  const { state, spill } = await reportOf(servers[budget], response);
  expect(state).toBe("done");
  const needsEveryCell = !options.limit && !options.distinct && !options.output;
  if (needsEveryCell && table.text && budget === LEAST)
    expect(spill.bytes, "spilled").toBeGreaterThan(0);
}

describe.each(Object.keys(SHAPES).map((shape, place) => [shape, place] as const))(
  "%s",
  (shape, place) => {
    const seeds = Array.from({ length: ROUNDS }, (_, round) => 100 * round + place);

    test.each(seeds)("seed %i.", async (seed) => {
      const next = random(seed);
      const drawn = SHAPES[shape](next);
      const { table, writing, plainNumbers } = drawn;
      const body = (plainNumbers ? writeNumbers : writeSharing)(table, writing);
      const trials = [
        [pick(next, LARGER), false],
        [LEAST, false],
        [seed % 2 ? LEAST : pick(next, BUDGETS_MIB), true],
        ...(EXHAUSTIVE
          ? BUDGETS_MIB.map((budget) => [budget, budget === LEAST || next() < 0.4])
          : []),
      ];
      for (const [budget, cut] of trials) {
        await expectSorts(drawn, body, budget, drawOptions(next, table, { cut }));
      }
    });
  },
);
