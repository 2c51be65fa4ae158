// A job's keys as the kernel will read them, and the memory that deriving them will take.

import { overLimit } from "../../spec/errors.js";
import type { Schema } from "../../formats/arrow/schema.js";
import { type KeyChoice, wrongAxes } from "../../formats/keys.js";
import type { Reservation } from "../../formats/reader.js";
import { MAX_AXES, MAX_KEY_COLUMNS } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";
import { batchRows } from "../../table/batch.js";
import { type Column, flatten } from "../../table/columns.js";
import { derivingCost, mapsStrings, sizesOf } from "../../table/derived/cost.js";
import { curveSize } from "../../table/derived/curve.js";
import {
  type Derivation,
  KeyPlanner,
  type PlannedKey,
  columnOf,
} from "../../table/derived/plan.js";
import { groupSortSize } from "../../table/per-group.js";
import { ROWS, type ShapeSpec } from "../../table/shapes.js";
import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";

export type JobKey = PlannedKey & Pick<KeyChoice, "isGroup" | "isPartition" | "onDeciding">;

/** The key of `cluster`. */
export interface Curve {
  column: Column;
  /** What learning its axes takes. */
  bytes: number;
  /** The places of the keys' columns that are none of its axes. */
  otherKeys: number[];
  /** Those that rows still need once they have their places on it. */
  otherDerivations: Derivation[];
}

export class KeyPlan {
  readonly keys: JobKey[] = [];
  /** The keys on dictionaries, at any depth, in the order in which they are to be ranked. */
  readonly dictionaryKeys: PlannedKey[];
  readonly specs: ShapeSpec[];
  /** The first keys make groups, within which `limit` counts. */
  readonly hasGroups: boolean;
  /** The places of the columns that become folders. */
  readonly partitions: number[];
  readonly curve: Curve | undefined;
  /** For each shape. */
  readonly derivations: Derivation[][];

  constructor({ columns, dictionaries }: Schema, choices: KeyChoice[]) {
    const values = dictionaries.map((dictionary) => dictionary.values);
    const all = [columns, ...values.map((column) => [column])];
    const shapes = all.map((own) => ({ ownNodes: flatten(own).length, derivations: [] }));
    const planner = new KeyPlanner(shapes, values);
    const axes = new Map<{ name: string }, PlannedKey[]>();
    const derived = planner.shapes[ROWS].derivations;
    const otherDerivations: Derivation[] = [];
    for (const choice of choices) {
      const before = derived.length;
      const { index, lineEnd, isGroup, isPartition, isBlank, onDeciding, axis } = choice;
      if (axis !== undefined && !axes.has(axis)) axes.set(axis, []);
      const keys = axis === undefined ? undefined : axes.get(axis);
      for (const key of planner.plan(ROWS, columns[index], choice)) {
        const own = Object.assign(key, { lineEnd, isGroup, isPartition, isBlank, onDeciding });
        (keys ?? this.keys).push(own);
      }
      if (!keys) otherDerivations.push(...derived.slice(before));
      if (planner.reach <= MAX_KEY_COLUMNS) continue;
      throw overLimit(say`The keys read over ${MAX_KEY_COLUMNS} columns, the limit, with nested ones
        counted for each key. {hint}Name fewer.`);
    }
    const places = [...new Set(choices.map(({ index }) => index))];
    if (axes.size > 0) {
      if (axes.size < 2 || axes.size > MAX_AXES) throw wrongAxes(axes.size);
      const named = [...axes].map(([{ name }, keys]) => ({ name, keys }));
      const place = this.keys.filter(({ isPartition }) => isPartition).length;
      const own = choices.flatMap(({ axis, index }) => (axis === undefined ? [] : index));
      const curve = planner.curve(ROWS, columns[own[0]], named);
      this.keys.splice(place, 0, curve.key);
      const otherKeys = places.filter((index) => !own.includes(index));
      this.curve = {
        column: curve.key.column,
        bytes: curveSize(curve.axes),
        otherKeys,
        otherDerivations,
      };
    }
    this.derivations = planner.shapes.map(({ derivations }) => derivations);
    this.specs = all.map((own, shape) => ({
      columns: own,
      keys: shape === ROWS ? places : [],
      derived: this.derivations[shape].length,
    }));
    this.dictionaryKeys = planner.dictionaryKeys;
    this.partitions = choices.filter(({ isPartition }) => isPartition).map(({ index }) => index);
    this.hasGroups = choices.some(({ isGroup }) => isGroup);
  }

  /** Whether the keys can be read as soon as a batch has arrived. */
  get areReadyOnArrival(): boolean {
    return this.dictionaryKeys.length === 0 && this.specs[ROWS].derived === 0;
  }

  /** The columns that are derived in the batches of rows. */
  get derived(): Column[] {
    return this.derivations[ROWS].map(columnOf);
  }

  /** What a sort needs for a batch's keys, beside a sort key for each row. */
  costOf(wasm: WasmMemory, shape: number, batch: Ptr): number {
    const derived = derivingCost(this.derivations[shape], sizesOf(wasm, batch));
    return derived + (shape === ROWS ? this.groupCost(batchRows(wasm, batch)) : 0);
  }

  /** As costOf, for rows that have yet to be read. All their bytes are taken for one key's strings. */
  expectedCost({ bytes, rows, lengthOf }: Reservation): number {
    const derivations = this.derivations[ROWS];
    const strings = derivations.filter(mapsStrings).length;
    const derived = derivingCost(derivations, {
      lengthOf: ({ node }) => lengthOf?.(node) ?? rows,
      stringBytesOf: () => bytes / strings,
    });
    return derived + this.groupCost(rows);
  }

  private groupCost(rows: number): number {
    return this.hasGroups ? groupSortSize(rows, true) : 0;
  }
}
