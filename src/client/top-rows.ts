// The first few rows of batches in memory: the server sorts their keys, and the rows are taken here.

import { Readable } from "node:stream";
import * as arrow from "apache-arrow";
import { type Batches, encode, hasSchema, readTable } from "./arrow.js";
import { ignoreRefusal, keyPlaces } from "./keys-only.js";
import type { SortOptions } from "./options.js";
import type { SortedStream } from "./channel.js";
import { type Cell, canTake, joinBytes, take } from "./take.js";

type Send = (bytes: AsyncIterable<Uint8Array>, options: SortOptions) => Promise<SortedStream>;

/** The batches that have rows. None for a stream, or for what `encode` must refuse. */
function heldBatches(source: arrow.Table | Batches): arrow.RecordBatch[] {
  const all: unknown = source instanceof arrow.Table ? source.batches : source;
  if (!Array.isArray(all) || !all.every((batch) => batch instanceof arrow.RecordBatch)) return [];
  const batches: arrow.RecordBatch[] = all;
  const fit = batches.every((batch) => hasSchema(batch, batches[0].schema));
  return fit ? batches.filter(({ numRows }) => numRows > 0) : [];
}

function batchOf(schema: arrow.Schema, length: number, children: arrow.Data[]): arrow.RecordBatch {
  const type = new arrow.Struct(schema.fields);
  return new arrow.RecordBatch(schema, arrow.makeData({ type, length, children }));
}

/** Finds rows, which are numbered through all the batches, by bisection. */
function locate(batches: arrow.RecordBatch[], rows: number[]): Cell[] {
  const starts = [0];
  for (const { numRows } of batches) starts.push(starts[starts.length - 1] + numRows);
  return rows.map((row) => {
    let [low, high] = [0, batches.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle] <= row) low = middle;
      else high = middle;
    }
    return [batches[low].data, row - starts[low]];
  });
}

/** The result that the whole upload would give. Undefined if that must be sent after all. */
export async function topRows(
  source: arrow.Table | Batches,
  options: SortOptions,
  send: Send,
): Promise<SortedStream | undefined> {
  const batches = options.limit === undefined ? [] : heldBatches(source);
  if (batches.length === 0) return undefined;
  const { schema } = source instanceof arrow.Table ? source : (source as arrow.RecordBatch[])[0];
  const names = schema.names.map(String);
  // apache-arrow mixes up the fields of columns that share a name.
  if (new Set(names).size < names.length) return undefined;
  const chunks = batches.map(({ data }) => data);
  const sizes = names.map((name, place) => {
    const bytes = chunks.reduce((sum, { children }) => sum + children[place].byteLength, 0);
    return { name, bytes };
  });
  const total = chunks.reduce((sum, { length }) => sum + length, 0);
  const places = keyPlaces(sizes, total, options);
  const wantsRows = options.output !== "indices";
  if (!places || (wantsRows && !canTake(chunks))) return undefined;

  const keySchema = schema.selectAt(places);
  const keys = chunks.map(({ length, children }) => {
    const columns = places.map((place) => children[place]);
    return batchOf(keySchema, length, columns);
  });
  const result = await send(encode(keys), { ...options, output: "indices" }).catch(ignoreRefusal);
  if (!result || !wantsRows) return result;

  const indices = (await readTable(result)).getChildAt<arrow.Uint64>(0) ?? [];
  const taken = take(chunks[0], locate(batches, Array.from(indices, Number)));
  // Written out and read back, the rows get a schema and dictionaries of their own.
  const writer = encode([batchOf(schema, taken.length, taken.children)], { keepEmpty: true });
  const bytes = joinBytes((await Readable.from(writer).toArray()) as Uint8Array[]);
  return { ...result, body: Readable.from([bytes], { objectMode: false }) };
}
