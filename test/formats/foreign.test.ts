// Archives and compressed files that Ogive does not read are refused, however they are sent.

import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { workspace } from "../cli/run.js";
import { expectProblem, inChunks, sort, sortForm, sorted } from "../support/http.js";
import { zstd } from "../support/ipc.js";
import { useServer } from "../support/server.js";

const server = useServer();
const bytes = (text) => Buffer.from(text, "latin1");
const LINES = "b\na\n".repeat(200);

/** One file, under a header with the magic of one kind of tar. */
function tar(name, magic, kind = "0") {
  const header = Buffer.alloc(512);
  header.write(name);
  header.write(LINES.length.toString(8).padStart(11, "0"), 124);
  header.write(" ".repeat(8) + kind, 148);
  header.write(magic, 257);
  const sum = header.reduce((total, byte) => total + byte);
  header.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
  return Buffer.concat([header, bytes(LINES)], 10_240);
}

function skippable(size, last = 0x50) {
  const frame = Buffer.alloc(8 + size, "x");
  frame.set([last, 0x2a, 0x4d, 0x18]);
  frame.writeUInt32LE(size, 4);
  return frame;
}

/** Text follows the signature, as it does in a file that hardly compresses. */
const signed = (signature) => bytes(signature + LINES);
const LZ4 = signed("\x04\x22\x4d\x18\x64\x40\xa7");
const USTAR = tar("lines.txt", "ustar\x0000");

describe.each([
  ["ustar", USTAR, "tar -xf"],
  ["GNU tar", tar("a", "ustar  \0"), "tar -xf"],
  ["pax", tar("PaxHeaders/lines.txt", "ustar\x0000", "x"), "tar -xf"],
  ["the oldest tar", tar("lines.txt", ""), "tar -xf"],
  [".tar.gz", gzipSync(USTAR), "tar -xf"],
  [".tar.zst", Buffer.concat([skippable(4), zstd(USTAR)]), "tar -xf"],
  ["lz4", LZ4, "lz4 -d"],
  ["legacy lz4", signed("\x02\x21\x4c\x18"), "lz4 -d"],
  ["lz4 after skippable frames", Buffer.concat([skippable(0), skippable(70_000), LZ4]), "lz4 -d"],
  ["lzma", signed(`]\0\0\x80\0${"\xff".repeat(8)}\0`), "xz -d"],
  ["lzma with a length", signed("]\0\0\x01\0\x20\x03\0\0\0\0\0\0\0"), "xz -d"],
  ["lzma with other settings", signed(`\x6c\0\x10\0\0${"\xff".repeat(8)}\0`), "xz -d"],
  ["xz", signed("\xfd7zXZ\0"), "xz -d"],
  ["bzip2", signed("BZh91AY&SYabcd\0"), "bzip2 -d"],
  ["empty bzip2", bytes("BZh9\x17rE8P\x90\0\0\0\0"), "bzip2 -d"],
  [".Z", signed("\x1f\x9d\x90"), "gzip -d"],
  ["lzip", signed("LZIP\x01\x0c"), "lzip -d"],
  ["lzop", signed("\x89LZO\0\r\n\x1a\n"), "lzop -d"],
  ["framed Snappy", signed("\xff\x06\0\0sNaPpY"), "snzip -d"],
  ["7z", signed("7z\xbc\xaf\x27\x1c"), "7z x"],
  ["RAR", signed("Rar!\x1a\x07\x01\0"), "unrar x"],
])("%s", (_, body, remedy) => {
  test("is refused with a remedy, whatever it is said to be", async () => {
    const formats = ["lines", "csv", "json", "arrow", "parquet"].map((name) => `format=${name}`);
    const responses = await Promise.all([
      ...["", "charset=utf-16le", "delimiter=,", ...formats].map((it) => sort(server, it, body)),
      sort(server, "", inChunks(body, 100)),
      sort(server, "", body, { "content-type": "text/csv; charset=latin1" }),
      sort(server, "", gzipSync(body), { "content-encoding": "gzip" }),
      sortForm(server, [["only", body]]),
      sortForm(server, [
        ["first", bytes(LINES)],
        ["second", body],
      ]),
    ]);
    for (const response of responses) expectProblem(response, "unsupported_format", remedy);
  });

  test("is a raw column if dtype says so", async () => {
    const response = await sorted(server, "dtype=uint8", body);
    expect(response.body.equals(Uint8Array.from(body).sort())).toBe(true);
  });
});

test.each([
  ["application/x-tar", "tar -xf"],
  ["application/x-lz4", "lz4 -d"],
  ["application/x-bzip2", "bzip2 -d"],
])("Content-Type %s gets the same remedy", async (type, remedy) => {
  const response = await sort(server, "", LINES, { "content-type": type });
  expectProblem(response, "unsupported_format", remedy);
});

test.each([
  ...["BZh91AY&SY is bzip2", "LZIP", "Rar!", "7z", "]", "P*M", "PARENT", "FEA1"],
  `${"x".repeat(257)}ustar\x0000`,
  // The sum of the first 512 bytes, where a tar header has it.
  `${"x".repeat(148)}${(504 * 120 + 8 * 32).toString(8)}  ${"x".repeat(400)}`,
])("text that starts like one of them is sorted (%#)", async (line) => {
  const response = await sorted(server, "", `${line}\n!\n`);
  expect(response.body.toString()).toBe(`!\n${line}\n`);
});

describe("zstd that starts with a skippable frame", () => {
  const [b, a] = ["b\n", "a\n"].map((line) => zstd(bytes(line)));
  const body = Buffer.concat([skippable(4), b, skippable(4), a]);

  test("is read", async () => {
    const padded = Buffer.concat([skippable(0, 0x5f), skippable(300_000), body, skippable(9)]);
    const responses = await Promise.all([
      sort(server, "", body),
      sort(server, "format=lines", inChunks(body, 3)),
      sort(server, "", padded),
      sort(server, "", padded, { "content-encoding": "zstd" }),
      sortForm(server, [
        ["first", Buffer.concat([skippable(4), b])],
        ["second", Buffer.concat([skippable(4), a])],
      ]),
    ]);
    for (const response of responses) expect(response.body.toString()).toBe("a\nb\n");
  });

  test.each([
    ["cut in that frame", body.subarray(0, 10)],
    ["cut after it", body.subarray(0, 12)],
    ["followed by text", Buffer.concat([skippable(4), bytes(LINES)])],
  ])("is refused when it is %s", async (_, damaged) => {
    expectProblem(await sort(server, "", damaged), "malformed_data", "zstd");
  });

  test("is refused inside gzip", async () => {
    expectProblem(await sort(server, "", gzipSync(body)), "unsupported_format", "twice");
  });

  test("is read by the command, which refuses an archive", async () => {
    const { run } = workspace({ "lines.zst": body, "lines.tar.gz": gzipSync(USTAR) });
    const [read, refused] = await Promise.all([run("sort lines.zst"), run("sort lines.tar.gz")]);
    expect(read.stdout.toString()).toBe("a\nb\n");
    expect([refused.code > 0, refused.stdout.length]).toEqual([true, 0]);
    expect(refused.stderr).toContain("tar -xf");
  });
});
