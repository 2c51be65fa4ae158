// The option `schema`, such as zip:string,price:decimal(10,2).

import { Type } from "apache-arrow/fb/type";
import { invalidOption } from "../../../spec/errors.js";
import { quote, say } from "../../../spec/wording.js";
import * as types from "../../arrow/types.js";
import type { KeyType } from "../../keys.js";
import type { Plan } from "../plan.js";
import { SELF } from "../sniffing/key-names.js";

const ENTRY = /(.*?):\s*(\w+(?:\s*\([\d\s,]*\))?)\s*(?:,|$)/sy;
const NAMES =
  "bool, int8 to int64, uint8 to uint64, float16 to float64, decimal(P,S), date, timestamp and string";
/** The most digits of Arrow's two usual decimals. */
const [NARROW_DIGITS, WIDE_DIGITS] = [38, 76];
const KEY_TYPES: Record<string, KeyType | undefined> = {
  string: "text",
  bool: "boolean",
  date: "time",
  timestamp: "time",
};

/** By the columns' names, each type in lower case and with no spaces. */
export type Stated = Map<string, string>;

/** A timestamp's unit and zone follow its values. */
export function typeNamed(name: string): types.ArrowType | undefined {
  const [, kind, bits] = /^(u?int|float)(8|16|32|64)$/.exec(name) ?? [];
  if (kind === "float")
    return bits === "8" ? undefined : types.floatType(Math.log2(Number(bits) / 16));
  if (kind) return types.intType(Number(bits), kind === "int");
  const [, precision, scale] = (/^decimal\((\d+),(\d+)\)$/.exec(name) ?? []).map(Number);
  if (precision > 0 && precision <= WIDE_DIGITS && scale <= precision)
    return types.decimalType(precision, scale, precision > NARROW_DIGITS ? 256 : 128);
  if (name === "bool" || name === "string")
    return types.plainType(name === "bool" ? Type.Bool : Type.Utf8);
  if (name === "date") return types.dateType(0);
  return name === "timestamp" ? types.timestampType(2, null) : undefined;
}

export function parseStated(texts: string[] = []): Stated {
  const stated: Stated = new Map();
  for (const text of texts) {
    for (let at = 0; at < text.length; at = ENTRY.lastIndex) {
      ENTRY.lastIndex = at;
      const [entry = text.slice(at), padded = "", written = ""] = ENTRY.exec(text) ?? [];
      const [name, type] = [padded.trim(), written.replace(/\s/g, "").toLowerCase()];
      if (!typeNamed(type)) {
        throw invalidOption(say`{schema} has ${quote(entry.replace(/,$/, ""))}, which is not name:type.
          {hint}The types are ${NAMES}.`);
      }
      if ((stated.get(name) ?? type) !== type)
        throw invalidOption(say`{schema} gives ${quote(name)} two types. {hint}Drop one.`);
      stated.set(name, type);
    }
  }
  return stated;
}

/** The header's names, trimmed, with `column_N` for an empty one and `_2` after a repeat. */
export function columnNamesOf({ syntax, top, width = 1 }: Plan): string[] {
  const given =
    top.names?.map((name) => name.trim()) ??
    (syntax.records === "lines" ? [SELF] : Array.from({ length: width }, () => ""));
  const [taken, firsts, counts] = [new Set(given), new Set<string>(), new Map<string, number>()];
  return given.map((written, at) => {
    const stem = written || `column_${at + 1}`;
    // A name that the header has stays with the first column that has it.
    const isFree = written ? !firsts.has(stem) : !taken.has(stem);
    if (written) firsts.add(stem);
    let [name, count] = [stem, counts.get(stem) ?? 1];
    while (!isFree && taken.has(name)) name = `${stem}_${++count}`;
    counts.set(stem, count);
    taken.add(name);
    return name;
  });
}

/** A key that states no type takes its column's. */
export function keysFollowing(plan: Plan, stated: Stated): Plan["keys"] {
  const names = stated.size > 0 && plan.syntax.records === "rows" ? columnNamesOf(plan) : [];
  return plan.keys.map((key) => {
    const own = stated.get(names[key.place[0]?.position ?? -1] ?? key.name);
    if (!own || key.type || key.collation?.nocase || key.collation?.natural) return key;
    return { ...key, type: KEY_TYPES[own] ?? "number" };
  });
}
