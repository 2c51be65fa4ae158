// Prints the values of one column of a gathered batch: bare, for a field of delimited text, or as JSON.

import { Type } from "apache-arrow/fb/type";
import { type Column, isText } from "../../table/columns.js";
import { INLINE_VIEW_BYTES } from "../../table/layout.js";
import { bufferOf } from "../../workers/buffers.js";
import { bisect } from "../../workers/numbers.js";
import { EXTENSION_NAME } from "../arrow/extensions.js";
import { textOf } from "../arrow/metadata.js";
import type { Field, Schema } from "../arrow/schema.js";
import { type Buffers, nodeIn } from "../buffers.js";
import type { Output } from "./output.js";
import { scalarPrinter } from "./scalars.js";

export interface Printing {
  out: Output;
  schema: Schema;
  /** The copy of each one's batch. */
  dictionaries: Uint8Array[];
}

/** What has been printed: nothing for a null, text of the user's, JSON, or what needs no quotes in a field. */
export const [NULL, STRING, NESTED, PLAIN] = [0, 1, 2, 3];
export type Printer = (index: number) => number;

const QUOTE = 0x22;

export function integersOf(
  bytes: Uint8Array | undefined,
  width: number,
): (index: number) => number {
  const view = bytes && new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (width >= 4) return (index) => view?.getUint32(index * width, true) ?? 0;
  return width === 2
    ? (index) => view?.getUint16(2 * index, true) ?? 0
    : (index) => bytes?.[index] ?? 0;
}

class Builder {
  private readonly node: Buffers;
  private readonly out: Output;

  constructor(
    private readonly printing: Printing,
    private readonly batch: Uint8Array,
    private readonly field: Field,
    private readonly column: Column,
    private readonly isJson: boolean,
  ) {
    this.node = nodeIn(batch, column.node, column.layout.kind === "views");
    this.out = printing.out;
  }

  printer(): Printer {
    const { out, isJson } = this;
    const [{ validity }, print] = [this.node, this.present()];
    if (!validity) return print;
    return (index) => {
      if ((validity[index >>> 3] >> (index & 7)) & 1) return print(index);
      if (isJson) out.ascii("null");
      return NULL;
    };
  }

  private child(at: number, isJson = true): Printer {
    const { printing, batch, field, column } = this;
    return new Builder(printing, batch, field.children[at], column.children[at], isJson).printer();
  }

  private present(): Printer {
    const { out, isJson, printing, field, column } = this;
    const [{ layout }, { main, data }] = [column, this.node];
    switch (layout.kind) {
      case "null":
        return () => (out.ascii(isJson ? "null" : ""), NULL);
      case "bits":
        return (index) => (
          out.ascii(((main?.[index >>> 3] ?? 0) >> (index & 7)) & 1 ? "true" : "false"),
          PLAIN
        );
      case "fixed":
        return this.fixed(bufferOf(main ?? new Uint8Array()), layout.width);
      case "bytes": {
        const [offsetOf, print] = [integersOf(main, layout.offsetWidth), this.bytes()];
        return (index) => print(data as Uint8Array, offsetOf(index), offsetOf(index + 1));
      }
      case "views": {
        const [wordOf, print] = [integersOf(main, 4), this.bytes()];
        return (index) => {
          const length = wordOf(4 * index);
          const start = length <= INLINE_VIEW_BYTES ? 16 * index + 4 : wordOf(4 * index + 3);
          return print(
            (length <= INLINE_VIEW_BYTES ? main : data) as Uint8Array,
            start,
            start + length,
          );
        };
      }
      case "list":
      case "listView": {
        const [offsetOf, sizeOf] = [main, data].map((own) => integersOf(own, layout.offsetWidth));
        const endOf = (index: number): number =>
          layout.kind === "list" ? offsetOf(index + 1) : offsetOf(index) + sizeOf(index);
        return this.list(offsetOf, endOf);
      }
      case "fixedList":
        return this.list(
          (index) => index * layout.size,
          (index) => (index + 1) * layout.size,
        );
      case "struct":
        return objectPrinter(
          out,
          field.children,
          field.children.map((_, at) => this.child(at)),
        );
      case "union": {
        const [members, offsetOf] = [
          field.children.map((_, at) => this.child(at, isJson)),
          integersOf(data, 4),
        ];
        return (index) =>
          members[layout.typeIds.indexOf(main?.[index] ?? 0)](
            layout.dense ? offsetOf(index) : index,
          );
      }
      case "runEnds": {
        const [ends, values] = [
          nodeIn(this.batch, column.children[0].node, false),
          this.child(1, isJson),
        ];
        const endOf = integersOf(ends.main, (column.children[0].layout as { width: number }).width);
        return (index) => values(bisect(0, ends.length, (run) => endOf(run) > index));
      }
      case "dictionary": {
        const { values } = printing.schema.dictionaries[layout.id];
        const entries = new Builder(
          printing,
          printing.dictionaries[layout.id],
          field,
          values,
          isJson,
        ).printer();
        const entryOf = integersOf(main, layout.indexWidth);
        return (index) => entries(entryOf(index));
      }
    }
  }

