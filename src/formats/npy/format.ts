// NumPy's .npy: a magic string, a version, and a Python literal that describes the values.

import { type SortError, malformed, overLimit, unsupported } from "../../spec/errors.js";
import { MAX_METADATA_BYTES, formatSize } from "../../spec/limits.js";
import { quote, say } from "../../spec/wording.js";
import { alignUp } from "../../workers/wasm-memory.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FormatSpec } from "../format.js";
import { binaryWriter, refusalOfColumn, typeOf } from "../packed/writer.js";
import { PackedColumn } from "../packed/column.js";
import { type ValueType, valueTypeOf } from "../packed/value-types.js";

const NPY_MAGIC = Buffer.from("\x93NUMPY", "latin1");

function damaged(what: string): SortError {
  return malformed(say`The .npy header ${what}. {hint}Write the array with numpy.save.`);
}

async function readHeader(source: ByteSource): Promise<string> {
  const read = async (count: number): Promise<Buffer> => {
    const bytes = await source.read(count);
    if (bytes.length < count) throw damaged("is truncated");
    return bytes;
  };
  if (!(await read(NPY_MAGIC.length)).equals(NPY_MAGIC)) throw damaged("is missing");
  const [major] = await read(2);
  if (major < 1 || major > 3) throw damaged(`has the unknown version ${major}`);
  const width = major === 1 ? 2 : 4;
  const length = (await read(width)).readUIntLE(0, width);
  if (length > MAX_METADATA_BYTES) {
    const limit = formatSize(MAX_METADATA_BYTES);
    throw overLimit(say`The .npy header is over the limit of ${limit} for metadata.
      {hint}Write the array with numpy.save.`);
  }
  return (await read(length)).toString("latin1");
}

async function openNpy(name: string, source: ByteSource): Promise<PackedColumn> {
  const header = await readHeader(source);
  const descr = /['"]descr['"]\s{0,16}:\s{0,16}(?:['"]([^'"]{0,64})['"]|\[)/.exec(header);
  const shape = /['"]shape['"]\s{0,16}:\s{0,16}\(([\d\sL,]{0,1024})\)/.exec(header);
  if (!descr || !shape) throw damaged("lacks a dtype or a shape");

  const [, code = "structured"] = descr;
  const type = valueTypeOf(code.replace(/^[<>|=]/, ""));
  if (!type) {
    throw unsupported(say`A .npy array of dtype ${quote(code)} is not supported: only numbers, bool,
      datetime64 and timedelta64 are. {hint}Sort it with the Python client, or convert a table or
      strings: pyarrow.feather.write_feather(pandas.DataFrame(array), 'out.arrow').`);
  }
  const sizes = (shape[1].match(/\d+/g) ?? []).map(Number);
  if (sizes.length === 0 || sizes.filter((size) => size !== 1).length > 1) {
    throw malformed(say`The .npy array has shape (${sizes.join(", ")}), but must be one-dimensional,
      or a single row or column.
      {hint}{Send} array.ravel(), or each column as a {part} of its own.`);
  }
  return new PackedColumn(name, type, code.startsWith(">"), source, sizes);
}

/** The shape of `rows` values that lie along the same axis as those of `like`. */
function shapeOf(rows: number, like = [1]): string {
  const axis = like.findIndex((size) => size !== 1);
  return like.length === 1 ? `(${rows},)` : `(${like.with(Math.max(0, axis), rows).join(", ")})`;
}

/** `shape` is a Python tuple. */
function npyHeader(type: ValueType, bigEndian: boolean, shape: string): Buffer {
  const order = type.width === 1 ? "|" : bigEndian ? ">" : "<";
  const literal = `{'descr': '${order}${type.npy}', 'fortran_order': False, 'shape': ${shape}, }`;
  const lead = Buffer.concat([NPY_MAGIC, Buffer.from([1, 0, 0, 0])]);
  const length = alignUp(lead.length + literal.length + 1, 64) - lead.length;
  lead.writeUInt16LE(length, lead.length - 2);
  return Buffer.concat([lead, Buffer.from(`${literal.padEnd(length - 1)}\n`)]);
}

/** A result has the byte order and the axis of the file that was uploaded. */
export const npy: FormatSpec = {
  name: "a .npy file",
  needsRows: true,
  signature: NPY_MAGIC,
  open: async ({ name, source }) => ({ columns: [await openNpy(name, source)] }),
  refusal: (kind, contents) => refusalOfColumn("npy", kind, contents, false),
  createWriter(result, { wasm }) {
    const [column, ...others] = result.uploaded;
    const like = others.length === 0 && column?.shape ? column : undefined;
    const bigEndian = !result.indices && like?.bigEndian === true;
    const header = (rows: number): Buffer =>
      npyHeader(typeOf(result), bigEndian, shapeOf(rows, like?.shape));
    return Promise.resolve(binaryWriter(wasm, result, bigEndian, header));
  },
};
