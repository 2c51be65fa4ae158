// Brings the body of each message into the job's memory. A record batch that does not fit there
// goes to a file, and comes back in splits.

import { DictionaryBatch } from "apache-arrow/fb/dictionary-batch";
import type { Message } from "apache-arrow/fb/message";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { BadBatch } from "../../table/columns.js";
import { type Outline, adoptBody, lengthsIn, prefixSize } from "../../table/outline.js";
import { ROWS, type Shape } from "../../table/shapes.js";
import { Pacer } from "../../workers/pacer.js";
import { type Region, bytesIn, sizeOf as sizeOfRegion } from "../../workers/region.js";
import { transformed } from "../transformed.js";
import type { TaskContext } from "../task-context.js";
import type { BatchSink, Reservation } from "../reader.js";
import type { ByteSource } from "../../io/byte-source.js";
import { type Codec, MAX_RATIOS, decompressBody, isSmallBody } from "./decompress.js";
import { damaged, checkedSize, truncated } from "./flatbuffer.js";
import { readOutline } from "./record-batch.js";
import type { Schema } from "./schema.js";
import { addInSplits } from "./splits.js";
import { BodyCompressionMethod } from "apache-arrow/fb/body-compression-method";
import { CompressionType } from "apache-arrow/fb/compression-type";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { textOf } from "./metadata.js";
import { readMetadata } from "./schema-reader.js";

/** Arrow 0.17 named the codec in a V4 message's custom metadata. */
const OLD_CODEC_KEY = "ARROW:experimental_compression";
/** A compressed batch is expected to be at most this much larger than the one before. */
const GROWTH_ALLOWANCE = 1.25;

/** Undefined if the batch's buffers are not compressed. */
async function codecOf(message: Message, batch: RecordBatch): Promise<Codec | undefined> {
  const compression = batch.compression();
  if (compression) {
    if (compression.method() !== BodyCompressionMethod.BUFFER) {
      throw damaged("a batch names an unknown method of compression");
    }
    if (compression.codec() === CompressionType.LZ4_FRAME) return "lz4";
    if (compression.codec() === CompressionType.ZSTD) return "zstd";
    throw damaged("a batch names an unknown compression codec");
  }
  if (message.version() !== MetadataVersion.V4) return undefined;
  const name = textOf(await readMetadata(message), OLD_CODEC_KEY)?.toLowerCase() ?? "uncompressed";
  if (name === "uncompressed") return undefined;
  if (name === "lz4" || name === "zstd") return name;
  throw damaged("a batch names an unknown compression codec");
}

export class BatchLoader {
  private readonly dictionaryIds: Map<bigint, number>;
  /** The dictionaries that have come, and those that have had values. */
  private readonly begun = new Set<number>();
  private readonly filled = new Set<number>();
  private lastBytes = 0;
  private readonly pacer = new Pacer();

  /** Dictionaries may be replaced in a stream, but not in a file. */
  constructor(
    schema: Schema,
    private readonly context: TaskContext,
    private readonly sink: BatchSink,
    private readonly mayReplace: boolean,
  ) {
    this.dictionaryIds = new Map(schema.dictionaries.map(({ id }, place) => [id, place]));
  }

  /** Consumes the message's body from `source`. */
  async load(message: Message, source: ByteSource): Promise<void> {
    const { sink } = this;
    // One chunk of the upload may hold hundreds of messages.
    if (this.pacer.due) await this.pacer.turn();
    if (message.headerType() === MessageHeader.RecordBatch) {
      const header = message.header(new RecordBatch()) as RecordBatch | null;
      const batch = await this.loadBody(message, header, source, sink.shapes[ROWS]);
      if (batch) await sink.addBatch(batch);
      return;
    }
    const header = message.header(new DictionaryBatch()) as DictionaryBatch | null;
    if (message.headerType() !== MessageHeader.DictionaryBatch || !header) {
      throw damaged("a message after the schema is neither a batch nor a dictionary");
    }
    const id = this.dictionaryIds.get(header.id());
    if (id === undefined) throw damaged("a dictionary belongs to no column");
    if (!this.mayReplace && !header.isDelta() && this.filled.has(id)) {
      throw damaged("the file replaces a dictionary, which only a stream may do");
    }
    const batch = await this.loadBody(message, header.data(), source, sink.shapes[id + 1]);
    // A file of several may start with a delta, which adds nothing to the last file's dictionary.
    if (batch) await sink.addDictionary(id, batch, header.isDelta() && this.begun.has(id));
    this.begun.add(id);
    if (header.data()?.length()) this.filled.add(id);
  }

