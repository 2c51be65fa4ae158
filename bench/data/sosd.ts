import { closeSync, fstatSync, openSync, readSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { random, shuffle } from "./random.js";

const KEY_BYTES = 8;
const KEYS_PER_READ = 2 ** 20;

/** The folder's file of uint64 keys whose name starts with `prefix`, such as fb_200M_uint64. */
export function findSosdFile(folder: string, prefix: string): string | undefined {
  const names = readdirSync(folder).sort();
  const name = names.find((name) => name.startsWith(prefix) && name.endsWith("uint64"));
  return name && join(folder, name);
}

/**
 * Reads `count` evenly spaced keys from a file in the SOSD format, a little-endian uint64 count
 * and then the keys, and shuffles them. A file that holds fewer gives all it has.
 */
export function readSosd(path: string, count: number, seed: number): BigUint64Array {
  const file = openSync(path, "r");
  try {
    const block = new BigUint64Array(KEYS_PER_READ);
    readSync(file, block, 0, KEY_BYTES, 0);
    const stored = Number(block[0]);
    const { size } = fstatSync(file);
    if (size !== (stored + 1) * KEY_BYTES) {
      throw new Error(`${path} is not a SOSD file: it claims ${stored} keys in ${size} bytes`);
    }
    const keys = new BigUint64Array(Math.min(count, stored));
    for (let index = 0, first = -KEYS_PER_READ; index < keys.length; index++) {
      const source = Math.floor(index * (stored / keys.length));
      if (source >= first + KEYS_PER_READ) {
        first = source;
        readSync(file, block, 0, block.byteLength, (first + 1) * KEY_BYTES);
      }
      keys[index] = block[source - first];
    }
    shuffle(keys, random(seed));
    return keys;
  } finally {
    closeSync(file);
  }
}
