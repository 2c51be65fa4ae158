// Writes Arrow streams and files.

import { Block } from "apache-arrow/fb/block";
import { Footer } from "apache-arrow/fb/footer";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { Builder, type Offset } from "flatbuffers";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import type { Piece, Result, Writer } from "../writer.js";
import { int32s, messageOf, schemaMessage, schemaOfResult } from "./message-writer.js";
import { CONTINUATION, FILE_MAGIC } from "./format.js";
import { writeMetadata, writeSchema } from "./schema-writer.js";
import type { Schema } from "./schema.js";

type Placement = [offset: number, metadataBytes: number, bodyBytes: number];

function writeBlocks(builder: Builder, placements: Placement[]): Offset {
  Footer.startRecordBatchesVector(builder, placements.length);
  for (const [offset, metadataBytes, bodyBytes] of placements.toReversed()) {
    Block.createBlock(builder, BigInt(offset), metadataBytes, BigInt(bodyBytes));
  }
  return builder.endVector();
}

export class ArrowWriter implements Writer {
  private readonly schema: Schema;
  private readonly dictionaries: Placement[] = [];
  private readonly batches: Placement[] = [];
  private written = 0;

  constructor(
    private readonly wasm: WasmMemory,
    private readonly result: Result,
    private readonly file: boolean,
  ) {
    this.schema = schemaOfResult(result);
  }

  async begin(): Promise<void> {
    const lead = this.file ? [FILE_MAGIC, Buffer.alloc(2)] : [];
    const schema = await schemaMessage(this.schema);
    this.written = (this.file ? 8 : 0) + schema.length;
    await this.result.send([...lead, schema]);
  }

  write(piece: Piece): Promise<void> {
    const message = messageOf(this.wasm, piece, this.schema);
    const [offset, metadataBytes] = [this.written, message[0].length];
    for (const { length } of message) this.written += length;
    const isRows = "values" in piece || piece.dictionaryId === undefined;
    const placement: Placement = [offset, metadataBytes, this.written - offset - metadataBytes];
    if (this.file) (isRows ? this.batches : this.dictionaries).push(placement);
    return this.result.send(message);
  }

  async end(): Promise<void> {
    const end = int32s(CONTINUATION, 0);
    if (!this.file) return this.result.send([end]);
    const builder = new Builder();
    const schema = await writeSchema(builder, this.schema);
    const dictionaries = writeBlocks(builder, this.dictionaries);
    const batches = writeBlocks(builder, this.batches);
    const metadata = await writeMetadata(builder, this.schema.fileMetadata ?? []);
    Footer.startFooter(builder);
    Footer.addCustomMetadata(builder, metadata);
    Footer.addVersion(builder, MetadataVersion.V5);
    Footer.addSchema(builder, schema);
    Footer.addDictionaries(builder, dictionaries);
    Footer.addRecordBatches(builder, batches);
    builder.finish(Footer.endFooter(builder));
    const footer = Buffer.from(builder.asUint8Array());
    return this.result.send([end, footer, int32s(footer.length), FILE_MAGIC]);
  }
}