  /** Returns the batch, or undefined if it has been added in splits. */
  private async loadBody(
    message: Message,
    header: RecordBatch | null,
    source: ByteSource,
    shape: Shape,
  ): Promise<Region | undefined> {
    if (!header) throw damaged("a batch has no header");
    const { sink, context } = this;
    const bytes = checkedSize(message.bodyLength(), "a message's length");
    const outline = readOutline(header, shape.nodes, bytes, message.version());
    if (bytes > (source.remaining ?? Infinity)) throw truncated("inside a message's body");
    const codec = await codecOf(message, header);
    context.meter.addRows(outline.rows, codec ? bytes * MAX_RATIOS[codec] : bytes);

    const isRows = shape.id === ROWS;
    const prefix = prefixSize(shape, outline);
    const guess = codec && isRows ? Math.ceil(this.lastBytes * GROWTH_ALLOWANCE) : 0;
    // A dictionary's nodes are not those whose keys the sink foresees.
    const lengthOf = isRows ? lengthsIn(outline) : () => 0;
    const room = { bytes: prefix + Math.max(bytes, guess), rows: outline.rows, lengthOf };
    const batch = await (isRows ? sink.offer(room) : sink.place(room));
    if (batch && !codec) {
      const size = await source.readInto(bytesIn(context.wasm, batch, prefix));
      if (size < bytes) throw truncated("inside a message's body");
      return this.adopt(batch, shape, outline);
    }

    let body = source.take(bytes);
    if (codec) {
      const args = { codec, bytes, buffers: outline.buffers };
      const small = await isSmallBody(source, args);
      // The outline matches the body as it would be uncompressed, once that has been read.
      const done = (buffers: number[]): unknown => (outline.buffers = buffers);
      body = transformed(context, body, { transform: decompressBody, args, small, done });
    }
    const size = batch ? await this.readGrowing(body, batch, prefix, room, isRows) : 0;
    if (batch && (await body.atEnd())) {
      if (isRows) this.lastBytes = size;
      await sink.resize(batch, { ...room, bytes: prefix + size });
      return this.adopt(batch, shape, outline);
    }

    const spool = await context.createFile();
    if (batch) {
      await spool.append(bytesIn(context.wasm, batch, prefix, size));
      await sink.resize(batch, { bytes: 0, rows: 0 });
    }
    await addInSplits(context, sink, outline, spool, body, codec ? 0 : bytes);
    return undefined;
  }

  /** Copies a body of unknown size for as long as the room can grow. Returns the bytes copied. */
  private async readGrowing(
    body: ByteSource,
    batch: Region,
    prefix: number,
    first: Reservation,
    maySplit: boolean,
  ): Promise<number> {
    for (let size = 0; ;) {
      size += await body.readInto(bytesIn(this.context.wasm, batch, prefix + size));
      const waiting = await body.available();
      if (waiting === 0) return size;
      const room = { ...first, bytes: sizeOfRegion(batch) + waiting };
      if (!maySplit) await this.sink.enlarge(batch, room);
      else if (!(await this.sink.resize(batch, room))) return size;
    }
  }

  private adopt(batch: Region, shape: Shape, outline: Outline): Region {
    try {
      adoptBody(this.context.wasm, batch, shape, outline);
    } catch (error) {
      throw error instanceof BadBatch ? damaged(error.message) : error;
    }
    return batch;
  }
}
