// A job's stages, in order:
//
//   decode → hold or spill → derive keys → group in cache → order → gather → encode

import { keyOn, namesNoKey } from "../formats/keys.js";
import { Negotiation } from "../formats/negotiate.js";
import { type Upload, identifyUpload, openUpload } from "../formats/upload.js";
import type { Piece, Result, Writer } from "../formats/writer.js";
import type { Part } from "../io/source.js";
import type { Sink } from "../io/sink.js";
import { withoutModel } from "../sort/worker-scratch.js";
import { batchRows } from "../table/batch.js";
import { lazily } from "../workers/lazily.js";
import { Pacer } from "../workers/pacer.js";
import { ColumnSorter } from "./column/column-sorter.js";
import { inPlaceOrder } from "./column/values.js";
import type { JobOptions } from "./options.js";
import type { Resources } from "./resources.js";
import { mergeRuns } from "./spill/merge.js";
import { Spill } from "./spill/spill.js";
import type { JobContext, ExternalSorter } from "./external-sorter.js";
import { schemaOf } from "../formats/packed/column.js";

/** A lone column is sorted without it. */
export const tableCode = lazily(() => import("./table/entry.js"));

async function sorterFor(
  context: JobContext,
  upload: Upload,
  spill: Spill,
): Promise<ExternalSorter> {
  const { options, negotiation } = context;
  const column = "columns" in upload && upload.columns.length === 1 && upload.columns[0];
  if (column && options.cluster.length === 0 && !(negotiation.marksNulls && column.type.temporal)) {
    // The first key decides, where a lone column is all that the options can name.
    const key = namesNoKey(options)
      ? keyOn(0, column.name, options)
      : (await tableCode()).chooseKeys(schemaOf([column], false), options)[0];
    const order = inPlaceOrder(column.type, key, options);
    if (order) return new ColumnSorter(context, column, order, spill);
  }
  const { TableSorter, prepareTableJob } = await tableCode();
  return new TableSorter(await prepareTableJob(context, upload), spill);
}

/** Holds or spills the rows as they arrive. Keys that need no deriving let them be grouped at once. */
async function receive(
  resources: Resources,
  upload: Upload,
  options: JobOptions,
): Promise<{ context: JobContext; sorter: ExternalSorter; spill: Spill }> {
  let negotiation = new Negotiation(upload, options);
  if ("table" in upload && upload.table.forResult) {
    upload.table = await upload.table.forResult(options.indices ? undefined : negotiation.format);
    negotiation = new Negotiation(upload, options);
  }
  const context = { resources, options, negotiation };
  const [spill, rewind] = [new Spill(resources), resources.memory.mark()];
  const sorter = await sorterFor(context, upload, spill);
  await sorter.receive();
  const table = "table" in upload ? upload.table.revised?.() : undefined;
  if (!table) return { context, sorter, spill };

  // Text has turned out to have other types than its first rows showed.
  await sorter.settle?.();
  if (spill.runs.length > 0) await spill.takeRuns().file.close();
  rewind();
  resources.job.rows = 0;
  return receive(resources, { format: upload.format, table }, options);
}

async function check(resources: Resources, upload: Upload, options: JobOptions): Promise<void> {
  const { job, memory } = resources;
  if ("table" in upload && upload.table.forResult)
    upload.table = await upload.table.forResult(undefined);
  const context = { resources, options, negotiation: new Negotiation(upload, options) };
  const [{ OrderCheck, prepareTableJob }, rewind] = [await tableCode(), memory.mark()];
  const disorder = await new OrderCheck(await prepareTableJob(context, upload)).run();
  const table = "table" in upload ? upload.table.revised?.() : undefined;
  if (disorder && !table) throw job.endAtDisorder(disorder);
  if (!table) return;
  rewind();
  job.rows = 0;
  return check(resources, { format: upload.format, table }, options);
}

async function send(
  { job, wasm }: Resources,
  writer: Writer,
  rows: number | undefined,
  pieces: AsyncIterable<Piece>,
): Promise<void> {
  const pacer = new Pacer();
  let start: number | undefined;
  for await (const piece of pieces) {
    if ("values" in piece) job.rowsOut += piece.rows;
    else if (piece.dictionaryId === undefined) job.rowsOut += batchRows(wasm, piece.ptr);
    job.enter("sending");
    if (start === undefined) {
      start = performance.now();
      await writer.begin?.(rows);
    }
    await writer.write(piece);
    if (pacer.due) await pacer.turn();
  }
  await writer.end?.(true);
  job.trace.add("send", start ?? performance.now());
}

export async function runPipeline(
  resources: Resources,
  parts: Part[],
  options: JobOptions,
  sink: Sink,
): Promise<void> {
  const { job } = resources;

  // Decode: the headers tell the formats, and with the options, what will hold the rows.
  const start = performance.now();
  const files = await identifyUpload(parts, options, resources);
  const upload = await openUpload(files, options, resources);
  job.format = upload.format;
  if (options.isCheck) return check(resources, upload, options);
  const { context, sorter, spill } = await receive(resources, upload, options);
  const { negotiation } = context;
  job.trace.add("receive", start);
  job.meter.read = Infinity;
  if (resources.stagingFile) await resources.stagingFile.close();
  job.text = (negotiation.kind.records ?? negotiation.kind.converted)?.report();
  job.enter("sorting");
  if (options.limit === 0) job.trace.model ??= withoutModel("top_k");
  if (job.rows === 0) job.trace.model ??= withoutModel("base_case");
  if (!options.indices) negotiation.narrow(await sorter.contents());
  if (spill.runs.length > 0) {
    await spill.flush(sorter, true);
    await sorter.mendRuns?.();
  }

  // A spread here would cost a small job a few percent.
  const result: Result = Object.assign(negotiation.kind, {
    options,
    schema: () => sorter.schema(),
    mostRows: Math.min(job.rows, options.limit),
    send: (all: Buffer[]) => {
      const chunks = all.filter(({ length }) => length > 0);
      for (const { length } of chunks) job.bytesOut += length;
      return chunks.length > 0 ? sink.write(chunks) : Promise.resolve();
    },
  });
  if (options.spec.folder && sink.nextFile) {
    // An empty result has no subfolders, and so keeps their columns.
    const omitted = result.mostRows > 0 ? (sorter.partitions ?? []) : [];
    const { fileBytes } = options.spec.folder;
    result.folder = { fileBytes, omitted, nextFile: sink.nextFile.bind(sink) };
  }
  const writer = await negotiation.createWriter(result, resources);

  // Derive keys, group in cache, and order: in memory, or by merging the runs.
  const sorted = await (spill.runs.length > 0
    ? mergeRuns(context, sorter, spill)
    : sorter.sort(true));

  // Gather and encode, while later rows are still being ordered.
  const size = sorted.rows === undefined ? undefined : writer.size?.(sorted.rows);
  const { format } = negotiation;
  sink.open(format, format === "raw" ? result.type?.name : undefined, size);
  await send(resources, writer, sorted.rows, sorted.pieces(writer.cuts));
  if (sink.flush) await job.trace.time("send", sink.flush());
}
