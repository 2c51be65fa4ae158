// Past a limit, an upload gets a refusal that names it, and that its client can read.

import { once } from "node:events";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import * as A from "apache-arrow";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import * as limits from "#ogive/spec/limits.js";
import { columnsOf, writeArrow } from "../support/arrow.js";
import { bytesOf, expectCounting, scattered } from "../support/columns.js";
import {
  expectProblem,
  expectRecovered,
  formOf,
  inChunks,
  openJob,
  sort,
  sortForm,
  sorted,
} from "../support/http.js";
import { CODECS, compressBuffers, messagesOf, streamOf, withSize, zstd } from "../support/ipc.js";
import { useServer } from "../support/server.js";

const { MiB } = limits;

describe("OGIVE_MAX_UPLOAD", () => {
  const server = useServer({ maxUpload: "2MiB" });
  afterAll(() => expectRecovered(server));
  const [most, over] = [Buffer.alloc(2 * MiB), Buffer.alloc(2 * MiB + 1)];

  test.each([
    ["with a length", (bytes) => bytes, {}],
    ["chunked", (bytes) => inChunks(bytes, 2 ** 16), {}],
    ["after gzip", gzipSync, { "content-encoding": "gzip" }],
    ["after zstd", zstd, { "content-encoding": "zstd" }],
  ])("holds to the byte, %s", async (_, encode, headers) => {
    expect((await sorted(server, "dtype=uint8", encode(most), headers)).body).toHaveLength(2 * MiB);
    const response = await sort(server, "dtype=uint8", encode(over), headers);
    expectProblem(response, "upload_too_large", "2 MiB", "OGIVE_MAX_UPLOAD");
  });

  test("holds for a form, and for Arrow's compressed buffers", async () => {
    const { body, headers } = await formOf([["data", over]]);
    expectProblem(await sort(server, "dtype=uint8", [body], headers), "upload_too_large");
    const stream = bytesOf(A.tableToIPC(A.makeTable({ n: new Uint8Array(over) })));
    expectProblem(await sort(server, "", compressBuffers(stream, "lz4")), "upload_too_large");
  });

  test.each([
    ["dtype=uint8", { "content-length": 10 ** 12 }, "upload_too_large"],
    ["dtype=nothing", { "content-length": 8 }, "invalid_option"],
    ["", { "content-length": 8, "content-type": "image/png" }, "unsupported_format"],
  ])(
    "with Expect: 100-continue, %s %j is refused before the body",
    async (query, headers, code) => {
      const job = openJob(server, query, { ...headers, expect: "100-continue" });
      let invited = false;
      job.outgoing.on("continue", () => (invited = true));
      expectProblem(await job.answer(), code);
      expect(invited).toBe(false);
    },
  );

  test("with Expect: 100-continue, a good job is asked for its body", async () => {
    const job = openJob(server, "dtype=float64", { "content-length": 800, expect: "100-continue" });
    await once(job.outgoing, "continue");
    job.outgoing.end(bytesOf(scattered(100)));
    expectCounting((await job.answer()).body, 100);
  });

  test("a client that reads only once it has sent everything still gets the message", async () => {
    const { hostname, port } = new URL(server.url);
    const socket = connect(Number(port), hostname);
    onTestFinished(() => void socket.destroy());
    const body = Buffer.alloc(24 * MiB);
    socket.write(`POST /v1/sort?dtype=uint8 HTTP/1.1\r\nHost: localhost\r\n`);
    socket.write(`Content-Length: ${body.length}\r\n\r\n`);
    await new Promise((resolve, reject) => {
      socket.on("error", reject).write(body, (error) => (error ? reject(error) : resolve(null)));
    });
    let answer = "";
    for await (const chunk of socket) if ((answer += chunk).includes("}")) break;
    expect(answer).toMatch(/^HTTP\/1.1 413.*"upload_too_large"/s);
  });
});

