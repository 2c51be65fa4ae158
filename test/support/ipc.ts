// Arrow messages taken apart and put together, for uploads that apache-arrow cannot write.

import * as A from "apache-arrow";
import { BodyCompression } from "apache-arrow/fb/body-compression";
import { Buffer as BufferStruct } from "apache-arrow/fb/buffer";
import { FieldNode } from "apache-arrow/fb/field-node";
import { Footer } from "apache-arrow/fb/footer";
import { Message } from "apache-arrow/fb/message";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { Builder, ByteBuffer } from "flatbuffers";
import { compressFrameSync } from "lz4-napi";
import { bytesOf } from "./columns.js";

export const END_OF_STREAM = Buffer.from("ffffffff00000000", "hex");

function padded(bytes) {
  return Buffer.concat([bytes], Math.ceil(bytes.length / 8) * 8);
}

/** Each message of a stream: its bytes, its parsed metadata and its body. */
export function messagesOf(stream) {
  const messages = [];
  for (let at = 0; stream.readInt32LE(at + 4) > 0;) {
    const bodyAt = at + 8 + stream.readInt32LE(at + 4);
    const message = Message.getRootAsMessage(new ByteBuffer(stream.subarray(at + 8, bodyAt)));
    const end = bodyAt + Number(message.bodyLength());
    messages.push({ bytes: stream.subarray(at, end), message, body: stream.subarray(bodyAt, end) });
    at = end;
  }
  return messages;
}

/** `writeHeader` adds the message's header to a flatbuffer, and returns its offset. */
export function frame(headerType, writeHeader, body = Buffer.alloc(0)) {
  const builder = new Builder();
  const header = writeHeader(builder);
  const length = BigInt(body.length);
  builder.finish(Message.createMessage(builder, MetadataVersion.V5, headerType, header, length, 0));
  const metadata = padded(builder.asUint8Array());
  return Buffer.concat([bytesOf(Int32Array.of(-1, metadata.length)), metadata, body]);
}

/** A record batch of exactly these nodes, `[length, nulls]`, and buffers, true or not. */
export function batchMessage({ rows, nodes, buffers = [], codec = undefined }) {
  const parts = buffers.map((buffer) => padded(bytesOf(buffer)));
  const body = Buffer.concat(parts);
  const writeHeader = (builder) => {
    // A flatbuffer's vectors are written from the end.
    RecordBatch.startNodesVector(builder, nodes.length);
    for (const node of nodes.toReversed()) FieldNode.createFieldNode(builder, ...node.map(BigInt));
    const nodeList = builder.endVector();
    RecordBatch.startBuffersVector(builder, parts.length);
    for (let at = parts.length - 1, offset = body.length; at >= 0; at--) {
      offset -= parts[at].length;
      BufferStruct.createBuffer(builder, BigInt(offset), BigInt(buffers[at].byteLength));
    }
    const bufferList = builder.endVector();
    const compression =
      codec === undefined ? 0 : BodyCompression.createBodyCompression(builder, codec, 0);
    RecordBatch.startRecordBatch(builder);
    RecordBatch.addLength(builder, BigInt(rows));
    RecordBatch.addNodes(builder, nodeList);
    RecordBatch.addBuffers(builder, bufferList);
    RecordBatch.addCompression(builder, compression);
    return RecordBatch.endRecordBatch(builder);
  };
  return frame(MessageHeader.RecordBatch, writeHeader, body);
}

/** A stream of `fields` whose batches are as `batchMessage` takes them. */
export function streamOf(fields, ...batches) {
  const writer = new A.RecordBatchStreamWriter();
  writer.reset(undefined, new A.Schema(fields));
  const [schema] = messagesOf(bytesOf(writer.finish().toUint8Array(true)));
  return Buffer.concat([schema.bytes, ...batches.map(batchMessage), END_OF_STREAM]);
}

/** A Zstandard frame of stored blocks, and of one-byte blocks where a byte only repeats. */
export function zstd(values) {
  const [bytes, blockBytes] = [bytesOf(values), 2 ** 17];
  const parts = [Buffer.from("28b52ffd0038", "hex")];
  for (let at = 0; at === 0 || at < bytes.length; at += blockBytes) {
    const block = bytes.subarray(at, at + blockBytes);
    const repeats = block.length > 1 && block.subarray(1).equals(block.subarray(0, -1));
    const header = Buffer.alloc(3);
    const last = at + blockBytes >= bytes.length;
    header.writeUIntLE((block.length << 3) | (Number(repeats) << 1) | Number(last), 0, 3);
    parts.push(header, repeats ? block.subarray(0, 1) : block);
  }
  return Buffer.concat(parts);
}

export function withSize(size, compressed) {
  return Buffer.concat([bytesOf(BigInt64Array.of(BigInt(size))), compressed]);
}

/** For each way to store a buffer: the codec's number, and what stores one. */
export const CODECS = {
  lz4: [0, (bytes) => withSize(bytes.length, compressFrameSync(bytes))],
  zstd: [1, (bytes) => withSize(bytes.length, zstd(bytes))],
  "left as it is": [0, (bytes) => withSize(-1, bytes)],
};

/** The same stream with the buffers of its record batches compressed. It must hold no views. */
export function compressBuffers(stream, name) {
  const [codec, compress] = CODECS[name];
  const messages = messagesOf(stream).map(({ bytes, message, body }) => {
    if (message.headerType() !== MessageHeader.RecordBatch) return bytes;
    const batch = message.header(new RecordBatch());
    const nodes = Array.from({ length: batch.nodesLength() }, (_, at) => batch.nodes(at));
    const buffers = Array.from({ length: batch.buffersLength() }, (_, at) => {
      const [offset, length] = [batch.buffers(at).offset(), batch.buffers(at).length()].map(Number);
      return length === 0 ? Buffer.alloc(0) : compress(body.subarray(offset, offset + length));
    });
    const counts = nodes.map((node) => [node.length(), node.nullCount()]);
    return batchMessage({ rows: batch.length(), nodes: counts, buffers, codec });
  });
  return Buffer.concat([...messages, END_OF_STREAM]);
}

/** A file with a leading schema message, as every writer but apache-arrow's makes it. */
export function withLeadingSchema(file, stream) {
  const schema = messagesOf(stream)[0].bytes;
  const moved = Buffer.concat([file.subarray(0, 8), schema, file.subarray(8)]);
  const footerAt = moved.length - 10 - moved.readInt32LE(moved.length - 10);
  const footer = Footer.getRootAsFooter(new ByteBuffer(moved.subarray(footerAt)));
  const blocks = [
    ...Array.from({ length: footer.dictionariesLength() }, (_, at) => footer.dictionaries(at)),
    ...Array.from({ length: footer.recordBatchesLength() }, (_, at) => footer.recordBatches(at)),
  ];
  for (const block of blocks) {
    moved.writeBigInt64LE(block.offset() + BigInt(schema.length), footerAt + block.bb_pos);
  }
  return moved;
}
