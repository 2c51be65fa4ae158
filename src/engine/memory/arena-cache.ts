import type { Arena } from "../../workers/arena.js";
import type { Pool } from "../../workers/pool.js";

/** Each arena takes address space and a kernel instance on every thread. */
const MAX_IDLE_ARENAS = 64;
/** Arenas that are half due go with those that are, to share one garbage collection. */
const EXPIRY_SLACK = 0.5;

/** Arenas between jobs, oldest first. Their pages are resident, and so count against the budget. */
export class ArenaCache {
  bytes = 0;
  /** The most that a job has kept outside its arena. The workers may have it until the next release. */
  leftOutside = 0;
  /** Settles when every arena dropped so far has been unmapped. */
  releasing: Promise<void> | undefined;
  private readonly idle: { arena: Arena; since: number }[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly idleMs: number,
  ) {}

  /** The arena whose resident size is nearest to `wanted` and is `allowed`, or a new one. */
  take(wanted: number, allowed: (bytes: number) => boolean): Arena {
    let [best, nearest] = [-1, Infinity];
    this.idle.forEach(({ arena: { touched } }, index) => {
      // Pages that are missing cost time, while pages to spare cost only room.
      const distance = touched < wanted ? 4 * (wanted - touched) : touched - wanted;
      if (distance <= nearest && allowed(touched)) [best, nearest] = [index, distance];
    });
    if (best < 0) return this.pool.createArena();
    const [{ arena }] = this.idle.splice(best, 1);
    this.bytes -= arena.touched;
    return arena;
  }

  put(arena: Arena, outside: number): void {
    this.leftOutside = Math.max(this.leftOutside, outside);
    arena.reset();
    this.idle.push({ arena, since: performance.now() });
    this.bytes += arena.touched;
    if (this.idle.length > MAX_IDLE_ARENAS) this.drop(() => this.idle.length > MAX_IDLE_ARENAS / 2);
    this.schedule();
  }

  trimTo(bytes: number): void {
    this.drop(() => this.bytes > bytes);
  }

  close(): void {
    clearTimeout(this.timer);
    this.idle.length = 0;
  }

  private schedule(): void {
    if (this.timer || this.idle.length === 0) return;
    const expire = (): void => {
      this.timer = undefined;
      const isDue = (): boolean =>
        performance.now() - this.idle[0].since >= EXPIRY_SLACK * this.idleMs;
      if (this.idle.length > 0 && isDue()) this.drop(isDue);
      this.schedule();
    };
    const delay = Math.max(0, this.idle[0].since + this.idleMs - performance.now());
    this.timer = setTimeout(expire, delay).unref();
  }

  private drop(more: () => boolean): void {
    const before = this.bytes;
    const ids: number[] = [];
    const memories: WeakRef<object>[] = [];
    while (this.idle.length > 0 && more()) {
      const [{ arena }] = this.idle.splice(0, 1);
      this.bytes -= arena.touched;
      ids.push(arena.id);
      memories.push(new WeakRef(arena.wasm.memory));
    }
    this.leftOutside = 0;
    const releasing = this.pool.release(ids, memories, before - this.bytes).then(() => {
      if (this.releasing === releasing) this.releasing = undefined;
    });
    this.releasing = releasing;
  }
}
