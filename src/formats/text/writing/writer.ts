// Writes sorted records between what stood above and below them, in the upload's own encoding.

import { readNode } from "../../../table/batch.js";
import { bufferOf } from "../../../workers/buffers.js";
import type { TaskContext } from "../../task-context.js";
import type { Result, Writer } from "../../writer.js";
import { type Charset, bytesOf } from "../charsets/charset.js";
import { RECODED_BYTES } from "../scanning/feed.js";
import type { Text } from "../files.js";
import { cutPoint, isRecoded, recodeOut } from "../charsets/recode.js";
import { unrankBytes } from "../charsets/western.js";

/** What a result has beside its records. Each string is a byte string. */
interface Frame {
  mark: string;
  charset: Charset;
  top: string;
  closing: string;
  /** The bytes before each record, which the first one goes without. */
  leadBytes: number;
  /** The records are held as western.ts describes. */
  isRanked: boolean;
}

/** Each file's title and comments stay above the one header, unless they repeat an earlier file's. */
export function joinedTop({ plan, preambles }: Text): string {
  const { syntax, top } = plan;
  if (syntax.records === "jsonItems") return top.preamble;
  return [...preambles, top.header + (top.subheader ?? "")]
    .map((lines) => (/(^|[\r\n])$/.test(lines.slice(-1)) ? lines : lines + syntax.lineEnd))
    .join("");
}

export function recordWriter({ wasm, tasks }: TaskContext, result: Result, frame: Frame): Writer {
  const { charset } = frame;
  const send = async (text: Buffer): Promise<void> => {
    if (!isRecoded(charset)) return result.send([text]);
    while (text.length > 0) {
      const end = cutPoint(text, RECODED_BYTES, charset);
      const bytes = new Uint8Array(text.subarray(0, end));
      await result.send([bufferOf(await tasks.run(recodeOut, { bytes, charset }))]);
      text = text.subarray(end);
    }
  };
  let skipped = frame.leadBytes;
  return {
    async begin() {
      await result.send([bytesOf(frame.mark)]);
      await send(bytesOf(frame.top));
    },
    async write(piece) {
      if ("values" in piece) throw new Error("The result is not records");
      const { data, dataBytes } = readNode(wasm, piece.ptr, 0);
      if (dataBytes === 0) return;
      if (frame.isRanked) await tasks.run(unrankBytes, { ptr: data, end: data + dataBytes });
      await send(wasm.bytes(data + skipped, dataBytes - skipped));
      skipped = 0;
    },
    end: () => send(bytesOf(frame.closing)),
  };
}
