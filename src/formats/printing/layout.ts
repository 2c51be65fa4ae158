// A column as the kernel prints it. Both compilers read this file.

export const COLUMN_KIND = 0;
/** A bitmap, or 0. This and the next two are placed as if they began with the batch's first row. */
export const COLUMN_VALIDITY = 4;
/** Its values, or for strings their indices, or 0 if each row has its own. */
export const COLUMN_VALUES = 8;
export const COLUMN_OFFSETS = 12;
/** Where the offsets count from. */
export const COLUMN_DATA = 16;
export const COLUMN_WIDTH = 20;
export const COLUMN_OFFSET_WIDTH = 24;
/** For a timestamp, how many make a second. */
export const COLUMN_TICKS = 28;
export const COLUMN_BYTES = 32;

export const SIGNED = 0;
export const UNSIGNED = 1;
export const DATE = 2;
export const LOCAL_TIME = 3;
export const ZONED_TIME = 4;
export const STRING = 5;
/** Strings that are fields already. */
export const PRINTED = 6;

/** No field but a string is longer, with its delimiter. */
export const MOST_FIELD_BYTES = 32;
/** In place of the number of bytes. Below it, the place of a column counts down. */
export const NO_ROOM = -1;
