// Chooses the result's format: first from its types, and once it is all read, from its values.

import { SortError, invalidOption } from "../spec/errors.js";
import { PARQUET_OPTIONS } from "../spec/options.js";
import { lazily } from "../workers/lazily.js";
import { FORMATS, type Format, MEDIA_TYPES } from "../spec/formats.js";
import { type Text, formatNamed, optionNamed, say, worded } from "../spec/wording.js";
import { checkFolder, inFiles } from "./folder.js";
import type { FormatSpec } from "./format.js";
import type { TaskContext } from "./task-context.js";
import { DTYPES, UINT64, type ValueType, valueTypeOf } from "./packed/value-types.js";
import { missingType } from "./arrow/format.js";
import { CONVERTED, PRINTED, rank } from "./preferences.js";
import { SPECS } from "./registry.js";
import type { Upload } from "./upload.js";
import type { ResultContents, Result, ResultKind, Writer } from "./writer.js";
import type { ReadOptions } from "./reader.js";

const NO_CONTENTS: ResultContents = { nulls: false, nonFinite: false, outgrownDictionary: false };

const printingCode = lazily(() => import("./printing/writer.js"));

/** A format, written by its own writer or else as a table that is printed. */
interface Choice {
  format: Format;
  prints: boolean;
}

const choicesOf = (formats: readonly Format[], prints: boolean): Choice[] =>
  formats
    .filter((format) => !prints || PRINTED.includes(format))
    .map((format) => ({ format, prints }));

function loneType(upload: Upload): ValueType | undefined {
  if ("columns" in upload) return upload.columns.length === 1 ? upload.columns[0].type : undefined;
  if (upload.table.records ?? upload.table.converted) return undefined;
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
  private choices: Choice[];

  /** Throws if no accepted format can hold the result's types. */
  constructor(
    private readonly upload: Upload,
    { indices, bigEndian, spec }: ReadOptions,
  ) {
    const uploaded = "columns" in upload ? upload.columns : [];
    const table = "table" in upload ? upload.table : undefined;
    const { records, converted } = table ?? {};
    const type = indices ? UINT64 : loneType(upload);
    this.kind = {
      type,
      indices,
      uploaded,
      fields: table?.schema.fields,
      records,
      converted,
      bigEndian,
    };
    const own = indices && SPECS[upload.format].isText ? "lines" : upload.format;
    const { accept } = spec;
    const fits = (format: Format): boolean => records !== undefined || !SPECS[format].isText;
    // A table is printed only if nothing else will do. Text is converted to what is liked best.
    if (!accept) this.choices = choicesOf([own], false);
    else if (converted)
      this.choices = rank(accept, own).map((format) => ({
        format,
        prints: PRINTED.includes(format),
      }));
    else
      this.choices = [
        ...choicesOf(rank(accept, own, fits), false),
        ...choicesOf(rank(accept, own), true),
      ];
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
    return this.choices[0].format;
  }

  get spec(): FormatSpec {
    return SPECS[this.format];
  }

  /** Whether a time that is none becomes a null. */
  get marksNulls(): boolean {
    return this.choices[0].prints || (this.spec.marksNulls ?? false);
  }

  /** Whether infinities or NaNs would change the choice. */
  get needsFinite(): boolean {
    if (!this.spec.needsFinite || this.choices[0].prints) return false;
    return this.kind.type?.kind === "float" && !SPECS[this.upload.format].needsFinite;
  }

  /** Drops the formats that cannot hold `contents`, and throws if none is left. */
  narrow(contents: ResultContents): void {
    const isAble = (choice: Choice): boolean => !this.refusal(choice, contents);
    const [[first], able] = [this.choices, this.choices.filter(isAble)];
    if (able.length === 0) {
      const converts = this.kind.records && !this.kind.indices;
      const possible = FORMATS.filter(
        (format) =>
          (converts && CONVERTED.includes(format)) ||
          [false, true].flatMap((prints) => choicesOf([format], prints)).some(isAble),
      );
      throw notAcceptable(first && this.refusal(first, contents), possible);
    }
    this.choices = able;
  }

  createWriter(result: Result, context: TaskContext): Promise<Writer> {
    if (!result.folder) return this.writerOf(result, context);
    return inFiles(context.wasm, result, result.folder, (own) => this.writerOf(own, context));
  }

  private async writerOf(result: Result, context: TaskContext): Promise<Writer> {
    const { records, indices, type } = this.kind;
    if (records && !indices) return records.createWriter(result);
    if (!this.choices[0].prints) return this.spec.createWriter(result, context);
    const isBare = this.format === "json" && DTYPES.has(type?.name ?? "");
    return (await printingCode()).createTextWriter(this.format, result, context, isBare);
  }

  private refusal({ format, prints }: Choice, contents: ResultContents): Text | undefined {
    const { records, indices, fields } = this.kind;
    if (records && !indices) {
      if (records.formats.includes(format)) return undefined;
      return `The records of ${SPECS[this.upload.format].name} are not converted to ${SPECS[format].name}`;
    }
    if (!prints) return SPECS[format].refusal(this.kind, contents);
    return fields?.length === 0 && !indices
      ? "Text cannot hold a table with no columns"
      : missingType(this.kind);
  }
}
