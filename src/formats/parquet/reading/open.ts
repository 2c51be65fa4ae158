// Opens Parquet files as one table, from their footers.

import type { Part } from "../../../io/source.js";
import type { Format } from "../../../spec/formats.js";
import { sum } from "../../../workers/numbers.js";
import { type FieldIds, addFieldIds } from "../../arrow/field-ids.js";
import { GEO, JoinedGeo } from "../../arrow/geo.js";
import { withText } from "../../arrow/metadata.js";
import { withoutLabels } from "../../arrow/pandas.js";
import { leafFields } from "../../arrow/schema.js";
import { intType } from "../../arrow/types.js";
import { inPart } from "../../parts.js";
import type { TableReader } from "../../reader.js";
import type { TaskContext } from "../../task-context.js";
import { parsing } from "../metadata/faults.js";
import { type Footer, readFooter } from "../metadata/footer.js";
import { holdsStrings, schemaIn } from "../metadata/hint.js";
import { ORIGINS, addExtensions } from "../metadata/origin.js";
import { holdingOf } from "./holding.js";
import { type File, ParquetReader } from "./reader.js";

/** Refuses at once a table that its footers show to be past the limits. Returns its least size. */
function announce({ meter }: TaskContext, files: File[], rows: number): number {
  const stored = sum(files.map(({ place }) => place.size));
  const least = Math.ceil(
    sum(files.flatMap(({ groups }) => groups.map(({ leastBytes }) => leastBytes))),
  );
  meter.add(Math.max(0, least - stored));
  meter.addRows(rows, 0);
  return Math.max(least, stored);
}

/** Makes the first file's footer hold for a further one too. */
function addFooter(first: Footer, footer: Footer, mixed: Set<number>): void {
  first.schema = footer.schema;
  first.codec ??= footer.codec;
  first.widths = first.widths.map((width, leaf) => Math.max(width, footer.widths[leaf]));
  for (const [name, ordered] of first.categoricals)
    if (footer.categoricals.get(name) !== ordered) first.categoricals.delete(name);
  for (const leaf of [...first.int96, ...footer.int96])
    if (!first.int96.has(leaf) || !footer.int96.has(leaf)) mixed.add(leaf);
  for (const leaf of mixed) first.int96.delete(leaf);
}

export async function openParquet(parts: Part[], context: TaskContext): Promise<TableReader> {
  context.tasks.inline = false;
  const files: File[] = [];
  const [ids, geo, mixed] = [new Map() as FieldIds, new JoinedGeo(), new Set<number>()];
  let first!: Footer;
  for (const { name, source } of parts) {
    const { place } = source.stored ?? (await context.stage(source));
    const label = parts.length > 1 ? name : undefined;
    await inPart(label, async () => {
      const earlier = first && {
        schema: first.schema,
        meanings: first.meanings,
        int96: first.int96,
      };
      const footer = await context.tasks.run(readFooter, { place, earlier });
      first ??= footer;
      addFooter(first, footer, mixed);
      addFieldIds(ids, footer.ids);
      geo.add(footer.geo);
      const tree = Buffer.compare(first.tree, footer.tree) === 0 ? first.tree : footer.tree;
      files.push({ label, place, tree, groups: footer.groups });
    });
  }
  const rows = sum(files.flatMap(({ groups }) => groups.map((group) => group.rows)));
  const counted = announce(context, files, rows);
  const given = await schemaIn(first.schema);
  given.geometries = geo.names;
  given.metadata = withoutLabels(withText(given.metadata, GEO, geo.text));
  const columns = new Set(given.fields);
  leafFields(given.fields).forEach((field, leaf) => {
    const ordered = first.categoricals.get(field.name);
    if (ordered !== undefined && columns.has(field) && holdsStrings(field.type))
      field.dictionary = { id: BigInt(leaf), index: intType(32, true), ordered };
  });
  const { tree, metadata, codec, orders, unordered, int96, widths } = first;
  const origin = { tree, metadata, codec, orders, unordered, int96, widths, mixed };

  const forResult = async (format: Format | undefined): Promise<TableReader> => {
    const isStored = format === undefined || format === "parquet";
    const { schema, units } = await holdingOf(given, origin, files, isStored, context);
    // A format that cannot hold the values may yet give way to Parquet.
    ORIGINS.set(schema, isStored ? origin : { ...origin, mixed: new Set(units.keys()) });
    if (!isStored) parsing("its schema", () => addExtensions(schema.fields, tree));
    return {
      schema,
      rows,
      readInto: (sink) => new ParquetReader(context, sink, units, counted).read(files),
    };
  };
  const readInto: TableReader["readInto"] = async (sink) =>
    (await forResult("arrow")).readInto(sink);
  return { schema: given, rows, forResult, readInto };
}
