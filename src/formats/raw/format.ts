// A raw column: values of the type that the `dtype` option names, end to end.

import { SortError } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import type { FormatSpec } from "../format.js";
import { PackedColumn } from "../packed/column.js";
import { DTYPES } from "../packed/value-types.js";
import { binaryWriter, refusalOfColumn } from "../packed/writer.js";

export class MissingDtype extends SortError {
  constructor() {
    const dtypes = [...DTYPES.keys()].join(", ");
    const text = say`The {upload} is not Arrow, .npy or text, and a raw column needs {a dtype}: one
      of ${dtypes}. For text with control characters, name its format, and for lines that end in NUL,
      {add} {terminator=nul}.`;
    super("invalid_option", text);
  }
}

export const raw: FormatSpec = {
  name: "a raw column",
  open({ name, source }, { dtype, bigEndian }) {
    if (!dtype) throw new MissingDtype();
    return Promise.resolve({ columns: [new PackedColumn(name, dtype, bigEndian, source)] });
  },
  refusal: (kind, contents) => refusalOfColumn("raw", kind, contents, true),
  createWriter: (result, { wasm }) => Promise.resolve(binaryWriter(wasm, result, result.bigEndian)),
};
