// Puts right keys that lie within a few places of where they belong.

import { bytesOf } from "./memory";

/** Keys that insertion sorts faster than another round would, even in their worst order. */
export const INSERTION_KEYS = 24;

/**
 * Insertion sort from `from` into `to`, which may be the same. The two largest keys so far wait
 * in registers, so a key that is at most two places late costs no branch.
 */
export function insertInto<T>(to: usize, from: usize, count: i32): void {
  if (count < 2) {
    if (count == 1) store<T>(to, load<T>(from));
    return;
  }
  let second = min<T>(load<T>(from), load<T>(from, sizeof<T>()));
  let largest = max<T>(load<T>(from), load<T>(from, sizeof<T>()));
  let written = (sizeof<T>() == 8 ? i64.MIN_VALUE : i32.MIN_VALUE) as T;
  let out = to;
  const end = from + bytesOf<T>(count);
  for (from += 2 * sizeof<T>(); from < end; from += sizeof<T>()) {
    const key = load<T>(from);
    const low = min<T>(key, second);
    const high = max<T>(key, second);
    second = min<T>(high, largest);
    largest = max<T>(high, largest);
    if (low >= written) {
      store<T>(out, low);
      written = low;
    } else {
      let hole = out;
      do {
        store<T>(hole, load<T>(hole - sizeof<T>()));
        hole -= sizeof<T>();
      } while (hole > to && load<T>(hole - sizeof<T>()) > low);
      store<T>(hole, low);
    }
    out += sizeof<T>();
  }
  store<T>(out, second);
  store<T>(out, largest, sizeof<T>());
}
