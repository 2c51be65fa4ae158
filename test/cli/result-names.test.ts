// A file holds what its name says, or is not written.

import { buffer } from "node:stream/consumers";
import { Readable } from "node:stream";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import {
  checkCompression,
  compressed,
  formatsNamedBy,
  heldToName,
} from "#ogive/cli/result-names.js";
import { decodeIfWithin } from "#ogive/formats/compression/zstd.js";
import { useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer();
const FILES = {
  "t.csv": "a,b\n2,x\n1,y\n",
  "n.txt": "2\n1\n",
  "w.txt": "1\nb\n",
  "n.json": "[2,1]",
};
const here = () => workspace(FILES, { OGIVE_URL: server.url });

test.each("bz2 XZ lz4 zip tgz tar tar.gz 7z br lzma gzip zstd gz.zst".split(" "))(
  "no .%s file is written",
  (ending) => expect(() => checkCompression(`out.csv.${ending}`)).toThrow("does not write"),
);

test.each(["xlsx", "ORC", "avro", "npz", "xlsx.gz"])("no format is .%s", (ending) => {
  expect(() => formatsNamedBy(`out.${ending}`)).toThrow("--to");
});

test.each([
  ["out.PQ", ["parquet"]],
  ["out.lz4.parq", ["parquet"]],
  ["out.ipc", ["feather", "arrow"]],
  ["out.CSV.GZ", ["csv", "lines"]],
  ["out.ndjson.zst", ["ndjson", "lines"]],
  ["out.txt", undefined],
  ["a.zip/out", undefined],
])("%s allows %j", (name, formats) => {
  checkCompression(name);
  expect(formatsNamedBy(name)).toEqual(formats);
});

test.each([0, 1, 300_000])("a .zst of %i bytes twice has a checksum", async (size) => {
  const chunk = Buffer.alloc(size, "abc");
  const frame = await buffer(Readable.from(compressed("a.zst", [chunk, chunk])));
  expect((await decodeIfWithin(frame, Infinity)).equals(Buffer.concat([chunk, chunk]))).toBe(true);
  frame[frame.length - 1] ^= 1;
  await expect(decodeIfWithin(frame, Infinity)).rejects.toThrow("checksum");
});

test("a line of JSON may span chunks, and the last needs no end", async () => {
  const held = (...texts) => {
    const chunks = texts.map((text) => Buffer.from(text));
    return buffer(Readable.from(heldToName({ out: "a.jsonl" }, "lines", chunks)));
  };
  expect(String(await held('"a', 'b"\r\n\n1', "e3"))).toBe('"ab"\r\n\n1e3');
  await expect(held("1\n0", "7")).rejects.toThrow("JSON lines");
});

test.each([
  ["t.csv -b a -o out.npy", "not converted"],
  ["w.txt -o out.jsonl", "--to ndjson"],
  ["t.csv -b a --to csv -o out.bz2", "does not write"],
])("%s is refused", async (line, message) => {
  const { run, list } = here();
  const { code, stderr } = await run(`sort ${line}`);
  expect([code > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
  expect(list()).toEqual(Object.keys(FILES).sort());
});

test.each([
  ["n.txt", "out.jsonl", /^1\n2\n$/],
  ["t.csv -b a --output indices", "out.ndjson", /^1\n0\n$/],
  ["t.csv -b a --to csv", "out.xlsx", /^a,b\n1,y/],
  ["n.json", "out.pq", /^PAR1/],
])("%s is written to %s", async (line, out, content) => {
  const { run, read } = here();
  await run(`sort ${line} -o ${out} --report report.json.gz`);
  expect(String(read(out))).toMatch(content);
  expect(JSON.parse(String(gunzipSync(read("report.json.gz")))).rows).toBe(2);
});
