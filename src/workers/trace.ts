import { type ModelReport, type StepCounts } from "../sort/lanes.js";

/** What a job's sorts did, for its report. */
export class Trace {
  /** The first top-level decision. */
  model: ModelReport | undefined;
  readonly steps: StepCounts = { rmi: 0, tree: 0, radix: 0, base_case: 0 };
  /** Milliseconds in each phase, in the order in which the phases first ended. */
  readonly timing: Record<string, number> = {};

  add(phase: string, since: number): void {
    this.timing[phase] = (this.timing[phase] ?? 0) + performance.now() - since;
  }

  async time<Result>(phase: string, work: Promise<Result>): Promise<Result> {
    const start = performance.now();
    try {
      return await work;
    } finally {
      this.add(phase, start);
    }
  }
}
