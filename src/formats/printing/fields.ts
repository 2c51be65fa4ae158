// Makes fields of delimited text from values: in quotes where they need them, and safe for a spreadsheet.

import type { Format } from "../../spec/formats.js";
import type { Output } from "./output.js";
import { NULL, PLAIN, type Printer, STRING } from "./values.js";

export interface Style {
  format: Format;
  escapesFormulas: boolean;
  /** JSON has a lone column's values, and no objects around them. */
  isBare: boolean;
}

const [TAB, LF, COMMA, APOSTROPHE] = [0x09, 0x0a, 0x2c, 0x27];
const STARTS_FORMULA = new Uint8Array(256).map((_, byte) =>
  Number("=+-@\t\r".includes(String.fromCharCode(byte))),
);
const NUMBER = /^[+-](\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

export class Fields {
  /** The first column that has a string which a spreadsheet would run. */
  formula: number | undefined;
  readonly delimiter: number;

  constructor(
    private readonly out: Output,
    private readonly style: Style,
  ) {
    this.delimiter = style.format === "tsv" ? TAB : COMMA;
  }

  print(printer: Printer, index: number, column: number): void {
    const { out } = this;
    const start = out.at;
    const kind = printer(index);
    if (kind === PLAIN || kind === NULL) return;
    if (kind === STRING && out.at > start && STARTS_FORMULA[out.bytes[start]])
      this.disarm(start, column);
    out.quoteFrom(start, this.delimiter);
  }

  header(names: string[]): void {
    const { out } = this;
    names.forEach((name, column) => {
      const bytes = Buffer.from(name);
      this.print(() => (out.copy(bytes, 0, bytes.length), STRING), 0, column);
      out.put(column + 1 < names.length ? this.delimiter : LF);
    });
  }

  private disarm(start: number, column: number): void {
    const { out, style } = this;
    if (NUMBER.test(out.bytes.toString("latin1", start, out.at))) return;
    this.formula ??= column;
    if (!style.escapesFormulas) return;
    out.put(0);
    out.bytes.copyWithin(start + 1, start, out.at - 1)[start] = APOSTROPHE;
  }
}
