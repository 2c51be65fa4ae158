// Turns the files of a text into batches. A chunk is split, parsed and packed, each on a worker, while
// later chunks arrive in other scan buffers. Batches take their places in the order of the text.

import { overLimit } from "../../spec/errors.js";
import { MAX_HEAD_BYTES, formatSize } from "../../spec/limits.js";
import { beginBatch } from "../../table/batch.js";
import { ROWS } from "../../table/shapes.js";
import { type Region, partOf, sizeOf } from "../../workers/region.js";
import { inPart } from "../parts.js";
import type { BatchSink } from "../reader.js";
import type { Chunk, ScanBuffer, ScanSetup } from "./scanning/scan-buffer.js";
import { keyError, lineFault } from "./faults.js";
import type { Text, TextFile } from "./files.js";
import { LastRows } from "./scanning/last-rows.js";
import { ANY_STYLE, MIXED_STYLES } from "./layout.js";
import { type Packing, packChunk, packedBytes } from "./converting/pack.js";
import { type Parsed, parseChunk } from "./converting/parse.js";
import type { Spelling } from "./converting/reading.js";
import type { Lender, Splitter } from "./scanning/splitter.js";
import { OrderedTaskQueue, awaitedLater } from "../../workers/ordered-task-queue.js";

/** Room is found for so many times a large record: its text, its copy and its key. */
const LARGE_COPIES = 3;

/** Which columns the batches have. */
export type BatchColumns = Pick<Packing, "hasRecords" | "recordIsKey">;

interface Attempt {
  spelling: Spelling;
  parsed: Promise<Parsed>;
}

export class TextReader {
  blankLines = 0;
  /** What closes the first JSON array that has items. */
  closing = "";
  /** The records that stay at the bottom, of all the files. */
  footer = "";
  endMark = "";
  /** For each key, whether some value has had a string or a tail. */
  readonly hasBytes: boolean[] = [];
  /** For each key that is `spelled`, the style of all its values so far. */
  readonly styles: number[] = [];
  /** The scan buffers, each as soon as its last chunk has left it. */
  private readonly vacated = new OrderedTaskQueue<ScanBuffer>();
  /** Of the file in hand, unless it is plain what they are. */
  private lastRows: LastRows | undefined;

  constructor(
    private readonly text: Text,
    scanBuffers: ScanBuffer[],
    private readonly setup: ScanSetup,
    private readonly columns: BatchColumns,
    /** It is replaced whenever a chunk tells more. */
    public spelling: Spelling,
  ) {
    for (const scanBuffer of scanBuffers) this.vacated.push(Promise.resolve(scanBuffer));
  }

  async readInto(sink: BatchSink): Promise<void> {
    for (const file of this.text.files) await inPart(file.label, () => this.readFile(file, sink));
  }

  private async readFile(file: TextFile, sink: BatchSink): Promise<void> {
    const { plan, warnings } = this.text;
    const { records, footerRows } = file.syntax;
    warnings.label = file.label;
    if (file.oddLine) warnings.oddFirstRow(file.oddLine);
    const mayEndOddly = footerRows === undefined && (records === "rows" || records === "lines");
    this.lastRows = mayEndOddly ? new LastRows(this.text.context.wasm, plan) : undefined;
    const splitter = await file.open(file.syntax);
    const rowsBefore = sink.rowsAdded;
    await this.readChunks(splitter, sink);

    const odd = this.lastRows?.findOdd(this.spelling.charset);
    if (odd) warnings.oddLastRow(odd.line, odd.rows);
    this.blankLines += splitter.blankLines;
    if (rowsBefore === 0) this.closing = splitter.closing;
    this.endMark ||= splitter.feed.endMark;
    this.footer += splitter.footer;
    if (this.footer.length <= MAX_HEAD_BYTES) return;
    throw overLimit(
      `The records that stay at the bottom are over the limit of ${formatSize(MAX_HEAD_BYTES)}.`,
    );
  }

