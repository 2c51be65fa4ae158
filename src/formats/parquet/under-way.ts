// The tasks that a reader or a writer has under way. They run side by side as far as their memory
// allows, and are finished in the order in which they were started.

import { MiB } from "../../spec/limits.js";
import { alignUp } from "../../workers/wasm-memory.js";
import type { Hold, TaskContext } from "../task-context.js";
import type { Sizes } from "./sizes.js";

/**
 * A job's reader and writer share one hold, which never shrinks. Otherwise the merge would take that
 * memory for the arena, which cannot give it back when the writer needs it.
 */
const HOLDS = new WeakMap<TaskContext, { hold: Hold; bytes: number }>();

async function holdAtLeast(context: TaskContext, bytes: number): Promise<void> {
  const held = HOLDS.get(context) ?? { hold: context.hold(), bytes: MiB };
  HOLDS.set(context, held);
  if (bytes > held.bytes) await held.hold.resize((held.bytes = alignUp(bytes, MiB)));
}

export class UnderWay {
  private readonly queue: { cost: number; finish: () => Promise<void> }[] = [];
  private cost = 0;

  constructor(
    private readonly context: TaskContext,
    private readonly sizes: Sizes,
  ) {}

  /** Waits until a task that takes `cost` bytes may start, and starts it. */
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
    await holdAtLeast(this.context, (this.cost += cost) + this.sizes.standing);
    const result = task();
    // A failure is met in its turn, or has already ended the job.
    result.catch(() => undefined);
    queue.push({ cost, finish: async () => finish(await result) });
  }

  async end(): Promise<void> {
    while (this.queue.length > 0) await this.finishFirst();
  }

  private async finishFirst(): Promise<void> {
    const [{ cost, finish }] = this.queue.splice(0, 1);
    await finish();
    this.cost -= cost;
  }
}
