// What the values of a text's columns have shown so far, and the types that follow from it.

import { Type } from "apache-arrow/fb/type";
import { type Field, plainField } from "../../arrow/schema.js";
import * as types from "../../arrow/types.js";
import * as L from "../layout.js";
import type { Decimal } from "../options.js";
import type { Look } from "./looks.js";
import { typeNamed } from "./stated.js";

/** Of one column, or of the records themselves. Plain data, so that it can cross to a worker. */
export interface Finding {
  /** See "Traits" in layout.ts. */
  traits: number;
  /** As `schema` names it. */
  stated?: string;
  /** For a stated type: the decimal mark, or whether the day is first, once a value has told. */
  told?: Decimal | boolean;
  /** The line of the first value that depends on that. */
  doubt?: number;
  /** Of strings that nobody asked for, in the first chunk that had them. */
  look?: Look;
  /** In the order in which they first appeared. */
  fields?: Map<string, Finding>;
  items?: Finding;
}

/** What is the same for all columns. */
export interface Rules {
  isJson: boolean;
  /** The one that a number may have, and another that a column may show it to have. */
  decimal: Decimal;
  otherDecimal: Decimal | undefined;
}

/** How a column is held: as one of the kernel's types, or else as one of these. */
export type Form = number | "stated" | "string" | "json" | "struct" | "list";

const TYPED = [
  L.NOT_BOOL,
  L.NOT_INTEGER,
  L.NOT_POINTED,
  L.NOT_COMMAED,
  L.NOT_DATE,
  L.NOT_LOCAL,
  L.NOT_ZONED,
];
const [MICROSECONDS, NANOSECONDS] = [2, 3];
const STRING = types.plainType(Type.Utf8);

export const floatWith = (decimal: Decimal | undefined): number =>
  decimal ? (decimal === "." ? L.NOT_POINTED : L.NOT_COMMAED) : 0;

/** The first of the kernel's types that no value has ruled out, or 0. */
export function candidateOf(traits: number, { isJson, decimal, otherDecimal }: Rules): number {
  const floats = [floatWith(decimal), floatWith(otherDecimal)];
  const order = [L.NOT_BOOL, L.NOT_INTEGER, ...floats, ...(isJson ? [] : TYPED.slice(4))];
  return order.find((type) => type !== 0 && !(traits & type)) ?? 0;
}

export function formOf({ traits, stated, fields }: Finding, rules: Rules): Form {
  const kinds = traits & L.HAS_KINDS;
  if (stated) return stated === "string" ? "string" : "stated";
  // No format but Arrow has a struct with no fields.
  if (kinds & (kinds - 1) || (kinds === L.HAS_OBJECT && !fields?.size)) return "json";
  if (kinds === L.HAS_OBJECT || kinds === L.HAS_ARRAY)
    return kinds === L.HAS_OBJECT ? "struct" : "list";
  if (rules.isJson && (kinds === L.HAS_STRING || kinds === 0)) return "string";
  const type = candidateOf(traits, rules);
  // In delimited text, Nan may be a name, and 1,234 a thousand.
  const isShown =
    rules.isJson ||
    traits & (type === floatWith(rules.otherDecimal) ? L.HAS_PLAIN_MARK : L.HAS_VALUE);
  const isBeyond = traits & L.HAS_NANOSECONDS && traits & L.HAS_FAR_TIME;
  return type && isShown && !isBeyond ? type : "string";
}

function timestampOf(traits: number): types.ArrowType {
  const isZoned = traits & L.NOT_LOCAL && !(traits & L.NOT_ZONED);
  return types.timestampType(
    traits & L.HAS_NANOSECONDS ? NANOSECONDS : MICROSECONDS,
    isZoned ? "UTC" : null,
  );
}

export function typeOf(finding: Finding, rules: Rules): types.ArrowType {
  const [form, { stated, traits }] = [formOf(finding, rules), finding];
  if (stated === "timestamp" || form === L.NOT_LOCAL || form === L.NOT_ZONED)
    return timestampOf(traits);
  if (form === "struct" || form === "list")
    return types.plainType(form === "list" ? Type.List : Type.Struct_);
  const name = ["bool", "int64", "float64", "float64", "date"][TYPED.indexOf(form as number)];
  return typeNamed(stated ?? name ?? "string") ?? STRING;
}

export function childrenOf(finding: Finding, rules: Rules): [string, Finding][] {
  const form = formOf(finding, rules);
  if (form === "list") return [["item", finding.items ?? { traits: 0 }]];
  return form === "struct" ? [...(finding.fields ?? [])] : [];
}

export function fieldOf(name: string, finding: Finding, rules: Rules): Field {
  const children = childrenOf(finding, rules).map(([own, child]) => fieldOf(own, child, rules));
  return { ...plainField(name, typeOf(finding, rules)), children };
}

/** The same for findings under which all values are held alike. */
export function signatureOf(finding: Finding, rules: Rules): string {
  const { told, doubt } = finding;
  const form = formOf(finding, rules);
  const { unit, zone } = typeOf(finding, rules);
  const inner = childrenOf(finding, rules).map(([, child]) => signatureOf(child, rules));
  return `${form} ${unit} ${zone} ${doubt !== undefined && told}(${inner.join()})`;
}
