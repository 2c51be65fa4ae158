// Writes Arrow streams and files.

import { Block } from "apache-arrow/fb/block";
import { Footer } from "apache-arrow/fb/footer";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { Builder, type Offset } from "flatbuffers";
import { type Column, flatten } from "../../table/columns.js";
import { sum } from "../../workers/numbers.js";
import type { Hold, TaskContext } from "../task-context.js";
import { withoutColumns } from "./reshaping.js";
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
  private readonly nodes: Column[];
  private dictionaries: Placement[] = [];
  private batches: Placement[] = [];
  private written = 0;
  /** In a folder, each file needs the dictionaries. These are copies of the latest, by their places. */
  private readonly kept: Buffer[][] = [];
  private readonly sent = new Set<Buffer[]>();
  private readonly hold: Hold;

  constructor(
    private readonly context: TaskContext,
    private readonly result: Result,
    private readonly file: boolean,
  ) {
    const schema = schemaOfResult(result);
    this.schema = result.folder ? withoutColumns(schema, result.folder.omitted) : schema;
    this.nodes = flatten(this.schema.columns);
    this.hold = context.hold();
  }

  async begin(): Promise<void> {
    const lead = this.file ? [FILE_MAGIC, Buffer.alloc(2)] : [];
    const schema = await schemaMessage(this.schema);
    [this.dictionaries, this.batches] = [[], []];
    this.sent.clear();
    this.written = (this.file ? 8 : 0) + schema.length;
    await this.result.send([...lead, schema]);
  }

  async write(piece: Piece): Promise<void> {
    const message = messageOf(this.context.wasm, piece, this.schema, this.nodes);
    const id = "values" in piece ? undefined : piece.dictionaryId;
    if (id !== undefined && !this.result.folder) return this.send(message, this.dictionaries);
    if (id !== undefined) {
      this.sent.delete(this.kept[id]);
      this.kept[id] = message.map((bytes) => Buffer.from(bytes));
      return this.hold.resize(sum(this.kept.flat().map(({ length }) => length)));
    }
    for (const dictionary of this.kept.filter((own) => !this.sent.has(own))) {
      this.sent.add(dictionary);
      await this.send(dictionary, this.dictionaries);
    }
    return this.send(message, this.batches);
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

  private send(message: Buffer[], placements: Placement[]): Promise<void> {
    const [offset, metadataBytes] = [this.written, message[0].length];
    for (const { length } of message) this.written += length;
    if (this.file) placements.push([offset, metadataBytes, this.written - offset - metadataBytes]);
    return this.result.send(message);
  }
}
