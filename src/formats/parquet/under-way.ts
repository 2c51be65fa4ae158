// The tasks that a reader or a writer has under way. They run side by side as far as their memory
// allows, and are finished in the order in which they were started.

import { MiB } from "../../limits.js";
import { alignUp } from "../../workers/heap.js";
import type { Hold, Host } from "../host.js";

export class UnderWay {
  private readonly queue: { cost: number; finish: () => Promise<void> }[] = [];
  private readonly hold: Hold;
  private cost = 0;
  private held = 0;

  constructor(
    private readonly host: Host,
    private readonly mostBytes: number,
  ) {
    this.hold = host.hold();
  }

  /** Waits until a task that takes `cost` bytes may start, and starts it. */
  async start<Result>(
    cost: number,
    task: () => Promise<Result>,
    finish: (result: Result) => Promise<void>,
  ): Promise<void> {
    const { queue } = this;
    // One more than there are workers, so that none waits for the main thread.
    while (
      queue.length > this.host.tasks.threads ||
      (queue.length > 0 && this.cost + cost > this.mostBytes)
    )
      await this.finishFirst();
    if ((this.cost += cost) > Math.max(this.held, MiB))
      await this.hold.resize((this.held = alignUp(this.cost, MiB)));
    const result = task();
    // A failure is met in its turn, or has already ended the job.
    result.catch(() => undefined);
    queue.push({ cost, finish: async () => finish(await result) });
  }

  async end(): Promise<void> {
    while (this.queue.length > 0) await this.finishFirst();
    await this.hold.resize((this.held = 0));
  }

  private async finishFirst(): Promise<void> {
    const [{ cost, finish }] = this.queue.splice(0, 1);
    await finish();
    this.cost -= cost;
  }
}
