// Uploads whose cost must follow their size, and not the number of their dictionaries, views,
// windows or parts. The benchmark's costly shapes measure the time and memory of the same uploads.

import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { rawColumnsForm } from "../../../bench/data/form.js";
import { below, random } from "../../../bench/data/random.js";
import { zstdFrame } from "../../../bench/data/zstd.js";
import { writeArrow } from "../../support/arrow.js";
import { EXHAUSTIVE, bytesOf, expectSameBytes, valuesOf } from "../../support/columns.js";
import {
  TYPES,
  expectProblem,
  expectRecovered,
  openJob,
  reportOf,
  sort,
  sorted,
} from "../../support/http.js";
import { messagesOf, streamOf } from "../../support/ipc.js";
import { serve } from "../../support/server.js";
import { writeSharing } from "../../support/sharing.js";
import {
  dictionaryOf,
  expectRows,
  expectSortsTable,
  referenceRows,
  rowNumbers,
} from "../../support/tables.js";

const MiB = 2 ** 20;
const BUDGETS = EXHAUSTIVE ? ["8MiB", "1GiB"] : ["8MiB"];

function texts(count, length) {
  return Array.from({ length: count }, (_, at) => `${(at * 7919) % count} `.padEnd(length, "text"));
}

describe.each(["name", "id:desc"])("memory follows a dictionary's distinct values, by %s", (by) => {
  async function expectFits(values, body) {
    const server = await serve({ memory: "8MiB" });
    const table = { name: [dictionaryOf(new A.Utf8()), values], id: rowNumbers(values.length) };
    const upload = body(table);
    expect(upload.length).toBeGreaterThan(12 * MiB);
    await expectSortsTable(server, table, { by }, upload);
  }

  test("in 200 batches that each bring their own", async () => {
    const [next, names] = [random(1), texts(1000, 300)];
    const values = Array.from({ length: 200 * 300 }, () => names[below(next, names.length)]);
    await expectFits(values, (table) =>
      writeArrow(table, { batchRows: 300, dictionary: "replacement" }),
    );
  });

  test("in one that grows, and is sent 40 times", async () => {
    const [next, names] = [random(2), texts(4000, 200)];
    const values = Array.from({ length: 40 * 500 }, (_, row) =>
      row % 5 === 0 ? names[row / 5] : names[below(next, row / 5)],
    );
    await expectFits(values, (table) =>
      writeSharing(table, { batchRows: 500, dictionary: "growing" }),
    );
  });
});

describe.each(BUDGETS)("views that share bytes, within %s", (memory) => {
  test.each(["key", "text"])("still share them when sorted by %s", async (by) => {
    const server = await serve({ memory });
    // Written out for each row, these would be 100 MB.
    const [next, long, rows] = [random(3), texts(100, 2000), 50_000];
    const table = {
      key: [new A.Float64(), Array.from({ length: rows }, next)],
      text: [new A.Utf8View(), Array.from({ length: rows }, () => long[below(next, long.length)])],
      id: rowNumbers(rows),
    };
    const body = writeSharing(table, { shareViews: true });
    expect(body.length).toBeLessThan(2 * MiB);
    const response = await sorted(server, { by }, body);
    expectRows(response, table, referenceRows(table, { by }));
    expect.soft(response.body.length / body.length, "result against upload").toBeLessThan(3);
    const { spill } = await reportOf(server, response);
    expect(spill.bytes / body.length, "spilled against upload").toBeLessThan(5);
  });
});

test("views that share bytes still share them in runs on disk", async () => {
  const server = await serve({ memory: "8MiB" });
  const [next, long, rows] = [random(4), texts(50, 300), 400_000];
  const table = {
    key: [new A.Int32(), Array.from({ length: rows }, () => below(next, 1000))],
    text: [new A.Utf8View(), Array.from({ length: rows }, () => long[below(next, long.length)])],
    id: rowNumbers(rows),
  };
  const body = writeSharing(table, { shareViews: true, batchRows: 65_536 });
  const response = await expectSortsTable(server, table, { by: "key" }, body);
  const { spill } = await reportOf(server, response);
  expect(spill.runs).toBeGreaterThan(1);
  expect.soft(response.body.length / body.length, "result against upload").toBeLessThan(3);
  expect(spill.bytes / body.length, "spilled against upload").toBeLessThan(5);
});

test("24 zstd bodies at once all succeed, though their windows are six times the budget", async () => {
  const server = await serve({ memory: "32MiB" });
  const windowLog = 23;
  const send = async (client) => {
    // Each fills its window, and has values of its own at both ends.
    const keys = new Float64Array(2 ** windowLog / 8 + 1000);
    [keys[0], keys[keys.length - 1]] = [client + 1, client + 100];
    const body = zstdFrame(bytesOf(keys), windowLog, 2 ** 17);
    const response = await sorted(server, "dtype=float64&order=desc&limit=3", body, {
      "content-encoding": "zstd",
    });
    expectSameBytes(
      valuesOf(response.body, Float64Array),
      Float64Array.of(client + 100, client + 1, 0),
    );
  };
  await Promise.all(Array.from({ length: 24 }, (_, client) => send(client)));
  await expectRecovered(server);
});

test.each(BUDGETS)("a form of 300 raw parts is sorted within %s", async (memory) => {
  const server = await serve({ memory });
  const { query, headers, body, verify } = rawColumnsForm(300, 20_000, random(5));
  const response = await sorted(server, query, body, headers);
  expect(() => verify(response.body)).not.toThrow();
  await expectRecovered(server);
});

describe("a schema too wide for the budget", () => {
  const fields = Array.from({ length: 60_000 }, (_, at) => new A.Field(`c${at}`, new A.Int32()));

  test("is refused for its columns, before any batch is sent", async () => {
    // A server that waits for a batch ends the job as stalled.
    const server = await serve({ memory: "8MiB", stallSeconds: "5" });
    const job = openJob(server, "by=c0", { "content-type": TYPES.arrow });
    job.outgoing.write(messagesOf(streamOf(fields))[0].bytes);
    const response = await job.answer();
    expectProblem(response, "limit_exceeded", /column|schema/i, "OGIVE_MEMORY");
    expect(response.json().detail).not.toMatch(/dictionar/i);
    await expectRecovered(server);
  });

  test("is taken under a larger one", async () => {
    const server = await serve({ memory: "256MiB" });
    const response = await sort(server, "by=c0", streamOf(fields));
    expect(response.status).toBe(200);
    expect(A.RecordBatchReader.from(response.body).open().schema.fields).toHaveLength(
      fields.length,
    );
  });
});
