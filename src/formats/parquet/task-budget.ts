// Runs the tasks of a reader or a writer side by side, as far as their memory allows.

import { MiB } from "../../spec/limits.js";
import { alignUp } from "../../workers/wasm-memory.js";
import type { Hold, TaskContext } from "../task-context.js";
import type { Sizes } from "./sizes.js";
import { OrderedTaskQueue } from "../../workers/ordered-task-queue.js";

/**
 * A job's reader and writer share one hold, which never shrinks. Otherwise the merge would take that
 * memory for the arena, which cannot give it back when the writer needs it.
 */
const HOLDS = new WeakMap<TaskContext, { hold: Hold; bytes: number }>();

async function holdAtLeast(context: TaskContext, bytes: number): Promise<void> {
  const held = HOLDS.get(context) ?? { hold: context.hold(), bytes: MiB };
  HOLDS.set(context, held);
  if (bytes <= held.bytes) return;
  held.bytes = alignUp(bytes, MiB);
  await held.hold.resize(held.bytes);
}

export class TaskBudget {
  private readonly queue = new OrderedTaskQueue<{ cost: number; finish: () => Promise<void> }>();
  private cost = 0;

  constructor(
    private readonly context: TaskContext,
    private readonly sizes: Sizes,
  ) {}

  /** Waits until a task that takes `cost` bytes may start, and starts it. Tasks are finished in turn. */
  async start<Result>(
    cost: number,
    task: () => Promise<Result>,
    finish: (result: Result) => Promise<void>,
  ): Promise<void> {
    const { queue } = this;
    // One more than there are workers, so that none waits for the main thread.
    while (
      queue.length > this.context.tasks.threads ||
      (queue.length > 0 && this.cost + cost > this.sizes.underWay)
    )
      await this.finishFirst();
    this.cost += cost;
    await holdAtLeast(this.context, this.cost + this.sizes.standing);
    queue.push(task().then((result) => ({ cost, finish: () => finish(result) })));
  }

  async end(): Promise<void> {
    while (this.queue.length > 0) await this.finishFirst();
  }

  private async finishFirst(): Promise<void> {
    const { cost, finish } = await this.queue.shift();
    await finish();
    this.cost -= cost;
  }
}
