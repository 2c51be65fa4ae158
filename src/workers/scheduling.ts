// Small tools for spreading a phase over workers. No task ever waits for another: a phase is one
// round of tasks, so jobs interleave freely on any number of threads.

export interface Range {
  from: number;
  /** Exclusive. */
  to: number;
}

/** Cuts [0, count) into equal ranges of at most `most`. */
export function cut(count: number, most: number): Range[] {
  const pieces = Math.ceil(count / most);
  return Array.from({ length: pieces }, (_, piece) => ({
    from: Math.floor((count * piece) / pieces),
    to: Math.floor((count * (piece + 1)) / pieces),
  }));
}

export async function onEachWorker(
  workers: number,
  work: (worker: number) => Promise<unknown>,
): Promise<void> {
  await Promise.all(Array.from({ length: workers }, (_, worker) => work(worker)));
}

/** Hands `items` out in order, each to the next free worker. `onDone` hears of them in order. */
export async function shareOut<Item>(
  items: Item[],
  workers: number,
  work: (item: Item, worker: number, index: number) => Promise<unknown>,
  onDone?: (item: Item) => void,
): Promise<void> {
  const done = items.map(() => false);
  let next = 0;
  let reported = 0;
  await onEachWorker(Math.min(workers, items.length), async (worker) => {
    while (next < items.length) {
      const index = next++;
      await work(items[index], worker, index);
      done[index] = true;
      for (; done[reported]; reported++) onDone?.(items[reported]);
    }
  });
}

/** How many leading keys of a running sort are final. */
export class Progress {
  /** Settles when the sort has ended. */
  readonly done: Promise<void>;
  private sorted = 0;
  private ended = false;
  private readonly waiting: (() => void)[] = [];

  constructor(sort: (advance: (sorted: number) => void) => Promise<unknown>) {
    const end = (): void => {
      this.ended = true;
      this.wake();
    };
    this.done = sort((sorted) => {
      this.sorted = sorted;
      this.wake();
    }).then(() => undefined);
    this.done.then(end, end);
  }

  /** Waits until at least `count` keys are final, and says how many are. */
  async reach(count: number): Promise<number> {
    while (this.sorted < count && !this.ended) {
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    }
    if (this.sorted >= count) return this.sorted;
    await this.done;
    return Infinity;
  }

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}
