// 8- and 16-bit values are a single radix digit: count them, then write the runs.

import { SCRATCH_WORKSPACE } from "../layout";
import { fromKey } from "./codec";
import { addAt, bytesOf, clearVectors, fillKeys, getAt } from "./memory";
import { scratchAt } from "./step";

function digitCount<T>(): i32 {
  return 1 << (8 * i32(sizeof<T>()));
}

export function countDigits<T>(scratch: usize, ptr: usize, end: usize): void {
  const counts = scratch + SCRATCH_WORKSPACE;
  clearVectors(counts, bytesOf<u32>(digitCount<T>()));
  for (; ptr < end; ptr += sizeof<T>()) addAt(counts, i32(load<T>(ptr)) & (digitCount<T>() - 1), 1);
}

export function writeDigits<T>(lead: usize, workers: i32, ptr: usize): void {
  const half = digitCount<T>() >> 1;
  for (let key = -half; key < half; key++) {
    const value = fromKey<T>(lead, key as T);
    let count = 0;
    for (let index = 0; index < workers; index++) {
      count += getAt<i32>(
        scratchAt(lead, index) + SCRATCH_WORKSPACE,
        i32(value) & (digitCount<T>() - 1),
      );
    }
    fillKeys<T>(ptr, count, value);
    ptr += bytesOf<T>(count);
  }
}
