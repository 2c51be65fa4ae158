// Runs the tasks of a reader or a writer side by side, as far as their memory allows.

import { MiB } from "../../spec/limits.js";
import { alignUp } from "../../workers/wasm-memory.js";
import type { Hold, TaskContext } from "../task-context.js";
import { OrderedTaskQueue } from "../../workers/ordered-task-queue.js";

/**
 * A job's reader and writer share one hold, which never shrinks. Otherwise the merge would take that
 * memory for the arena, which cannot give it back when the writer needs it.
 */
const HOLDS = new WeakMap<TaskContext, { hold: Hold; bytes: number; cost: number }>();

export class TaskBudget {
  private readonly queue = new OrderedTaskQueue<{ cost: number; finish: () => unknown }>();
  private readonly held;
  private cost = 0;

  /** Its tasks take up to `most` bytes together, unless there is only one. */
  constructor(
    private readonly context: TaskContext,
    private readonly most: number,
  ) {
    this.held = HOLDS.get(context) ?? { hold: context.hold(), bytes: MiB, cost: 0 };
    HOLDS.set(context, this.held);
  }

  /** Waits until a task that takes `cost` bytes may start, and starts it. Tasks are finished in turn. */
  async start<Result>(
    cost: number,
    task: () => Promise<Result>,
    finish?: (result: Result) => Promise<void>,
  ): Promise<void> {
    const { queue, held } = this;
    // One more than there are workers, so that none waits for the main thread.
    while (queue.length > this.context.tasks.threads || (queue.length > 0 && !this.affords(cost)))
      await this.finishFirst();
    this.cost += cost;
    held.cost += cost;
    if (held.cost > held.bytes) {
      held.bytes = alignUp(held.cost, MiB);
      await held.hold.resize(held.bytes);
    }
    queue.push(task().then((result) => ({ cost, finish: () => finish?.(result) })));
  }

  async end(): Promise<void> {
    while (this.queue.length > 0) await this.finishFirst();
  }

  private affords(cost: number): boolean {
    const { bytes, cost: all } = this.held;
    if (this.cost + cost > this.most) return false;
    return all + cost <= bytes || this.context.canHold(all + cost - bytes);
  }

  private async finishFirst(): Promise<void> {
    const { cost, finish } = await this.queue.shift();
    await finish();
    this.cost -= cost;
    this.held.cost -= cost;
  }
}
