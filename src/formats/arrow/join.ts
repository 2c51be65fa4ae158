// Reads several Arrow streams or files as one table.

import { createHash } from "node:crypto";
import { type ByteSource, wholeOf } from "../../io/byte-source.js";
import type { Part } from "../../io/source.js";
import { addFolderColumns, constantsOf, folderColumnsOf } from "../hive/columns.js";
import { inPart, noteFile, pathOf } from "../parts.js";
import type { TableReader } from "../reader.js";
import type { TaskContext } from "../task-context.js";
import { type FieldIds, addFieldIds, fieldIdsOf } from "./field-ids.js";
import { dictionariesOf, fitted } from "./fitting.js";
import { GEO, JoinedGeo } from "./geo.js";
import { schemaMessage } from "./message-writer.js";
import { textOf, withText } from "./metadata.js";
import { reshaped } from "./reshaping.js";
import { type Schema, buildSchema } from "./schema.js";
import { type Fit, Union, fitsAsItIs } from "./union.js";

/** GDAL knows a file's bounds only at its end, and so describes the geometries again in the footer. */
const FOOTER_GEO = "gdal:geo";

/** What the files with one list of fields have in common. */
interface Variant {
  /** The first of them. */
  name: string;
  schema: Schema;
  fit?: Fit;
}

/** Each part is opened to be checked and again to be read, so that few are open at once. */
export async function joinArrow(
  open: (source: ByteSource, context: TaskContext) => Promise<TableReader>,
  parts: Part[],
  byName: boolean,
  context: TaskContext,
): Promise<TableReader> {
  for (const part of parts)
    if (!part.source.stored) part.source = wholeOf(await context.stage(part.source));
  const reopen = ({ source }: Part): Promise<TableReader> =>
    open(source.stored ? wholeOf(source.stored) : source, context);
  const [ids, geo, footerGeo] = [new Map() as FieldIds, new JoinedGeo(), new JoinedGeo()];
  const [variants, variantOf] = [new Map<string, Variant>(), [] as Variant[]];
  let union: Union | undefined;
  for (const part of parts) {
    await inPart(pathOf(part), async () => {
      const { schema } = await reopen(part);
      const { fields, metadata, fileMetadata = [] } = schema;
      const digest = createHash("sha256")
        .update(await schemaMessage({ fields, metadata: [] }))
        .digest("binary");
      const variant = variants.get(digest) ?? { name: pathOf(part), schema };
      if (variants.size < variants.set(digest, variant).size) {
        if (union) union.add(fields);
        else union = new Union(fields, byName, false);
        addFieldIds(ids, fieldIdsOf(fields));
      }
      variantOf.push(variant);
      geo.add(textOf(metadata, GEO));
      footerGeo.add(textOf(fileMetadata, FOOTER_GEO));
    });
  }
  const [joined, folders, [first]] = [union as Union, folderColumnsOf(parts), variants.values()];
  addFolderColumns(
    joined,
    folders,
    [...variants.values()].map(({ schema }) => schema.fields),
  );
  const table = buildSchema(joined.fields);
  for (const variant of variants.values()) {
    await inPart(variant.name, () => {
      const fit = joined.fit(variant.schema.fields);
      dictionariesOf(variant.schema, table, fit);
      if (!fitsAsItIs(fit)) variant.fit = fit;
    });
  }
  const { metadata, fileMetadata } = first.schema;
  table.geometries = geo.names;
  table.metadata = reshaped(withText(metadata, GEO, geo.text), [...joined.changed]);
  table.fileMetadata = fileMetadata && withText(fileMetadata, FOOTER_GEO, footerGeo.text);
  return {
    schema: table,
    async readInto(sink) {
      for (const [at, part] of parts.entries()) {
        noteFile(sink, parts.length > 1 ? pathOf(part) : undefined);
        await inPart(pathOf(part), async () => {
          const [{ fit, schema: own }, reader] = [variantOf[at], await reopen(part)];
          if (!fit) return reader.readInto(sink);
          const constants = constantsOf(fit, table.fields, folders, part);
          return reader.readInto(fitted(sink, context, { own, table, fit, constants }));
        });
      }
    },
  };
}
