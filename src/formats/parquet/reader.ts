// Reads Parquet files as one table. The workers plan and decode them, and the batches take their
// places in the order of the rows.

import { isDeepStrictEqual } from "node:util";
import { SortError, malformed, overLimit } from "../../spec/errors.js";
import { MiB, formatSize } from "../../spec/limits.js";
import { quote, say } from "../../spec/wording.js";
import type { Part } from "../../io/source.js";
import { adoptBody, lengthsIn, prefixSize } from "../../table/outline.js";
import { ROWS } from "../../table/shapes.js";
import { bytesIn } from "../../workers/region.js";
import { type FieldIds, addFieldIds } from "../arrow/field-ids.js";
import { GEO, JoinedGeo } from "../arrow/geo.js";
import { withText } from "../arrow/metadata.js";
import { withoutLabels } from "../arrow/pandas.js";
import { type Schema, leafColumns } from "../arrow/schema.js";
import { dispose } from "../../io/dispose.js";
import type { TaskContext } from "../task-context.js";
import { inPart } from "../parts.js";
import type { BatchSink, TableReader } from "../reader.js";
import type { Place } from "../../io/byte-source.js";
import { type Categories, crowdedLeaves } from "./categories.js";
import type { Coding } from "./columns.js";
import { type DecodedBatch, type Decoded, type Decoding, decodeSplit } from "./decode.js";
import { damaged } from "./faults.js";
import { type Footer, type Origin, type ReadPlan, readFooter } from "./footer.js";
import { schemaIn } from "./hint.js";
import type { RowGroup } from "./row-groups.js";
import { type Sizes, sizesFor } from "./sizes.js";
import { type Split, planSplits } from "./splits.js";
import { TaskBudget } from "./task-budget.js";

/** One task plans the splits of row groups up to so many bytes, or so many bytes of their descriptions. */
const [SURVEYED_BYTES, SURVEYED_FOOTER_BYTES] = [64 * MiB, MiB / 4];
/** Rows that could not be decoded together are tried again in so many parts. */
const PARTS = 4;

/** For the schema of an upload in Parquet. */
export const ORIGINS = new WeakMap<Schema, Origin>();

interface File {
  /** Its name, if it is one of several. */
  label: string | undefined;
  place: Place;
  reading: ReadPlan;
  groups: RowGroup[];
}

function* groupsForTasks({ groups }: File): Generator<RowGroup[]> {
  for (let [from, to] = [0, 0]; from < groups.length; from = to) {
    for (
      let bytes = 0;
      to < groups.length &&
      bytes < SURVEYED_BYTES &&
      groups[to].from - groups[from].from < SURVEYED_FOOTER_BYTES;
    )
      bytes += groups[to++].compressedBytes;
    yield groups.slice(from, to);
  }
}

class ParquetReader {
  private readonly sizes: Sizes;

  /** `counted` is what the meter has been told of in advance. */
  constructor(
    private readonly context: TaskContext,
    private readonly schema: Schema,
    private readonly sink: BatchSink,
    private counted: number,
  ) {
    this.sizes = sizesFor(context.budget);
  }

  async read(files: File[]): Promise<void> {
    const { context, sizes } = this;
    const taskBudget = new TaskBudget(context, sizes);
    for (const file of files) {
      const { label, place, reading } = file;
      for (const groups of groupsForTasks(file)) {
        const planned = (): Promise<Split[]> =>
          context.tasks.run(planSplits, { place, tree: reading.tree, groups, sizes });
        for (const split of await inPart(label, planned)) {
          const job = { place, reading, split, sizes };
          const finish = (decoded: Decoded): Promise<void> =>
            inPart(label, () => this.add(job, decoded));
          await taskBudget.start(split.cost, () => context.tasks.run(decodeSplit, job), finish);
        }
      }
    }
    await taskBudget.end();
  }

  private async add(job: Decoding, decoded: Decoded): Promise<void> {
    if ("batches" in decoded) {
      for (const batch of decoded.batches) await this.addBatch(batch);
      return;
    }
    const { from, to } = job.split;
    const name = quote(this.schema.columns[decoded.column].name);
    if (decoded.cause) throw damaged(`column ${name} cannot be decoded (${quote(decoded.cause)})`);
    if (to - from === 1) throw undecodable(name, job);
    const step = Math.ceil((to - from) / PARTS);
    for (let at = from; at < to; at += step) {
      const part = { ...job, split: { ...job.split, from: at, to: Math.min(to, at + step) } };
      await this.add(part, await this.context.tasks.run(decodeSplit, part));
    }
  }

