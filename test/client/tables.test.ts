import { readFileSync } from "node:fs";
import * as arrow from "apache-arrow";
import { describe, expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer({ maxBatch: "64KiB" });
const rowsOf = (table) => JSON.parse(JSON.stringify(table.toArray()));

async function collect(batches) {
  const all = [];
  for await (const batch of batches) all.push(batch);
  return new arrow.Table(all);
}

describe.each(useBoth(server))("%s", (kind, client) => {
  test("real flights equal a stable sort of their rows", async () => {
    const path = "node_modules/vega-datasets/data/flights-200k.arrow";
    const flights = arrow.tableFromIPC(readFileSync(path)).slice(1001, 31_001);
    const { data, report } = await client().sort(flights, { by: ["delay:desc", "distance"] });
    const expected = rowsOf(flights).sort((a, b) => b.delay - a.delay || a.distance - b.distance);
    expect(JSON.stringify(rowsOf(data))).toBe(JSON.stringify(expected));
    expect(arrow.util.compareSchemas(data.schema, flights.schema)).toBe(true);
    expect(report.rows).toBe(30_000);
  });

  test("nulls, dictionaries, metadata and indices", async () => {
    const table = arrow.tableFromArrays({
      city: ["Oslo", null, "Bern"],
      price: Int32Array.of(1, 2, 3),
    });
    table.schema.metadata.set("source", "shop");
    const { data } = await client().sort(table, { by: "city", nulls: "first" });
    expect([...data.getChild("city")]).toEqual([null, "Bern", "Oslo"]);
    expect(data.schema.metadata.get("source")).toBe("shop");
    const indices = await client().sort(table, { by: "city", output: "indices" });
    expect([...indices.data.getChild("index")]).toEqual([2n, 0n, 1n]);
  });

  test("a table without rows keeps its schema", async () => {
    const schema = new arrow.Schema([new arrow.Field("price", new arrow.Float64())]);
    const { data } = await client().sort(new arrow.Table(schema));
    expect([data.numRows, data.schema.names]).toEqual([0, ["price"]]);
  });

  test("sliced string views survive, also within a list or a dictionary", async () => {
    const texts = Array.from({ length: 20 }, (_, at) =>
      at % 7 ? `a rather long text, number ${at}` : null,
    );
    const view = new arrow.Utf8View();
    const list = new arrow.List(new arrow.Field("item", view, true));
    const coded = arrow.makeData({
      type: new arrow.Dictionary(view, new arrow.Int8()),
      data: Int8Array.from(texts, (_, at) => at % 5),
      dictionary: arrow.vectorFromArray(texts, view).slice(2),
    });
    const table = new arrow.Table({
      id: arrow.makeVector(Int32Array.from(texts.keys())),
      text: arrow.vectorFromArray(texts, view),
      list: arrow.vectorFromArray(
        texts.map((text) => [text, "x"]),
        list,
      ),
      coded: arrow.makeVector(coded),
    }).slice(3, 17);
    const { data } = await client().sort(table, { by: "id:desc" });
    expect(rowsOf(data)).toEqual(rowsOf(table).reverse());
  });

  test("batches with dictionaries of their own stream in and out", async () => {
    const tables = Array.from({ length: 30 }, (_, part) =>
      arrow.tableFromArrays({
        id: Int32Array.from({ length: 1000 }, (_, at) => at * 30 + part),
        part: Array(1000).fill(`part ${part}`),
      }),
    );
    const { batches, report } = await client().sortBatches(
      tables.map((table) => table.batches[0]),
      { by: "id" },
    );
    const sorted = await collect(batches);
    // Only the server has been given a small batch size.
    expect(sorted.batches.length > 1).toBe(kind === "Client");
    const expected = Array.from({ length: 30_000 }, (_, id) => ({ id, part: `part ${id % 30}` }));
    expect(JSON.stringify(rowsOf(sorted))).toBe(JSON.stringify(expected));
    expect((await report).rows_out).toBe(30_000);
  });

  test("a dictionary that batches share is sent once", async () => {
    const texts = Array.from({ length: 200 }, (_, at) => String(at).repeat(100));
    const table = arrow.tableFromArrays({ texts });
    const rows = new arrow.Table(texts.flatMap((_, at) => table.slice(at, at + 1).batches));
    const { data, report } = await client().sort(rows);
    expect([...data.getChild("texts")]).toEqual(texts.toSorted());
    expect(report.bytes_in).toBeLessThan(3 * texts.join("").length);
  });

  test("a RecordBatchReader is a source of batches", async () => {
    const bytes = arrow.tableToIPC(arrow.tableFromArrays({ x: Int8Array.of(2, 3, 1) }));
    const reader = await arrow.RecordBatchReader.from(new Blob([bytes]).stream());
    const { batches } = await client().sortBatches(reader);
    expect([...(await collect(batches)).getChild("x")]).toEqual([1, 2, 3]);
  });

  test("a batch with another schema is an error, not the end of the data", async () => {
    const batches = [Int8Array, Uint8Array].map(
      (Type) => arrow.tableFromArrays({ x: Type.of(1) }).batches[0],
    );
    await expect(client().sortBatches(batches)).rejects.toThrow(
      "(x: Uint8), but the first (x: Int8)",
    );
    await expect(client().sortBatches([])).rejects.toThrow("no batches");
    await expect(client().sortBatches([Buffer.of(1)])).rejects.toThrow("use sortStream");
  });
});
