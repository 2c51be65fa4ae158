// Writes a column of numbers as text. The workers print its values, a few thousand at a time.

import type { TaskContext } from "../task-context.js";
import { typeOf, packedBytesOf } from "./writer.js";
import { type Region, bytesIn } from "../../workers/region.js";
import type { Result, Writer } from "../writer.js";
import { MOST_BYTES_PER_VALUE, printValues } from "./print.js";
import { OrderedTaskQueue } from "../../workers/ordered-task-queue.js";

/** A millisecond or two of work. */
const TASK_VALUES = 2 ** 13;
const MAX_TASKS = 8;

/** `separator` is one character. `ending` follows the last value, if there is any. */
export type Punctuation = Record<"opening" | "separator" | "ending" | "closing", string>;

export async function createNumberWriter(
  result: Result,
  context: TaskContext,
  { opening, separator, ending, closing }: Punctuation,
): Promise<Writer> {
  const { wasm, tasks } = context;
  const { kind, width } = typeOf(result);
  const most = Math.max(1, Math.min(TASK_VALUES, result.mostRows));
  const regions: Region[] = [];
  do regions.push(await context.take(most * MOST_BYTES_PER_VALUE));
  while (regions.length < Math.min(MAX_TASKS, tasks.threads + 1, result.mostRows / most));
  let first = true;

  return {
    begin() {
      first = true;
      return result.send([Buffer.from(opening)]);
    },
    async write(piece) {
      const { byteOffset, length } = packedBytesOf(wasm, piece, typeOf(result));
      const printing = new OrderedTaskQueue<{ out: Region; bytes: number }>();
      let done = 0;
      const print = (out: Region): void => {
        const count = Math.min(most, (length - done) / width);
        if (count === 0) return;
        const job = { values: byteOffset + done, count, kind, width, separator, out };
        printing.push(tasks.run(printValues, job).then((bytes) => ({ out, bytes })));
        done += count * width;
      };
      regions.forEach(print);
      while (printing.length > 0) {
        const { out, bytes } = await printing.shift();
        await result.send([bytesIn(wasm, out, 0, bytes).subarray(Number(first))]);
        first = false;
        print(out);
      }
    },
    end: () => result.send([Buffer.from(first ? closing : ending + closing)]),
  };
}
