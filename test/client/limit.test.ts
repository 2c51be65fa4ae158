import { buffer } from "node:stream/consumers";
import * as arrow from "apache-arrow";
import { describe, expect, test } from "vitest";
import { useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer();

const ROWS = 2000;
const PAD_BYTES = 500;
const FEW_BYTES = (ROWS * PAD_BYTES) / 10;
const each = (make) => Array.from({ length: ROWS }, (_, row) => make(row));
const key = arrow.makeVector(Int32Array.from(each((row) => (row * 7919) % 501)));
const pad = arrow.vectorFromArray(
  each((row) => String(row).padEnd(PAD_BYTES)),
  new arrow.Utf8(),
);
const field = (name, type) => new arrow.Field(name, type, true);
const text = (row) => "text ".repeat(row % 5) + row;
const show = (value) => JSON.stringify(value, (_, v) => (typeof v === "bigint" ? `${v}n` : v));
const rowsOf = (table) => table.toArray().map(show);
const inBatches = (table) =>
  table.slice(3, 700).concat(table.slice(700, 700), table.slice(700, 1501), table.slice(1501));

describe.each(useBoth(server))("%s", (_, client) => {
  /** A generator is never held, so this uploads every column. */
  async function sortWhole(table, options) {
    const { batches } = await client().sortBatches(table.batches.values(), options);
    const all = [];
    for await (const batch of batches) all.push(batch);
    return new arrow.Table(all);
  }

  const words = () => new arrow.Dictionary(new arrow.Utf8(), new arrow.Int16());
  const entry = new arrow.Struct([
    new arrow.Field("key", new arrow.Utf8()),
    field("value", new arrow.Int8()),
  ]);

  test.each([
    [new arrow.Null(), () => null],
    [new arrow.Bool(), (row) => row % 3 === 0],
    [new arrow.Int64(), (row) => 2n ** 60n + BigInt(row)],
    [new arrow.Float16(), (row) => row / 4],
    [new arrow.Decimal(0, 30, 128), (row) => Uint32Array.of(row, 1, 2, 0)],
    [new arrow.TimestampMillisecond("UTC"), (row) => row],
    [new arrow.IntervalMonthDayNano(), (row) => Int32Array.of(row, 1, 2, 3)],
    [new arrow.FixedSizeBinary(3), (row) => Uint8Array.of(row, 1, 2)],
    [new arrow.LargeUtf8(), text],
    [new arrow.Utf8View(), text],
    [words(), (row) => text(row % 9)],
    [
      new arrow.List(field("item", new arrow.Utf8View())),
      (row) => [text(row), null].slice(row % 3),
    ],
    [new arrow.LargeList(field("item", new arrow.Bool())), (row) => [row % 3 === 0, true]],
    [new arrow.FixedSizeList(2, field("item", new arrow.Int16())), (row) => [row, -row]],
    [new arrow.Struct([field("w", words())]), (row) => ({ w: text(row % 9) })],
    [new arrow.Map_(new arrow.Field("entries", entry)), (row) => new Map([[text(row), row % 9]])],
  ])("a small limit takes rows of %s", async (type, make) => {
    const values = each((row) => (row % 7 === 2 ? null : make(row)));
    const table = inBatches(
      new arrow.Table({ key, value: arrow.vectorFromArray(values, type), pad }),
    );
    const options = { by: "key:desc", limit: 30 };
    const { data, report } = await client().sort(table, options);
    const expected = table.toArray().sort((a, b) => b.key - a.key);
    expect(rowsOf(data)).toEqual(expected.slice(0, 30).map(show));
    expect(data.schema.fields.map(String)).toEqual(table.schema.fields.map(String));
    expect(report.bytes_in).toBeLessThan(FEW_BYTES);
  });

  test.each([0, 5])(
    "%i rows keep metadata and dictionaries, in their own memory",
    async (limit) => {
      const word = arrow.vectorFromArray(each((row) => `word ${row % 9}`));
      const table = new arrow.Table({ key, word, pad });
      table.schema.metadata.set("source", "shop");
      table.schema.fields[2].metadata.set("ARROW:extension:name", "shop.note");
      const { data, report } = await client().sort(table, { by: "key", limit });
      const whole = await sortWhole(table, { by: "key", limit });
      expect(report.bytes_in).toBeLessThan(FEW_BYTES);
      expect(data.schema.metadata).toEqual(whole.schema.metadata);
      expect(data.schema.fields).toEqual(whole.schema.fields);

      word.data[0].dictionary.data[0].values.fill(0);
      const entries = (sorted) => [...sorted.getChild("word").data[0].dictionary];
      expect(entries(data)).toEqual(entries(whole));
      expect(rowsOf(data)).toEqual(rowsOf(whole));
      expect(data.getChild("key").data[0].values.buffer.byteLength).toBeLessThan(FEW_BYTES);
    },
  );

  test.each([
    { by: "a,b" },
    { by: "a,b:desc:nulls_first" },
    { by: "a:desc" },
    { by: "b, a:DESC", distinct: true },
    { by: ["a:desc:desc", "b"], output: "indices" },
  ])("odd names mean what they do in a whole upload: %j", async (given) => {
    const column = (modulus) => arrow.makeVector(key.toArray().map((value) => value % modulus));
    const columns = { a: column(7), b: column(5), "a,b": column(11), "a:desc": column(13) };
    const table = new arrow.Table({ ...columns, desc: pad });
    const options = { ...given, limit: 12 };
    const { data, report } = await client().sort(table, options);
    expect(rowsOf(data)).toEqual(rowsOf(await sortWhole(table, options)));
    expect(report.bytes_in).toBeLessThan(FEW_BYTES);
  });

  test("a field of a struct with every modifier is sent, also beside a column named like it", async () => {
    const names = each((row) => ({ name: `${row % 2 ? "V" : "v"}${(row * 7919) % 501}` }));
    const user = arrow.vectorFromArray(names, new arrow.Struct([field("name", new arrow.Utf8())]));
    const table = new arrow.Table({ "a.user": user, a: key, pad });
    const by = "a.user.name:nocase:natural:desc:nulls_first";
    const { data, report } = await client().sort(table, { by, limit: 9, locale: "sv" });
    const expected = each((row) => row).sort((a, b) => key.get(b) - key.get(a));
    expect(Array.from(data.getChild("pad"), Number)).toEqual(expected.slice(0, 9));
    expect(report.bytes_in).toBeLessThan(FEW_BYTES);
  });

  test("with groups, a limit does not bound the result", async () => {
    const id = arrow.makeVector(Int32Array.from(each((row) => row)));
    const table = new arrow.Table({ key, id, pad });
    const options = { per: ["key"], by: "id:desc", limit: 1 };
    const expected = Array.from({ length: 501 }, (_, group) => key.toArray().lastIndexOf(group));
    expect([...(await client().sort(table, options)).data.getChild("id")]).toEqual(expected);
    const { data, report } = await client().sort(table, { ...options, output: "indices" });
    expect(Array.from(data.getChild("index"), Number)).toEqual(expected);
    expect(report.bytes_in).toBeLessThan(FEW_BYTES);

    const kept = await client().sort(Int8Array.of(2, 1, 2, 3, 2), { per: "value", limit: 2 });
    expect([...kept.data]).toEqual([1, 2, 2, 3]);
  });

  test.each([
    { by: [] },
    { by: "key,nothing" },
    { by: "key:down" },
    { output: "odd" },
    { order: "odd" },
    { limit: -1 },
    { limit: 1.5 },
  ])("%j is refused as in a whole upload", async (given) => {
    const table = new arrow.Table({ key, pad });
    const options = { by: "key", limit: 3, ...given };
    const { code, message } = await sortWhole(table, options).catch((error) => error);
    expect(code).toBe("invalid_option");
    await expect(client().sort(table, options)).rejects.toMatchObject({ code, message });
  });

  test("an array of batches sends only its keys, and an iterator everything", async () => {
    const { batches } = inBatches(new arrow.Table({ key, pad }));
    for (const source of [batches, batches.values()]) {
      const result = await client().sortBatches(source, { by: "key", limit: 2 });
      const found = [];
      for await (const batch of result.batches) found.push(...batch.getChild("pad"));
      expect(found.map(Number)).toEqual([501, 1002]);
      expect((await result.report).bytes_in < FEW_BYTES).toBe(source === batches);
    }
  });

  test("differing dictionaries, a large limit or a small saving send everything", async () => {
    const sent = async (table, limit) =>
      (await client().sort(table, { by: "key", limit })).report.bytes_in;
    const type = words();
    const [one, other] = ["a", "b"].map((word) => {
      const coded = arrow.vectorFromArray(Array(ROWS).fill(word), type);
      return new arrow.Table({ key, coded, pad });
    });
    expect(await sent(one.concat(other), 3)).toBeGreaterThan(2 * ROWS * PAD_BYTES);
    expect(await sent(one, ROWS / 2)).toBeGreaterThan(ROWS * PAD_BYTES);
    expect(await sent(new arrow.Table({ key, twin: key }), 3)).toBeGreaterThan(8 * ROWS);
  });

  const LONG = 20_000;
  const scores = Uint8Array.from({ length: LONG }, (_, row) => (row * 7919) % 251);
  const ids = new Uint8Array(Float64Array.from(scores.keys()).buffer);

  function npy(descr, values) {
    const literal = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${LONG},), }`;
    return Buffer.concat([
      Buffer.from(`\x93NUMPY\x01\0v\0${literal.padEnd(117)}\n`, "latin1"),
      values,
    ]);
  }

  test.each([
    ["raw", { score: scores, id: ids }, { dtype: { score: "uint8", id: "float64" } }],
    [".npy", { score: npy("|u1", scores), id: npy("<f8", ids) }, { distinct: true }],
    ["mixed", { score: scores, id: npy("<f8", ids) }, { dtype: { score: "uint8" }, endian: "big" }],
    ["Feather-bound", { score: npy(">u1", scores), id: npy("<f8", ids) }, { accept: "feather" }],
  ])("an object of %s columns sends only its keys", async (_, columns, given) => {
    const options = { by: "score:desc", limit: 100, ...given };
    const result = await client().sortStream(columns, options);
    const bytes = await buffer(result.body);
    const order = [...scores.keys()].sort((a, b) => scores[b] - scores[a]);
    const isKept = (row, at) => !given.distinct || scores[row] !== scores[order[at - 1]];
    expect([...arrow.tableFromIPC(bytes).getChild("id")]).toEqual(
      order.filter(isKept).slice(0, 100),
    );
    const report = await result.report;
    expect(report).toMatchObject({ id: result.id, rows: LONG, rows_out: 100 });
    expect(report.bytes_in).toBeLessThan(ids.length / 4);

    const streams = Object.entries(columns).map(([name, file]) => [name, [file]]);
    const whole = await client().sortStream(Object.fromEntries(streams), options);
    expect(bytes.equals(await buffer(whole.body))).toBe(true);
  });

  test("an object of columns keeps the first rows of every group", async () => {
    const options = { per: "score", limit: 1, dtype: { score: "uint8", id: "float64" } };
    const { body } = await client().sortStream({ score: scores, id: ids }, options);
    const expected = Array.from({ length: 251 }, (_, score) => scores.indexOf(score));
    expect([...arrow.tableFromIPC(await buffer(body)).getChild("id")]).toEqual(expected);
  });

  test("columns that do not fit together are refused with a small limit too", async () => {
    const options = { by: "score", limit: 1, dtype: { score: "uint8", id: "float64" } };
    const sort = (id) => client().sortStream({ score: scores, id }, options);
    const read = async (id) => buffer((await sort(id)).body);
    await expect(read(ids.subarray(8))).rejects.toMatchObject({ status: 400 });
    await expect(read(npy("<f8", ids.subarray(128)))).rejects.toThrow("ambiguous");
  });

  test("an object of columns may have several keys, and a limit of 0", async () => {
    const columns = { score: scores, turn: scores.toReversed(), id: ids };
    const dtype = { score: "uint8", turn: "int8", id: "float64" };
    const turns = new Int8Array(columns.turn);
    const order = [...scores.keys()].sort((a, b) => scores[a] - scores[b] || turns[b] - turns[a]);
    for (const limit of [0, 200]) {
      const result = await client().sortStream(columns, { by: "score,turn:desc", limit, dtype });
      const table = arrow.tableFromIPC(await buffer(result.body));
      expect([...table.getChild("id")]).toEqual(order.slice(0, limit));
      expect((await result.report).bytes_in).toBeLessThan(ids.length / 3);
    }
  });
});
