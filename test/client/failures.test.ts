import { once } from "node:events";
import { PassThrough } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { tableFromArrays, tableToIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { Client, ConnectionError, OgiveError, ResponseError } from "#ogive/client/index.js";
import { column } from "../support/columns.js";
import { until, useServer } from "../support/server.js";
import { BOUNDARY, REPORT, TAIL, deadUrl, mock, mockResult } from "./mock.js";

const RAW = "application/octet-stream";
const KEYS = Uint8Array.of(3, 1, 2);

const server = useServer();
const client = (url = server.url) => new Client({ url });
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

/** Waits until the job with this request id is in a state that `states` matches. */
function jobIn(states, requestId) {
  const matches = (job) => job.request_id === requestId && states.test(job.state);
  return until(async () => (await client().jobs()).find(matches));
}

function unfinishedUpload(options) {
  const source = new PassThrough();
  source.write(Buffer.alloc(4096, 1));
  return { source, failure: failureOf(client().sortStream(source, { dtype: "int8", ...options })) };
}

test("keys that are objects are refused with the right spelling", async () => {
  const by = { a: "desc", b: "asc" };
  await expect(client().sort(KEYS, { by })).rejects.toThrow('Write by: ["a:desc","b"].');
  await expect(client().submit("/a", "/b", { by })).rejects.toThrow('["a:desc","b"]');
  const odd = [{ column: "a", descending: true }];
  await expect(client().sort(KEYS, { per: odd })).rejects.toThrow('per: ["city","price:desc"]');
});

describe("refusals", () => {
  test("carry the server's code and message", async () => {
    const error = await failureOf(client().sort(KEYS, { ordre: "desc", requestId: "typo" }));
    expect(error).toBeInstanceOf(ResponseError);
    expect(error).toBeInstanceOf(OgiveError);
    expect(error).toMatchObject({ status: 400, code: "invalid_option", requestId: "typo" });
    expect(error.message).toMatch(/ordre.*order/);
    await expect(client().job("no/such")).rejects.toMatchObject({ status: 404 });
  });

  test("reach a client that is still uploading, and stop its source", async () => {
    let stopped = false;
    async function* endless() {
      try {
        for (;;) yield Buffer.alloc(65_536);
      } finally {
        stopped = true;
      }
    }
    const error = await failureOf(client().sortStream(endless(), { dtype: "int7" }));
    expect(error.code).toBe("invalid_option");
    await until(() => stopped);
  });

  test("from a proxy have a status and no code", async () => {
    const url = await mock((request, response) => {
      const status = request.url.startsWith("/sorter/v1/sort?") ? 503 : 404;
      response.writeHead(status, { "retry-after": "7" }).end("<h1>Busy</h1>");
    });
    const error = await failureOf(client(`${url}/sorter`).sort(KEYS));
    expect(error).toMatchObject({
      name: "ResponseError",
      status: 503,
      code: undefined,
      retryAfter: 7,
    });
  });

  test("another service's 200 is no result", async () => {
    const other = client(await mock((_, response) => response.end("Welcome")));
    await expect(other.sort(KEYS)).rejects.toThrow("not Ogive's");
    await expect(other.jobs()).rejects.toThrow("not Ogive's");
  });

  test("a URL must have a scheme", () => {
    expect(() => client("localhost:7420")).toThrow("must be like http://");
  });
});

describe("broken connections", () => {
  test("nobody listens", async () => {
    const url = await deadUrl();
    const error = await failureOf(client(url).sort(KEYS));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error.message).toContain(url);
  });

  const table = tableFromArrays({ x: KEYS });
  const batchWithoutEnd = tableToIPC(table).subarray(0, -8);
  test.each([
    ["cut", (response) => response.write(batchWithoutEnd, () => response.destroy())],
    ["ended early", (response) => response.end(batchWithoutEnd)],
  ])("a result that is %s between batches is an error in every form", async (_, proceed) => {
    const broken = client(await mockResult("application/vnd.apache.arrow.stream", proceed));
    await expect(broken.sort(table)).rejects.toThrow(ConnectionError);
    await expect(broken.sort(new Uint8Array(4096))).rejects.toThrow(ConnectionError);
    const { body, report } = await broken.sortStream(KEYS);
    await expect(buffer(body)).rejects.toThrow(ConnectionError);
    await expect(report).rejects.toThrow(ConnectionError);
    const readAll = async () => {
      for await (const batch of (await broken.sortBatches(table.batches)).batches) void batch;
    };
    await expect(readAll()).rejects.toThrow(ConnectionError);
  });

  test("a result that resembles the boundary survives arriving byte by byte", async () => {
    const data = `\r\r\n--${BOUNDARY.slice(0, -1)}\r\n\r\n-\r`;
    const url = await mockResult(RAW, async (response) => {
      for (const byte of data + TAIL) {
        response.write(byte);
        await setImmediate();
      }
      response.end();
    });
    const { body, report } = await client(url).sortStream(KEYS);
    expect([String(await buffer(body)), await report]).toEqual([data, REPORT]);
  });

  test("a column that fails before its turn fails the call, and the rest are closed", async () => {
    const [a, b, c] = [new PassThrough(), new PassThrough(), new PassThrough()];
    const failure = failureOf(client().sortStream({ a, b, c }, { dtype: "int8", by: "a" }));
    const cause = new Error("no such file");
    b.destroy(cause);
    await setImmediate();
    a.end(KEYS);
    expect(await failure).toBe(cause);
    expect(c.destroyed).toBe(true);
  });

  test("a source's error is passed on, and its bytes are not sorted", async () => {
    const { source, failure } = unfinishedUpload({ requestId: "bad-disk" });
    await jobIn(/receiving/, "bad-disk");
    const cause = new Error("bad disk");
    source.destroy(cause);
    expect(await failure).toBe(cause);
    await jobIn(/failed|cancelled/, "bad-disk");
  });
});

