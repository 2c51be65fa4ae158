// Seeded damage to valid uploads: each gets a readable result or a clear refusal, and no more.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { random } from "../../bench/datasets.js";
import { writeArrow } from "../support/arrow.js";
import { column, draws } from "../support/columns.js";
import { TYPES, expectProblem, expectRecovered, metric, sort } from "../support/http.js";
import { compressBuffers, withLeadingSchema } from "../support/ipc.js";
import { writeNpy } from "../support/npy.js";
import { useServer } from "../support/server.js";
import { keyColumn, pick } from "../support/tables.js";

const MUTATIONS = draws(100, 800);
const ROWS = 12;
const WORDS = [0, 1, -1, 7, 8, 255, 2 ** 16, 2 ** 24, 2 ** 31 - 1, -(2 ** 31), -8];

const server = useServer({ idleSeconds: "600" });

function tableOf(...kinds) {
  const entries = kinds.map((kind, at) => [at ? kind : "key", keyColumn(kind, ROWS, { seed: at })]);
  return Object.fromEntries(entries);
}

function nestedTable() {
  const item = new A.Struct([new A.Field("s", new A.Utf8(), true)]);
  const lists = Array.from({ length: ROWS }, (_, row) => Array(row % 3).fill({ s: `${row}` }));
  return { ...tableOf("int16"), lists: [new A.List(new A.Field("item", item, true)), lists] };
}

const flat = tableOf("utf8", "int64", "bool", "decimal128", "largeBinary");
const coded = tableOf("dictionary", "fixedBinary");
const [stream, file] = ["arrow", "feather"].map((format) =>
  writeArrow(flat, { batchRows: 7, format }),
);
const SAMPLES = {
  "a stream": stream,
  "a file": withLeadingSchema(file, stream),
  "a file with dictionaries": writeArrow(coded, { format: "feather" }),
  "delta dictionaries": writeArrow(coded, { batchRows: 5, dictionary: "delta" }),
  views: writeArrow(tableOf("utf8View", "binaryView")),
  "nested columns": writeArrow(nestedTable()),
  "LZ4 buffers": compressBuffers(stream, "lz4"),
  "zstd buffers": compressBuffers(stream, "zstd"),
  "npy numbers": writeNpy(column("uniform", "float32", ROWS), ">f4"),
  "npy times": writeNpy(column("some-edges", "int64", ROWS), "<M8[ns]", { version: 2 }),
};

function mutate(sample, next) {
  let bytes = Buffer.from(sample);
  const below = (limit) => Math.floor(next() * limit);
  for (let edits = 1 + below(2); edits > 0; edits--) {
    const at = below(bytes.length - 4);
    const kind = next();
    if (kind < 0.4) bytes[at] ^= 1 << below(8);
    else if (kind < 0.55) bytes[at] = below(256);
    else if (kind < 0.9) bytes.writeInt32LE(pick(next, WORDS), at & ~3);
    else
      bytes = Buffer.concat([
        bytes.subarray(0, at),
        bytes.subarray(Math.max(0, at + 8 * (below(5) - 2))),
      ]);
  }
  return bytes;
}

test.each(Object.keys(SAMPLES))("%s", async (name) => {
  const isNpy = name.startsWith("npy");
  const headers = { "content-type": isNpy ? TYPES.npy : TYPES.arrow };
  const query = isNpy ? "" : "by=key";
  let refused = 0;
  for (let seed = 0; seed < MUTATIONS; seed++) {
    const body = mutate(SAMPLES[name], random(seed));
    const response = await sort(server, query, seed % 2 ? body : [body], headers);
    expect([200, 400, 413, 415], `seed ${seed}: ${response.body}`).toContain(response.status);
    if (response.status !== 200) {
      expectProblem(response, response.json().code);
      refused++;
      continue;
    }
    expect(response.body.length, `seed ${seed}`).toBeLessThan(20 * body.length);
    // What was accepted must have come back well formed.
    const again = await sort(server, query, response.body, headers);
    expect(again.status, `seed ${seed}: ${again.body}`).toBe(200);
    expect(again.headers["sort-rows"], `seed ${seed}`).toBe(response.headers["sort-rows"]);
  }
  expect(refused).toBeGreaterThan(MUTATIONS / 10);
  expect(refused).toBeLessThan(MUTATIONS);
  // The server keeps the memory that jobs have used, so this is the most that any of them took.
  expect(await metric(server, "memory_cached_bytes")).toBeLessThan(64 * 2 ** 20);
});

test("the server still sorts afterwards", () => expectRecovered(server));
