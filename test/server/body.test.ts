// A body arrives whole, whatever its size and however its writes are cut. Node's versions differ
// in how they buffer one, so CI runs this file on each of them.

import { IncomingMessage } from "node:http";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Client } from "#ogive/client/index.js";
import { bytesOf, column } from "../support/columns.js";
import {
  expectProblem,
  expectRecovered,
  expectSortedColumn,
  inChunks,
  jobsOf,
} from "../support/http.js";
import { zstd } from "../support/ipc.js";
import { chunked, headOf, openSocket } from "../support/socket.js";
import { serve, until, useServer } from "../support/server.js";
import { holdTasks } from "../support/tasks.js";

const server = useServer();
const KiB = 1024;
const SIZES = [
  ...[1, 1000, 80_000, 100_000, 300_000, 1024 * KiB],
  ...[16, 64, 128].flatMap((size) => [-120, -1, 0, 1].map((more) => size * KiB + more)),
];

async function exchange(writes, pause = 0) {
  const { socket, answer } = openSocket(server);
  for (const bytes of writes) {
    socket.write(bytes);
    if (pause) await setTimeout(pause);
  }
  return answer();
}

describe.each(SIZES)("%i bytes", (size) => {
  const values = column("random-bits", "uint8", size);
  const body = bytesOf(values);
  const head = headOf("dtype=uint8", { "content-length": size });
  const whole = Buffer.concat([head, body]);
  const cut = (at) => [whole.subarray(0, at), whole.subarray(at)];

  test("with a length", async () => {
    expectSortedColumn(await exchange([whole]), values);
    expectSortedColumn(await exchange([head, body]), values);
    for (const at of [head.length - 1, head.length, head.length + 1, whole.length - 1]) {
      expectSortedColumn(await exchange(cut(at), 2), values);
    }
    expect((await new Client({ url: server.url }).sort(values)).data.length).toBe(size);
  });

  test("in chunks, all in one write", async () => {
    const lead = headOf("dtype=uint8", { "transfer-encoding": "chunked" });
    for (const step of [size, 999]) {
      expectSortedColumn(await exchange([Buffer.concat([lead, chunked(body, step)])]), values);
    }
  });
});

test.each([100, 500_000])("a job fails if Node loses a chunk of %i bytes", async (size) => {
  const { push } = IncomingMessage.prototype;
  let lost = false;
  const spy = vi.spyOn(IncomingMessage.prototype, "push").mockImplementation(function (chunk) {
    if (!chunk || lost) return push.call(this, chunk);
    return (lost = true);
  });
  onTestFinished(() => spy.mockRestore());
  const head = headOf("dtype=uint8", { "content-length": size });
  expectProblem(await exchange([head, Buffer.alloc(size, 1)]), "internal_error");
});

test("a job fails if Node hands over a chunk twice", async () => {
  const { push } = IncomingMessage.prototype;
  const spy = vi.spyOn(IncomingMessage.prototype, "push").mockImplementationOnce(function (chunk) {
    push.call(this, Buffer.from(chunk));
    return push.call(this, chunk);
  });
  onTestFinished(() => spy.mockRestore());
  const head = headOf("dtype=uint8", { "content-length": 500_000 });
  expectProblem(await exchange([head, Buffer.alloc(500_000, 1)]), "internal_error");
});

describe("a large body", () => {
  // Positions show a byte that has changed places, which sorted values would not.
  const values = column("random-bits", "uint32", 1_500_000);
  const body = bytesOf(values);
  const positions = Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  const expected = Buffer.from(BigUint64Array.from(positions, BigInt).buffer);
  const query = "dtype=uint32&output=indices";
  const head = (headers = {}) => headOf(query, { "content-length": body.length, ...headers });

  test.each([body.length, 1_000_003, 200_001])("keeps its order in writes of %i", async (size) => {
    const response = await exchange([head(), ...inChunks(body, size)], 2);
    expect(response.body.equals(expected)).toBe(true);
  });

  test("leaves the requests behind it whole", async () => {
    const kept = head({ connection: "keep-alive" });
    const last = [headOf("", { "content-length": 7 }), Buffer.from("[3,1,2]")];
    const { body: rest } = await exchange([Buffer.concat([kept, body, kept, body, ...last])]);
    const second = rest.indexOf("\r\n\r\n", expected.length) + 4;
    expect(rest.subarray(0, expected.length).equals(expected)).toBe(true);
    expect(rest.subarray(second, second + expected.length).equals(expected)).toBe(true);
    expect(rest.subarray(-8).toString().trim()).toBe("[1,2,3]");
  });

  test("is refused if it lacks its last byte", async () => {
    const { socket, answer } = openSocket(server);
    socket.end(Buffer.concat([head(), body.subarray(0, -1)]));
    expectProblem(await answer(), "bad_request");
    await expectRecovered(server);
  });

  test("ends its job when the connection is reset", async () => {
    const { socket } = openSocket(server);
    socket.write(Buffer.concat([head({ "x-request-id": "reset" }), body.subarray(0, -1000)]), () =>
      socket.resetAndDestroy(),
    );
    const job = async () => (await jobsOf(server)).find((it) => it.request_id === "reset");
    await until(async () => (await job())?.state === "cancelled");
    await expectRecovered(server);
  });
});

