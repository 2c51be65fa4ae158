// Typed arrays as raw columns.

import type { Dtype } from "./options.js";

const ARRAYS = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
} satisfies Record<Dtype, unknown>;

export type NumericArray = (typeof ARRAYS)[Dtype]["prototype"];

/** A plain array of the same type: a Buffer comes back as a Uint8Array. */
export type SameType<Keys extends NumericArray> = Extract<
  NumericArray,
  { [Symbol.toStringTag]: Keys[typeof Symbol.toStringTag] }
>;

/** Goes by the tag, since `instanceof` fails for an array from another realm. */
export function dtypeOf(keys: NumericArray): Dtype {
  const tag = keys[Symbol.toStringTag];
  const dtype = (Object.keys(ARRAYS) as Dtype[]).find((name) => ARRAYS[name].name === tag);
  if (dtype) return dtype;
  const names = Object.values(ARRAYS).map(({ name }) => name);
  throw new TypeError(`A ${tag} cannot be sorted. Use one of ${names.join(", ")}.`);
}

/** Reads at most `maxRows` values into an array that owns its whole buffer. */
export async function readArray(
  chunks: AsyncIterable<Uint8Array>,
  dtype: Dtype,
  maxRows: number,
): Promise<NumericArray> {
  const bytes = Buffer.from(new ArrayBuffer(maxRows * ARRAYS[dtype].BYTES_PER_ELEMENT));
  let length = 0;
  for await (const chunk of chunks) {
    // Out of shared memory, fill is faster than set.
    if (chunk.length > 0) bytes.fill(chunk, length, length + chunk.length);
    length += chunk.length;
  }
  return new ARRAYS[dtype](length < bytes.length ? bytes.buffer.slice(0, length) : bytes.buffer);
}
