import { type ModelReport, type StepCounts } from "../sort/lanes.js";

export type Phase =
  | "queue"
  | "receive"
  | "encode"
  | "train"
  | "partition"
  | "finish"
  | "ties"
  | "spill"
  | "merge"
  | "send";

export function noTime(): Record<Phase, number> {
  return {
    queue: 0,
    receive: 0,
    encode: 0,
    train: 0,
    partition: 0,
    finish: 0,
    ties: 0,
    spill: 0,
    merge: 0,
    send: 0,
  };
}

/** What a job's sorts did, for its report. */
export class Trace {
  /** The first top-level decision. */
  model: ModelReport | undefined;
  readonly steps: StepCounts = { rmi: 0, tree: 0, radix: 0, base_case: 0 };
  /** Milliseconds in each phase. */
  readonly timing = noTime();

  add(phase: Phase, since: number): void {
    this.timing[phase] += performance.now() - since;
  }

  async time<Result>(phase: Phase, work: Promise<Result>): Promise<Result> {
    const start = performance.now();
    try {
      return await work;
    } finally {
      this.add(phase, start);
    }
  }
}