describe("a request behind another on its connection", () => {
  const [slow, quick] = [column("normal", "float64", 100_000), Float64Array.of(3, 1, 2)];
  const request = (body, headers = {}) =>
    Buffer.concat([headOf("dtype=float64", { "content-length": body.length, ...headers }), body]);
  const kept = { connection: "keep-alive" };
  const expectEndsWith = ({ body }, values) => {
    const expected = bytesOf(values.toSorted());
    const last = body.subarray(body.lastIndexOf("\r\n\r\n", -expected.length) + 4);
    expect(last.equals(expected)).toBe(true);
    expect(body.subarray(body.indexOf("HTTP/1.1 200")).includes("100 Continue")).toBe(false);
  };

  test.each(["it expects 100 Continue", "the client has closed its side"])(
    "gets no interim answer inside its own, though %s",
    async (why) => {
      const values = why.startsWith("it") ? quick : slow;
      const held = holdTasks("trainStep");
      const { socket, answer } = openSocket(server);
      socket.write(request(bytesOf(slow), kept));
      if (values === quick) socket.write(request(bytesOf(values), { expect: "100-continue" }));
      else socket.end(request(bytesOf(values)));
      await held.reached;
      await setTimeout(250);
      held.release();
      expectEndsWith(await answer(), values);
    },
  );

  test("does not take the memory for which that one waits", async () => {
    const large = column("normal", "float64", 800_000);
    const { socket, answer } = openSocket(await serve({ memory: "8MiB" }));
    const zeros = gzipSync(Buffer.alloc(4_000_000));
    const first = request(zeros, { ...kept, "content-encoding": "gzip" });
    socket.write(Buffer.concat([first, request(bytesOf(large))]));
    expectEndsWith(await answer(), large);
  });
});

describe("transfer codings", () => {
  const values = column("normal", "float64", 20_000);
  const send = (body, coding, more = {}) =>
    exchange([headOf("dtype=float64", { "transfer-encoding": coding, ...more }), chunked(body)]);

  test.each([
    ["gzip, chunked", gzipSync],
    ["X-GZIP,chunked", gzipSync],
    ["zstd, chunked", zstd],
    ["identity, chunked", bytesOf],
  ])("%s is undone", async (coding, compress) => {
    expectSortedColumn(await send(compress(values), coding), values);
  });

  test.each(["deflate", "compress", "br", "gzip, gzip"])("%s is refused", async (coding) => {
    const response = await send(bytesOf(values), `${coding}, chunked`);
    expectProblem(response, "unsupported_transfer_coding", coding);
  });

  test("a body that both headers compress is refused", async () => {
    const twice = gzipSync(gzipSync(values));
    const response = await send(twice, "gzip, chunked", { "content-encoding": "gzip" });
    expectProblem(response, "unsupported_transfer_coding", /once/);
  });
});

describe("a client that closes its sending side", () => {
  function halfClose(values, headers = {}, share = 1) {
    const body = bytesOf(values);
    const client = openSocket(server);
    client.socket.write(headOf("dtype=float64", { "content-length": body.length, ...headers }));
    client.socket.end(body.subarray(0, share * body.length));
    return client;
  }

  test.each([3, 100_000, 1_000_000])("gets its %i keys", async (count) => {
    const values = column("normal", "float64", count);
    expectSortedColumn(await halfClose(values).answer(), values);
  });

  test("gets them after a long wait", async () => {
    const values = column("normal", "float64", 100_000);
    const held = holdTasks("trainStep");
    const { socket, answer } = halfClose(values);
    await until(() => socket.bytesRead > 0);
    held.release();
    expectSortedColumn(await answer(), values);
  });

  test("is refused if the body is short", async () => {
    const response = await halfClose(new Float64Array(1000), {}, 0.5).answer();
    expectProblem(response, "bad_request");
  });

  test("is told from one that hangs up, before any result is written", async () => {
    const held = holdTasks("trainStep");
    const { socket } = halfClose(column("normal", "float64", 100_000), { "x-request-id": "gone" });
    await held.reached;
    socket.destroy();
    const job = async () => (await jobsOf(server)).find((it) => it.request_id === "gone");
    await until(async () => (await job()).state === "cancelled");
    held.release();
    await expectRecovered(server);
  });
});
