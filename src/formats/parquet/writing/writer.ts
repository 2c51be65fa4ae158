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
import { pieceBytesIn } from "../../folder.js";
import type { TaskContext } from "../../task-context.js";
import type { PackedValues, Piece, Result, Writer } from "../../writer.js";
import { CODEC } from "../metadata/fields.js";
import { MAGIC } from "../metadata/file.js";
import { ORIGINS } from "../metadata/origin.js";
import { type Sizes, sizesFor } from "../sizes.js";
import { TaskBudget } from "../task-budget.js";
import { copyOf } from "../../workspace.js";
import { type Encoded, encodeGroups } from "./encode.js";
import { type Ending, type SortedLeaf, addGroups, encodeFile, writeEnding } from "./ending.js";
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

/** The leading keys whose order is Parquet's own for their type. Within a file, partitions are no keys. */
function sortingOf(
  schema: Schema,
  { isBounded, omitted }: WritePlan,
  result: Result,
): SortedLeaf[] {
  const { fields, columns } = schema;
  if (result.indices || result.options.cluster.length > 0) return [];
  const keys = result.converted?.order() ?? chooseKeys(schema, result.options);
  const sorting = [];
  for (const { index, descending, nullsFirst, collation } of keys) {
    if (omitted.includes(index)) continue;
    const leaf =
      leafFields(fields.slice(0, index)).length - omitted.filter((at) => at < index).length;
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
  readonly cutsFiles = true;
  private readonly sizes: Sizes;
  private readonly groupRows: number;
  private readonly groupBytes: number;
  private readonly taskBudget: TaskBudget;
  private readonly sorting: SortedLeaf[];
  /** The nodes that are the items of lists. */
  private readonly items: number[];
  private readonly dictionaries: Uint8Array[] = [];
  /** The rows that no task has yet, and about what they take. */
  private batches: Rows[] = [];
  private bytes = 0;
  private readonly entries: Ending["entries"] = new Map();
  /** That of the rows in hand, how many of its rows have come, and whether a task has some of them. */
  private partition = { name: "", rows: 0, isBegun: false };
  /** The one whose pages are being sent. */
  private file: { partition: string; ending: Ending } | undefined;
  private files = 0;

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
    const usual = rowGroupRows ? Infinity : USUAL_GROUP_BYTES;
    this.groupBytes = Math.min(this.sizes.group, usual, pieceBytesIn(result.folder));
    // A file can end only between tasks.
    const groups = result.folder ? 1 : Math.ceil(TASK_CHUNKS / plan.isBounded.length);
    const most = this.groupRows * groups;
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

  async begin(): Promise<void> {
    if (!this.result.folder) await this.fileIn("");
  }

  async write(piece: Piece): Promise<void> {
    if ("values" in piece) return this.addValues(piece);
    const { wasm } = this.context;
    const { ptr, dictionaryId, partition = "" } = piece;
    const [bytes, rows] = [wasm.bytes(ptr, batchBytes(wasm, ptr)), batchRows(wasm, ptr)];
    if (dictionaryId !== undefined) {
      this.entries.set(this.schema.dictionaries[dictionaryId].id, rows);
      this.dictionaries[dictionaryId] = copyOf(bytes);
      return;
    }
    if (partition !== this.partition.name) {
      await this.encode(true);
      this.partition = { name: partition, rows: 0, isBegun: false };
    }
    const items = sum(this.items.map((node) => nodeLength(wasm, ptr, node)));
    await this.add(bytes, rows, false, items);
  }

  async end(): Promise<void> {
    await this.encode();
    await this.taskBudget.end();
    if (this.files === 0) await this.fileIn("");
    await this.endFile();
  }

  private get dictionaryBytes(): number {
    return sum(this.dictionaries.map(({ length }) => length));
  }

  private async addValues({ values, bytes, rows }: PackedValues): Promise<void> {
    const width = bytes / rows;
    const most = Math.ceil(Math.min(this.groupBytes / 2, this.sizes.part) / width);
    for (let done = 0, count; done < rows; done += count) {
      count = rowsToCut(this.cuts, this.partition.rows, Math.min(rows - done, most));
      await this.add(this.context.wasm.bytes(values + done * width, count * width), count, true, 0);
    }
  }

  /** The bytes are borrowed. */
  private async add(bytes: Buffer, rows: number, isPacked: boolean, items: number): Promise<void> {
    if (rows === 0) return;
    const weight = bytes.length + ITEM_BYTES * items;
    // Rows should outweigh the dictionaries, of which each task gets a copy.
    const least = Math.min(this.dictionaryBytes, pieceBytesIn(this.result.folder));
    if (this.bytes + weight > Math.max(this.groupBytes, least)) await this.encode();
    this.batches.push({ bytes: copyOf(bytes, this.context.wasm), rows, isPacked });
    this.bytes += weight;
    this.partition.rows += rows;
    if (this.partition.rows % this.groupRows === 0) await this.encode();
  }

  private async encode(endsPartition = false): Promise<void> {
    const { batches, dictionaries, plan, codec, groupRows, sizes, partition } = this;
    if (batches.length === 0) return;
    const cost = COPIES * (this.bytes + this.dictionaryBytes);
    [this.batches, this.bytes] = [[], 0];
    const moved = batches.map(({ bytes }) => bytes.buffer);
    const job = { batches, dictionaries, leaves: plan.leaves, codec, groupRows, sizes, moved };
    // A partition of one task gets its ending there too, so that many small ones keep all workers busy.
    const isWhole = endsPartition && !partition.isBegun;
    partition.isBegun = true;
    const task = (): Promise<Encoded & { ending?: Uint8Array }> =>
      isWhole
        ? this.context.tasks.run(encodeFile, { ...job, start: this.newFile() })
        : this.context.tasks.run(encodeGroups, job);
    await this.taskBudget.start(cost, task, (encoded) => this.send(encoded, partition.name));
  }

  private async send(encoded: Encoded & { ending?: Uint8Array }, partition: string): Promise<void> {
    const file = await this.fileIn(partition);
    addGroups(file, encoded);
    const bytes = Buffer.from(encoded.pages.buffer);
    await this.result.send([bytes]);
    dispose(bytes);
    const isFull = file.bytes >= (this.result.folder?.fileBytes ?? Infinity);
    if (isFull || encoded.ending) await this.endFile(encoded.ending);
  }

  private newFile(): Ending {
    const { plan, sorting, entries, source } = this;
    return {
      plan,
      sorting,
      entries,
      ...source,
      placed: [],
      rows: 0,
      bytes: MAGIC.length,
      categories: [],
    };
  }

  private async fileIn(partition: string): Promise<Ending> {
    if (this.file?.partition === partition) return this.file.ending;
    await this.endFile();
    this.files++;
    this.file = { partition, ending: this.newFile() };
    await this.result.folder?.nextFile(partition);
    await this.result.send([MAGIC]);
    return this.file.ending;
  }

  private async endFile(ending?: Uint8Array): Promise<void> {
    if (!this.file) return;
    ending ??= await this.context.tasks.run(writeEnding, this.file.ending);
    this.file = undefined;
    await this.result.send([bufferOf(ending)]);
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
    omitted: result.folder?.omitted ?? [],
  });
  const own = source.origin?.codec === CODEC.hadoopLz4 ? CODEC.lz4 : source.origin?.codec;
  const codec = compression ? CODEC[compression] : (own ?? CODEC.snappy);
  return new ParquetWriter(context, result, schema, plan, codec, source);
}