describe("giving up", () => {
  const reason = new Error("enough");

  test("before the call", async () => {
    const signal = AbortSignal.abort(reason);
    await expect(client().sort(KEYS, { signal })).rejects.toBe(reason);
    await expect(client().jobs({ signal })).rejects.toBe(reason);
  });

  test("during the upload ends the job", async () => {
    const controller = new AbortController();
    const { failure } = unfinishedUpload({ requestId: "abort", signal: controller.signal });
    await jobIn(/receiving/, "abort");
    controller.abort(reason);
    expect(await failure).toBe(reason);
    await jobIn(/failed|cancelled/, "abort");
  });

  test("during the result fails the body and the report", async () => {
    const controller = new AbortController();
    const url = await mockResult(RAW, (response) => response.write("abc"));
    const { body, report } = await client(url).sortStream(KEYS, { signal: controller.signal });
    const failure = failureOf(buffer(body));
    controller.abort(reason);
    expect(await failure).toBe(reason);
    await expect(report).rejects.toBe(reason);
  });

  test.each([false, true])("destroying the body hangs up (reading: %s)", async (reading) => {
    let closed;
    const url = await mockResult(RAW, (response) => {
      closed = once(response, "close");
      response.write("abc");
    });
    const { body, report } = await client(url).sortStream(KEYS);
    if (reading) await once(body, "data");
    body.destroy();
    await expect(report).rejects.toThrow("dropped");
    await closed;
  });

  test("leaving the loop over batches ends the job", async () => {
    const { batches } = tableFromArrays({ x: column("uniform", "float64", 4_000_000) });
    const sorted = await client().sortBatches(batches, { requestId: "leave" });
    for await (const batch of sorted.batches) if (batch.numRows > 0) break;
    await expect(sorted.report).rejects.toThrow("dropped");
    await jobIn(/failed|cancelled/, "leave");
  });

  test("cancel fails the call that waits for the job", async () => {
    const { failure } = unfinishedUpload({ requestId: "cancel" });
    const { id } = await jobIn(/receiving/, "cancel");
    expect((await client().cancel(id)).id).toBe(id);
    expect(await failure).toMatchObject({ status: 409, code: "cancelled" });
  });
});

test("an empty array is no way to leave out an option that is no list", async () => {
  expect(await failureOf(client().sort(KEYS, { limit: [] }))).toMatchObject({ status: 400 });
});
