// Has the workers convert a text's chunks, and puts their columns into batches.

import { disposeAll } from "../../../io/dispose.js";
import type { Part } from "../../../io/source.js";
import { type Constant, constantsSize, writeConstants } from "../../../table/constants.js";
import { ROWS, noteNulls, shapeAt } from "../../../table/shapes.js";
import { sum } from "../../../workers/numbers.js";
import { sizeOfBuffers, storeNode } from "../../buffers.js";
import type { TaskContext } from "../../task-context.js";
import type { Converter } from "../reader.js";
import type { Conversion } from "./conversion.js";
import { type ConvertedChunk, convertChunk } from "./convert.js";

/** `nodes` are those of all the table's columns, of which the constants are the last. */
export function converterOf(
  { wasm, tasks }: TaskContext,
  conversion: Conversion,
  nodes: number,
  constantsOf: (part: Part) => Constant[],
): Converter {
  return {
    known: () => conversion.known,
    parse: (job) => tasks.run(convertChunk, { ...job, ...conversion.jobFor(job.chunk) }),
    take(parsed, chunk, { part }) {
      const { converted, moved = [] } = parsed as ConvertedChunk;
      const free = (): void => disposeAll(moved.map((buffer) => new Uint8Array(buffer)));
      conversion.hear(converted, chunk);
      if (conversion.isOutdated) return void free();
      const constants = constantsOf(part);
      return {
        nodes,
        sizeIn: (shape) =>
          sum(converted.nodes.map(sizeOfBuffers)) + constantsSize(shape, constants, chunk.rows),
        store(batch, room) {
          converted.nodes.forEach((buffers, node) => {
            storeNode(wasm, batch, node, buffers, room);
            if (buffers.nulls > 0) noteNulls(wasm, shapeAt(wasm, ROWS), node);
          });
          if (constants.length > 0) writeConstants(wasm, { batch, room, constants });
          free();
        },
      };
    },
  };
}
