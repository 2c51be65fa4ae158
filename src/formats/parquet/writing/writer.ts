// Writes a result as Parquet. Its pieces are collected into row groups, which the workers encode side by
// side, and whose pages are sent in order.

import { dispose } from "../../../io/dispose.js";
import { invalidOption } from "../../../spec/errors.js";
import { MAX_PARQUET_CHUNKS, MiB } from "../../../spec/limits.js";
import { say } from "../../../spec/wording.js";
import { batchBytes, batchRows, nodeLength } from "../../../table/batch.js";
import { flatten, isText } from "../../../table/columns.js";
import { type Cuts, rowsToCut } from "../../../table/ordered-gather.js";
import { bufferOf } from "../../../workers/buffers.js";
import { sum } from "../../../workers/numbers.js";
import { schemaMessage, schemaOfResult } from "../../arrow/message-writer.js";
import { type Schema, leafFields } from "../../arrow/schema.js";
import { chooseKeys } from "../../column-keys.js";
import type { TaskContext } from "../../task-context.js";
import type { PackedValues, Piece, Result, Writer } from "../../writer.js";
import { CODEC } from "../metadata/fields.js";
import { MAGIC } from "../metadata/file.js";
import { ORIGINS } from "../metadata/origin.js";
import { type Sizes, sizesFor } from "../sizes.js";
import { TaskBudget } from "../task-budget.js";
import { copyOf } from "../workspace.js";
import { type Encoded, encodeGroups } from "./encode.js";
import { type Ending, type Placed, type SortedLeaf, writeEnding } from "./ending.js";
import { type WritePlan, planResult } from "./plan.js";
import type { Rows } from "./shred.js";

/** As DuckDB's. */
const GROUP_ROWS = 122_880;
/** Unless the caller asks for its rows, a row group has at most this much. */
const USUAL_GROUP_BYTES = 64 * MiB;
/** Short row groups are encoded together, up to so many column chunks. */
const TASK_CHUNKS = 2 ** 10;
/** The rows, their pages, and one column in a workspace. */
const COPIES = 3;
/** What the levels of a list's item take there. */
const ITEM_BYTES = 4;

