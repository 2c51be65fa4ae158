// Reads intervals by their length, with a month as 30 days. The longest do not fit 64 bits of
// nanoseconds, so each is two terms: its whole days, and what is left over.

import { TERM_DAYS, TERM_DESCENDING, TERM_KIND, TERM_STRIDE } from "../layout";

const DAYS_PER_MONTH: i64 = 30;
const MILLISECOND: i64 = 1000000;
const DAY: i64 = 86400000 * MILLISECOND;
/** Arrow's days and milliseconds. Its other layout has months, days and nanoseconds. */
const DAY_TIME_BYTES: usize = 8;
/** Parquet's months, days and milliseconds. */
const PARQUET_BYTES: usize = 12;

/** Replaces the indices at [values, end) with their values. */
export function readIntervals(term: usize, main: usize, values: usize, end: usize): void {
  const stride = load<usize>(term, TERM_STRIDE);
  const wantsDays = load<i32>(term, TERM_KIND) == TERM_DAYS;
  const flip = -i64(load<i32>(term, TERM_DESCENDING));
  for (; values < end; values += 8) {
    const at = main + load<usize>(values) * stride;
    let days = i64(load<i32>(at));
    let time = MILLISECOND * load<i32>(at, 4);
    if (stride != DAY_TIME_BYTES) {
      days = DAYS_PER_MONTH * days + load<i32>(at, 4);
      time = stride == PARQUET_BYTES ? MILLISECOND * load<u32>(at, 8) : load<i64>(at, 8);
    }
    const borrowed = i64(time % DAY < 0);
    const value = wantsDays ? days + time / DAY - borrowed : (time % DAY) + borrowed * DAY;
    store<i64>(values, value ^ flip);
  }
}
