// Shapes whose cost lies in decoding or encoding: zstd, forms and JSON.

import { MiB } from "#ogive/spec/limits.js";
import { rawColumnsForm } from "../data/form.js";
import { below, random } from "../data/random.js";
import { zstdFrame } from "../data/zstd.js";
import { bytesOf } from "../harness/column-check.js";
import { scaled } from "../plan.js";
import { type Bench, SEED, makeColumn } from "../sections/bench.js";
import { expecting } from "../sections/over-http.js";
import type { Shape, Trial } from "./trial.js";

const ZSTD = { "content-encoding": "zstd" };
const BLOCK_BYTES = 2 ** 17;
/** The windows of zstd's levels 3 and 19, and the largest that the server takes. */
const WINDOW_LOGS = { usual: 21, strong: 23, largest: 25 };
const TOP = 10;
/** A float64 between 0 and 1 takes at most this much as JSON, with its comma. */
const JSON_BYTES_PER_KEY = 26;

function randomWords(count: number): Uint32Array {
  const next = random(SEED);
  const words = new Uint32Array(count);
  for (let at = 0; at < count; at++) words[at] = next() * 2 ** 32;
  return words;
}

/** Plants the largest values across `keys`, and asks for them back. */
function topOf(keys: BigUint64Array, compress: (bytes: Buffer) => Buffer): Trial {
  const next = random(SEED);
  const largest = BigUint64Array.from({ length: TOP }, (_, rank) => 2n ** 64n - BigInt(rank + 1));
  const stride = Math.floor(keys.length / TOP);
  largest.forEach((key, rank) => (keys[rank * stride + below(next, stride)] = key));
  return {
    query: `dtype=uint64&order=desc&limit=${TOP}`,
    headers: ZSTD,
    body: compress(bytesOf(keys)),
    room: MiB,
    verify: expecting(bytesOf(largest)),
  };
}

function jsonResult(bench: Bench): Trial {
  const { keys, check } = makeColumn(bench, "uniform", scaled(bench.plan, 2e7));
  return {
    query: "dtype=float64",
    headers: { accept: "application/json" },
    body: bytesOf(keys),
    room: JSON_BYTES_PER_KEY * keys.length,
    verify: ({ body }) => check.verify(new Float64Array(JSON.parse(body.toString()) as number[])),
  };
}

export const BYTE_SHAPES: Record<string, Shape> = {
  "zstd-random": {
    label: `600 MB of random bytes as zstd, top ${TOP}`,
    budget: 64 * MiB,
    prepare: ({ plan }) =>
      topOf(new BigUint64Array(randomWords(2 * scaled(plan, 6e8 / 8)).buffer), (bytes) =>
        zstdFrame(bytes, WINDOW_LOGS.usual, BLOCK_BYTES),
      ),
  },
  "zstd-windows": {
    label: `48 bodies at once of 100 MB in under 4 KB of zstd, top ${TOP}`,
    budget: 64 * MiB,
    prepare: ({ plan }) => ({
      ...topOf(new BigUint64Array(scaled(plan, 1e8 / 8)), (bytes) =>
        zstdFrame(bytes, WINDOW_LOGS.strong, BLOCK_BYTES),
      ),
      clients: 48,
    }),
  },
  "zstd-blocks": {
    label: "2 MB of zstd in 1 KiB blocks, with a 32 MiB window",
    budget: 64 * MiB,
    prepare: ({ plan }) => {
      const keys = randomWords(scaled(plan, 2e6 / 4));
      return {
        query: "dtype=uint32",
        headers: ZSTD,
        body: zstdFrame(bytesOf(keys), WINDOW_LOGS.largest, 1024),
        verify: expecting(bytesOf(keys.toSorted())),
        goals: ({ ms }) => [{ what: "Time", unit: "ms", value: ms, most: 250 }],
      };
    },
  },
  form: {
    label: "A form of 300 raw parts of 3 MiB",
    budget: 64 * MiB,
    prepare: ({ plan }) => {
      const { verify, ...form } = rawColumnsForm(300, scaled(plan, (3 * MiB) / 4), random(SEED));
      return { ...form, verify: ({ body }) => verify(body) };
    },
  },
  json: { label: "2×10⁷ float64, returned as JSON", budget: 256 * MiB, prepare: jsonResult },
};
