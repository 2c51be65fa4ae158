// The library cannot skip rows within a page of DELTA_BINARY_PACKED whose miniblocks are long, as DuckDB's
// are. A long miniblock has the same bits as several short ones of its width, so only the headers change.

import { child, childAt, countAt, i32, truth, varint, writeStruct } from "./thrift.js";
import type { Range } from "../../workers/scheduling.js";
import { decompress } from "./codec.js";
import type { Pages } from "./excerpt.js";
import { CODEC, DATA_V2, ENCODING, PAGE, PAGE_KIND, TYPE } from "./fields.js";
import type { Read } from "./file.js";
import { type Page, pagesIn, sectionsOf } from "./pages.js";
import type { Leaf } from "./tree.js";

const SHORT_MINIBLOCK = 32;
const MAX_BLOCK = 2 ** 16;

/** Values that make no sense stay as they are, for the library to refuse. */
function withShortMiniblocks(values: Buffer, most: number): Uint8Array[] {
  let at = 0;
  const number = (): number => {
    let value = 0;
    for (let scale = 1, more = true; more; scale *= 128) {
      value += (values[at] & 127) * scale;
      more = values[at++] > 127;
    }
    return value;
  };
  const [block, miniblocks] = [number(), number()];
  const lead = at;
  const count = number();
  number();
  const length = block / miniblocks;
  const factor = length / SHORT_MINIBLOCK;
  if (!(Number.isInteger(factor) && factor > 1 && block <= MAX_BLOCK && count <= most))
    return [values];
  const parts: Uint8Array[] = [Buffer.from([...varint(block), ...varint(miniblocks * factor)])];
  let copied = lead;
  // The first value stands in the header.
  for (let left = count - 1; left > 0 && at < values.length; left -= block) {
    number();
    const widths = values.subarray(at, at + miniblocks);
    const repeated = Buffer.alloc(widths.length * factor);
    parts.push(values.subarray(copied, at), repeated);
    at += miniblocks;
    copied = at;
    widths.forEach((width, place) => {
      repeated.fill(width, place * factor, (place + 1) * factor);
      at += (width * length) / 8;
    });
  }
  return [...parts, values.subarray(copied)];
}

/** The page without its compression. */
function opened(read: Read, page: Page, leaf: Leaf, codec: number, ceiling: number): Uint8Array[] {
  const header = { ...page.header, [PAGE.crc]: undefined };
  const body = read(page.body);
  let levels, values;
  if (page.kind === PAGE_KIND.dataV2) {
    const own = childAt(header, PAGE.dataV2);
    const start = countAt(own, DATA_V2.repetitionBytes) + countAt(own, DATA_V2.definitionBytes);
    const packing = countAt(own, DATA_V2.isCompressed, 1) ? codec : CODEC.none;
    levels = body.subarray(0, start);
    values = decompress(body.subarray(start), Math.max(0, page.bytes - start), packing, ceiling);
    header[PAGE.dataV2] = child({ ...own, [DATA_V2.isCompressed]: truth(false) });
  } else {
    const whole = decompress(body, page.bytes, codec, ceiling);
    ({ values } = sectionsOf(page, leaf, whole));
    levels = whole.subarray(0, whole.length - values.length);
  }
  const isDelta = page.encoding === ENCODING.delta;
  const parts = [levels, ...(isDelta ? withShortMiniblocks(values, page.values) : [values])];
  const bytes = i32(parts.reduce((sum, { length }) => sum + length, 0));
  return [writeStruct({ ...header, [PAGE.bytes]: bytes, [PAGE.compressedBytes]: bytes }), ...parts];
}

/** The same values, in pages within which rows can be skipped. */
export function skippable(read: Read, given: Pages, leaf: Leaf, ceiling: number): Pages {
  if (leaf.type !== TYPE.int32 && leaf.type !== TYPE.int64) return given;
  const listed = given.parts.flatMap((part: Range | Uint8Array): (Page | Uint8Array)[] =>
    part instanceof Uint8Array ? [part] : [...pagesIn(read, part)],
  );
  if (!listed.some((page) => "encoding" in page && page.encoding === ENCODING.delta)) return given;
  const parts = listed.flatMap((page) =>
    page instanceof Uint8Array ? [page] : opened(read, page, leaf, given.codec, ceiling),
  );
  return { codec: CODEC.none, parts };
}
