// NumPy's .npy files. A result has the byte order and the axis of the one that was uploaded.

import type { FormatSpec } from "../format.js";
import { binaryWriter, refusalOfColumn, typeOf } from "../packed/writer.js";
import { NPY_MAGIC, npyHeader, openNpy } from "./header.js";

export const npy: FormatSpec = {
  name: "a .npy file",
  needsRows: true,
  signature: NPY_MAGIC,
  open: async ({ name, source }) => ({ column: await openNpy(name, source) }),
  refusal: (kind, contents) => refusalOfColumn("npy", kind, contents, false),
  createWriter(result, { wasm }) {
    const [column, ...others] = result.uploaded;
    const like = others.length === 0 && column?.shape ? column : undefined;
    const bigEndian = !result.indices && like?.bigEndian === true;
    const header = (rows: number): Buffer =>
      npyHeader(typeOf(result), bigEndian, rows, like?.shape ?? [1]);
    return Promise.resolve(binaryWriter(wasm, result, bigEndian, header));
  },
};
