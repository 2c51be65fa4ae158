// Memory is reused without being cleared, yet no response may hold another job's bytes.

import * as A from "apache-arrow";
import { expect, onTestFinished, test, vi } from "vitest";
import { Arena } from "#ogive/workers/arena.js";
import { writeArrow } from "../support/arrow.js";
import { column, expectCounting, scattered } from "../support/columns.js";
import { TYPES, call, formOf, sorted, startJob } from "../support/http.js";
import { compressBuffers } from "../support/ipc.js";
import { writeNpy } from "../support/npy.js";
import { useServer } from "../support/server.js";
import { KEY_TYPES, keyColumn } from "../support/tables.js";

const server = useServer({ idleSeconds: "600" });

function everyType(rows) {
  const item = new A.Field("item", new A.Int16(), true);
  const sometimes = (make) =>
    Array.from({ length: rows }, (_, row) => (row % 3 ? make(row) : null));
  const entries = Object.keys(KEY_TYPES).map((kind) => [
    kind,
    keyColumn(kind, rows, { nulls: 0.4 }),
  ]);
  return {
    ...Object.fromEntries(entries),
    list: [new A.List(item), sometimes((row) => Array(row % 5).fill(row))],
    pair: [new A.FixedSizeList(2, item), sometimes((row) => [row, null])],
    struct: [new A.Struct([item]), sometimes((row) => ({ item: row }))],
  };
}

const times = column("only-edges", "int64", 13);
const UPLOADS = {
  "a stream of every type": () => ["by=int8", writeArrow(everyType(37), { batchRows: 11 })],
  "a file of every type": () => [
    "by=utf8&limit=13",
    writeArrow(everyType(37), { format: "feather" }),
  ],
  "replaced dictionaries": () => [
    "by=dictionary",
    writeArrow(everyType(101), { batchRows: 9, dictionary: "replacement" }),
  ],
  "compressed buffers": () => [
    "by=b",
    compressBuffers(writeArrow({ a: keyColumn("utf8", 21), b: keyColumn("bool", 21) }), "lz4"),
  ],
  "an odd number of bytes as Arrow": () => ["dtype=int8", column("uniform", "int8", 13)],
  "indices as Arrow": () => ["dtype=int8&output=indices", column("uniform", "int8", 13)],
  "NaT as Arrow": () => ["", writeNpy(times, "<M8[s]")],
  "columns of a form": async () => {
    const flags = writeNpy(new Uint8Array(13).fill(1, 5), "|b1");
    const { body, headers } = await formOf(
      Object.entries({ flags, times: writeNpy(times, "<m8[s]") }),
    );
    return ["by=times", body, headers];
  },
};

test.each(Object.keys(UPLOADS))("%s: what the memory held before shows nowhere", async (name) => {
  const [query, body, headers] = await UPLOADS[name]();
  // Stands for an earlier job that left its own value in every byte, which no upload can arrange.
  let leftover;
  const { reset } = Arena.prototype;
  const spy = vi.spyOn(Arena.prototype, "reset").mockImplementation(function () {
    reset.call(this);
    this.wasm.bytes(this.top, this.size - this.top).fill(leftover);
  });
  onTestFinished(() => spy.mockRestore());
  const results = [];
  for (leftover of [0x00, 0xff, 0xa5]) {
    const send = () => sorted(server, query, body, { accept: TYPES.arrow, ...headers });
    await send();
    results.push((await send()).body.toString("hex"));
  }
  expect(spy.mock.calls.length).toBeGreaterThanOrEqual(5);
  expect(results).toEqual(Array(3).fill(results[0]));
});

async function runOtherJobs() {
  const other = new Float64Array(2_000_000).fill(-1);
  await Promise.all([1, 2].map(() => sorted(server, "dtype=float64", other)));
}

test("a result that waits for its client is not overwritten", async () => {
  const job = startJob(server, scattered(2_000_000));
  await job.head;
  await runOtherJobs();
  expectCounting((await job.answer()).body, 2_000_000);
});

test("nor is what was on its way when the job was cancelled", async () => {
  const job = startJob(server, scattered(2_000_000));
  const incoming = await job.head;
  await call(server, `/v1/jobs/${incoming.headers["sort-job-id"]}`, { method: "DELETE" });
  await job.ended();
  await runOtherJobs();
  const chunks = [];
  incoming.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  if (!incoming.closed) await new Promise((resolve) => incoming.on("close", resolve));
  const received = Buffer.concat(chunks);
  expect(incoming.complete).toBe(false);
  expect(received.length).toBeGreaterThanOrEqual(8);
  expectCounting(received.subarray(0, received.length & ~7), received.length >> 3);
});
