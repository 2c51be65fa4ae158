// Looks into the Arrow stream that a row group is made from, for what the library does not tell.

import { DictionaryBatch } from "apache-arrow/fb/dictionary-batch";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { type Column, type Layout, flatten, widthOf } from "../../table/columns.js";
import { type Outline, firstBuffers } from "../../table/outline.js";
import { readMessage, readSchemaMessage } from "../arrow/messages.js";
import { readOutline } from "../arrow/record-batch.js";
import type { Schema } from "../arrow/schema.js";
import { ByteSource } from "../source.js";

/** So many of a column's values show whether it repeats them. */
const SAMPLED = 1024;
/** A dictionary pays where a value comes about so many times. */
const LEAST_REPEATS = 4;
/** By a float's width: the highest bits of infinity. */
const INFINITY: Record<number, number> = { 2: 0x7c00, 4: 0x7f80, 8: 0x7ff0 };

/** One column of one batch, if its values are of a fixed size or are strings with offsets. */
class Values {
  readonly length: number;
  private readonly validity: Buffer;
  private readonly main: Buffer;
  readonly data: Buffer;

  constructor(
    private readonly layout: Layout,
    { outline: { rows, buffers }, body }: Batch,
    first: number,
  ) {
    this.length = rows;
    [this.validity, this.main, this.data] = [first, first + 1, first + 2].map((at) =>
      body.subarray(buffers[2 * at], buffers[2 * at] + buffers[2 * at + 1]),
    );
  }

  isNull(row: number): boolean {
    return this.validity.length > 0 && (this.validity[row >>> 3] & (1 << (row & 7))) === 0;
  }

  /** As a byte string, which is cut off at `most`. */
  at(row: number, most = Infinity): string {
    const { layout, main } = this;
    if (layout.kind === "fixed")
      return main.toString("latin1", row * layout.width, (row + 1) * layout.width);
    const width = layout.kind === "bytes" ? layout.offsetWidth : 0;
    const from = main.readUInt32LE(row * width);
    return this.data.toString(
      "latin1",
      from,
      Math.min(from + most, main.readUInt32LE((row + 1) * width)),
    );
  }

  hasNaN(width: number): boolean {
    const { main } = this;
    for (let row = 0, end = width; row < this.length; row++, end += width) {
      const high = 256 * (main[end - 1] & 127) + main[end - 2];
      if (high < INFINITY[width] || this.isNull(row)) continue;
      if (high > INFINITY[width] || main.subarray(end - width, end - 2).some(Boolean)) return true;
    }
    return false;
  }
}

interface Batch {
  outline: Outline;
  body: Buffer;
  firsts: number[];
}

export class Contents {
  private constructor(
    readonly schema: Schema,
    private readonly batches: Batch[],
    private readonly dictionaries: Map<bigint, Values>,
  ) {}

  static async of(stream: Buffer): Promise<Contents> {
    const source = ByteSource.over(stream);
    const schema = await readSchemaMessage(source);
    const nodes = flatten(schema.columns);
    const [batches, dictionaries]: [Batch[], Map<bigint, Values>] = [[], new Map()];
    for (let message; (message = await readMessage(source));) {
      const body = await source.read(Number(message.bodyLength()));
      const version = message.version();
      const batchOf = (header: RecordBatch, own: Column[]): Batch => {
        const outline = readOutline(header, own, body.length, version);
        return { outline, body, firsts: firstBuffers(own, outline.viewBuffers) };
      };
      if (message.headerType() === MessageHeader.RecordBatch) {
        batches.push(batchOf(message.header(new RecordBatch()) as RecordBatch, nodes));
        continue;
      }
      const header = message.header(new DictionaryBatch()) as DictionaryBatch;
      const values = schema.dictionaries.find(({ id }) => id === header.id())?.values as Column;
      dictionaries.set(
        header.id(),
        new Values(values.layout, batchOf(header.data() as RecordBatch, [values]), 0),
      );
    }
    return new Contents(schema, batches, dictionaries);
  }

  /** The strings of a dictionary in their order, each once, as byte strings. */
  entriesOf(id: bigint): Set<string> {
    const values = this.dictionaries.get(id) as Values;
    const entries = new Set<string>();
    for (let row = 0; row < values.length; row++)
      if (!values.isNull(row)) entries.add(values.at(row));
    return entries;
  }

  /** About what a dictionary's strings take. */
  bytesOf(id: bigint): number {
    return (this.dictionaries.get(id) as Values).data.length;
  }

  hasNaN(column: Column): boolean {
    if (column.ordering !== "float") return false;
    if (column.layout.kind !== "dictionary")
      return this.valuesOf(column).some((values) => values.hasNaN(widthOf(column)));
    const { id, values } = this.schema.dictionaries[column.layout.id];
    return (this.dictionaries.get(id) as Values).hasNaN(widthOf(values));
  }

  /** Whether a sample shows too few repeats for a dictionary, which the library would learn only by making one. */
  isVaried(column: Column): boolean {
    if (widthOf(column) < 4 && column.layout.kind !== "bytes") return false;
    const all = this.valuesOf(column);
    const rows = all.reduce((sum, { length }) => sum + length, 0);
    const found = new Set<string>();
    let [sampled, state] = [0, 1];
    for (const values of all) {
      const picks = Array.from(
        { length: Math.ceil((Math.min(rows, SAMPLED) * values.length) / rows) },
        () => (state = (state * 48271) % 0x7fffffff) % values.length,
      );
      for (const row of new Set(picks)) {
        if (values.isNull(row)) continue;
        found.add(values.at(row, SAMPLED));
        sampled++;
      }
    }
    // As with birthdays, the repeats in a sample grow with the square of its size.
    return (
      sampled - found.size <
      Math.min(sampled / 2, ((LEAST_REPEATS - 1) * sampled ** 2) / (2 * rows))
    );
  }

  private valuesOf({ layout, node }: Column): Values[] {
    return this.batches.map((batch) => new Values(layout, batch, batch.firsts[node]));
  }
}
