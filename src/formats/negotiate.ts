// Chooses the result's format: first from its types, and once it is all read, from its values.

import { OgiveError, invalidOption } from "../spec/errors.js";
import type { Format } from "../spec/report.js";
import type { FormatSpec } from "./format.js";
import type { TaskContext } from "./task-context.js";
import { UINT64, type ValueType, valueTypeOf } from "./packed/value-types.js";
import { FORMATS, MEDIA_TYPES, SPECS, formatOf } from "./registry.js";
import type { Upload } from "./upload.js";
import type { ResultContents, Result, ResultKind, WriteOptions, Writer } from "./writer.js";

const NO_CONTENTS: ResultContents = { nulls: false, nonFinite: false, outgrownDictionary: false };

/** Named formats by quality, then the upload's own if a wildcard allows it. */
function rank(accept: Map<string, number>, own: Format, isText: boolean): Format[] {
  const named = [...accept].flatMap(([type, quality]) => {
    const format = formatOf(type);
    return format && (isText || !SPECS[format].isText) ? [{ format, quality }] : [];
  });
  named.sort((a, b) => Number(b.format === own) - Number(a.format === own));
  // multipart/mixed wraps a result, and says nothing of its format.
  const wrapped = named.length === 0 ? accept.get("multipart/mixed") : undefined;
  const others = [own, ...FORMATS].filter((format) => !accept.has(MEDIA_TYPES[format]));
  const wild = [...new Set(others)].map((format) => {
    const range = MEDIA_TYPES[format].replace(/\/.*/, "/*");
    return { format, quality: accept.get(range) ?? accept.get("*/*") ?? wrapped ?? 0 };
  });
  const ranked = [...named, ...wild];
  return ranked
    .filter((choice) => choice.quality > 0)
    .sort((a, b) => b.quality - a.quality)
    .map(({ format }) => format);
}

function loneType(upload: Upload): ValueType | undefined {
  if ("columns" in upload) return upload.columns.length === 1 ? upload.columns[0].type : undefined;
  if (upload.table.records) return undefined;
  const { fields } = upload.table.schema;
  const lone = fields.length === 1 && !fields[0].dictionary;
  return lone ? valueTypeOf(fields[0].type.npy ?? "") : undefined;
}

export class Negotiation {
  readonly kind: ResultKind;
  private formats: Format[];

  /** Throws if no accepted format can hold the result's types. */
  constructor(
    private readonly upload: Upload,
    accept: Map<string, number>,
    { indices, bigEndian, parquet }: { indices: boolean; bigEndian: boolean } & WriteOptions,
  ) {
    const uploaded = "columns" in upload ? upload.columns : [];
    const records = "table" in upload ? upload.table.records : undefined;
    this.kind = {
      type: indices ? UINT64 : loneType(upload),
      indices,
      uploaded,
      fields: "table" in upload ? upload.table.schema.fields : undefined,
      records,
      bigEndian,
    };
    const own = indices && SPECS[upload.format].isText ? "lines" : upload.format;
    this.formats =
      accept.size === 1 && accept.get("*/*") ? [own] : rank(accept, own, records !== undefined);
    this.narrow(NO_CONTENTS);
    if (this.format === "parquet" || !(parquet.compression ?? parquet.rowGroupRows)) return;
    const option = parquet.compression ? "compression" : "row_group_rows";
    throw invalidOption(
      `${option} is for a result in Parquet, and this one is ${this.spec.name}. Drop it, or accept ${MEDIA_TYPES.parquet}.`,
    );
  }

  get format(): Format {
    return this.formats[0];
  }

  get spec(): FormatSpec {
    return SPECS[this.format];
  }

  /** Whether infinities or NaNs would change the choice. */
  get needsFinite(): boolean {
    const { needsFinite = false } = this.spec;
    return (
      needsFinite && this.kind.type?.kind === "float" && !SPECS[this.upload.format].needsFinite
    );
  }

  /** Drops the formats that cannot hold `contents`, and throws if none is left. */
  narrow(contents: ResultContents): void {
    const able = this.formats.filter((format) => !this.refusal(format, contents));
    if (able.length === 0) {
      const reasons = this.formats.map((format) => this.refusal(format, contents));
      const possible = FORMATS.filter((format) => !this.refusal(format, contents));
      const types = possible.map((format) => MEDIA_TYPES[format]).join(", ");
      throw new OgiveError(
        "not_acceptable",
        `${reasons[0] ?? "Accept names no format that a result can have"}. ` +
          (types ? `Accept one of ${types}.` : "Convert the column to seconds or finer."),
      );
    }
    this.formats = able;
  }

  async createWriter(result: Result, context: TaskContext): Promise<Writer> {
    const { records, indices } = this.kind;
    return records && !indices
      ? records.createWriter(result)
      : this.spec.createWriter(result, context);
  }

  private refusal(format: Format, contents: ResultContents): string | undefined {
    const { records, indices } = this.kind;
    if (!records || indices) return SPECS[format].refusal(this.kind, contents);
    if (records.formats.includes(format)) return undefined;
    return `The records of ${SPECS[this.upload.format].name} are not converted to other formats`;
  }
}
