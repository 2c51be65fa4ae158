// Words that end in a row number are all different. Where many of them count up by one, as the
// rows of a key do that lie side by side, only the ends of those ranges need sorting.

import { SCRATCH_ROW_BITS, SCRATCH_SIZE, SCRATCH_WORKSPACE } from "../layout";
import { sortBaseCase } from "./base-case";
import { bytesOf, getAt, setAt } from "./memory";

/** Ranges pay from this average length on. Their ends then fit beside the base case's workspace. */
const MIN_RANGE_KEYS = 8;
/** Fewer keys than this are not examined. Of more, this many at the start give a first opinion. */
const PROBED_KEYS = 64;

/** Writes the first and last key of each range. Returns their number, or 0 if over `most`. */
function listEnds(keys: usize, count: i32, ends: usize, most: i32): i32 {
  let listed = 0;
  for (const end = keys + bytesOf<i64>(count); keys < end; listed += 2) {
    if (listed + 2 > most) return 0;
    let key = load<i64>(keys);
    setAt<i64>(ends, listed, key);
    for (keys += 8; keys < end && load<i64>(keys) == key + 1; keys += 8) key++;
    setAt<i64>(ends, listed + 1, key);
  }
  return listed;
}

/** Sorts as sortBaseCase does, or returns false with the keys unchanged. */
export function sortRanges(scratch: usize, keys: usize, count: i32): bool {
  if (count < PROBED_KEYS || load<i32>(scratch, SCRATCH_ROW_BITS) == 0) return false;
  // The base case needs under half of the workspace for a quarter of the keys.
  const ends =
    scratch +
    SCRATCH_WORKSPACE +
    (((load<u32>(scratch, SCRATCH_SIZE) - SCRATCH_WORKSPACE) >> 1) & ~15);
  if (!listEnds(keys, PROBED_KEYS, ends, PROBED_KEYS / 2)) return false;
  const listed = listEnds(keys, count, ends, (2 * count) / MIN_RANGE_KEYS);
  if (!listed) return false;
  sortBaseCase<i64>(scratch, ends, listed);
  for (let at = 0; at < listed; at += 2) {
    let key = getAt<i64>(ends, at);
    for (let left = i32(getAt<i64>(ends, at + 1) - key); left >= 0; left--, keys += 8)
      store<i64>(keys, key++);
  }
  return true;
}
