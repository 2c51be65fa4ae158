// Chooses the result's format: first from its types, and once it is all read, from its values.

import { SortError, invalidOption } from "../spec/errors.js";
import { PARQUET_OPTIONS } from "../spec/options.js";
import type { Preference } from "../spec/sort-spec.js";
import { FORMATS, type Format, MEDIA_TYPES } from "../spec/formats.js";
import { type Text, formatNamed, optionNamed, say, worded } from "../spec/wording.js";
import { checkFolder, inFiles } from "./folder.js";
import type { FormatSpec } from "./format.js";
import type { TaskContext } from "./task-context.js";
import { UINT64, type ValueType, valueTypeOf } from "./packed/value-types.js";
import { SPECS } from "./registry.js";
import type { Upload } from "./upload.js";
import type { ResultContents, Result, ResultKind, Writer } from "./writer.js";
import type { ReadOptions } from "./reader.js";

const NO_CONTENTS: ResultContents = { nulls: false, nonFinite: false, outgrownDictionary: false };

/** By quality, then those that are named, then the upload's own. */
function rank(accept: Preference[], own: Format, isText: boolean): Format[] {
  const fits = ({ format }: Preference): boolean => isText || !SPECS[format].isText;
  const named = accept.filter(({ kind }) => kind === "named").filter(fits);
  const loose = named.length === 0 ? ["wildcard", "fallback"] : ["wildcard"];
  const others = accept.filter(({ kind }) => loose.includes(kind));
  const ownFirst = (a: Preference, b: Preference): number =>
    Number(b.format === own) - Number(a.format === own);
  return [...named.sort(ownFirst), ...others.sort(ownFirst)]
    .filter(({ quality }) => quality > 0)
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

function notAcceptable(reason: Text | undefined, possible: Format[]): SortError {
  const request = "Accept names no format that a result can have";
  const command = "The result cannot have the format that --to or --out names";
  const cause = reason ?? worded({ request, command });
  const choices = worded({
    request: `Accept one of ${possible.map((format) => MEDIA_TYPES[format]).join(", ")}.`,
    command: `It can be written as: ${possible.join(", ")}.`,
    page: "",
    option: "to",
  });
  const hint = possible.length > 0 ? choices : "Convert the column to seconds or finer.";
  return new SortError("not_acceptable", say`${cause}. {hint}${hint}`);
}

export class Negotiation {
  readonly kind: ResultKind;
  private formats: Format[];

  /** Throws if no accepted format can hold the result's types. */
  constructor(
    private readonly upload: Upload,
    { indices, bigEndian, spec }: ReadOptions,
  ) {
    const uploaded = "columns" in upload ? upload.columns : [];
    const table = "table" in upload ? upload.table : undefined;
    const records = table?.records;
    const type = indices ? UINT64 : loneType(upload);
    this.kind = { type, indices, uploaded, fields: table?.schema.fields, records, bigEndian };
    const own = indices && SPECS[upload.format].isText ? "lines" : upload.format;
    this.formats = spec.accept ? rank(spec.accept, own, records !== undefined) : [own];
    this.narrow(NO_CONTENTS);
    if (spec.folder) checkFolder(this.format, this.kind, spec.folder.partitionBy);
    const given = this.format !== "parquet" && PARQUET_OPTIONS.find((name) => spec[name]);
    if (!given) return;
    const option = optionNamed(given);
    throw invalidOption(say`${option} is for a result in Parquet, and this one is ${this.spec.name}.
      {hint}Drop it, or ${worded({ request: "accept", command: "use --to" })}
      ${formatNamed("parquet")}.`);
  }

  get format(): Format {
    return this.formats[0];
  }

  get spec(): FormatSpec {
    return SPECS[this.format];
  }

  /** Whether infinities or NaNs would change the choice. */
  get needsFinite(): boolean {
    if (!this.spec.needsFinite) return false;
    return this.kind.type?.kind === "float" && !SPECS[this.upload.format].needsFinite;
  }

  /** Drops the formats that cannot hold `contents`, and throws if none is left. */
  narrow(contents: ResultContents): void {
    const able = this.formats.filter((format) => !this.refusal(format, contents));
    if (able.length === 0) {
      const possible = FORMATS.filter((format) => !this.refusal(format, contents));
      throw notAcceptable(this.format && this.refusal(this.format, contents), possible);
    }
    this.formats = able;
  }

  createWriter(result: Result, context: TaskContext): Promise<Writer> {
    if (!result.folder) return this.writerOf(result, context);
    return inFiles(context.wasm, result, result.folder, (own) => this.writerOf(own, context));
  }

  private async writerOf(result: Result, context: TaskContext): Promise<Writer> {
    const { records, indices } = this.kind;
    if (records && !indices) return records.createWriter(result);
    return this.spec.createWriter(result, context);
  }

  private refusal(format: Format, contents: ResultContents): Text | undefined {
    const { records, indices } = this.kind;
    if (!records || indices) return SPECS[format].refusal(this.kind, contents);
    if (records.formats.includes(format)) return undefined;
    return `The records of ${SPECS[this.upload.format].name} are not converted to other formats`;
  }
}
