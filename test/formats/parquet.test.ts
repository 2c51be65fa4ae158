// The interop suite holds Parquet to pyarrow. These are the checks that need no Python.

import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { readRuns, writeRuns } from "#ogive/formats/parquet/runs.js";
import { columnsOf } from "../support/arrow.js";
import { TYPES, expectProblem, reportOf, sort, sortForm, sorted } from "../support/http.js";
import { PARQUET, fromParquet, groupsOf, toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";

const server = useServer({ memory: "8MiB" });

const scatter = (row) => Math.imul(row + 1, 0x9e3779b1) >>> 0;
const SHOP = { price: Int32Array.of(3, 1, 2), city: ["Oslo", "Bern", "Lima"] };

function manyRows(length) {
  const row = Float64Array.from({ length }, (_, at) => at);
  const key = Float64Array.from(row, (at) => scatter(at) % 1000);
  return { body: toParquet({ key, row }), expected: [...row].sort((a, b) => key[a] - key[b]) };
}

test("a row group larger than the budget is sorted stably, into groups as they are asked for", async () => {
  const { body, expected } = manyRows(600_000);
  const response = await sorted(server, "by=key&compression=zstd&row_group_rows=25000", body);
  expect(response.headers["content-type"]).toBe(PARQUET);
  expect(fromParquet(response.body).row.join() === expected.join()).toBe(true);
  expect(await groupsOf(response.body)).toEqual(Array(24).fill([25_000, "ZSTD"]));
  const { format, spill } = await reportOf(server, response);
  expect([format, spill.runs > 0]).toEqual(["parquet", true]);
});

test("Parquet becomes Arrow, and Arrow Parquet", async () => {
  const asArrow = await sorted(server, "by=price", toParquet(SHOP), { accept: TYPES.arrow });
  expect(columnsOf(asArrow)).toEqual({ price: [1, 2, 3], city: ["Bern", "Lima", "Oslo"] });
  const back = await sorted(server, "by=price:desc", asArrow.body, { accept: PARQUET });
  expect(fromParquet(back.body)).toEqual({ price: [3, 2, 1], city: ["Oslo", "Lima", "Bern"] });
});

test("several files are one table, if they have the same columns", async () => {
  const form = (other) => [
    ["a", toParquet(SHOP)],
    ["b", toParquet(other)],
  ];
  const both = await sortForm(
    server,
    form({ price: Int32Array.of(2), city: ["Apia"] }),
    "by=price",
  );
  expect(fromParquet(both.body).city).toEqual(["Bern", "Lima", "Apia", "Oslo"]);
  const odd = await sortForm(server, form({ price: Int32Array.of(2), town: ["Apia"] }), "by=price");
  expectProblem(odd, "invalid_option", /"b"/, /"town"/);
});

test("its options are refused for a result in another format", async () => {
  expectProblem(await sort(server, "compression=zstd", "[1]"), "invalid_option", /Parquet/);
});

test("a panic in the library ends its own job, and no other", async () => {
  const { body, expected } = manyRows(200_000);
  const beside = sorted(server, "by=key", body);
  const file = toParquet({ key: Array.from({ length: 40 }, (_, at) => `ab${scatter(at) % 5}`) });
  const pagesEnd = file.length - 8 - file.readUInt32LE(file.length - 8);
  const details = [];
  for (let at = 4; at < Math.min(pagesEnd, 100); at++) {
    const damaged = Buffer.from(file).fill(0x7f, at, at + 1);
    const response = await sort(server, "", damaged);
    if (response.status === 200) expect(fromParquet(response.body).key.length).toBe(40);
    else expect(response.status, response.json().detail).toBeLessThan(500);
    if (response.status !== 200) details.push(response.json().detail);
  }
  // Only a trap leaves the cause open.
  expect(details.join()).toContain("is damaged, or has a row");
  expect(fromParquet((await beside).body).row.join() === expected.join()).toBe(true);
});

test("the library is loaded by the first job that needs it", () => {
  const script = `
    import { startServer } from "#ogive/server/serve.js";
    import { readSettings } from "#ogive/spec/settings.js";
    const server = await startServer(readSettings({ port: "0", threads: "1" }, {}), { write() {} });
    const loaded = [];
    for (const accept of ["*/*", "${PARQUET}"]) {
      await (await fetch(server.url + "/v1/sort", { method: "POST", body: "[2,1]", headers: { accept } })).blob();
      const [worker] = server.workers;
      let heap = "";
      for await (const chunk of await worker.getHeapSnapshot()) heap += chunk;
      loaded.push(heap.includes("WriterPropertiesBuilder"));
    }
    await server.close();
    console.log(String(loaded));`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", script]);
  expect(String(printed)).toBe("false,true\n");
});

describe("runs of codes", () => {
  test("are spelt as in the specification's example", () => {
    const packed = writeRuns(Uint32Array.of(0, 1, 2, 3, 4, 5, 6, 7), 3);
    expect([...packed]).toEqual([3, 0b10001000, 0b11000110, 0b11111010]);
  });

  test.each([1, 7, 8, 15, 16, 17, 20, 24])("of %i bits are packed bit by bit", (bits) => {
    const values = Uint32Array.from({ length: 64 }, (_, at) => (scatter(at) ^ at) >>> (32 - bits));
    values.forEach((value, at) => (values[at] = (value & ~1) | (at & 1)));
    const whole = values.reduceRight((sum, value) => (sum << BigInt(bits)) | BigInt(value), 0n);
    const expected = Buffer.from(whole.toString(16).padStart(16 * bits, "0"), "hex").reverse();
    expect([...writeRuns(values, bits)]).toEqual([17, ...expected]);
  });

  test("that repeat are read back", () => {
    const values = Uint32Array.from({ length: 999 }, (_, at) =>
      at % 100 < 40 ? 5 : scatter(at) % 7,
    );
    const read = [];
    readRuns(writeRuns(values, 3), 3, values.length, (value, times) =>
      read.push(...Array(times).fill(value)),
    );
    expect(read).toEqual([...values]);
  });
});
