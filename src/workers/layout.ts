// The start of an arena, as byte offsets. This file is valid in TypeScript and AssemblyScript.

/** An i32 that turns non-zero when the arena's job is cancelled. Every spin wait reads it. */
export const CANCEL_FLAG = 0;
/** The address of the strings that the job's views share. See table/shared-strings.ts. */
export const SHARED_STRINGS = 8;
/** Where the job's shapes are written, their size, and how many jobs have written theirs. */
export const SHAPES = 12;
export const SHAPES_BYTES = 16;
export const SHAPES_SERIAL = 20;
/** An i32 each: what the kernel needs of the Tuning. */
export const TUNED_RMI_KEYS = 24;
export const TUNED_BASE_CASE_KEYS = 28;
/** An i32 that turns non-zero once the job has had to share scarce memory with others. */
export const CROWDED_FLAG = 32;
/** Bytes at the start of an arena that are never allocated, so that 0 is no valid address. */
export const ARENA_HEADER = 64;
/** Bytes that a vector loop may read past its data. They never reach a result. */
export const OVERREAD = 64;
