// Holds the results to the targets.

import { geometricMean } from "../harness/race.js";
import { STATED } from "../plan.js";
import type { Results } from "../results.js";
import { amount, times } from "./format.js";
import { TARGETS, type Target } from "./targets.js";

export interface Judgement {
  target: string;
  goal: string;
  /** Empty when nothing was measured. */
  figure: string;
  /** "met", "missed" or "not measured". A trial that differs from the stated one says so. */
  verdict: string;
}

function judgeOne({ sections, machine }: Results, rule: Target): Judgement {
  const { target, bound, show = times } = rule;
  const goal = "least" in bound ? `at least ${show(bound.least)}` : `at most ${show(bound.most)}`;
  const cases = rule.cases.flatMap(([section, id]) => sections[section]?.[id] ?? []);
  if (cases.length === 0) return { target, goal, figure: "", verdict: "not measured" };

  const failed = cases.filter(({ failure }) => failure).map(({ label }) => label);
  if (failed.length > 0) {
    return { target, goal, figure: `no right result on ${failed.join("; ")}`, verdict: "missed" };
  }

  const values = cases.map((measured) => rule.value(measured, sections));
  const worst = "least" in bound ? Math.min(...values) : Math.max(...values);
  const value = rule.mean ? geometricMean(values) : worst;
  const met = "least" in bound ? value >= bound.least : value <= bound.most;
  const where =
    rule.mean || cases.length === 1 ? "" : ` at worst, on ${cases[values.indexOf(worst)]?.label}`;

  const smallest = Math.min(...cases.map(({ count }) => count));
  const differences = [
    smallest < rule.count && `at only ${amount(smallest)}`,
    cases.some(({ reduced }) => reduced) && "at reduced size",
    cases.length < rule.cases.length && `on ${cases.length} of ${rule.cases.length} cases`,
    machine.threads !== STATED.threads && `with threads=${machine.threads}`,
  ].filter(Boolean);
  const remark = rule.withNote && cases[0].note ? `; ${cases[0].note}` : "";
  const trial = differences.length > 0 ? ` (${differences.join(", ")})` : "";
  return {
    target,
    goal,
    figure: show(value) + where + remark,
    verdict: (met ? "met" : "missed") + trial,
  };
}

export function judge(results: Results): Judgement[] {
  return TARGETS.map((target) => judgeOne(results, target));
}