describe("fixed limits", () => {
  const server = useServer();
  afterAll(() => expectRecovered(server));
  const key = new A.Field("key", new A.Null(), true);

  function expectOver(response, ...details) {
    expectProblem(response, "limit_exceeded", ...details);
  }

  test("columns", async () => {
    const fields = Array.from(
      { length: limits.MAX_COLUMNS },
      (_, at) => new A.Field(`c${at}`, new A.Int32()),
    );
    const cells = (rows, column) => rows.map((row) => 3 * column + row);
    const batch = {
      rows: 3,
      nodes: fields.map(() => [3, 0]),
      buffers: fields.flatMap((_, at) => [Buffer.of(), Int32Array.from(cells([2, 0, 1], at))]),
    };
    const response = await sorted(server, `by=${fields.at(-1).name}`, streamOf(fields, batch));
    const found = fields.map(() => []);
    for (const { message, body } of messagesOf(response.body).slice(1)) {
      const header = message.header(new RecordBatch());
      expect(header.nodesLength()).toBe(fields.length);
      found.forEach((column, at) => {
        const start = Number(header.buffers(2 * at + 1).offset());
        for (let row = 0; row < header.length(); row++)
          column.push(body.readInt32LE(start + 4 * row));
      });
    }
    expect(found.findIndex((column, at) => `${column}` !== `${cells([0, 1, 2], at)}`)).toBe(-1);
    expectOver(await sort(server, "by=key", streamOf([key, ...fields])), `${limits.MAX_COLUMNS}`);
  });

  test("nesting depth", async () => {
    const nested = (depth) =>
      new A.Field("n", depth === 1 ? new A.Int8() : new A.List(nested(depth - 1)), true);
    const wrap = (depth, value) => (depth === 1 ? value : [wrap(depth - 1, value)]);
    const deepest = (keys) => ({
      key: [new A.Int8(), keys],
      n: [nested(limits.MAX_NESTING).type, keys.map((it) => wrap(limits.MAX_NESTING, 10 * it))],
    });
    const response = await sorted(server, "by=key", writeArrow(deepest([2, 3, 1])));
    expect(columnsOf(response).n).toEqual(deepest([1, 2, 3]).n[1]);
    const body = streamOf([key, nested(limits.MAX_NESTING + 1)]);
    expectOver(await sort(server, "by=key", body), /nesting/, `${limits.MAX_NESTING}`);
  });

  test("metadata, before all of it has arrived", async () => {
    const metadata = new Map([["pandas", "x".repeat(MiB)]]);
    const kept = await sorted(server, "", writeArrow({ n: [new A.Int8(), [1]] }, { metadata }));
    expect(A.tableFromIPC(kept.body).schema.metadata.get("pandas")).toHaveLength(MiB);
    const length = limits.MAX_METADATA_BYTES + 8;
    const npy = Buffer.concat([
      Buffer.from("\x93NUMPY\x02\0", "latin1"),
      bytesOf(Int32Array.of(length)),
    ]);
    for (const head of [bytesOf(Int32Array.of(-1, length)), npy]) {
      const job = openJob(server, "");
      job.outgoing.write(Buffer.concat([head], MiB));
      expectOver(await job.answer(), /metadata/, "16 MiB");
    }
  });

  test("a column in JSON", async () => {
    const most = Buffer.from("[2,1]".padStart(limits.MAX_JSON_COLUMN_BYTES));
    const send = (bytes) =>
      sortForm(
        server,
        [
          ["a", bytes],
          ["b", Buffer.from("[3,4]")],
        ],
        "by=a",
      );
    expect(columnsOf(await send(most))).toEqual({ a: [1, 2], b: [4, 3] });
    expectOver(await send(Buffer.concat([most, Buffer.from(" ")])), "JSON", "16 MiB");
  });

  test("parts and fields of a form", async () => {
    const parts = Array.from({ length: limits.MAX_PARTS + 1 }, (_, at) => [
      `c${at}`,
      Int8Array.of(2, 1),
    ]);
    const most = await sortForm(server, parts.slice(0, -1), "dtype=int8&by=c0");
    expect(Object.values(columnsOf(most))).toEqual(Array(limits.MAX_PARTS).fill([1, 2]));
    expectOver(await sortForm(server, parts, "dtype=int8&by=c0"), `${limits.MAX_PARTS}`);
    const long = ["by", "x".repeat(limits.MAX_FIELD_BYTES + 1)];
    expectOver(await sortForm(server, [parts[0], long], "dtype=int8"), "64 KiB");
  });

  test("expansion, before anything is expanded", async () => {
    const buffers = [Buffer.of(), withSize(2 ** 31 - 8, Buffer.alloc(2 ** 17))];
    const batch = { rows: 1, nodes: [[1, 0]], buffers, codec: CODECS.zstd[0] };
    const body = streamOf([new A.Field("n", new A.Int8())], batch);
    expectOver(await sort(server, "", body), /expan/, `${limits.MAX_EXPANSION}`);
  });

  test("a zstd window", async () => {
    const body = zstd(Buffer.from("[1]")).fill((30 - 10) << 3, 5, 6);
    expectOver(await sort(server, "", body, { "content-encoding": "zstd" }), /window/, "32 MiB");
  });

  test.each([2 ** 40, 2 ** 30])("%i rows that no bytes back", async (rows) => {
    expectOver(
      await sort(server, "", streamOf([key], { rows, nodes: [[rows, rows]] })),
      `${rows} rows`,
    );
  });
});
