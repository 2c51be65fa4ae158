// apache-arrow's tables and batches as IPC streams, steering around the library's silent failures.

import * as arrow from "apache-arrow";
import type { SortedStream } from "./channel.js";

export type Batches = AsyncIterable<arrow.RecordBatch> | Iterable<arrow.RecordBatch>;

/** Hands over what the writer wrote, so that a batch is encoded only when the last has left. */
class Outbox extends arrow.AsyncByteQueue {
  readonly chunks: Uint8Array[] = [];

  override write(chunk: Uint8Array): void {
    this.chunks.push(chunk);
  }
}

const isView = (type: arrow.DataType): boolean =>
  arrow.DataType.isUtf8View(type) || arrow.DataType.isBinaryView(type);

/** The writer applies a sliced view column's offset twice, so it gets none that has an offset. */
class ViewMender {
  /** The writer sends a dictionary again unless it sees the same object. */
  private readonly dictionaries = new WeakMap<arrow.Data, arrow.Data>();

  mend(data: arrow.Data): arrow.Data {
    const { type, offset, length, nullCount, buffers, variadicBuffers } = data;
    if (isView(type)) {
      const validity = nullCount > 0 && arrow.util.truncateBitmap(offset, length, data.nullBitmap);
      if (validity) buffers[arrow.BufferType.VALIDITY] = validity;
      const moved = data.clone(type, 0, length, nullCount, buffers, [], variadicBuffers);
      // The writer slices a list's values itself.
      moved.slice = (start, count) => this.mend(data.slice(start, count));
      return moved;
    }
    const children = data.children.map((child) => this.mend(child));
    const copy = data.clone(type, offset, length, nullCount, buffers, children);
    const chunks = data.dictionary?.data.map((chunk: arrow.Data) => this.once(chunk));
    if (chunks) copy.dictionary = new arrow.Vector(chunks);
    return copy;
  }

  private once(chunk: arrow.Data): arrow.Data {
    const mended = this.dictionaries.get(chunk) ?? this.mend(chunk);
    this.dictionaries.set(chunk, mended);
    return mended;
  }
}

/** Dictionaries that were built apart differ in their ids, which does not matter. */
function sameType(a: arrow.DataType, b: arrow.DataType): boolean {
  return arrow.DataType.isDictionary(a) && arrow.DataType.isDictionary(b)
    ? sameType(a.indices, b.indices) &&
        sameType(a.dictionary as arrow.DataType, b.dictionary as arrow.DataType)
    : arrow.util.compareTypes(a, b);
}

export function hasSchema(batch: arrow.RecordBatch, schema: arrow.Schema): boolean {
  const fields = batch.schema.fields as arrow.Field<arrow.DataType>[];
  const wanted = schema.fields as arrow.Field<arrow.DataType>[];
  const fits = (field: arrow.Field<arrow.DataType>, at: number): boolean =>
    field.name === wanted[at].name && sameType(field.type, wanted[at].type);
  return fields.length === wanted.length && fields.every(fits);
}

/** The writer would end the stream, without a word, at a batch whose schema differs. */
function checkSchema(batch: arrow.RecordBatch, schema: arrow.Schema): void {
  if (hasSchema(batch, schema)) return;
  const [found, wanted] = [batch.schema, schema].map(({ fields }) => fields.join(", "));
  throw new TypeError(`A batch has (${found}), but the first (${wanted}).`);
}

/** A batch without rows is left out, with its dictionaries, unless `keepEmpty` is set. */
export async function* encode(
  source: arrow.Table | Batches,
  { keepEmpty = false } = {},
): AsyncGenerator<Uint8Array> {
  const outbox = new Outbox();
  const views = new ViewMender();
  const writer = new arrow.RecordBatchStreamWriter();
  // A table or a reader knows its schema even if it has no rows.
  const reader = source as Partial<arrow.RecordBatchReader>;
  await reader.open?.();
  let { schema } = reader;
  if (schema) writer.reset(outbox, schema);
  for await (const batch of source instanceof arrow.Table ? source.batches : source) {
    if (!(batch instanceof arrow.RecordBatch)) {
      throw new TypeError(
        "sortBatches takes apache-arrow RecordBatches. For bytes, use sortStream.",
      );
    }
    if (!schema) writer.reset(outbox, batch.schema);
    schema ??= batch.schema;
    if (batch.numRows === 0 && !keepEmpty) continue;
    checkSchema(batch, schema);
    writer.write(new arrow.RecordBatch(schema, views.mend(batch.data) as arrow.Data<arrow.Struct>));
    yield* outbox.chunks.splice(0);
  }
  if (!schema) throw new TypeError("There are no batches, and so no schema. Pass an empty Table.");
  writer.finish();
  yield* outbox.chunks;
}

export function isTable(data: unknown): data is arrow.Table {
  return data instanceof arrow.Table;
}

export async function readTable({ body }: SortedStream): Promise<arrow.Table> {
  return arrow.tableFromIPC((await body.toArray()) as Uint8Array[]);
}

export async function* readBatches(result: SortedStream): AsyncGenerator<arrow.RecordBatch> {
  const { body, report } = result;
  try {
    // The reader gets no way to close the body, since the report follows the last batch.
    const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Uint8Array>;
    const lent = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
    yield* await arrow.RecordBatchReader.from(lent);
    while (!(await chunks.next()).done);
    // The reader takes a failure between two batches for the end.
    await report;
  } catch (error) {
    throw body.errored ?? error;
  } finally {
    body.destroy();
  }
}
