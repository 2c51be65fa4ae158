// Writes and reads a small file on a worker, so that a server's first job finds the code loaded and compiled.

import { beginBatch } from "../../table/batch.js";
import { publishShapes } from "../../table/shapes.js";
import { type Region, bytesIn, partOf } from "../../workers/region.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { schemaMessage } from "../arrow/message-writer.js";
import { buildSchema, plainField } from "../arrow/schema.js";
import { intType } from "../arrow/types.js";
import { CODEC } from "./metadata/fields.js";
import { MAGIC } from "./metadata/file.js";
import { readFooter } from "./metadata/footer.js";
import { fillPart } from "./reading/decode.js";
import { joinVariants } from "./reading/join.js";
import { planSplits } from "./reading/splits.js";
import { surveyFile } from "./reading/survey.js";
import { sizesFor } from "./sizes.js";
import { encodeGroups } from "./writing/encode.js";
import { writeEnding } from "./writing/ending.js";
import { planResult } from "./writing/plan.js";

const [ROWS, GROUP_ROWS] = [2 ** 11, 2 ** 10];
export const REHEARSAL_BYTES = 2 ** 18;

/** `region` is a whole arena's. */
export async function rehearse(wasm: WasmMemory, region: Region): Promise<void> {
  const { columns, ...table } = buildSchema([plainField("value", intType(64, true))]);
  const source = { schema: await schemaMessage(table), origin: undefined };
  const [sizes, quarter] = [sizesFor(REHEARSAL_BYTES), REHEARSAL_BYTES / 4];
  const shapes = partOf(region, 0, quarter);
  await publishShapes(wasm, [{ columns, keys: [], derived: 0 }], () => Promise.resolve(shapes));
  const plan = await planResult(wasm, {
    ...source,
    columns,
    dictionaries: [],
    bloomFilters: [],
    omitted: [],
  });
  for (const codec of [CODEC.snappy, CODEC.zstd]) {
    const bytes = new Uint8Array(8 * ROWS).map((_, at) => (at % 8 === 0 ? at % 251 : 0));
    const batches = [{ bytes, rows: ROWS, isPacked: true }];
    const encoding = { batches, dictionaries: [], leaves: plan.leaves, codec, sizes, moved: [] };
    const { pages, groups } = await encodeGroups(wasm, { ...encoding, groupRows: GROUP_ROWS });
    const placed = [{ offset: MAGIC.length, groups }];
    const written = {
      rows: ROWS,
      bytes: MAGIC.length + pages.length,
      entries: new Map<bigint, number>(),
    };
    const ending = await writeEnding(wasm, {
      ...source,
      ...written,
      plan,
      placed,
      sorting: [],
      categories: [],
    });
    const size = Buffer.concat([MAGIC, pages, ending]).copy(bytesIn(wasm, region, 2 * quarter));
    const place = { ptr: region.ptr + 2 * quarter, size };
    const file = { ...(await readFooter(wasm, { place })), place, sizes };
    await joinVariants(wasm, {
      variants: [{ ...file, label: undefined }],
      byName: false,
      folders: new Map(),
    });
    surveyFile(wasm, { ...file, leaves: new Map([[0, Infinity]]), file: "" });
    for (const { parts, ...rows } of planSplits(wasm, {
      ...file,
      units: new Map(),
      constantBytes: 0,
    })) {
      const [batch, room] = [region.ptr + quarter, partOf(region, 1.5 * quarter, quarter / 2)];
      beginBatch(wasm, batch, 1, GROUP_ROWS);
      fillPart(wasm, {
        place,
        sizes,
        part: parts[0],
        rows,
        nodes: new Map(),
        moved: [],
        batch,
        room,
      });
    }
  }
}
