// Checks what an upload's footer says of a row group and its column chunks.

import { type Struct, bytesAt, childAt, childrenAt, countAt } from "./thrift.js";
import type { Range } from "../../../workers/scheduling.js";
import { damaged, encrypted, unsupported } from "./faults.js";
import { CHUNK, CODEC, COLUMN, GROUP, TYPE } from "./fields.js";
import { MAGIC } from "./file.js";
import { rangeOf } from "./pages.js";
import type { Leaf } from "./tree.js";
import { say } from "../../../spec/wording.js";

/** Its range is that of its description in the footer. */
export interface RowGroup extends Range {
  rows: number;
  compressedBytes: number;
  /** What its values take for certain, once they are decoded. */
  leastBytes: number;
}

export function columnChunksOf(group: Struct): Struct[] {
  return childrenAt(group, GROUP.chunks).map((chunk) => {
    if (chunk[CHUNK.encryption]) throw encrypted();
    if (bytesAt(chunk, CHUNK.file, new Uint8Array()).length > 0)
      throw unsupported("keeps its columns in other files", say`{Send} those files.`);
    return childAt(chunk, CHUNK.column);
  });
}

export function measureGroup(
  group: Struct,
  leaves: Leaf[],
  dataEnd: number,
): Omit<RowGroup, keyof Range> {
  const chunks = columnChunksOf(group);
  if (chunks.length !== leaves.length) throw damaged("a row group does not match the schema");
  const found = { rows: countAt(group, GROUP.rows), compressedBytes: 0, leastBytes: 0 };
  chunks.forEach((chunk, at) => {
    const [{ from, to }, codec, values] = [
      rangeOf(chunk),
      countAt(chunk, COLUMN.codec),
      countAt(chunk, COLUMN.values),
    ];
    const leaf = leaves[at];
    if (
      leaf.repetitions === 0
        ? values !== found.rows
        : values < found.rows || (values > 0 && found.rows === 0)
    )
      throw damaged("a column has more or fewer values than its row group has rows");
    if (values === 0) return;
    if (from < MAGIC.length || to > dataEnd) throw damaged("a column lies outside the file");
    if (countAt(chunk, COLUMN.type) !== leaf.type)
      throw damaged("a column's type is not the schema's");
    if (codec === CODEC.lzo || codec > CODEC.lz4)
      throw unsupported(
        `is compressed with ${codec === CODEC.lzo ? "LZO" : `codec ${codec}`}`,
        "Write it with snappy or zstd.",
      );
    found.compressedBytes += to - from;
    // A narrow integer is stored in 32 bits, and a string takes an offset or an index.
    found.leastBytes +=
      leaf.type === TYPE.boolean ? values / 8 : values * Math.max(1, leaf.width / 4);
  });
  return found;
}
