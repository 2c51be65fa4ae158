// Writes a result as Parquet. Its pieces are collected into streams of Arrow, which the workers encode
// side by side, and whose pages are sent in order.

import { invalidOption } from "../../spec/errors.js";
import { MAX_PARQUET_CHUNKS, MiB } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";
import { batchRows } from "../../table/batch.js";
import { type Cuts, rowsToCut } from "../../table/ordered-gather.js";
import { bufferOf } from "../../workers/buffers.js";
import { OVERREAD } from "../../workers/layout.js";
import { messageOf, schemaMessage, schemaOfResult } from "../arrow/message-writer.js";
import { type Schema, leafFields } from "../arrow/schema.js";
import { dispose } from "../../io/dispose.js";
import type { TaskContext } from "../task-context.js";
import { isText } from "../../table/columns.js";
import { chooseKeys } from "../column-keys.js";
import type { Piece, Result, PackedValues, Writer } from "../writer.js";
import { type Encoded, encodeGroups } from "./encode.js";
import { type Ending, type Placed, type SortedLeaf, writeEnding } from "./ending.js";
import { CODEC } from "./fields.js";
import { MAGIC } from "./file.js";
import { type WritePlan, planResult } from "./plan.js";
import { ORIGINS } from "./reader.js";
import { type Sizes, sizesFor } from "./sizes.js";
import { TaskBudget } from "./task-budget.js";
import { withOffsets } from "./views.js";

/** As DuckDB's. */
const GROUP_ROWS = 122_880;
/** Unless the caller asks for its rows, a row group has at most this much. */
const USUAL_GROUP_BYTES = 64 * MiB;
/** Short row groups are encoded together, up to so many column chunks. */
const TASK_CHUNKS = 2 ** 10;
/** The stream, its pages, and the library's copies of one column. */
const COPIES = 3;
/** Later rows may be this much larger than a group's first, before its buffer must grow. */
const ALLOWANCE = 1.125;

/** The leading keys whose order is Parquet's own for their type, with their places among the columns. */
function sortingOf(
  schema: Schema,
  { leaves }: WritePlan,
  result: Result,
): (SortedLeaf & { index: number })[] {
  const { fields, columns } = schema;
  const keys = result.indices ? [] : chooseKeys(schema, result.options);
  const sorting = [];
  for (const { index, descending, nullsFirst, collation } of keys) {
    const leaf = leafFields(fields.slice(0, index)).length;
    const { type, dictionary } = fields[index];
    if (
      dictionary?.ordered ||
      (collation && isText(type.layout)) ||
      type.ordering === "nested" ||
      type.ordering === "interval" ||
      columns[index].ordering !== type.ordering ||
      leaves[leaf].hidesBounds
    )
      break;
    sorting.push({ index, leaf, descending, nullsFirst });
  }
  return sorting;
}

class ParquetWriter implements Writer {
  readonly cuts: Cuts;
  private readonly sizes: Sizes;
  private readonly groupRows: number;
  private readonly groupBytes: number;
  private readonly taskBudget: TaskBudget;
  private readonly sorting: ReturnType<typeof sortingOf>;
  /** What every stream starts with. */
  private readonly prelude: Uint8Array[];
  private preludeBytes: number;
  private stream: { buffer: Buffer<ArrayBuffer>; used: number } | undefined;
  private readonly placed: Placed[] = [];
  private readonly entries: Ending["entries"] = new Map();
  private categories: Ending["categories"] | undefined;
  private rows = 0;
  private written = MAGIC.length;

  constructor(
    private readonly context: TaskContext,
    private readonly result: Result,
    private readonly schema: Schema,
    private readonly plan: WritePlan,
    private readonly codec: number,
    private readonly source: Pick<Ending, "schema" | "metadata">,
  ) {
    const { row_group_rows: rowGroupRows } = result.options.spec;
    this.sizes = sizesFor(context.budget);
    this.groupRows = Math.min(rowGroupRows ?? GROUP_ROWS, 2 ** 31 - 1);
    this.groupBytes = Math.min(this.sizes.group, rowGroupRows ? Infinity : USUAL_GROUP_BYTES);
    const most = this.groupRows * Math.ceil(TASK_CHUNKS / plan.leaves.length);
    this.cuts = { every: this.groupRows, most, before: 0 };
    this.taskBudget = new TaskBudget(context, this.sizes);
    this.sorting = sortingOf(schema, plan, result);
    [this.prelude, this.preludeBytes] = [[plan.schema], plan.schema.length];
    const chunks = Math.ceil(result.mostRows / this.groupRows) * plan.leaves.length;
    if (this.groupRows >= GROUP_ROWS || chunks <= MAX_PARQUET_CHUNKS) return;
    throw invalidOption(say`{row_group_rows} would give ${chunks} column chunks, over the limit of
      ${MAX_PARQUET_CHUNKS}. {hint}Raise it.`);
  }

  begin(): Promise<void> {
    return this.result.send([MAGIC]);
  }

