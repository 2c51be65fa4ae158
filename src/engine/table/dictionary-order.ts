// Orders dictionaries' entries: to rank them for a key, and to list them for the result.

import { SortError } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import { clearNodes } from "../../table/batch.js";
import { deriveKeys } from "../../table/derived/derive.js";
import type { Deriving } from "../../table/derived/deriving.js";
import type { PlannedKey } from "../../table/derived/plan.js";
import { rankValues } from "../../table/derived/ranks.js";
import { tableSize, writeKeylessTable } from "../../table/directory.js";
import { listEntries, rankByPosition } from "../../table/entries.js";
import {
  OUTPUT_DICTIONARY_BYTES,
  type OutputDictionary,
  writeOutputDictionary,
} from "../../table/output-dictionaries.js";
import type { Verdict } from "../../table/entry-order.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { Pacer } from "../../workers/pacer.js";
import type { Region } from "../../workers/region.js";
import type { Resources } from "../resources.js";
import type { Dictionaries } from "./dictionaries.js";
import type { Dictionary } from "./dictionary.js";

/** A dictionary as the result has it. */
type Listed = Omit<OutputDictionary, "perBatch"> & { verdict: Verdict };

const NEVER_REPLACED = { values: undefined, settled: true, revised: false, conflict: false };

/** Valid until more entries arrive, or the memory above the scratch is freed. */
export class DictionaryOrder {
  /** No later dictionary can change the order of the keys' values so far. */
  settled = true;
  /** A dictionary has changed the order that was assumed before it came. */
  revised = false;
  /** The keys whose first dictionary repeats a value, which is known once it has been replaced. */
  readonly repeating: string[] = [];
  private readonly listed = new Map<Dictionary, Listed>();

  constructor(
    private readonly resources: Resources,
    private readonly dictionaries: Dictionaries,
  ) {}

  /** Ranks the entries for a key on a dictionary. The keys on dictionaries in them have had their turn. */
  async rank(deriving: Deriving, key: PlannedKey): Promise<void> {
    const { layout, name } = key.column;
    if (layout.kind !== "dictionary") throw new TypeError("The key is on no dictionary");
    const dictionary = this.dictionaries.all[layout.id];
    const ranks = await this.resources.take(4 * dictionary.entries);
    deriving.ranks.set(key, ranks.ptr);
    if (!key.entries) return this.rankByPosition(dictionary, name, ranks);
    const { shape, entries: count } = dictionary;
    const { keys, derivations } = key.entries;
    const batches = dictionary.batches.map(({ ptr }) => ptr);
    if (count === 0) return;
    await deriving.memory.during(async () => {
      await deriveKeys(deriving, derivations, batches);
      await rankValues(deriving, { batches, column: shape.columns[0], count }, keys, ranks.ptr);
    });
    // A dictionary that is sent again is recognised by its bytes.
    for (const batch of batches)
      clearNodes(this.resources.wasm, batch, shape.nodes.length, shape.nodeCount);
  }

  /** Writes the list that the gather reads, and returns its address. */
  async forOutput(): Promise<Ptr> {
    const { resources, dictionaries } = this;
    const list = await resources.take(dictionaries.all.length * OUTPUT_DICTIONARY_BYTES);
    const pacer = new Pacer();
    for (const [id, perBatch] of dictionaries.outgrown().entries()) {
      const listed = await this.list(dictionaries.all[id]);
      writeOutputDictionary(resources.wasm, list, id, { ...listed, perBatch });
      if (pacer.due) await pacer.turn();
    }
    return list.ptr;
  }

  private async rankByPosition(dictionary: Dictionary, name: string, ranks: Region): Promise<void> {
    const { entries, firsts, replaced, shape, isSmall } = dictionary;
    const { positions, verdict } = await this.list(dictionary);
    this.settled &&= verdict.settled;
    this.revised ||= verdict.revised;
    if (firsts) this.repeating.push(name);
    const isUntracked = replaced && shape.nodes.length > 1;
    if (verdict.conflict || isUntracked) {
      const problem = isUntracked
        ? "differ, and hold nested values"
        : "disagree about the order of their values";
      throw new SortError(
        "unsortable_column",
        say`Column ${columnNamed(name)} has ordered dictionaries that ${problem}.
          {hint}Unify its dictionaries, or mark the type as not ordered.`,
      );
    }
    const batches = dictionary.batches.map(({ ptr }) => ptr);
    await this.resources.tasks.run(rankByPosition, { entries, batches, positions, ranks }, isSmall);
  }

  private async list(dictionary: Dictionary): Promise<Listed> {
    let listed = this.listed.get(dictionary);
    if (listed) return listed;
    const { resources } = this;
    const { entries, firsts, isSmall } = dictionary;
    const { values: order, ...verdict } = dictionary.order?.resolve() ?? NEVER_REPLACED;
    const batches = dictionary.batches.map(({ ptr }) => ptr);
    const directory = await resources.take(tableSize(batches.length));
    const table = writeKeylessTable(resources.wasm, directory, batches);
    const sortKeys = await resources.take(8 * entries);
    const positions = await resources.take(4 * entries);
    const listing = { entries, order, firsts, sortKeys, positions };
    await resources.tasks.run(listEntries, listing, isSmall);
    listed = {
      table,
      sortKeys: sortKeys.ptr,
      positions: order || firsts ? positions.ptr : 0,
      verdict,
    };
    this.listed.set(dictionary, listed);
    return listed;
  }
}
