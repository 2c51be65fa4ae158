const NO_TIME = {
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

export type Phase = keyof typeof NO_TIME;

export function noTime(): Record<Phase, number> {
  return { ...NO_TIME };
}

export class PhaseTimer {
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