  private async addBatch({ dictionaryId, outline, body }: DecodedBatch): Promise<void> {
    const { context, sink } = this;
    const shape = sink.shapes[dictionaryId === undefined ? ROWS : dictionaryId + 1];
    if (shape.id === ROWS) {
      context.meter.add(Math.max(0, body.length - this.counted));
      this.counted = Math.max(0, this.counted - body.length);
    }
    const prefix = prefixSize(shape, outline);
    const lengthOf = shape.id === ROWS ? lengthsIn(outline) : () => 0;
    const batch = await sink.place({ bytes: prefix + body.length, rows: outline.rows, lengthOf });
    bytesIn(context.wasm, batch, prefix).set(body);
    dispose(Buffer.from(body.buffer));
    adoptBody(context.wasm, batch, shape, outline);
    await (dictionaryId === undefined
      ? sink.addBatch(batch)
      : sink.addDictionary(dictionaryId, batch, false));
  }
}

/** The library's trap does not say whether it has panicked or run out of memory. */
function undecodable(name: string, { split, sizes }: Decoding): SortError {
  if (split.cost < sizes.library) {
    return malformed(say`Column ${name} of the Parquet file is damaged, or has a row that expands
      past ${formatSize(sizes.page)}. {hint}Write it again.`);
  }
  return overLimit(say`A row of column ${name} needs more than the ${formatSize(sizes.library)} in
    which it is decoded. {hint}Raise {OGIVE_MEMORY}.`);
}

/** Refuses at once a table that its footers show to be past the limits. Returns its least size. */
function announce({ meter }: TaskContext, files: File[]): number {
  const groups = files.flatMap((file) => file.groups);
  const stored = files.reduce((sum, { place }) => sum + place.size, 0);
  const least = Math.ceil(groups.reduce((sum, { leastBytes }) => sum + leastBytes, 0));
  meter.add(Math.max(0, least - stored));
  meter.addRows(
    groups.reduce((sum, { rows }) => sum + rows, 0),
    0,
  );
  return Math.max(least, stored);
}

/** Gives the files, and the first one's footer with what the others add to it. They are read twice if they need a coding. */
async function readFooters(
  staged: Pick<File, "label" | "place">[],
  context: TaskContext,
  settled?: Coding,
): Promise<[File[], Footer, JoinedGeo]> {
  const coding = settled ?? { widened: [], categoricals: new Map<string, boolean>() };
  const ids: FieldIds = new Map();
  const geo = new JoinedGeo();
  const sizes = sizesFor(context.budget);
  const files: File[] = [];
  const categories: Categories[][] = [];
  let first: Footer | undefined;
  for (const { label, place } of staged) {
    await inPart(label, async () => {
      const earlier = first && { schema: first.schema, meanings: first.meanings };
      const footer = await context.tasks.run(readFooter, { place, sizes, earlier, coding });
      first ??= footer;
      const { origin, reading, categoricals } = first;
      first.schema = footer.schema;
      addFieldIds(ids, footer.ids);
      geo.add(footer.geo);
      for (const [name, ordered] of categoricals)
        if (footer.categoricals.get(name) !== ordered) categoricals.delete(name);
      origin.codec ??= footer.origin.codec;
      const own = isDeepStrictEqual(reading, footer.reading) ? reading : footer.reading;
      files.push({ label, place, reading: own, groups: footer.groups });
      categories.push(footer.categories);
    });
  }
  const footer = first as Footer;
  const needed = { widened: crowdedLeaves(categories), categoricals: footer.categoricals };
  const isFinal = settled ?? needed.widened.length + needed.categoricals.size === 0;
  return isFinal ? [files, footer, geo] : readFooters(staged, context, needed);
}

export async function openParquet(parts: Part[], context: TaskContext): Promise<TableReader> {
  context.tasks.inline = false;
  const staged = [];
  for (const { name, source } of parts) {
    const { place } = source.stored ?? (await context.stage(source));
    staged.push({ label: parts.length > 1 ? name : undefined, place });
  }
  const [files, { origin, schema: message }, geo] = await readFooters(staged, context);
  const counted = announce(context, files);
  const schema = await schemaIn(message);
  schema.geometries = geo.names;
  schema.metadata = withoutLabels(withText(schema.metadata, GEO, geo.text));
  const leaves = leafColumns(schema, schema.columns);
  for (const [leaf, ordering] of origin.orders) leaves[leaf].ordering = ordering;
  ORIGINS.set(schema, origin);
  return {
    schema,
    rows: files.flatMap(({ groups }) => groups).reduce((sum, { rows }) => sum + rows, 0),
    readInto: (sink) => new ParquetReader(context, schema, sink, counted).read(files),
  };
}
