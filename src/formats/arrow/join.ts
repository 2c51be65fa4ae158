// Reads several Arrow streams or files as one table.

import { invalidOption } from "../../spec/errors.js";
import type { Part } from "../../io/source.js";
import { say } from "../../spec/wording.js";
import type { TaskContext } from "../task-context.js";
import { inPart } from "../parts.js";
import type { TableReader } from "../reader.js";
import type { ByteSource } from "../../io/byte-source.js";
import { allowNullsOf, differenceOf } from "./compare.js";
import { addFieldIds, fieldIdsOf } from "./field-ids.js";
import { GEO, JoinedGeo } from "./geo.js";
import { textOf, withText } from "./metadata.js";
import type { Schema } from "./schema.js";
import { flatten } from "../../table/columns.js";

/** GDAL knows a file's bounds only at its end, and so describes the geometries again in the footer. */
const FOOTER_GEO = "gdal:geo";

/** Which dictionary each column uses, since some may share one. */
function sharingOf({ columns, dictionaries }: Schema): string {
  const all = flatten([...columns, ...dictionaries.map(({ values }) => values)]);
  return all.map(({ layout }) => (layout.kind === "dictionary" ? layout.id : "")).join();
}

/** The parts are stored. Each is opened to be checked and again to be read, so that few are open at once. */
export async function joinArrow(
  open: (source: ByteSource, context: TaskContext) => Promise<TableReader>,
  parts: Part[],
  context: TaskContext,
): Promise<TableReader> {
  const reopen = ({ source }: Part): Promise<TableReader> =>
    open(source.stored?.open(0, source.stored.size) ?? source, context);
  const { schema } = await inPart(parts[0].name, () => reopen(parts[0]));
  const [ids, geo, footerGeo] = [fieldIdsOf(schema.fields), new JoinedGeo(), new JoinedGeo()];
  const addGeo = ({ metadata, fileMetadata = [] }: Schema): void => {
    geo.add(textOf(metadata, GEO));
    footerGeo.add(textOf(fileMetadata, FOOTER_GEO));
  };
  addGeo(schema);
  for (const part of parts.slice(1)) {
    await inPart(part.name, async () => {
      const { schema: own } = await reopen(part);
      const difference = differenceOf(schema.fields, own.fields);
      if (difference) throw invalidOption(difference);
      if (sharingOf(own) !== sharingOf(schema))
        throw invalidOption(say`Its columns share dictionaries otherwise than the first file's.
          {hint}Write the files alike.`);
      allowNullsOf(schema.fields, own.fields);
      addFieldIds(ids, fieldIdsOf(own.fields));
      addGeo(own);
    });
  }
  schema.geometries = geo.names;
  schema.metadata = withText(schema.metadata, GEO, geo.text);
  schema.fileMetadata &&= withText(schema.fileMetadata, FOOTER_GEO, footerGeo.text);
  return {
    schema,
    async readInto(sink) {
      for (const part of parts)
        await inPart(part.name, async () => (await reopen(part)).readInto(sink));
    },
  };
}
