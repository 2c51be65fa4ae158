// Arrow streams and files as they are really written, and as they arrive damaged.

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { columnsOf, readArrow, writeArrow } from "../../support/arrow.js";
import { EXHAUSTIVE } from "../../support/columns.js";
import { HAS_CURL, curl } from "../../support/curl.js";
import { TYPES, expectProblem, inChunks, sort, sorted } from "../../support/http.js";
import * as ipc from "../../support/ipc.js";
import { useServer } from "../../support/server.js";
import {
  dictionaryOf,
  expectRows,
  expectSortsTable,
  keyColumn,
  referenceRows,
  rowNumbers,
} from "../../support/tables.js";

const server = useServer();
const by = { by: "name:desc,price" };

function tableOf(rows) {
  return {
    name: keyColumn("utf8", rows, { distinct: 30 }),
    price: keyColumn("float64", rows, { seed: 2 }),
    flag: keyColumn("bool", rows, { seed: 3 }),
    row: rowNumbers(rows),
  };
}

test.skipIf(!HAS_CURL)("200,000 real flights, sent with curl, come back by delay", async () => {
  const data = "../../../node_modules/vega-datasets/data/flights-200k.arrow";
  const path = fileURLToPath(new URL(data, import.meta.url));
  const table = readArrow(readFileSync(path));
  const rows = referenceRows(table, { by: "delay" });
  expect(rows).toHaveLength(200_000);
  const url = `${server.url}/v1/sort`;
  expectRows(await curl(["--data-binary", `@${path}`, `${url}?by=delay`])(), table, rows);
  expectRows(await curl(["-F", `data=@${path}`, "-F", "by=delay", url])(), table, rows);
});

describe("layouts", () => {
  const table = tableOf(3000);
  const stream = writeArrow(table, { batchRows: 700 });
  const file = writeArrow(table, { batchRows: 700, format: "feather" });
  const messages = ipc.messagesOf(stream).map(({ bytes }) => bytes);
  // Before Arrow 0.15 a message had no marker, and its metadata was padded to make up for it.
  const unmarked = ipc.messagesOf(stream).flatMap(({ bytes, body }) => {
    const metadata = Buffer.concat([
      bytes.subarray(4, bytes.length - body.length),
      Buffer.alloc(4),
    ]);
    metadata.writeInt32LE(metadata.length - 4);
    return [metadata, body];
  });

  test.each([
    ["a stream", stream, "arrow"],
    ["a stream with no end marker", Buffer.concat(messages), "arrow"],
    ["the framing from before Arrow 0.15", Buffer.concat([...unmarked, Buffer.alloc(4)]), "arrow"],
    ["a file", ipc.withLeadingSchema(file, stream), "feather"],
    ["a file with no leading schema", file, "feather"],
    ...Object.keys(ipc.CODECS).map((name) => [
      `buffers: ${name}`,
      ipc.compressBuffers(stream, name),
      "arrow",
    ]),
  ])("%s, whichever type is declared", async (_, body, format) => {
    const rows = referenceRows(table, by);
    for (const type of [TYPES.arrow, TYPES.feather, TYPES.raw]) {
      const upload = type === TYPES.raw ? inChunks(body, 333) : body;
      const response = await sorted(server, by, upload, { "content-type": type });
      expect(response.headers["content-type"]).toBe(TYPES[format]);
      expect(response.body.toString("latin1", 0, 6) === "ARROW1").toBe(format === "feather");
      expectRows(response, table, rows);
    }
  });

  test.each(["arrow", "feather"])("%s with no rows keeps its schema", async (format) => {
    await expectSortsTable(server, tableOf(0), by, writeArrow(tableOf(0), { format }));
  });

  test("100,000 batches of one row, with empty ones between", async () => {
    const field = new A.Field("n", new A.Int32());
    const batch = (...values) =>
      ipc.batchMessage({
        rows: values.length,
        nodes: [[values.length, 0]],
        buffers: [Buffer.of(), Int32Array.from(values)],
      });
    const round = Buffer.concat([batch(), ...[3, 1, 4, 0, 2].map((value) => batch(value))]);
    const [schema] = ipc.messagesOf(ipc.streamOf([field]));
    const body = Buffer.concat([schema.bytes, ...Array(20_000).fill(round)]);
    const table = { n: [field.type, Array(20_000).fill([3, 1, 4, 0, 2]).flat()] };
    await expectSortsTable(server, table, { output: "indices" }, body);
  });

  test("a slice, whose offsets do not start at zero", async () => {
    const buffers = [Buffer.of(), Int32Array.of(4, 6, 7), Buffer.from("skipzzaskip")];
    const body = ipc.streamOf([new A.Field("s", new A.Utf8())], {
      rows: 2,
      nodes: [[2, 0]],
      buffers,
    });
    expect(columnsOf(await sorted(server, "", body))).toEqual({ s: ["a", "zz"] });
  });

  test.each(["arrow", "feather"])("%s keeps schema and field metadata", async (format) => {
    const metadata = new Map([
      ["ARROW:extension:name", "example.thing"],
      ["note", "é😀"],
    ]);
    const response = await sorted(server, by, writeArrow(tableOf(5), { format, metadata }));
    const { schema } = A.tableFromIPC(response.body);
    expect([schema, ...schema.fields].map((it) => it.metadata)).toEqual(Array(5).fill(metadata));
  });

  test("columns may share a name, unless it is the key's", async () => {
    const fields = ["twin", "key", "twin"].map((name) => new A.Field(name, new A.Int8()));
    const buffers = [1, 2, 3].flatMap((n) => [Buffer.of(), Int8Array.of(10 * n, n)]);
    const body = ipc.streamOf(fields, { rows: 2, nodes: Array(3).fill([2, 0]), buffers });
    const [batch] = A.RecordBatchReader.from((await sorted(server, "by=key", body)).body);
    const columns = batch.data.children.map(({ values }) => [...values.subarray(0, 2)]);
    expect(columns).toEqual([1, 2, 3].map((n) => [n, 10 * n]));
    expectProblem(await sort(server, "by=twin", body), "invalid_option", '"twin"');
  });
});

