// Decides whose task a free worker gets.

/** About as many tasks as two tiny jobs of Parquet have. Then a task that they have passed goes. */
export const MOST_PASSES = 32;

/** Urgent tasks go ahead of the others, and each kind goes in order of arrival. */
export class Turns {
  private readonly urgent: (() => void)[] = [];
  private readonly ordinary: (() => void)[] = [];
  private passes = 0;

  constructor(private free: number) {}

  async take<Result>(isUrgent: boolean, task: () => Promise<Result>): Promise<Result> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((go) => (isUrgent ? this.urgent : this.ordinary).push(go));
    try {
      return await task();
    } finally {
      // The worker waits for the job's next task, which would otherwise find a long one begun.
      if (isUrgent && this.ordinary.length > 0) setImmediate(() => this.handOn());
      else this.handOn();
    }
  }

  private handOn(): void {
    const isPassed =
      this.ordinary.length > 0 && this.urgent.length > 0 && this.passes < MOST_PASSES;
    this.passes = isPassed ? this.passes + 1 : 0;
    const next = isPassed ? this.urgent.shift() : (this.ordinary.shift() ?? this.urgent.shift());
    if (next) next();
    else this.free++;
  }
}
