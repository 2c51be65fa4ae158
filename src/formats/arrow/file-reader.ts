// An Arrow file is a stream followed by a footer, which alone says what the file holds. Most
// files can be read as they arrive, and their footer checked afterwards. Those that lack a leading
// schema, or whose dictionaries may follow the batches, are put aside and read from the footer.

import type { Block } from "apache-arrow/fb/block";
import { Footer } from "apache-arrow/fb/footer";
import { overLimit } from "../../spec/errors.js";
import { MAX_METADATA_BYTES } from "../../spec/limits.js";
import { say, worded } from "../../spec/wording.js";
import { type Column, flatten } from "../../table/columns.js";
import { Pacer } from "../../workers/pacer.js";
import type { Range } from "../../workers/scheduling.js";
import type { TaskContext } from "../task-context.js";
import type { BatchSink, TableReader } from "../reader.js";
import { ByteSource, type Stored } from "../../io/byte-source.js";
import { BatchLoader } from "./batch-loader.js";
import { CheckedBuffer, checkMetadataSize, damaged, checkedSize, truncated } from "./flatbuffer.js";
import { readMessage, readSchemaMessage, schemaFollows } from "./messages.js";
import { readMetadata, readSchema } from "./schema-reader.js";
import type { Schema } from "./schema.js";
import { CONTINUATION, FILE_MAGIC } from "./format.js";

const AS_A_FILE = worded({
  request: "Send it in a form, as with curl -F data=@FILE",
  command: "Drop --url",
  local: "Name the file itself",
});

/** The magic, padded. */
const LEAD_BYTES = 8;
/** The footer's length and the magic. */
const TRAIL_BYTES = 10;

/** The footer's length, from a file's last bytes. */
function footerLength(tail: Buffer, available: number): number {
  if (tail.length < TRAIL_BYTES || !tail.subarray(-FILE_MAGIC.length).equals(FILE_MAGIC)) {
    throw truncated("without the footer of an Arrow file");
  }
  const length = tail.readInt32LE(tail.length - TRAIL_BYTES);
  if (length <= 0 || length + TRAIL_BYTES > available)
    throw damaged("the footer's length is wrong");
  checkMetadataSize(length);
  return length;
}

function parseFooter(tail: Buffer): Footer {
  const start = tail.length - TRAIL_BYTES - footerLength(tail, tail.length);
  return Footer.getRootAsFooter(new CheckedBuffer(tail.subarray(start, -TRAIL_BYTES)));
}

function offsetOf(block: Block | null): number {
  return checkedSize(block?.offset() ?? -1n, "an offset in the footer");
}

async function markerFollows(source: ByteSource, skip: number): Promise<boolean> {
  const head = await source.peek(skip + 4);
  return head.length >= skip + 4 && head.readInt32LE(skip) === CONTINUATION;
}

/** The leading schema, if the file has one in today's framing. Nothing is consumed. */
async function peekSchema(source: ByteSource): Promise<Schema | undefined> {
  const framed = await markerFollows(source, LEAD_BYTES);
  if (!framed || !(await schemaFollows(source, LEAD_BYTES + 4))) return undefined;
  return readSchemaMessage(ByteSource.over((await source.peek(1)).subarray(LEAD_BYTES)));
}

/** Whether the batches of two schemas are read and sorted alike. */
async function areAlike(a: Schema, b: Schema): Promise<boolean> {
  const [ours, theirs] = [flatten(a.columns), flatten(b.columns)];
  if (ours.length !== theirs.length) return false;
  const pacer = new Pacer();
  const traits = ({ name, layout, ordering, children }: Column): string =>
    JSON.stringify([name, layout, ordering, children.length]);
  for (const [at, column] of ours.entries()) {
    if (traits(column) !== traits(theirs[at])) return false;
    if (pacer.due) await pacer.turn();
  }
  return a.fields.every(({ type }, at) => type.npy === b.fields[at].type.npy);
}

