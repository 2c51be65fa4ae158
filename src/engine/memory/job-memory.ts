// The one owner of a job's arena. It hands the memory out as a stack of regions, and has the budget
// grant every byte first. What may spill asks with `try…`, and spills when it is denied. What
// cannot spill waits for its memory, or fails with the cause.

import { overLimit } from "../../spec/errors.js";
import { formatSize } from "../../spec/limits.js";
import { type Text, say } from "../../spec/wording.js";
import { ALIGNMENT, type Arena } from "../../workers/arena.js";
import { type KernelCall, callKernel } from "../../workers/calls.js";
import { type Ptr, alignUp } from "../../workers/wasm-memory.js";
import { ARENA_HEADER } from "../../workers/layout.js";
import { type Region, sizeOf } from "../../workers/region.js";
import type { TaskGroup } from "../../workers/task-group.js";
import type { Job } from "../job.js";
import type { Budget, Lease } from "./budget.js";

/** What needs more memory than there is, and what else could be done about it. */
export interface Shortage {
  what: string;
  hint: Text;
}

/** The cause of a shortage takes at least this share of the memory that is needed. */
export const CAUSE_SHARE = 1 / 3;
export const LARGE_ROWS: Shortage = { what: "The largest rows", hint: say`{send} smaller values` };
/** Moving this much takes less time than the hop to a worker. */
const SMALL_MOVE_BYTES = 2 ** 18;

export class JobMemory {
  /** Names the cause when `bytes` are needed and cannot be had. */
  explain: (bytes: number) => Shortage = () => LARGE_ROWS;
  private readonly arena: Arena;
  private pinned = ARENA_HEADER;

  constructor(
    private readonly job: Job,
    readonly budget: Budget,
    private readonly lease: Lease,
    private readonly tasks: TaskGroup,
  ) {
    this.arena = lease.arena;
  }

  /** Where the next region would start, but for alignment. */
  get top(): Ptr {
    return this.arena.top;
  }

  /** The bytes above the top that are the job's for certain. */
  get room(): number {
    return Math.max(this.lease.claimed, this.workingTop) - this.top;
  }

  /** The bytes that are the job's for certain, and that spilling frees. */
  get capacity(): number {
    return this.top + this.room - this.pinned;
  }

  /** As `capacity`, with what the job has been granted but not yet used, and so may lose. */
  get likelyCapacity(): number {
    return Math.max(this.capacity, this.lease.bytes - this.pinned);
  }

  /** Says that so many more bytes stay in use when the job spills. It gets room to work above them. */
  pin(bytes: number): void {
    this.pinned += bytes;
  }

  /** Whether `bytes` above the top can be had at once. If so, they are the job's from now on. */
  tryReserve(bytes: number): boolean {
    return this.budget.claim(this.lease, this.top + bytes);
  }

  async reserve(bytes: number): Promise<void> {
    this.checkLimit(this.top + bytes);
    await this.budget.require(this.job, this.lease, this.top + bytes);
  }

  checkLimit(bytes: number): void {
    const { limit, total } = this.budget;
    if (bytes <= limit) return;
    const { what, hint } = this.explain(bytes);
    throw overLimit(say`${what} must fit in memory, and need ${formatSize(bytes)}. The limit is
      {OGIVE_MEMORY} (${formatSize(total)}), and at most 4 GiB. {hint}Raise it, or ${hint}.`);
  }

  /** An empty region, to be resized. */
  open(): Region {
    const ptr = this.arena.allocate(0);
    return { ptr, end: ptr };
  }

  async take(bytes: number): Promise<Region> {
    if (!this.tryReserve(ALIGNMENT + bytes)) await this.reserve(ALIGNMENT + bytes);
    const region = this.open();
    await this.setSize(region, bytes);
    return region;
  }

  /**
   * Resizes the last region, if `headroom` can be had above it too. It waits only while the job has
   * too little memory to spill in.
   */
  async tryResize(region: Region, bytes: number, headroom = 0): Promise<boolean> {
    const more = bytes - sizeOf(region) + headroom;
    if (bytes > sizeOf(region)) {
      this.job.throwIfAborted();
      if (!this.tryReserve(more)) {
        if (this.top + more > this.workingTop) return false;
        await this.reserve(this.workingTop - this.top);
      }
    }
    await this.setSize(region, bytes);
    return true;
  }

  /** As `tryResize`, for what cannot spill. */
  async resize(region: Region, bytes: number, headroom = 0): Promise<void> {
    if (bytes > sizeOf(region)) await this.reserve(bytes - sizeOf(region) + headroom);
    await this.setSize(region, bytes);
  }

  /** Frees all from `ptr` on. Every task that uses it has settled. */
  freeFrom(ptr: Ptr): void {
    if (ptr > this.top) throw new RangeError("Memory was freed that had not been taken");
    this.arena.top = ptr;
  }

  /** Returns what frees all that is taken or pinned from now on. */
  mark(): () => void {
    const { top, pinned } = this;
    return () => {
      this.freeFrom(top);
      this.pinned = pinned;
    };
  }

  /** Frees all from `base` on but these regions, which move down and are changed to say where. */
  async keepOnly(base: Ptr, regions: Region[]): Promise<void> {
    const copies: KernelCall[] = [];
    let [top, moved] = [base, 0];
    for (const region of regions.filter(({ ptr }) => ptr >= base).sort((a, b) => a.ptr - b.ptr)) {
      const [ptr, bytes] = [Math.min(region.ptr, alignUp(top, 8)), sizeOf(region)];
      if (ptr < region.ptr) {
        copies.push(["copyBytes", ptr, region.ptr, bytes]);
        moved += bytes;
      }
      top = ptr + bytes;
      Object.assign(region, { ptr, end: top });
    }
    if (copies.length > 0) await this.tasks.run(callKernel, copies, moved < SMALL_MOVE_BYTES);
    this.freeFrom(top);
  }

  private get workingTop(): number {
    return Math.min(this.pinned + this.budget.working, this.budget.limit);
  }

  private setSize(region: Region, bytes: number): Promise<void> | undefined {
    if (region.end !== this.top) throw new RangeError("Only the last region can change its size");
    region.end = region.ptr + bytes;
    const isFresh = region.end > this.arena.touched;
    this.arena.resizeTo(region.end);
    return isFresh ? this.budget.awaitRoom(this.lease) : undefined;
  }
}