  private bytes(): (source: Uint8Array, from: number, to: number) => number {
    const { out, isJson, column, field } = this;
    if (isText(column.layout))
      return isJson
        ? (source, from, to) => (out.jsonString(source, from, to), STRING)
        : (source, from, to) => (out.copy(source, from, to), STRING);
    const isUuid = textOf(field.metadata, EXTENSION_NAME) === "arrow.uuid";
    return (source, from, to) => {
      const bytes = bufferOf(source.subarray(from, to));
      const text = isUuid
        ? bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
        : bytes.toString("base64");
      out.ascii(isJson || text === "" ? `"${text}"` : text);
      return PLAIN;
    };
  }

  private fixed(values: Buffer, width: number): Printer {
    const { out, isJson } = this;
    const [{ type }, { ordering }] = [this.field, this.column];
    if (ordering === "bool") return (index) => (out.ascii(values[index] ? "true" : "false"), PLAIN);
    if (type.id === Type.FixedSizeBinary && ordering !== "signed" && ordering !== "unsigned") {
      const print = this.bytes();
      return (index) => print(values, index * width, (index + 1) * width);
    }
    const print = scalarPrinter(out, values, type, width, ordering);
    if (!isJson) return (index) => (print(index * width), PLAIN);
    const isTime =
      type.id !== Type.FloatingPoint &&
      type.id !== Type.Int &&
      type.id !== Type.Decimal &&
      type.id !== Type.FixedSizeBinary;
    return (index) => {
      const start = out.at;
      if (isTime) out.put(QUOTE);
      if (!print(index * width)) return PLAIN;
      // NaN and the infinities show only once they are printed.
      if (!isTime) {
        out.put(0);
        out.bytes.copyWithin(start + 1, start, out.at - 1)[start] = QUOTE;
      }
      out.put(QUOTE);
      return PLAIN;
    };
  }

  /** A map whose keys are strings is an object. */
  private list(startOf: (index: number) => number, endOf: (index: number) => number): Printer {
    const { out, printing, batch, field, column } = this;
    const [entry, entries] = [field.children[0], column.children[0]];
    const isObject = field.type.id === Type.Map && isText(entry.children[0].type.layout);
    const parts = isObject
      ? entry.children.map((own, at) =>
          new Builder(printing, batch, own, entries.children[at], true).printer(),
        )
      : [this.child(0)];
    return (index) => {
      out.ascii(isObject ? "{" : "[");
      for (
        let [start, end, item] = [startOf(index), endOf(index), startOf(index)];
        item < end;
        item++
      ) {
        if (item > start) out.put(0x2c);
        parts[0](item);
        if (!isObject) continue;
        out.put(0x3a);
        parts[1](item);
      }
      out.ascii(isObject ? "}" : "]");
      return NESTED;
    };
  }
}

export function objectPrinter(out: Output, fields: Field[], members: Printer[]): Printer {
  const leads = fields.map(({ name }, at) =>
    Buffer.from(`${at > 0 ? "," : ""}${JSON.stringify(name)}:`),
  );
  return (index) => {
    out.put(0x7b);
    for (let at = 0; at < members.length; at++) {
      out.copy(leads[at], 0, leads[at].length);
      members[at](index);
    }
    out.put(0x7d);
    return NESTED;
  };
}

export function columnPrinters(printing: Printing, batch: Uint8Array, isJson: boolean): Printer[] {
  const { fields, columns } = printing.schema;
  return fields.map((field, at) =>
    new Builder(printing, batch, field, columns[at], isJson).printer(),
  );
}