/** The metadata of a file. Writers may add to it after they have written the `leading` schema. */
async function annotations(footer: Footer, leading: Schema): Promise<Partial<Schema>> {
  const stated = footer.schema() ? await readSchema(footer.schema()) : leading;
  if (!(await areAlike(stated, leading))) {
    throw damaged("the schema in the footer is not the one that the file starts with");
  }
  const { fields, metadata } = stated;
  return { fields, metadata, fileMetadata: await readMetadata(footer) };
}

/** `found` has the rows of each batch that was read, by its offset. */
async function followFooter(
  footer: Footer,
  found: Map<number, Range>,
  sink: BatchSink,
): Promise<void> {
  const listed = Array.from({ length: footer.recordBatchesLength() }, (_, at) => {
    const offset = offsetOf(footer.recordBatches(at));
    const rows = found.get(offset);
    if (!rows) throw damaged("the footer lists a batch twice, or points at no batch");
    found.delete(offset);
    return rows;
  }).filter(({ from, to }) => from < to);
  const inOrder = listed.every(({ from }, at) => from === (listed[at - 1]?.to ?? 0));
  if (inOrder && (listed.at(-1)?.to ?? 0) === sink.rowsAdded) return;
  if (await sink.rearrange(listed)) return;
  throw overLimit(say`The Arrow file's footer lists its batches otherwise than they lie, and the
    file is too large to rearrange in memory. {hint}${AS_A_FILE}, or raise {OGIVE_MEMORY}.`);
}

function readInOrder(source: ByteSource, schema: Schema, context: TaskContext): TableReader {
  return {
    schema,
    async readInto(sink) {
      const loader = new BatchLoader(schema, context, sink, false);
      await source.skip(LEAD_BYTES);
      await readMessage(source);
      const found = new Map<number, Range>();
      while (await markerFollows(source, 0)) {
        const offset = source.position;
        const message = await readMessage(source);
        if (!message) break;
        const from = sink.rowsAdded;
        await loader.load(message, source);
        found.set(offset, { from, to: sink.rowsAdded });
      }
      const tail = await source.read(2 * MAX_METADATA_BYTES);
      if (!(await source.atEnd())) throw damaged("too much follows the file's last batch");
      const footer = parseFooter(tail);
      Object.assign(schema, await annotations(footer, schema));
      await followFooter(footer, found, sink);
    },
  };
}

async function readFromFooter(file: Stored, context: TaskContext): Promise<TableReader> {
  const last = (bytes: number): Promise<Buffer> =>
    file.open(Math.max(0, file.size - bytes), file.size).read(bytes);
  const length = footerLength(await last(TRAIL_BYTES), file.size - LEAD_BYTES) + TRAIL_BYTES;
  const footer = parseFooter(await last(length));
  const schema = await readSchema(footer.schema());
  schema.fileMetadata = await readMetadata(footer);
  const end = file.size - length;
  return {
    schema,
    async readInto(sink) {
      const loader = new BatchLoader(schema, context, sink, false);
      let [source, start, read] = [file.open(0, end), 0, 0];
      const load = async (block: Block | null): Promise<void> => {
        const offset = offsetOf(block);
        if (offset !== start + source.position) {
          [source, start] = [file.open(Math.min(offset, end), end), offset];
        }
        const message = await readMessage(source);
        if (!message) throw damaged("the footer points at no message");
        await loader.load(message, source);
        read += start + source.position - offset;
        if (read > end) throw damaged("the footer lists a batch twice");
      };
      for (let at = 0; at < footer.dictionariesLength(); at++) await load(footer.dictionaries(at));
      for (let at = 0; at < footer.recordBatchesLength(); at++)
        await load(footer.recordBatches(at));
    },
  };
}

export async function openFile(source: ByteSource, context: TaskContext): Promise<TableReader> {
  const schema = source.stored ? undefined : await peekSchema(source);
  if (schema?.dictionaries.length === 0) return readInOrder(source, schema, context);
  return readFromFooter(source.stored ?? (await context.stage(source)), context);
}
