// Records that are the items of a JSON array.

import {
  AFTER_ARRAY,
  AFTER_BRACKET,
  AFTER_COMMA,
  BEFORE_ARRAY,
  FAULT_EXTRA_COMMA,
  FAULT_NOT_FINITE,
  FAULT_NO_ARRAY,
  FAULT_NO_COMMA,
  FAULT_TRAILING_COMMA,
  FAULT_TRAILING_TEXT,
  SCAN_CLOSING,
  SCAN_PLACE,
} from "../layout";
import { CLOSE_ARRAY, OPEN_ARRAY, skipNonFinite, skipSpace, skipValue } from "./json";
import { COMMA, addRecord, byteAt, fail } from "./scan";

/** Why no item may start at `ptr`, or 0. */
function faultAt(ptr: usize, place: i32): i32 {
  if (place == BEFORE_ARRAY) return FAULT_NO_ARRAY;
  if (place == AFTER_ARRAY) return FAULT_TRAILING_TEXT;
  if (byteAt(ptr) == COMMA) return FAULT_EXTRA_COMMA;
  if (byteAt(ptr) == CLOSE_ARRAY) return FAULT_TRAILING_COMMA;
  return skipNonFinite(ptr) ? FAULT_NOT_FINITE : 0;
}

/**
 * Lists the items in [from, to) that a comma or the closing bracket follows, and goes on from
 * SCAN_PLACE. Returns the bytes that it is done with. An item that `to` cuts off leaves a fault.
 */
export function splitArray(scan: usize, from: usize, to: usize): u32 {
  let place = load<i32>(scan, SCAN_PLACE);
  if (place == AFTER_ARRAY) store<usize>(scan, from, SCAN_CLOSING);
  let ptr = skipSpace(from);
  for (let hasRoom = true; hasRoom && ptr < to; ptr = skipSpace(ptr + 1)) {
    if (place == BEFORE_ARRAY && byteAt(ptr) == OPEN_ARRAY) place = AFTER_BRACKET;
    else if (place == AFTER_BRACKET && byteAt(ptr) == CLOSE_ARRAY) {
      place = AFTER_ARRAY;
      store<usize>(scan, ptr, SCAN_CLOSING);
    } else {
      const fault = faultAt(ptr, place);
      const end = fault ? fail(scan, fault, ptr) : skipValue(scan, ptr, 0);
      if (!end) break;
      const next = skipSpace(end);
      if (byteAt(next) != COMMA && byteAt(next) != CLOSE_ARRAY) {
        fail(scan, FAULT_NO_COMMA, next);
        break;
      }
      hasRoom = addRecord(scan, ptr, end);
      place = byteAt(next) == COMMA ? AFTER_COMMA : AFTER_ARRAY;
      if (place == AFTER_ARRAY) store<usize>(scan, end, SCAN_CLOSING);
      ptr = next;
    }
  }
  store<i32>(scan, place, SCAN_PLACE);
  return u32(ptr - from);
}
