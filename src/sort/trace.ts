import { PhaseTimer } from "../workers/timing.js";
import { type ModelReport, type StepCounts } from "./worker-scratch.js";

/** What a job's sorts did, for its report. */
export class Trace extends PhaseTimer {
  /** The first top-level decision. */
  model: ModelReport | undefined;
  readonly steps: StepCounts = { rmi: 0, tree: 0, radix: 0, base_case: 0 };

  decide(model: ModelReport): void {
    this.model ??= model;
  }
}
