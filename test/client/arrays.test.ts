import { execFile } from "node:child_process";
import { createReadStream, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer, json } from "node:stream/consumers";
import { promisify } from "node:util";
import { runInNewContext } from "node:vm";
import { gzipSync } from "node:zlib";
import { tableFromIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { DTYPES, bytesOf, column, expectSameBytes } from "../support/columns.js";
import { serve, temporaryFolder, useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer();
const both = useBoth(server);

describe.each(both)("%s: typed arrays", (_, client) => {
  test.each(Object.keys(DTYPES))("%s comes back sorted, and the input as it was", async (dtype) => {
    const keys = column("uniform", dtype, 5000);
    const before = keys.slice();
    const { data } = await client().sort(keys);
    expect(data.constructor).toBe(keys.constructor);
    expectSameBytes(data, before.toSorted());
    expectSameBytes(keys, before);
  });

  test("a large sort brings its final report", async () => {
    const keys = column("uniform", "float64", 1_200_000);
    const { data, report } = await client().sort(keys, { requestId: "run-7", threads: 1 });
    expectSameBytes(data, keys.toSorted());
    expect(report).toMatchObject({
      state: "done",
      rows: keys.length,
      request_id: "run-7",
      threads: 1,
    });
    expect(report.model).toMatchObject({ kind: "rmi", reason: "large_input" });
    expect(report.model.bucket_sizes.reduce((a, b) => a + b)).toBe(keys.length);
  });

  test.each([
    [{ order: "desc" }, Float32Array.of(NaN, 3, 3, 2, 1)],
    [{ order: "desc", nans: "with_nulls" }, Float32Array.of(3, 3, 2, 1, NaN)],
    [{ nulls: "first", nans: "with_nulls" }, Float32Array.of(NaN, 1, 2, 3, 3)],
    [{ distinct: true }, Float32Array.of(1, 2, 3, NaN)],
    [{ limit: 2, distinct: false, by: undefined }, Float32Array.of(1, 2)],
    [{ limit: 0 }, Float32Array.of()],
    [{ output: "indices" }, BigUint64Array.of(1n, 4n, 0n, 3n, 2n)],
  ])("%j", async (options, expected) => {
    const { data } = await client().sort(Float32Array.of(3, 1, NaN, 3, 2), options);
    expect(data).toEqual(expected);
    expect(data.buffer.byteLength).toBe(expected.byteLength);
  });

  test.each([
    ["an empty array", new Int16Array(0), []],
    ["part of a buffer", Int32Array.of(9, 3, 1, 2, 0).subarray(1, 4), [1, 2, 3]],
    ["shared memory", Object.assign(new Int8Array(new SharedArrayBuffer(2)), [2, 1]), [1, 2]],
    ["another realm's array", runInNewContext("Uint16Array.of(2, 1)"), [1, 2]],
    ["bytes that spell a signature", Buffer.from("ARROW1"), [...Buffer.from("1AORRW")]],
  ])("%s", async (_, keys, expected) => {
    expect([...(await client().sort(keys)).data]).toEqual(expected);
  });

  test.each([[[3, 1]], [new Uint8ClampedArray(1)], [null]])("%j is refused", async (data) => {
    await expect(client().sort(data)).rejects.toThrow(/Float64Array/);
  });

  test("calls at once keep their results apart", async () => {
    const shared = client();
    const inputs = Array.from({ length: 12 }, (_, seed) =>
      column("uniform", "int32", 30_000, seed),
    );
    const results = await Promise.all(inputs.map((keys) => shared.sort(keys)));
    results.forEach(({ data }, at) => expectSameBytes(data, inputs[at].toSorted()));
  });
});

describe.each(both)("%s: streams", (_, client) => {
  const keys = column("uniform", "uint32", 100_000);
  const bytes = bytesOf(keys);
  const pieces = [bytes.subarray(0, 7), bytes.subarray(7)];

  test.each(
    Object.entries({
      bytes: () => bytes,
      "a Blob": () => new Blob(pieces),
      "a web stream": () => new Blob(pieces).stream(),
      "a Node stream": () => Readable.from(pieces),
      "a list of chunks": () => pieces,
      "one buffer that is filled again and again": function* () {
        const reused = Buffer.alloc(4000);
        for (let at = 0; at < bytes.length; at += reused.length)
          yield reused.subarray(0, bytes.copy(reused, 0, at));
      },
      "a file": () => {
        const path = join(temporaryFolder(), "keys.bin");
        writeFileSync(path, bytes);
        return createReadStream(path);
      },
    }),
  )("from %s", async (_, source) => {
    const { id, format, body, report } = await client().sortStream(source(), { dtype: "uint32" });
    expect(format).toBe("raw");
    expectSameBytes(await buffer(body), bytesOf(keys.toSorted()));
    expect(await report).toMatchObject({ id, rows: keys.length });
  });

  test("compressed and big-endian in, JSON out", async () => {
    const options = { dtype: "uint16", endian: "big", encoding: "gzip", accept: "json" };
    const { format, body } = await client().sortStream(gzipSync(Buffer.of(1, 0, 0, 2)), options);
    expect([format, await json(body)]).toEqual(["json", [2, 256]]);
  });

  test("several columns become a table", async () => {
    const name = 'prix "€"';
    const { body } = await client().sortStream(
      { id: bytesOf(Int8Array.of(1, 2, 3)), [name]: bytesOf(Float64Array.of(9, 7, 8)) },
      { by: name, dtype: { id: "int8", [name]: "float64" } },
    );
    const table = tableFromIPC(await buffer(body));
    expect([...table.getChild("id")]).toEqual([2, 3, 1]);
    expect([...table.getChild(name)]).toEqual([7, 8, 9]);
  });

  test.each([[42], [Readable.from(["text"])], [{}]])("non-bytes are refused", async (source) => {
    await expect(client().sortStream(source)).rejects.toThrow(TypeError);
  });
});

test("the server keeps a call's report", async () => {
  const client = new Client({ url: server.url });
  const { report } = await client.sort(column("uniform", "float64", 200_000));
  expect((await client.job(report.id)).model).toEqual(report.model);
  expect((await client.jobs())[0].id).toBe(report.id);
});

test("a Unix socket and a token", async () => {
  const socket = join(temporaryFolder(), "ogive.sock");
  await serve({ socket, token: "s3cret" });
  const { data } = await new Client({ url: `unix://${socket}`, token: "s3cret" }).sort(
    Int8Array.of(2, 1),
  );
  expect([...data]).toEqual([1, 2]);
  const refused = new Client({ url: `unix://${socket}`, token: "wrong" }).jobs();
  await expect(refused).rejects.toMatchObject({ status: 401, code: "unauthorized" });
});

test("ogive/client follows OGIVE_URL, and loads no server code or library", async () => {
  const hooks = `import { writeSync } from "node:fs";
    export const load = (url, context, next) => (writeSync(1, url + "\\n"), next(url, context));`;
  const script = `import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hooks)}`)});
    const { Client } = await import("ogive/client");
    console.error(String((await new Client().sort(Int8Array.of(2, 1))).data));`;
  const env = { ...process.env, OGIVE_URL: server.url };
  const args = ["--input-type=module", "-e", script];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { env });
  const files = stdout.split("\n").filter((url) => url.startsWith("file:"));
  expect(stderr).toMatch(/^1,2$/m);
  expect(files).toContainEqual(expect.stringContaining("/dist/client/transport.js"));
  expect(files.filter((url) => !/\/dist\/(client|spec)\//.test(url))).toEqual([]);
});
