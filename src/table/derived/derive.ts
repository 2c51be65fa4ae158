// Derives the keys of batches that are about to be sorted. Ranks and codes hold only among those
// batches, so each sort makes its own, and frees them afterwards. Only a curve's index is spilled.

import type { Ptr } from "../../workers/wasm-memory.js";
import { nodeLength, setBuffer, setCounts } from "../batch.js";
import { type Collation, widthOf } from "../columns.js";
import { NODE_MAIN } from "../layout.js";
import { collate } from "./collate.js";
import { placeOnCurve } from "./curve.js";
import { type Deriving, type Values, inShares, valuesOf } from "./deriving.js";
import { foldStrings } from "./fold.js";
import { codeLists } from "./lists.js";
import { type Derivation, columnOf } from "./plan.js";
import { rankValues, spreadRanks } from "./ranks.js";
import { distinctSlices, sliceStrings, sortSlices } from "./slices.js";

/** Only the distinct ones are sorted: by their bytes, or in a locale. */
function rankStrings(
  deriving: Deriving,
  values: Values,
  collation: Collation | undefined,
  out: Ptr,
): Promise<void> {
  return deriving.memory.during(async () => {
    const { ptr } = await deriving.memory.take(8 * values.count);
    const distinct = await distinctSlices(deriving, await sliceStrings(deriving, values, ptr));
    const sorted = await (collation
      ? collate(deriving, distinct, collation)
      : sortSlices(deriving, distinct, true));
    await spreadRanks(deriving, sorted, distinct.spare);
    await distinct.spread(distinct.spare, 4, out);
  });
}

function fill(
  deriving: Deriving,
  derivation: Derivation,
  values: Values,
  out: Ptr,
): Promise<unknown> {
  switch (derivation.kind) {
    case "fold":
      return foldStrings(deriving, values, derivation.collation, out);
    case "strings": {
      const strings = { ...values, column: derivation.strings };
      return rankStrings(deriving, strings, derivation.collation, out);
    }
    case "list":
      return codeLists(deriving, values, derivation.keys, out);
    case "rank":
      return rankValues(deriving, values, derivation.keys, out);
    case "curve":
      return placeOnCurve(deriving, values, derivation.axes, out);
    case "runs": {
      const [ends] = derivation.source.children;
      const layout = [ends.node, widthOf(ends), derivation.ranks] as const;
      return inShares(deriving, values, ({ batch, from, to, first }) => [
        ["spreadRuns", batch, ...layout, from, to, out + 4 * first],
      ]);
    }
  }
}

/** The batches have been checked. */
export async function deriveKeys(
  deriving: Deriving,
  derivations: Derivation[],
  batches: Ptr[],
): Promise<void> {
  const { wasm } = deriving.tasks;
  for (const derivation of derivations) {
    const { source, node } = derivation;
    const values = valuesOf(wasm, batches, source);
    const width = widthOf(columnOf(derivation));
    let { ptr } = await deriving.memory.take(width * values.count);
    if (values.count > 0) await fill(deriving, derivation, values, ptr);
    for (const batch of batches) {
      const length = nodeLength(wasm, batch, source.node);
      setCounts(wasm, batch, node, length, 0);
      setBuffer(wasm, batch, node, NODE_MAIN, ptr, width * length);
      ptr += width * length;
    }
    if (deriving.pacer.due) await deriving.pacer.turn();
  }
}
