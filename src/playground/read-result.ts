// What the page shows of a result: its first and last rows, and evenly spaced values of one column.

import { arrowBatches } from "../preview/arrow.js";
import {
  type Batch,
  type Cell,
  type Column,
  type Excerpt,
  type Kind,
  excerptOf,
  shortened,
} from "../preview/excerpt.js";
import { npyBatches, rawBatches } from "../preview/packed.js";
import type { Answer } from "./api.js";
import { chunksOf } from "./decode.js";
import { hasRows } from "./records.js";
import type { SortRequest } from "./request.js";
import { textBatch } from "./text-batch.js";

export interface Sample {
  kind: Kind;
  /** In the result's order. */
  cells: Cell[];
}

export interface Preview {
  excerpt: Excerpt;
  /** The lines of a text that stand above its header. */
  above: string[];
  /** Of the first key. */
  sample: Sample;
}

/** From each end. */
const SHOWN_ROWS = 10;
/** About one for each pixel of the chart's height and width. */
const SAMPLED_ROWS = 600;
/** An Arrow file is a stream after this signature. */
const FEATHER_LEAD_BYTES = 8;

async function* batchesOf(
  { result, format, dtype, report }: Answer,
  { options, dialect }: SortRequest,
): AsyncGenerator<Batch & { above?: string[] }> {
  const name = options.output ? "index" : "value";
  const chunks = chunksOf(result.slice(format === "feather" ? FEATHER_LEAD_BYTES : 0).stream());
  if (format === "raw") yield* rawBatches(chunks, name, dtype);
  else if (format === "npy") yield* npyBatches(chunks, name);
  else if (format === "arrow" || format === "feather")
    yield* arrowBatches((await import("./arrow-library.js")).default, chunks);
  else if (!options.output)
    yield await textBatch(
      result,
      report,
      { ...options, format },
      dialect?.format === format || (hasRows(format) && hasRows(dialect?.format))
        ? dialect
        : undefined,
    );
  else {
    const indices = await textBatch(result, { ...report, keys: [] }, { format });
    yield { ...indices, columns: () => indices.columns().map((column) => ({ ...column, name })) };
  }
}

/** `a.b` is a field of a struct, unless a column has that very name. */
function columnNamed(name: string, columns: Column[]): Column | undefined {
  const within = (column: Column): Column | undefined =>
    name.startsWith(`${column.name}.`)
      ? columnNamed(name.slice(column.name.length + 1), column.fields?.() ?? [])
      : undefined;
  return columns.find((column) => column.name === name) ?? columns.map(within).find(Boolean);
}

export async function readResult(answer: Answer, request: SortRequest): Promise<Preview> {
  const { rows_out: rows } = answer.report;
  const key = request.keys[0].column;
  const count = Math.min(SAMPLED_ROWS, rows);
  const sample: Sample = { kind: "number", cells: [] };
  let above: string[] = [];
  async function* sampled(): AsyncGenerator<Batch> {
    let [start, taken] = [0, 0];
    for await (const batch of batchesOf(answer, request)) {
      above = batch.above?.map(shortened) ?? above;
      let column: Column | undefined;
      for (
        let row;
        taken < count && (row = Math.floor(((taken + 0.5) * rows) / count) - start) < batch.rows;
        taken++
      ) {
        column ??=
          key === undefined
            ? batch.columns()[0]
            : (columnNamed(key, batch.columns()) ?? batch.columns()[Number(key) - 1]);
        const cell = column?.cell(row) ?? null;
        sample.kind = column?.kind ?? sample.kind;
        sample.cells.push(cell && shortened(cell));
      }
      start += batch.rows;
      yield batch;
    }
  }
  const isKey = (name: string): boolean => request.keys.some(({ column }) => column === name);
  const excerpt = await excerptOf(sampled(), SHOWN_ROWS, isKey);
  return { excerpt, above, sample };
}