  async write(piece: Piece): Promise<void> {
    if ("values" in piece) return this.addValues(piece);
    const { wasm, tasks } = this.context;
    if (piece.dictionaryId === undefined) return this.add(piece, batchRows(wasm, piece.ptr));
    const { id, values } = this.schema.dictionaries[piece.dictionaryId];
    const message =
      values.layout.kind === "views"
        ? await tasks.run(withOffsets, { batch: piece.ptr, id })
        : Buffer.concat(messageOf(wasm, piece, this.schema));
    this.entries.set(id, batchRows(wasm, piece.ptr));
    this.prelude.push(message);
    this.preludeBytes += message.length;
  }

  async end(): Promise<void> {
    const { plan, placed, sorting, rows, entries, source } = this;
    await this.encode();
    await this.taskBudget.end();
    const ending = await this.context.tasks.run(writeEnding, {
      plan,
      placed,
      sorting,
      rows,
      entries,
      categories: this.categories ?? [],
      ...source,
    });
    await this.result.send([bufferOf(ending)]);
  }

  private async addValues({ values, bytes, rows }: PackedValues): Promise<void> {
    const width = bytes / rows;
    const most = Math.ceil(Math.min(this.groupBytes / 2, this.sizes.split) / width);
    for (let done = 0, count; done < rows; done += count) {
      count = rowsToCut(this.cuts, this.rows, Math.min(rows - done, most));
      await this.add({ values: values + done * width, bytes: count * width, rows: count }, count);
    }
  }

  private async add(piece: Piece, rows: number): Promise<void> {
    if (rows === 0) return;
    const message = messageOf(this.context.wasm, piece, this.schema);
    const bytes = message.reduce((sum, { length }) => sum + length, 0);
    // Rows should outweigh the dictionaries, which each stream repeats.
    const most = this.preludeBytes + Math.max(this.groupBytes, this.preludeBytes);
    if (this.stream && this.stream.used + bytes > most) await this.encode();
    const earlier = this.stream;
    const used = earlier?.used ?? this.preludeBytes;
    let buffer = earlier?.buffer;
    if (!buffer || used + bytes + OVERREAD > buffer.length) {
      const toGroupEnd = this.groupRows - (this.rows % this.groupRows);
      const coming = Math.min(toGroupEnd, this.result.mostRows - this.rows);
      const expected = ALLOWANCE * (used + (bytes / rows) * coming);
      buffer = Buffer.allocUnsafeSlow(
        OVERREAD + Math.max(used + bytes, Math.ceil(Math.min(most, expected))),
      );
      copyAll(earlier ? [earlier.buffer.subarray(0, used)] : this.prelude, buffer, 0);
      if (earlier) dispose(earlier.buffer);
    }
    this.stream = { buffer, used: copyAll(message, buffer, used) };
    this.rows += rows;
    if (this.rows % this.groupRows === 0) await this.encode();
  }

  private async encode(): Promise<void> {
    if (!this.stream) return;
    const { plan, codec, groupRows, sizes } = this;
    const { buffer, used } = this.stream;
    this.stream = undefined;
    const job = {
      ...{ codec, groupRows, sizes },
      stream: buffer.subarray(0, used),
      plan: { tree: plan.tree, columns: plan.columns, leaves: plan.leaves },
      keys: this.sorting.map(({ index }) => index),
      moved: [buffer.buffer],
    };
    await this.taskBudget.start(
      COPIES * used,
      () => this.context.tasks.run(encodeGroups, job),
      (encoded) => this.send(encoded),
    );
  }

  private async send({ pages, groups, keysWithoutNaN, categories }: Encoded): Promise<void> {
    // Parquet gives NaN no place in its order.
    this.sorting.splice(keysWithoutNaN);
    const earlier = this.categories ?? categories;
    this.categories = categories.map((count, at) => (count === earlier[at] ? count : undefined));
    this.placed.push({ offset: this.written, groups });
    this.written += pages.length;
    const bytes = Buffer.from(pages.buffer);
    await this.result.send([bytes]);
    dispose(bytes);
  }
}

/** Returns where they end. */
function copyAll(chunks: Uint8Array[], target: Buffer, at: number): number {
  return chunks.reduce((end, chunk) => (target.set(chunk, end), end + chunk.length), at);
}

export async function createParquetWriter(result: Result, context: TaskContext): Promise<Writer> {
  context.tasks.inline = false;
  const schema = schemaOfResult(result);
  const origin = ORIGINS.get(schema);
  const message = await schemaMessage(schema);
  const plan = await context.tasks.run(planResult, {
    schema: message,
    origin,
    sizes: sizesFor(context.budget),
  });
  const { compression } = result.options.spec;
  const own = origin?.codec === CODEC.hadoopLz4 ? CODEC.lz4 : origin?.codec;
  const codec = compression ? CODEC[compression] : (own ?? CODEC.snappy);
  return new ParquetWriter(context, result, schema, plan, codec, {
    schema: message,
    metadata: origin?.metadata,
  });
}
