// All the dictionaries of an upload, and the memory that they take.

import type { DictionarySchema } from "../../formats/arrow/schema.js";
import type { Hold } from "../../formats/task-context.js";
import { MiB } from "../../spec/limits.js";
import { setEntries } from "../../table/batch.js";
import { indicesIn } from "../../table/gather.js";
import { ROWS, type Shape } from "../../table/shapes.js";
import { type Ptr, alignUp } from "../../workers/wasm-memory.js";
import type { Region } from "../../workers/region.js";
import { BYTES_PER_ENTRY, DIRECTORY_BYTES } from "../memory/estimates.js";
import type { Resources } from "../resources.js";
import { sum } from "../../workers/numbers.js";
import type { Checker } from "./checker.js";
import { Dictionary } from "./dictionary.js";
import type { KeyPlan } from "./key-plan.js";

export class Dictionaries {
  readonly all: Dictionary[];
  /** Of their batches. */
  bytes = 0;
  /** What ranking and gathering them will take. */
  overhead = 0;
  /** The part of that in which their keys are derived. */
  keyBytes = 0;
  /** The entries of the largest. */
  mostEntries = 0;
  private orderBytes = 0;
  private readonly hold: Hold;

  constructor(
    private readonly resources: Resources,
    checker: Checker,
    schemas: DictionarySchema[],
    private readonly shapes: Shape[],
    private readonly plan: KeyPlan,
  ) {
    this.all = schemas.map(
      (schema, id) => new Dictionary(resources, checker, schema, shapes[id + 1]),
    );
    this.hold = resources.hold();
  }

  /** Says in a batch what its indices stand for. */
  link(shape: Shape, batch: Ptr): void {
    for (const { node, layout } of shape.indices) {
      setEntries(this.resources.wasm, batch, node, this.all[layout.id].current, layout.indexWidth);
    }
  }

  async add(id: number, batch: Region, delta: boolean): Promise<void> {
    const dictionary = this.all[id];
    const { bytes, entries, indexBytes, batches, order } = dictionary;
    const [batchCount, orderBytes] = [batches.length, order?.bytes ?? 0];
    await dictionary.add(batch, delta);

    const grown = dictionary.bytes - bytes;
    const { wasm } = this.resources;
    const added = batches.slice(batchCount);
    const keyBytes = sum(added.map(({ ptr }) => this.plan.costOf(wasm, dictionary.shape.id, ptr)));
    this.keyBytes += keyBytes;
    const overhead =
      grown +
      keyBytes +
      BYTES_PER_ENTRY * (dictionary.entries - entries) +
      DIRECTORY_BYTES * (batches.length - batchCount);
    this.bytes += grown;
    this.overhead += overhead;
    this.mostEntries = Math.max(this.mostEntries, dictionary.entries);
    this.resources.memory.pin(grown + overhead + dictionary.indexBytes - indexBytes);
    this.orderBytes += (dictionary.order?.bytes ?? 0) - orderBytes;
    if (this.orderBytes > MiB) await this.hold.resize(alignUp(this.orderBytes, MiB));
  }

  /** For each, whether it outgrows its index type, or uses one that does. */
  outgrown(): boolean[] {
    const outgrown: boolean[] = [];
    for (const { replaced, size, schema, shape } of this.all) {
      outgrown.push(
        (replaced && size > schema.capacity) ||
          shape.indices.some(({ layout }) => outgrown[layout.id]),
      );
    }
    return outgrown;
  }

  /** The places of those that a result needs, which lacks the `omitted` columns. */
  used(omitted?: number[]): Set<number> {
    const users = this.shapes.flatMap((shape) =>
      indicesIn(shape, shape.id === ROWS ? omitted : []),
    );
    return new Set(users.map(({ layout }) => layout.id));
  }
}
