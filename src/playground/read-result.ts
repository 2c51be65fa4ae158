// What the page shows of a result: its first and last rows, and evenly spaced values of one column.

import type { Batch, Cell, Column, Excerpt, Kind } from "../preview/excerpt.js";
import { excerptOf, shortened } from "../preview/excerpt.js";
import { packedBatches } from "../preview/packed.js";
import { MiB } from "../spec/limits.js";
import type { Answer } from "./api.js";
import { type SortRequest, isText } from "./request.js";
import { textBatch } from "./text-batch.js";

export interface Preview {
  excerpt: Excerpt;
  /** The lines of a text that stand above its header. */
  above: string[];
  /** Of the first key, in the result's order. */
  sample: { kind: Kind; cells: Cell[] };
}

/** From each end. */
const SHOWN_ROWS = 10;
/** About one for each pixel of the chart's height and width. */
const SAMPLED_ROWS = 600;
/** An Arrow file is a stream after this signature. */
const FEATHER_LEAD_BYTES = 8;
const CHUNK_BYTES = MiB;

/** There is one even for no bytes. */
async function* chunksOf(blob: Blob): AsyncGenerator<Uint8Array> {
  for (let at = 0; at <= blob.size; at += CHUNK_BYTES)
    yield new Uint8Array(await blob.slice(at, at + CHUNK_BYTES).arrayBuffer());
}

/** A struct gives way to its fields, which are named as inspect names them. */
function leavesOf(columns: Column[], prefix = ""): Column[] {
  return columns.flatMap(({ name, kind, cell, fields = [] }) =>
    fields.length > 0 ? leavesOf(fields, `${prefix}${name}.`) : { name: prefix + name, kind, cell },
  );
}

async function* batchesOf(
  answer: Answer,
  request: SortRequest,
): AsyncGenerator<Batch & { above?: string[] }> {
  const { result, format, dtype } = answer;
  const chunks = (): AsyncIterable<Uint8Array> =>
    chunksOf(result.slice(format === "feather" ? FEATHER_LEAD_BYTES : 0));
  if (isText(format)) yield await textBatch(chunks, answer, request);
  else if (format === "raw" || format === "npy")
    yield* packedBatches(chunks(), request.options.output ? "index" : "value", dtype);
  else yield* (await import("../preview/arrow.js")).arrowBatches(chunks());
}

export async function readResult(answer: Answer, request: SortRequest): Promise<Preview> {
  const { rows_out: rows, keys: used } = answer.report;
  const { keys } = request;
  const count = Math.min(SAMPLED_ROWS, rows);
  const sample: Preview["sample"] = { kind: "number", cells: [] };
  const nextRow = (): number => Math.floor(((sample.cells.length + 0.5) * rows) / count);
  let above: string[] = [];
  async function* sampled(): AsyncGenerator<Batch> {
    let start = 0;
    for await (const batch of batchesOf(answer, request)) {
      above = batch.above?.map((line) => shortened(line)) ?? above;
      const columns = leavesOf(batch.columns);
      const key = columns.find(({ name }) => name === (keys[0].column ?? name));
      const type = used?.at(-keys.length)?.type ?? key?.kind;
      sample.kind = type === "number" || type === "time" ? type : "text";
      while (sample.cells.length < count && nextRow() < start + batch.rows)
        sample.cells.push(shortened(key?.cell(nextRow() - start) ?? null));
      start += batch.rows;
      yield { rows: batch.rows, columns };
    }
  }
  const isKey = (name: string): boolean => keys.some(({ column }) => column === name);
  const excerpt = await excerptOf(sampled(), SHOWN_ROWS, isKey);
  return { excerpt, above, sample };
}
