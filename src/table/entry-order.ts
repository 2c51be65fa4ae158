// The one order of an ordered dictionary's values, from dictionaries that each show a part of it.

export interface Verdict {
  /** The dictionaries allow no other order, so a later one can only add to it or contradict it. */
  settled: boolean;
  /** The order differs from what was assumed of the same values before the last ones came. */
  revised: boolean;
  /** No order agrees with all the dictionaries. */
  conflict: boolean;
}

/** Inside, value `v` is number `v + 1`, and this one closes the ring or stands for none. */
const END = 0;
const [OPEN, PLACED] = [1, 2];
/** Three arrays that may be half empty, and what `resolve` needs. */
const BYTES_PER_VALUE = 36;
const BYTES_PER_EXTRA_LINK = 64;

function withRoom(numbers: Uint32Array, length: number): Uint32Array {
  if (length <= numbers.length) return numbers;
  const larger = new Uint32Array(Math.max(length, 2 * numbers.length));
  larger.set(numbers);
  return larger;
}

/** Values are the numbers of distinct entries. */
export class EntryOrder {
  /** The assumed order, as a ring through END. A value's place in it never changes. */
  private previous: Uint32Array = new Uint32Array(1);
  /** For each value, one that comes right before it in some dictionary, and any others. */
  private lower: Uint32Array = new Uint32Array(1);
  private readonly otherLower = new Map<number, Set<number>>();
  private extraLinks = 0;
  /** For each value, the last dictionary that had it, or 0. */
  private seenIn: Uint32Array = new Uint32Array(1);
  private dictionaries = 0;
  private last = END;
  private size = 0;

  /** About what this takes of the main thread's memory. */
  get bytes(): number {
    return BYTES_PER_VALUE * this.size + BYTES_PER_EXTRA_LINK * this.extraLinks;
  }

  /**
   * A new value is assumed to lie just before the next known one of its batch, or last. A `delta`
   * goes on from the batch before. All values are below `limit`.
   */
  add(batch: Uint32Array, limit: number, delta: boolean): void {
    this.previous = withRoom(this.previous, limit + 1);
    this.seenIn = withRoom(this.seenIn, limit + 1);
    this.lower = withRoom(this.lower, limit + 1);
    const { previous, seenIn } = this;
    if (!delta) [this.dictionaries, this.last] = [this.dictionaries + 1, END];
    const fresh: number[] = [];
    const insertBefore = (next: number): void => {
      for (const value of fresh) [previous[value], previous[next]] = [previous[next], value];
      this.size += fresh.length;
      fresh.length = 0;
    };
    for (const entry of batch) {
      const value = entry + 1;
      if (seenIn[value] === this.dictionaries) continue;
      if (seenIn[value] === 0) fresh.push(value);
      else if (fresh.length > 0) insertBefore(value);
      seenIn[value] = this.dictionaries;
      if (this.last !== END) this.link(this.last, value);
      this.last = value;
    }
    insertBefore(END);
  }

  /** The assumed order, with the values that must precede each brought forward. */
  resolve(): Verdict & { values: Uint32Array } {
    const assumed = new Uint32Array(this.size);
    for (let at = this.size, value = END; at > 0; at--) {
      value = this.previous[value];
      assumed[at - 1] = value;
    }

    const values = new Uint32Array(this.size);
    const state = new Uint8Array(this.previous.length);
    const verdict = { settled: true, revised: false, conflict: false };
    const stack: number[] = [];
    const visit = (value: number): void => {
      if (state[value] === OPEN) verdict.conflict = true;
      else if (value !== END && state[value] !== PLACED) stack.push(value);
    };
    let [placed, last] = [0, END];
    for (const first of assumed) {
      for (visit(first); stack.length > 0 && !verdict.conflict;) {
        const value = stack[stack.length - 1];
        if (state[value] === 0) {
          state[value] = OPEN;
          visit(this.lower[value]);
          this.otherLower.get(value)?.forEach(visit);
          continue;
        }
        stack.pop();
        if (state[value] === PLACED) continue;
        state[value] = PLACED;
        verdict.settled &&= last === END || this.isLinked(last, value);
        verdict.revised ||= value !== assumed[placed];
        values[placed++] = value - 1;
        last = value;
      }
    }
    if (!verdict.conflict) return { values, ...verdict };
    return {
      values: assumed.map((value) => value - 1),
      settled: true,
      revised: false,
      conflict: true,
    };
  }

  private isLinked(before: number, value: number): boolean {
    return this.lower[value] === before || this.otherLower.get(value)?.has(before) === true;
  }

  private link(before: number, value: number): void {
    if (this.lower[value] === END) this.lower[value] = before;
    if (this.isLinked(before, value)) return;
    this.otherLower.set(value, (this.otherLower.get(value) ?? new Set<number>()).add(before));
    this.extraLinks++;
  }
}
