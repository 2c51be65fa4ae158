// The two tasks that decode a part of a split. A batch must be placed before it is filled, so the leaves
// whose size only their pages know are decoded first, and set aside. All others are decoded when their
// place is there, and are copied to it while they are in the cache.

import { disposeAll } from "../../../io/dispose.js";
import type { Place } from "../../../io/byte-source.js";
import { type SortError, overLimit } from "../../../spec/errors.js";
import { formatSize } from "../../../spec/limits.js";
import { columnNamed, quote, say } from "../../../spec/wording.js";
import { checkBatches } from "../../../table/check.js";
import { ROWS } from "../../../table/shapes.js";
import type { Moving } from "../../../workers/protocol.js";
import type { Region } from "../../../workers/region.js";
import type { Range } from "../../../workers/scheduling.js";
import type { Ptr, WasmMemory } from "../../../workers/wasm-memory.js";
import { type Buffers, storeNode } from "../../buffers.js";
import { damaged, parsing } from "../metadata/faults.js";
import { readerOf } from "../metadata/file.js";
import type { Sizes } from "../sizes.js";
import { TooLarge, copyOf, withWorkspace } from "../../workspace.js";
import { decodeLeaf } from "./assemble.js";
import { type Decoding, LeafReader, type Target } from "./leaf.js";
import type { Part } from "./splits.js";

export interface PartJob {
  place: Place;
  part: Part;
  rows: Range;
  sizes: Sizes;
}

export interface Staged extends Moving {
  nodes: Map<number, Buffers>;
  dictionaries: Map<number, Buffers>;
  /** The bytes of strings that were copied from dictionaries. */
  repeated: number;
  /** If the rows took too much, so many times what they may, and nothing else is of use. */
  excess?: { times: number; name: string };
}

export function tooLargeToDecode(name: string, { workspace }: Sizes): SortError {
  return overLimit(say`A row of column ${columnNamed(name)} needs more than the
    ${formatSize(workspace)} in which it is decoded. {hint}Raise {OGIVE_MEMORY}.`);
}

function decoding<Result>(
  wasm: WasmMemory,
  { place, part, sizes }: PartJob,
  most: number,
  work: (task: Decoding) => Result,
): Result {
  let charged = 0;
  const charge = (bytes: number): void => {
    charged += bytes;
    if (charged > most) throw new TooLarge(charged / most);
  };
  const read = readerOf(wasm, place);
  const stringBytes = Math.ceil(Math.min(part.stagedBytes, 2 * sizes.part));
  return parsing("a page's header", () =>
    withWorkspace(wasm, sizes.workspace, (space) =>
      work({ space, read, charge, repeated: 0, stringBytes }),
    ),
  );
}

export function stagePart(wasm: WasmMemory, job: PartJob): Staged {
  const { part, rows, sizes } = job;
  const staged: Staged = { nodes: new Map(), dictionaries: new Map(), repeated: 0, moved: [] };
  const own = (bytes: Uint8Array | undefined): Uint8Array | undefined => {
    const copy = bytes && copyOf(bytes, wasm);
    if (copy) staged.moved.push(copy.buffer);
    return copy;
  };
  const owned = ({ length, nulls, validity, main, data }: Buffers): Buffers => {
    return { length, nulls, validity: own(validity), main: own(main), data: own(data) };
  };
  const target: Target = {
    node: (node, buffers) => staged.nodes.set(node, owned(buffers)),
    dictionary: (id, buffers) => staged.dictionaries.set(id, owned(buffers)),
    checksums: new Map(),
  };
  const most =
    rows.to - rows.from > 1 ? 2 * Math.max(part.stagedBytes, sizes.part) : sizes.workspace;
  return decoding(wasm, job, most, (task) => {
    for (const { route, share, isSized } of part.leaves) {
      try {
        task.space.during(() => {
          if (!isSized) decodeLeaf(task, route, share, rows, target);
          else if (rows.from === 0) new LeafReader(task, route, share).passDictionary(target);
        });
      } catch (error) {
        if (!(error instanceof TooLarge)) throw error;
        return { ...staged, excess: { times: error.times, name: route.name } };
      }
    }
    return { ...staged, repeated: task.repeated };
  });
}

/** Puts all of the part's nodes into `room`, and checks them as any upload's are. */
export function fillPart(
  wasm: WasmMemory,
  job: PartJob & Pick<Staged, "nodes" | "moved"> & { batch: Ptr; room: Region },
): void {
  const { part, rows, batch, room } = job;
  const target: Target = {
    node: (node, buffers) => storeNode(wasm, batch, node, buffers, room),
    checksums: new Map(),
  };
  for (const [node, buffers] of job.nodes) target.node(node, buffers);
  disposeAll(job.moved.map((buffer) => new Uint8Array(buffer)));
  decoding(wasm, job, job.sizes.workspace, (task) => {
    for (const { route, share, isSized } of part.leaves) {
      try {
        if (isSized) task.space.during(() => decodeLeaf(task, route, share, rows, target));
      } catch (error) {
        if (!(error instanceof TooLarge)) throw error;
        throw tooLargeToDecode(route.name, job.sizes);
      }
    }
  });
  for (const { column, name, steps } of part.leaves.map(({ route }) => route)) {
    if (!steps[0].isFirst) continue;
    const { fault } = checkBatches(wasm, {
      shape: ROWS,
      batches: [batch],
      from: column,
      to: column + 1,
    });
    if (fault) throw damaged(`column ${quote(name)} has ${fault.problem}`);
  }
}
