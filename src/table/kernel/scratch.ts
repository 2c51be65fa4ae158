// What a table keeps in the SPARE_BYTES of a scratch area.

import { CHUNK_KEYS, SCRATCH_SPARE, SPARE_BYTES } from "../../sort/layout";
import { PLAN_BYTES, STATS_BYTES } from "../layout";

export const SCRATCH_VALUES = SCRATCH_SPARE;
export const SCRATCH_PRESENT = SCRATCH_VALUES + 8 * CHUNK_KEYS;
export const SCRATCH_PREFIXES = SCRATCH_PRESENT + CHUNK_KEYS;
export const SCRATCH_STATS = SCRATCH_PREFIXES + 8 * CHUNK_KEYS;
export const SCRATCH_PLAN = SCRATCH_STATS + STATS_BYTES;

export function checkScratchLayout(): void {
  if (SCRATCH_PLAN + PLAN_BYTES > SCRATCH_SPARE + SPARE_BYTES)
    ERROR("A scratch area has too few spare bytes");
}
