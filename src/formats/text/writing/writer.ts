// Writes sorted records between what stood above and below them, in the upload's own encoding.

import { readNode } from "../../../table/batch.js";
import { bufferOf } from "../../../workers/buffers.js";
import type { Result, Writer } from "../../writer.js";
import { bytesOf } from "../charsets/charset.js";
import { RECODED_BYTES } from "../scanning/feed.js";
import type { Text } from "../files.js";
import { cutPoint, isRecoded, recodeOut } from "../charsets/recode.js";
import { unrankBytes } from "../charsets/western.js";

/** Each file's title and comments stay above the one header, unless they repeat an earlier file's. */
function joinedTop({ plan, preambles }: Text): string {
  const { syntax, top } = plan;
  if (syntax.records === "jsonItems") return top.preamble;
  const ends = syntax.lineEnd === "\0" ? ["\0"] : ["\r", "\n"];
  return [...preambles, top.header + (top.subheader ?? "")]
    .map((lines) => (["", ...ends].includes(lines.slice(-1)) ? lines : lines + syntax.lineEnd))
    .join("");
}

/** What stands below the records, as byte strings. Of several files, only the last has the `footer`. */
type Bottom = Record<"closing" | "footer" | "endMark", string>;

/** `isRanked` says that the records are held as western.ts describes. */
export function recordWriter(
  text: Text,
  result: Result,
  { closing, footer, endMark }: Bottom,
  isRanked: boolean,
): Writer {
  const { charset, mark, plan } = text;
  const { wasm, tasks } = text.context;
  const send = async (rest: Buffer): Promise<void> => {
    if (!isRecoded(charset)) return result.send([rest]);
    while (rest.length > 0) {
      const end = cutPoint(rest, RECODED_BYTES, charset);
      const bytes = new Uint8Array(rest.subarray(0, end));
      await result.send([bufferOf(await tasks.run(recodeOut, { bytes, charset }))]);
      rest = rest.subarray(end);
    }
  };
  let skipped = 0;
  return {
    async begin() {
      // A separator stands before each record, which the first one goes without.
      skipped = plan.separator?.length ?? 0;
      await result.send([bytesOf(mark)]);
      await send(bytesOf(joinedTop(text)));
    },
    async write(piece) {
      if ("values" in piece) throw new Error("The result is not records");
      const { data, dataBytes } = readNode(wasm, piece.ptr, 0);
      if (dataBytes === 0) return;
      if (isRanked) await tasks.run(unrankBytes, { ptr: data, end: data + dataBytes });
      await send(wasm.bytes(data + skipped, dataBytes - skipped));
      skipped = 0;
    },
    end: (isLast) => send(bytesOf(closing + (isLast ? footer : "") + endMark)),
  };
}
