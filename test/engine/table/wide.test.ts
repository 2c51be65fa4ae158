// Tables whose batch headers outweigh their rows, merged in several passes.

import * as A from "apache-arrow";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { expect, test } from "vitest";
import { EXHAUSTIVE, expectSameBytes, valuesOf } from "../../support/columns.js";
import { reportOf, sorted } from "../../support/http.js";
import { messagesOf, streamOf } from "../../support/ipc.js";
import { serve } from "../../support/server.js";

test.each([[10_000, 73, "8MiB"], ...(EXHAUSTIVE ? [[20_000, 73, "16MiB"]] : [])])(
  "%i columns in %i batches of one row, within %s",
  async (width, height, memory) => {
    const server = await serve({ memory });
    const cell = (row, column) => (column === 0 ? row % 2 : row * width + column);
    const columns = Array.from({ length: width }, (_, column) => column);
    const rows = Array.from({ length: height }, (_, row) => row);
    const body = streamOf(
      columns.map((column) => new A.Field(`c${column}`, new A.Float32())),
      ...rows.map((row) => ({
        rows: 1,
        nodes: columns.map(() => [1, 0]),
        buffers: columns.flatMap((column) => [Buffer.of(), Float32Array.of(cell(row, column))]),
      })),
    );
    const response = await sorted(server, "by=c0", body);
    expect((await reportOf(server, response)).spill.runs).toBeGreaterThan(2);

    const order = rows.toSorted((a, b) => (a % 2) - (b % 2));
    for (const { message, body: cells } of messagesOf(response.body).slice(1)) {
      const batch = message.header(new RecordBatch());
      const taken = order.splice(0, Number(batch.length()));
      const got = columns.flatMap((column) => {
        const offset = Number(batch.buffers(2 * column + 1).offset());
        return [...valuesOf(cells.subarray(offset, offset + 4 * taken.length), Float32Array)];
      });
      const wanted = columns.flatMap((column) => taken.map((row) => cell(row, column)));
      expectSameBytes(Float32Array.from(got), Float32Array.from(wanted));
    }
    expect(order).toEqual([]);
  },
);
