// Parses a JSON array of numbers into float64. JSON.parse would need the whole body at once, and
// would round an integer without telling.

import type { TransformInput } from "../../workers/transform.js";
import { ByteSource } from "../../io/byte-source.js";
import { UTF8, markOf, unmarkedUtf16 } from "../text/charsets/charset.js";

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const INTEGER = /^(-?\d+)(?:\.0+)?$/;
const CHUNK_BYTES = 2 ** 16;

/** NaN for anything but a number that float64 holds. */
function parseNumber(item: string): number {
  const text = item.trim();
  const value = NUMBER.test(text) ? Number(text) : NaN;
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  const digits = Number.isFinite(value) ? INTEGER.exec(text)?.[1] : null;
  return digits === undefined || (digits && BigInt(digits) === BigInt(value)) ? value : NaN;
}

/** Returns the index of the first item at which the text is no such array, if there is one. */
export async function* parseArray(
  input: TransformInput,
): AsyncGenerator<Buffer, number | undefined> {
  const source = new ByteSource(input.pull);
  const head = await source.peek(3);
  const decoder = new TextDecoder(markOf(head)?.charset ?? unmarkedUtf16(head) ?? UTF8);
  const next = (): Promise<Buffer | undefined> => source.chunk(CHUNK_BYTES);
  let [pending, opened, count] = ["", false, 0];
  for (let chunk = await next(); chunk; chunk = await next()) {
    let text = decoder.decode(chunk, { stream: true });
    if (!opened) {
      text = text.trimStart();
      if (text === "") continue;
      if (!text.startsWith("[")) break;
      [text, opened] = [text.slice(1), true];
    }
    const items = text.split(",");
    items[0] = pending + items[0];
    pending = items.pop() ?? "";
    const values = Float64Array.from(items, parseNumber);
    if (values.includes(NaN)) return count + values.findIndex(Number.isNaN);
    count += values.length;
    yield Buffer.from(values.buffer);
  }
  const last = (pending + decoder.decode()).trim();
  if (!opened || !last.endsWith("]")) return count;
  if (count === 0 && last === "]") return undefined;
  const value = parseNumber(last.slice(0, -1));
  if (Number.isNaN(value)) return count;
  yield Buffer.from(Float64Array.of(value).buffer);
  return undefined;
}