/** The leading keys whose order is Parquet's own for their type, with their places among the columns. */
function sortingOf(
  schema: Schema,
  { isBounded }: WritePlan,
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
      !isBounded[leaf]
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
  /** The nodes that are the items of lists. */
  private readonly items: number[];
  private readonly dictionaries: Uint8Array[] = [];
  /** The rows that no task has yet, and about what they take. */
  private batches: Rows[] = [];
  private bytes = 0;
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
    private readonly source: Pick<Ending, "schema" | "origin">,
  ) {
    const { row_group_rows: rowGroupRows } = result.options.spec;
    this.sizes = sizesFor(context.budget);
    this.groupRows = Math.min(rowGroupRows ?? GROUP_ROWS, 2 ** 31 - 1);
    this.groupBytes = Math.min(this.sizes.group, rowGroupRows ? Infinity : USUAL_GROUP_BYTES);
    const most = this.groupRows * Math.ceil(TASK_CHUNKS / plan.isBounded.length);
    this.cuts = { every: this.groupRows, most, before: 0 };
    this.taskBudget = new TaskBudget(context, this.sizes.underWay);
    this.sorting = sortingOf(schema, plan, result);
    const lists = flatten(schema.columns).filter(({ layout }) => layout.kind !== "struct");
    this.items = lists.flatMap(({ children }) => children.map(({ node }) => node));
    const chunks = Math.ceil(result.mostRows / this.groupRows) * plan.isBounded.length;
    if (this.groupRows >= GROUP_ROWS || chunks <= MAX_PARQUET_CHUNKS) return;
    throw invalidOption(say`{row_group_rows} would give ${chunks} column chunks, over the limit of
      ${MAX_PARQUET_CHUNKS}. {hint}Raise it.`);
  }

  begin(): Promise<void> {
    return this.result.send([MAGIC]);
  }

  async write(piece: Piece): Promise<void> {
    if ("values" in piece) return this.addValues(piece);
    const { wasm } = this.context;
    const { ptr, dictionaryId } = piece;
    const [bytes, rows] = [wasm.bytes(ptr, batchBytes(wasm, ptr)), batchRows(wasm, ptr)];
    if (dictionaryId === undefined)
      return this.add(
        bytes,
        rows,
        false,
        sum(this.items.map((node) => nodeLength(wasm, ptr, node))),
      );
    this.entries.set(this.schema.dictionaries[dictionaryId].id, rows);
    this.dictionaries[dictionaryId] = copyOf(bytes);
  }

  async end(): Promise<void> {
    await this.encode();
    await this.taskBudget.end();
    const { plan, placed, sorting, rows, entries, source, categories = [], written: bytes } = this;
    const job = { plan, placed, sorting, rows, bytes, entries, categories, ...source };
    await this.result.send([bufferOf(await this.context.tasks.run(writeEnding, job))]);
  }

  private get dictionaryBytes(): number {
    return sum(this.dictionaries.map(({ length }) => length));
  }

  private async addValues({ values, bytes, rows }: PackedValues): Promise<void> {
    const width = bytes / rows;
    const most = Math.ceil(Math.min(this.groupBytes / 2, this.sizes.part) / width);
    for (let done = 0, count; done < rows; done += count) {
      count = rowsToCut(this.cuts, this.rows, Math.min(rows - done, most));
      await this.add(this.context.wasm.bytes(values + done * width, count * width), count, true, 0);
    }
  }

  /** The bytes are borrowed. */
  private async add(bytes: Buffer, rows: number, isPacked: boolean, items: number): Promise<void> {
    if (rows === 0) return;
    const weight = bytes.length + ITEM_BYTES * items;
    // Rows should outweigh the dictionaries, of which each task gets a copy.
    if (this.bytes + weight > Math.max(this.groupBytes, this.dictionaryBytes)) await this.encode();
    this.batches.push({ bytes: copyOf(bytes), rows, isPacked });
    this.bytes += weight;
    this.rows += rows;
    if (this.rows % this.groupRows === 0) await this.encode();
  }

  private async encode(): Promise<void> {
    const { batches, dictionaries, plan, codec, groupRows, sizes } = this;
    if (batches.length === 0) return;
    const cost = COPIES * (this.bytes + this.dictionaryBytes);
    [this.batches, this.bytes] = [[], 0];
    const moved = batches.map(({ bytes }) => bytes.buffer);
    const job = { batches, dictionaries, leaves: plan.leaves, codec, groupRows, sizes, moved };
    const task = (): Promise<Encoded> => this.context.tasks.run(encodeGroups, job);
    await this.taskBudget.start(cost, task, (encoded) => this.send(encoded));
  }

  private async send({ pages, groups, columnsWithNaN, categories }: Encoded): Promise<void> {
    // Parquet gives NaN no place in its order.
    const withNaN = this.sorting.findIndex(({ index }) => columnsWithNaN.has(index));
    if (withNaN >= 0) this.sorting.splice(withNaN);
    const earlier = this.categories ?? categories;
    this.categories = categories.map((count, at) => (count === earlier[at] ? count : undefined));
    this.placed.push({ offset: this.written, groups });
    this.written += pages.length;
    const bytes = Buffer.from(pages.buffer);
    await this.result.send([bytes]);
    dispose(bytes);
  }
}

export async function createParquetWriter(result: Result, context: TaskContext): Promise<Writer> {
  context.tasks.inline = false;
  const schema = schemaOfResult(result);
  const { columns, dictionaries } = schema;
  const source = { schema: await schemaMessage(schema), origin: ORIGINS.get(schema) };
  const { compression, bloom_filter: bloomFilters = [] } = result.options.spec;
  const plan = await context.tasks.run(planResult, {
    ...source,
    columns,
    dictionaries,
    bloomFilters,
  });
  const own = source.origin?.codec === CODEC.hadoopLz4 ? CODEC.lz4 : source.origin?.codec;
  const codec = compression ? CODEC[compression] : (own ?? CODEC.snappy);
  return new ParquetWriter(context, result, schema, plan, codec, source);
}