  private async readChunks(splitter: Splitter, sink: BatchSink): Promise<void> {
    let added: Promise<unknown> = Promise.resolve();
    try {
      for (;;) {
        const scanBuffer = await this.vacated.shift();
        const chunk = await splitter.next(scanBuffer);
        if (!chunk?.rows) this.vacated.push(Promise.resolve(scanBuffer));
        if (!chunk) return;
        if (chunk.bytes === 0)
          await added.then(() => this.addLarge(splitter, chunk.scanBuffer, sink));
        if (chunk.rows === 0) continue;
        this.lastRows?.add(chunk, splitter.line);
        const attempt = this.parse(chunk);
        const adding = added.then(() => this.add(chunk, attempt, sink));
        this.vacated.push(adding.then(({ packed }) => packed).then(() => scanBuffer));
        added = adding;
      }
    } finally {
      // The fault of an earlier line comes first.
      await added;
    }
  }

  private parse(chunk: Chunk): Attempt {
    const { spelling } = this;
    const { recordIsKey } = this.columns;
    const small = recordIsKey && chunk.isAscii;
    return {
      spelling,
      parsed: awaitedLater(
        this.text.context.tasks.run(parseChunk, { chunk, spelling, recordIsKey }, small),
      ),
    };
  }

  /** Call in the order of the text, since a chunk is read with all that earlier ones have told. */
  private async settle(chunk: Chunk, attempt: Attempt): Promise<Packing> {
    const parsed = await attempt.parsed;
    const { spelling } = this;
    if (attempt.spelling !== spelling) return this.settle(chunk, this.parse(chunk));
    if ("learned" in parsed) {
      this.spelling = parsed.learned;
      return this.settle(chunk, this.parse(chunk));
    }
    if ("badLine" in parsed) throw lineFault(parsed.badLine);
    if ("keyFault" in parsed) {
      const { keyFault, line, key } = parsed;
      throw keyError(keyFault, line, this.text.plan.keys[key].name, spelling.readings[key]);
    }
    this.text.warnings.review(parsed);
    parsed.sizes.forEach(({ bytes }, key) => (this.hasBytes[key] ||= bytes > 0));
    parsed.styles?.forEach((style, at) => {
      if (style !== ANY_STYLE)
        this.styles[at] = style === (this.styles[at] ?? style) ? style : MIXED_STYLES;
    });
    // Spreads that add fields would cost a small job a few percent.
    const { hasRecords, recordIsKey } = this.columns;
    return { hasRecords, recordIsKey, chunk, spelling, sizes: parsed.sizes };
  }

  private pack(packing: Packing, batch: Region, sink: BatchSink): Promise<void> {
    const { wasm, tasks } = this.text.context;
    beginBatch(wasm, batch.ptr, sink.shapes[ROWS].nodeCount, packing.chunk.rows);
    return awaitedLater(tasks.run(packChunk, Object.assign({ batch }, packing)));
  }

  private async add(
    chunk: Chunk,
    attempt: Attempt,
    sink: BatchSink,
  ): Promise<{ packed: Promise<void> }> {
    const packing = await this.settle(chunk, attempt);
    const bytes = packedBytes(packing, sink.shapes[ROWS].nodeCount);
    const batch = await sink.place({ bytes, rows: chunk.rows });
    const packed = this.pack(packing, batch, sink);
    await sink.addBatch(batch, packed);
    return { packed };
  }

  /** The record's scan buffer lies where its batch will. The batch is packed above it, and moved down. */
  private async addLarge(splitter: Splitter, outgrown: ScanBuffer, sink: BatchSink): Promise<void> {
    let batchBytes = 0;
    let rows = splitter.mostLargeRows;
    const lend: Lender = async (bytes, use) => {
      const region = await sink.place({ bytes: LARGE_COPIES * bytes, rows });
      await sink.resize(region, { bytes, rows });
      await use(region);
      await sink.resize(region, { bytes: batchBytes, rows });
      if (batchBytes > 0) await sink.addBatch(region, Promise.resolve());
    };
    await splitter.nextLarge(outgrown, this.setup, lend, async (chunk, region) => {
      if (chunk.rows === 0) return;
      rows = chunk.rows;
      this.lastRows?.add(chunk, splitter.line);
      const packing = await this.settle(chunk, this.parse(chunk));
      const scanBufferBytes = sizeOf(region);
      batchBytes = packedBytes(packing, sink.shapes[ROWS].nodeCount);
      await sink.enlarge(region, { bytes: scanBufferBytes + batchBytes, rows });
      await this.pack(packing, partOf(region, scanBufferBytes), sink);
      await this.text.context.tasks.call(
        "copyBytes",
        region.ptr,
        region.ptr + scanBufferBytes,
        batchBytes,
      );
    });
  }
}
