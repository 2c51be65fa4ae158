// 8- and 16-bit values are a single radix digit: count them, then write the runs.

import { LANE_WORKSPACE } from "../layout";
import { fromKey } from "./codec";
import { addAt, bytesOf, clearVectors, fillKeys, getAt } from "./memory";
import { laneAt } from "./step";

function digitCount<T>(): i32 {
  return 1 << (8 * i32(sizeof<T>()));
}

export function countDigits<T>(lane: usize, ptr: usize, end: usize): void {
  const counts = lane + LANE_WORKSPACE;
  clearVectors(counts, bytesOf<u32>(digitCount<T>()));
  for (; ptr < end; ptr += sizeof<T>()) addAt(counts, i32(load<T>(ptr)) & (digitCount<T>() - 1), 1);
}

export function writeDigits<T>(lead: usize, lanes: i32, ptr: usize): void {
  const half = digitCount<T>() >> 1;
  for (let key = -half; key < half; key++) {
    const value = fromKey<T>(lead, key as T);
    let count = 0;
    for (let index = 0; index < lanes; index++) {
      count += getAt<i32>(laneAt(lead, index) + LANE_WORKSPACE, i32(value) & (digitCount<T>() - 1));
    }
    fillKeys<T>(ptr, count, value);
    ptr += bytesOf<T>(count);
  }
}
