// Prints rows of CSV or TSV with the kernel, from copies of their columns in a workspace.

import { Type } from "apache-arrow/fb/type";
import { type Column, isText } from "../../table/columns.js";
import type { Range } from "../../workers/scheduling.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import type { Field } from "../arrow/schema.js";
import { type Buffers, nodeIn } from "../buffers.js";
import type { Workspace } from "../workspace.js";
import type { Fields } from "./fields.js";
import * as L from "./layout.js";
import { type Printer, type Printing, integersOf } from "./values.js";

/** A dictionary is copied for each task, so it may have only so many bytes for each of its rows. */
const DICTIONARY_BYTES_PER_ROW = 16;

/** By their offsets in a column. */
type Words = Record<number, number>;

function kindOf({ type }: Field, { ordering }: Column, width: number): number | undefined {
  if (type.id === Type.Int && width <= 8 && ordering !== "bool")
    return ordering === "unsigned" ? L.UNSIGNED : L.SIGNED;
  if (type.id === Type.Timestamp && width === 8) return type.zone ? L.ZONED_TIME : L.LOCAL_TIME;
  return type.id === Type.Date && width === 4 ? L.DATE : undefined;
}

export class Delimited {
  constructor(
    private readonly space: Workspace,
    private readonly printing: Printing,
    private readonly batch: Uint8Array,
    private readonly rows: Range,
  ) {}

  /** The results lie in the workspace. `printers` are for the values that the kernel does not know. */
  print(
    fields: Fields,
    printers: Printer[],
    likelyBytes: number,
  ): { text: Buffer; ends: Uint32Array } {
    const { space } = this;
    const [{ from, to }, count] = [this.rows, printers.length];
    const [columns, ends] = [space.zeros(count * L.COLUMN_BYTES), space.take(4 * (to - from))];
    const describe = (at: number, words = this.printed(fields, printers[at], at)): void => {
      for (let word = 0; word < L.COLUMN_BYTES; word += 4)
        space.wasm.setU32(columns + at * L.COLUMN_BYTES + word, words[word] ?? 0);
    };
    printers.forEach((_, at) => describe(at, this.known(at)));
    for (let room = likelyBytes + L.MOST_FIELD_BYTES; ;) {
      const [start, bytes] = space.during(() => {
        const ptr = space.take(room);
        return [
          ptr,
          space.kernel.printDelimited(columns, count, from, to, fields.delimiter, ptr, room, ends),
        ];
      });
      if (bytes >= 0)
        return { text: space.wasm.bytes(start, bytes), ends: space.wasm.u32s(ends, to - from) };
      if (bytes === L.NO_ROOM) room *= 2;
      else describe(L.NO_ROOM - 1 - bytes);
    }
  }

  /** Copies some bytes, and returns where the first of all would lie. */
  private part(bytes: Uint8Array | undefined, from: number, to: number): Ptr {
    return this.space.put(bytes?.subarray(from, to)) - from;
  }

  private strings({ main, data }: Buffers, width: number, { from, to }: Range): Words {
    const offsetOf = integersOf(main, width);
    return {
      [L.COLUMN_KIND]: L.STRING,
      [L.COLUMN_OFFSET_WIDTH]: width,
      [L.COLUMN_OFFSETS]: this.part(main, from * width, (to + 1) * width),
      [L.COLUMN_DATA]: this.part(data, offsetOf(from), offsetOf(to)),
    };
  }

  private known(at: number): Words | undefined {
    const [{ schema, dictionaries }, { from, to }] = [this.printing, this.rows];
    const [field, column] = [schema.fields[at], schema.columns[at]];
    const [{ layout }, node] = [column, nodeIn(this.batch, column.node, false)];
    let words: Words = {};
    let width = 0;
    if (layout.kind === "fixed") {
      const kind = kindOf(field, column, layout.width);
      if (kind === undefined) return undefined;
      [words, width] = [
        { [L.COLUMN_KIND]: kind, [L.COLUMN_TICKS]: 1000 ** (field.type.unit ?? 0) },
        layout.width,
      ];
    } else if (layout.kind === "dictionary") {
      const [own, copy] = [schema.dictionaries[layout.id].values.layout, dictionaries[layout.id]];
      if (
        own.kind !== "bytes" ||
        !isText(own) ||
        copy.length > DICTIONARY_BYTES_PER_ROW * (to - from)
      )
        return undefined;
      const entries = nodeIn(copy, 0, false);
      if (entries.nulls > 0 || entries.length === 0) return undefined;
      [words, width] = [
        this.strings(entries, own.offsetWidth, { from: 0, to: entries.length }),
        layout.indexWidth,
      ];
    } else if (layout.kind === "bytes" && isText(layout))
      words = this.strings(node, layout.offsetWidth, this.rows);
    else return undefined;
    // An address of 0 would mean that there is none.
    const validity = (): Ptr =>
      this.part(node.validity, from >>> 3, Math.ceil(to / 8)) || validity();
    return {
      ...words,
      [L.COLUMN_WIDTH]: width,
      [L.COLUMN_VALUES]: this.part(node.main, from * width, to * width),
      [L.COLUMN_VALIDITY]: node.validity ? validity() : 0,
    };
  }

  private printed(fields: Fields, printer: Printer, at: number): Words {
    const [{ out }, { from, to }, { space }] = [this.printing, this.rows, this];
    const ptr = space.zeros(4 * (to - from + 1));
    const offsets = space.wasm.u32s(ptr, to - from + 1);
    out.at = 0;
    for (let row = from; row < to; row++) {
      fields.print(printer, row, at);
      offsets[row - from + 1] = out.at;
    }
    return {
      [L.COLUMN_KIND]: L.PRINTED,
      [L.COLUMN_OFFSET_WIDTH]: 4,
      [L.COLUMN_OFFSETS]: ptr - 4 * from,
      [L.COLUMN_DATA]: this.part(out.bytes, 0, out.at),
    };
  }
}
