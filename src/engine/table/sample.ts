// The rows from which `cluster` learns. They are chosen by their numbers in the whole upload, so that
// neither the budget nor the batches bear on the result. Until the upload has ended, rows therefore
// spill unsorted, and the keys of all that may yet be chosen are put aside.

import type { ClusterModel } from "../../spec/report.js";
import type { CurveSample } from "../../table/derived/deriving.js";
import { SAMPLE_ROWS } from "../../table/layout.js";
import { boundsOf, sum } from "../../workers/numbers.js";
import { bytesIn } from "../../workers/region.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import type { Block, SortedRows } from "../external-sorter.js";
import type { Resources } from "../resources.js";
import type { SpillFile } from "../spill/spill-file.js";

function coinFor(stretch: number, level: number): number {
  const mixed = Math.imul(stretch ^ Math.imul(level, 0x9e3779b1), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 31;
}

/**
 * One row from each stretch of a power of two, in ascending order. A stretch takes the row of one of its
 * halves, so a longer upload's sample has no row among the first `rows` that this lacks.
 */
export function sampleOf(rows: number): number[] {
  let levels = 0;
  while (rows > SAMPLE_ROWS * 2 ** levels) levels++;
  return Array.from({ length: Math.ceil(rows / 2 ** levels) }, (_, stretch) => {
    for (let level = levels; level > 0; level--) stretch = 2 * stretch + coinFor(stretch, level);
    return stretch;
  }).filter((row) => row < rows);
}

export class Sample implements CurveSample {
  rows: number[] = [];
  readonly models: ClusterModel[] = [];
  /** The upload has ended, and rows can be sorted. */
  isTaken = false;
  /** Those with the keys that were put aside, which come before the others in every sort. */
  batches: Ptr[] = [];
  /** Their rows, and what deriving their keys takes. */
  readonly held = { rows: 0, keyBytes: 0 };
  private file: SpillFile | undefined;
  private passed = 0;
  private readonly numbers: number[] = [];
  private readonly blocks: Block[] = [];

  constructor(private readonly resources: Resources) {}

  /** Unsorted rows, as a run whose writing also puts their share aside. */
  skim(unsorted: SortedRows): SortedRows {
    return { ...unsorted, only: undefined, blocks: () => this.blocksOf(unsorted) };
  }

  /** Call once the upload has ended, when its rows are all in memory or all on disk. */
  async take(): Promise<void> {
    const { resources, file, blocks } = this;
    this.isTaken = true;
    this.rows = sampleOf(resources.job.rows);
    resources.job.cluster = this.models;
    if (!file) return;
    const places = new Map(this.numbers.map((row, place) => [row, place]));
    this.rows = this.rows.flatMap((row) => places.get(row) ?? []);
    this.held.rows = places.size;
    this.held.keyBytes = sum(blocks.map(({ cost, bytes }) => cost - bytes));
    const region = await resources.keep(file.size);
    resources.memory.pin(this.held.keyBytes);
    await file.readInto(bytesIn(resources.wasm, region), 0);
    await file.close();
    const sizes = blocks.map(({ bytes }) => bytes);
    this.batches = boundsOf(sizes, region.ptr).slice(0, -1);
  }

  private async *blocksOf(unsorted: SortedRows): AsyncGenerator<Block[]> {
    yield* unsorted.blocks();
    const from = this.passed;
    this.passed += unsorted.rows;
    const chosen = sampleOf(this.passed).filter((row) => row >= from);
    if (chosen.length === 0 || !unsorted.only) return;
    this.numbers.push(...chosen);
    this.file ??= await this.resources.createFile();
    const places = chosen.map((row) => row - from);
    for await (const blocks of unsorted.only(places, true)) {
      this.blocks.push(...blocks);
      const size = sum(blocks.map(({ bytes }) => bytes));
      await this.file.append(this.resources.wasm.bytes(blocks[0].ptr, size));
    }
  }
}
