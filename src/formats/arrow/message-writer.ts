// Frames the messages of an Arrow stream. A gathered batch is a valid message body as it lies in memory.

import { DictionaryBatch } from "apache-arrow/fb/dictionary-batch";
import { Message } from "apache-arrow/fb/message";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { Builder, type Offset } from "flatbuffers";
import type { Column } from "../../table/columns.js";
import { type Outline, outlineOf } from "../../table/outline.js";
import { shapeAt } from "../../table/shapes.js";
import { type WasmMemory, alignUp } from "../../workers/wasm-memory.js";
import type { Piece, Result } from "../writer.js";
import { CONTINUATION } from "./format.js";
import { writeOutline } from "./record-batch.js";
import { writeSchema } from "./schema-writer.js";
import { type Schema, buildSchema, plainField } from "./schema.js";
import { intType } from "./types.js";

const INDEX_SCHEMA = buildSchema([plainField("index", intType(64, false))]);
/** Room for a message's own fields, beside its lists. */
const MESSAGE_BYTES = 256;

export function schemaOfResult(result: Result): Schema {
  const schema = result.indices ? INDEX_SCHEMA : result.schema();
  return result.converted
    ? { ...schema, columns: schema.columns.filter(({ isHidden }) => !isHidden) }
    : schema;
}

export function int32s(...values: number[]): Buffer {
  return Buffer.from(Int32Array.from(values).buffer);
}

function framed(builder: Builder, type: MessageHeader, header: Offset, bodyBytes: number): Buffer {
  const version = MetadataVersion.V5;
  builder.finish(Message.createMessage(builder, version, type, header, BigInt(bodyBytes), 0));
  const metadata = builder.asUint8Array();
  const length = alignUp(metadata.length, 8);
  return Buffer.concat([int32s(CONTINUATION, length), metadata], 8 + length);
}

export async function schemaMessage(schema: Pick<Schema, "fields" | "metadata">): Promise<Buffer> {
  const builder = new Builder();
  return framed(builder, MessageHeader.Schema, await writeSchema(builder, schema), 0);
}

/** What precedes the body of a batch, or of the dictionary with this id. */
export function batchHead(outline: Outline, bodyBytes: number, id?: bigint): Buffer {
  const numbers = outline.nodes.length + outline.buffers.length + outline.viewBuffers.length;
  const builder = new Builder(MESSAGE_BYTES + 8 * numbers);
  const data = writeOutline(builder, outline);
  if (id === undefined) return framed(builder, MessageHeader.RecordBatch, data, bodyBytes);
  DictionaryBatch.startDictionaryBatch(builder);
  DictionaryBatch.addId(builder, id);
  DictionaryBatch.addData(builder, data);
  const header = DictionaryBatch.endDictionaryBatch(builder);
  return framed(builder, MessageHeader.DictionaryBatch, header, bodyBytes);
}

/** Its head, and then its body, which is borrowed. `shown` are the nodes that a batch of rows has. */
export function messageOf(
  wasm: WasmMemory,
  piece: Piece,
  { dictionaries }: Schema,
  shown: Column[],
): Buffer[] {
  if ("values" in piece) {
    const { values, bytes, rows } = piece;
    const outline = { rows, nodes: [rows, 0], buffers: [0, 0, 0, bytes], viewBuffers: [] };
    const padded = alignUp(bytes, 8);
    return [batchHead(outline, padded), wasm.bytes(values, bytes), Buffer.alloc(padded - bytes)];
  }
  const { ptr, dictionaryId } = piece;
  const nodes = dictionaryId === undefined ? shown : shapeAt(wasm, dictionaryId + 1).nodes;
  const { outline, body } = outlineOf(wasm, ptr, nodes);
  const id = dictionaryId === undefined ? undefined : dictionaries[dictionaryId].id;
  return [batchHead(outline, body.length, id), body];
}
