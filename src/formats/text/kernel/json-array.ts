// Records that are the items of a JSON array.

import * as L from "../layout";
import { CLOSE_ARRAY, OPEN_ARRAY, skipNonFinite, skipSpace, skipValue } from "./json";
import { COMMA, byteAt } from "./bytes";
import { addRecord, fail } from "./scan";

/** Why no item may start at `ptr`, or 0. */
function faultAt(ptr: usize, place: i32): i32 {
  if (place == L.BEFORE_ARRAY) return L.FAULT_NO_ARRAY;
  if (place == L.AFTER_ARRAY) return L.FAULT_TRAILING_TEXT;
  if (byteAt(ptr) == COMMA) return L.FAULT_EXTRA_COMMA;
  if (byteAt(ptr) == CLOSE_ARRAY) return L.FAULT_TRAILING_COMMA;
  return skipNonFinite(ptr) ? L.FAULT_NOT_FINITE : 0;
}

/**
 * Lists the items in [from, to) that a comma or the closing bracket follows, and goes on from
 * SCAN_PLACE. Returns the bytes that it is done with. An item that `to` cuts off leaves a fault.
 */
export function splitArray(scan: usize, from: usize, to: usize): u32 {
  let place = load<i32>(scan, L.SCAN_PLACE);
  if (place == L.AFTER_ARRAY) store<usize>(scan, from, L.SCAN_CLOSING);
  let ptr = skipSpace(from);
  for (let hasRoom = true; hasRoom && ptr < to; ptr = skipSpace(ptr + 1)) {
    if (place == L.BEFORE_ARRAY && byteAt(ptr) == OPEN_ARRAY) place = L.AFTER_BRACKET;
    else if (place == L.AFTER_BRACKET && byteAt(ptr) == CLOSE_ARRAY) {
      place = L.AFTER_ARRAY;
      store<usize>(scan, ptr, L.SCAN_CLOSING);
    } else {
      const fault = faultAt(ptr, place);
      const end = fault ? fail(scan, fault, ptr) : skipValue(scan, ptr, 0);
      if (!end) break;
      const next = skipSpace(end);
      if (byteAt(next) != COMMA && byteAt(next) != CLOSE_ARRAY) {
        fail(scan, L.FAULT_NO_COMMA, next);
        break;
      }
      hasRoom = addRecord(scan, ptr, end);
      place = byteAt(next) == COMMA ? L.AFTER_COMMA : L.AFTER_ARRAY;
      if (place == L.AFTER_ARRAY) store<usize>(scan, end, L.SCAN_CLOSING);
      ptr = next;
    }
  }
  store<i32>(scan, place, L.SCAN_PLACE);
  return u32(ptr - from);
}
