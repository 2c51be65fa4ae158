// IPS⁴o's branchless decision tree, stored as its sorted splitters. Bucket b holds the keys in
// (splitter b-1, splitter b]. With equality buckets, 2b holds those below splitter b and 2b+1
// those equal to it. A guide table over the root's cells stands in for the tree's upper levels;
// it changes no key's bucket.

import * as L from "../layout";
import { bitLength, bytesOf, fillKeys, getAt, setAt } from "./memory";
import { fitRootByBits, fitRootByValue, positionsInto } from "./root-model";

export const TREE_BUCKETS = 256;

/** Builds the guide under the current root. Returns the levels that remain to be searched. */
function buildGuide<T>(scratch: usize, model: usize, splitterCount: i32): i32 {
  const positions = scratch + L.SCRATCH_IDS;
  positionsInto<T>(model, model + L.MODEL_SPLITTERS, splitterCount, positions);
  let passed = 0;
  let fullest = 0;
  for (let cell: u32 = 0; cell < u32(L.CELLS); cell++) {
    const first = passed;
    store<u8>(model + cell, first, L.MODEL_CELLS);
    while (passed < splitterCount && getAt<u32>(positions, passed) >> (32 - L.CELL_BITS) == cell) {
      passed++;
    }
    fullest = max(fullest, passed - first);
  }
  const levels = bitLength(fullest);
  store<i32>(model, levels, L.MODEL_LEVELS);
  return levels;
}

export function buildTree<T>(
  scratch: usize,
  model: usize,
  sorted: usize,
  size: i32,
  buckets: i32,
): void {
  const splitters = model + L.MODEL_SPLITTERS;
  let count = 0;
  for (let i = 1; i < buckets; i++) {
    const key = getAt<T>(sorted, (i * size) / buckets);
    if (count == 0 || key != getAt<T>(splitters, count - 1)) setAt<T>(splitters, count++, key);
  }
  const largest = (sizeof<T>() == 8 ? i64.MAX_VALUE : i32.MAX_VALUE) as T;
  fillKeys<T>(splitters + bytesOf<T>(count), 2 * TREE_BUCKETS - count, largest);

  // Two distinct splitters part the keys, and so does one with its equality bucket: every step
  // makes progress.
  const equality = count < buckets - 1 || count == 1;
  store<i32>(model, i32(equality), L.MODEL_EQUALITY);
  store<i32>(model, (count + 1) << i32(equality), L.MODEL_BUCKETS);

  let levelsByValue = i32.MAX_VALUE;
  if (fitRootByValue<T>(scratch, model, splitters, 0, count - 1)) {
    levelsByValue = buildGuide<T>(scratch, model, count);
  }
  fitRootByBits(model, getAt<T>(splitters, 0), getAt<T>(splitters, count - 1));
  if (buildGuide<T>(scratch, model, count) > levelsByValue) {
    fitRootByValue<T>(scratch, model, splitters, 0, count - 1);
    buildGuide<T>(scratch, model, count);
  }
}

function enter(model: usize, position: u32): i32 {
  return load<u8>(model + (position >> (32 - L.CELL_BITS)), L.MODEL_CELLS);
}

function descend<T>(model: usize, node: i32, step: i32, key: T): i32 {
  const splitter = load<T>(model + bytesOf<T>(node + step), L.MODEL_SPLITTERS - sizeof<T>());
  return select<i32>(node + step, node, splitter < key);
}

function leaf<T>(model: usize, node: i32, key: T): i32 {
  return 2 * node + i32(load<T>(model + bytesOf<T>(node), L.MODEL_SPLITTERS) == key);
}

/** Replaces each position at `ids` with its key's bucket, two keys abreast. */
export function applyTree<T>(model: usize, keys: usize, ids: usize, count: i32): void {
  const firstStep = (1 << load<i32>(model, L.MODEL_LEVELS)) >> 1;
  const equality = load<i32>(model, L.MODEL_EQUALITY);
  for (const end = ids + bytesOf<u32>(count); ids < end; ids += 8, keys += 2 * sizeof<T>()) {
    const keyA = load<T>(keys);
    const keyB = load<T>(keys, sizeof<T>());
    let a = enter(model, load<u32>(ids));
    let b = enter(model, load<u32>(ids, 4));
    for (let step = firstStep; step > 1; step >>= 1) {
      a = descend<T>(model, a, step, keyA);
      b = descend<T>(model, b, step, keyB);
    }
    a = descend<T>(model, a, 1, keyA);
    b = descend<T>(model, b, 1, keyB);
    if (equality) {
      a = leaf<T>(model, a, keyA);
      b = leaf<T>(model, b, keyB);
    }
    store<i32>(ids, a);
    store<i32>(ids, b, 4);
  }
}
