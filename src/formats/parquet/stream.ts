// Takes apart the Arrow stream that row groups are made from, since they are encoded column by column.

import { DictionaryBatch } from "apache-arrow/fb/dictionary-batch";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { type Column, flatten } from "../../table/columns.js";
import { type Outline, firstBuffers } from "../../table/outline.js";
import { alignUp } from "../../workers/wasm-memory.js";
import { batchHead } from "../arrow/message-writer.js";
import { readMessage, readSchemaMessage } from "../arrow/messages.js";
import { readOutline } from "../arrow/record-batch.js";
import type { Schema } from "../arrow/schema.js";
import { ByteSource } from "../../io/byte-source.js";

/** Some rows of one column, or a dictionary. */
export interface ColumnBatch {
  outline: Outline;
  body: Buffer;
}

export interface Stream {
  schema: Schema;
  /** For each column, its batches. */
  columns: ColumnBatch[][];
  dictionaries: Map<bigint, ColumnBatch>;
}

/** A batch for each column. The buffers of each lie together. */
function divided(
  { outline, body }: ColumnBatch,
  columns: Column[],
  nodes: Column[],
): ColumnBatch[] {
  const firsts = firstBuffers(nodes, outline.viewBuffers);
  let views = 0;
  return columns.map(({ node }, at) => {
    const end = columns[at + 1]?.node ?? nodes.length;
    const places = outline.buffers.slice(2 * firsts[node], 2 * firsts[end]);
    let [from, to] = [body.length, 0];
    for (let index = 0; index < places.length; index += 2) {
      if (places[index + 1] === 0) continue;
      [from, to] = [Math.min(from, places[index]), Math.max(to, places[index] + places[index + 1])];
    }
    const viewCount = nodes.slice(node, end).filter(({ layout }) => layout.kind === "views").length;
    views += viewCount;
    return {
      outline: {
        rows: outline.rows,
        nodes: outline.nodes.slice(2 * node, 2 * end),
        buffers: places.map((number, index) => (index % 2 ? number : Math.max(0, number - from))),
        viewBuffers: outline.viewBuffers.slice(views - viewCount, views),
      },
      body: body.subarray(from, alignUp(to, 8)),
    };
  });
}

export async function readStream(bytes: Buffer): Promise<Stream> {
  const source = ByteSource.over(bytes);
  const schema = await readSchemaMessage(source);
  const nodes = flatten(schema.columns);
  const stream: Stream = { schema, columns: schema.columns.map(() => []), dictionaries: new Map() };
  const values = new Map(schema.dictionaries.map(({ id, values }) => [id, [values]]));
  for (let message = await readMessage(source); message; message = await readMessage(source)) {
    const body = await source.read(Number(message.bodyLength()));
    if (message.headerType() === MessageHeader.RecordBatch) {
      const outline = readOutline(
        message.header(new RecordBatch()) as RecordBatch,
        nodes,
        body.length,
        message.version(),
      );
      divided({ outline, body }, schema.columns, nodes).forEach((batch, at) =>
        stream.columns[at].push(batch),
      );
    } else {
      const header = message.header(new DictionaryBatch()) as DictionaryBatch;
      const outline = readOutline(
        header.data() as RecordBatch,
        values.get(header.id()) ?? [],
        body.length,
        message.version(),
      );
      stream.dictionaries.set(header.id(), { outline, body });
    }
  }
  return stream;
}

/** The message of a batch, or of the dictionary with this id. */
export function messageWith({ outline, body }: ColumnBatch, id?: bigint): Buffer[] {
  return [batchHead(outline, body.length, id), body];
}

/** Of a batch with one node: its validity, which is empty if it has no nulls, and the two that may follow. */
export function buffersOf({ outline: { buffers }, body }: ColumnBatch): Buffer[] {
  return [0, 2, 4].map((at) =>
    body.subarray(buffers[at] ?? 0, (buffers[at] ?? 0) + (buffers[at + 1] ?? 0)),
  );
}

export function isNull(validity: Buffer, row: number): boolean {
  return validity.length > 0 && (validity[row >>> 3] & (1 << (row & 7))) === 0;
}
