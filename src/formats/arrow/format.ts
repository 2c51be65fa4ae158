// Arrow's two IPC formats. The bytes always tell one from the other, whichever is stated.

import { lazily } from "../../workers/lazily.js";
import type { FormatSpec } from "../format.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { ResultKind } from "../writer.js";

export const CONTINUATION = -1;
export const FILE_MAGIC = Buffer.from("ARROW1");

const code = lazily(() => import("./ipc.js"));
const OUTGROWN = "An Arrow file cannot hold a dictionary larger than its index type";

async function recognises(source: ByteSource): Promise<boolean> {
  const head = await source.peek(8);
  const marked = head.length >= 4 && head.readInt32LE() === CONTINUATION;
  // Raw integers may start with -1 too, but hardly go on with a message's length.
  if (marked && (head.length < 8 || (head.readInt32LE(4) > 0 && head[4] % 8 === 0))) return true;
  return (await code()).schemaFollows(source, 0);
}

export function missingType({ uploaded, indices }: ResultKind): string | undefined {
  const odd = indices ? undefined : uploaded.find((column) => !column.type.arrow);
  return odd && `Arrow has no type for ${odd.type.name}`;
}

/** What the two have in common. */
function ipcFormat(opener: "openStream" | "openFile"): Omit<FormatSpec, "name"> {
  const isFile = opener === "openFile";
  return {
    holdsTable: true,
    marksNulls: true,
    preload: code,
    identify: (signed) => (signed === "feather" || signed === "parquet" ? signed : "arrow"),
    open: async ({ source }, _, context) => ({
      table: await (await code())[opener](source, context),
    }),
    join: (parts, { spec }, context) =>
      code().then((ipc) => ipc.joinArrow(ipc[opener], parts, spec.union_by_name ?? false, context)),
    refusal: (kind, { outgrownDictionary }) =>
      missingType(kind) ?? (isFile && outgrownDictionary ? OUTGROWN : undefined),
    createWriter: async (result, context) =>
      new (await code()).ArrowWriter(context, result, isFile),
  };
}

export const arrowStream = { ...ipcFormat("openStream"), name: "an Arrow stream", recognises };
export const arrowFile = { ...ipcFormat("openFile"), name: "an Arrow file", signature: FILE_MAGIC };