describe("dictionaries", () => {
  const rows = 2000;

  test.each(["delta", "replacement"])("%s dictionaries, as key and payload", async (dictionary) => {
    const table = { key: keyColumn("dictionary", rows), other: keyColumn("int8", rows) };
    const body = writeArrow(table, { batchRows: 150, dictionary });
    await expectSortsTable(server, table, { by: "key" }, body);
    await expectSortsTable(server, table, { by: "key:desc", distinct: true }, body);
    await expectSortsTable(server, table, { by: "other" }, body);
  });

  test("replacements whose union outgrows the index type", async () => {
    const words = Array.from({ length: rows }, (_, row) => `word ${(row * 7919) % 1500}`);
    const table = { key: [dictionaryOf(new A.Utf8(), new A.Int8()), words], row: rowNumbers(rows) };
    const body = writeArrow(table, { batchRows: 100, dictionary: "replacement" });
    await expectSortsTable(server, table, { by: "key" }, body);
    expectProblem(await sort(server, "by=key", body, { accept: TYPES.feather }), "not_acceptable");
  });
});

describe("damage is refused", () => {
  const small = { n: keyColumn("int32", 6), s: keyColumn("utf8", 6) };
  const stream = writeArrow(small, { batchRows: 3 });
  const file = ipc.withLeadingSchema(
    writeArrow(small, { batchRows: 3, format: "feather" }),
    stream,
  );
  const declared = { "content-type": TYPES.arrow };

  test.each([
    ["stream", stream],
    ["file", file],
  ])("a %s cut anywhere inside a message", async (kind, body) => {
    let end = 0;
    const whole =
      kind === "file" ? [] : ipc.messagesOf(body).map(({ bytes }) => (end += bytes.length));
    for (let cut = 1; cut < body.length; cut += EXHAUSTIVE ? 1 : 5) {
      if (whole.includes(cut)) continue;
      const part = body.subarray(0, cut);
      expectProblem(
        await sort(server, "by=n", cut % 2 ? part : [part], declared),
        "malformed_data",
      );
    }
  });

  test("a large upload cut in its last batch", async () => {
    const body = A.tableToIPC(A.makeTable({ n: new Float64Array(1_000_000) }));
    const response = await sort(server, "", inChunks(body.subarray(0, -100), 2 ** 16));
    expectProblem(response, "malformed_data", /truncated/);
  });

  test("an empty body, and a second stream after the first", async () => {
    expectProblem(await sort(server, "", "", declared), "malformed_data");
    const twice = Buffer.concat([stream, stream]);
    expectProblem(await sort(server, "by=n", twice), "malformed_data", /More data/);
  });

  const [none, abc] = [Buffer.of(), Buffer.from("abc")];
  const [int, text] = [new A.Int32(), new A.Utf8()];
  const list = new A.List(new A.Field("item", int));
  const pair = Int32Array.of(1, 2);
  const lz4 = ipc.CODECS.lz4[1](Buffer.alloc(8)).subarray(8);
  const compressed = (size) => ({ buffers: [none, ipc.withSize(size, lz4)], codec: 0 });
  test.each([
    ["too few values", int, { buffers: [none, Int32Array.of(1)] }, /too short/],
    ["a missing buffer", int, { buffers: [none] }, /too few buffers/],
    ["a wrong null count", int, { nodes: [[2, 1]], buffers: [Buffer.of(3), pair] }, /null count/],
    ["no bitmap for nulls", int, { nodes: [[2, 1]], buffers: [none, pair] }, /bitmap/],
    ["a short column", int, { rows: 3, buffers: [none, pair] }, /length/],
    ["a negative row count", int, { rows: -1, buffers: [none, pair] }, /row count/],
    ["an offset past the end", text, { buffers: [none, Int32Array.of(0, 1, 99), abc] }, /offset/],
    ["a falling offset", text, { buffers: [none, Int32Array.of(0, 2, 1), abc] }, /offset/],
    ["a negative offset", text, { buffers: [none, Int32Array.of(-64, 1, 2), abc] }, /offset/],
    ["invalid UTF-8", text, { buffers: [none, Int32Array.of(0, 1, 2), Buffer.from("é")] }, /UTF-8/],
    [
      "a list past its values",
      list,
      { nodes: Array(2).fill([2, 0]), buffers: [none, Int32Array.of(0, 1, 3), none, pair] },
      /offset/,
    ],
    ["an index with no entry", dictionaryOf(text), { buffers: [none, pair] }, /dictionary/],
    ["a decompressed size too small", int, compressed(4), /size/],
    ["a decompressed size too large", int, compressed(16), /size/],
    ["a decompressed size of a terabyte", int, compressed(2 ** 40), /size/],
  ])("%s", async (_, type, batch, detail) => {
    const body = ipc.streamOf([new A.Field("c", type, true)], {
      rows: 2,
      nodes: [[2, 0]],
      ...batch,
    });
    // A damaged payload is refused as a damaged key is.
    const keyed = ipc.streamOf(
      [new A.Field("c", type, true), new A.Field("k", new A.Null(), true)],
      {
        rows: 2,
        ...batch,
        nodes: [...(batch.nodes ?? [[2, 0]]), [2, 2]],
      },
    );
    expectProblem(await sort(server, "by=k", keyed), "malformed_data", detail);
    if (type !== list) expectProblem(await sort(server, "", body), "malformed_data", detail);
  });

  test("a view outside its buffer", async () => {
    const body = writeArrow({ v: [new A.Utf8View(), ["more than twelve bytes"]] });
    body.writeInt32LE(1000, body.indexOf("more") + 8);
    expectProblem(await sort(server, "", body), "malformed_data", /view/);
  });
});
