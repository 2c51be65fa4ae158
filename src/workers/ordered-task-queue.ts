/** Returns `promise`, whose failure is met when it is awaited, if ever, and is no unhandled rejection. */
export function awaitedLater<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => undefined);
  return promise;
}

/**
 * Tasks that run side by side, and whose outcomes are taken in the order in which they were added.
 * A failure is met in its turn, so the earliest fault is the one that is reported.
 */
export class OrderedTaskQueue<Result> {
  private readonly tasks = new Set<Promise<Result>>();

  get length(): number {
    return this.tasks.size;
  }

  push(task: Promise<Result>): void {
    this.tasks.add(awaitedLater(task));
  }

  /** Takes the oldest task out. */
  shift(): Promise<Result> {
    const [oldest] = this.tasks;
    if (!this.tasks.delete(oldest)) throw new RangeError("No task is under way");
    return oldest;
  }

  /** Waits until the tasks so far have ended, and drops them with their outcomes. */
  async settle(): Promise<void> {
    const tasks = [...this.tasks];
    await Promise.allSettled(tasks);
    for (const task of tasks) this.tasks.delete(task);
  }
}
