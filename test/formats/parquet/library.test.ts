// The memory, the loading and the panics of the library that decodes pages.

import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { reportOf, sort, sorted } from "../../support/http.js";
import { PARQUET, fromParquet, groupsOf, toParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";

const server = useServer({ memory: "8MiB" });

const scatter = (row) => Math.imul(row + 1, 0x9e3779b1) >>> 0;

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

test("a panic in the library ends its own job, and no other", async () => {
  const { body, expected } = manyRows(50_000);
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
