// Takes a key apart, into keys that the kernel reads as they lie and keys that must be derived first.
//
// | Column               | Becomes                                                                  |
// | -------------------- | ------------------------------------------------------------------------ |
// | Struct               | Whether it is null, and then its fields, each null where the struct is   |
// | String, folded       | A slice of other bytes                                                   |
// | String, in a locale  | Its rank                                                                 |
// | List                 | A slice of its items' codes. Strings among them are ranked for that      |
// | Run-end encoded      | The rank of its run's value                                              |
// | Dictionary           | The rank of its entry                                                    |
// | Those of `cluster`   | One index on a curve                                                     |

import {
  ASCENDING,
  type Collation,
  type Column,
  type KeyOrder,
  type SortKey,
  isFolded,
  isText,
} from "../columns.js";
import { isStringTerm, termsOf } from "../terms.js";

/** What the caller wants to sort by. */
export interface KeyRequest extends KeyOrder {
  /** Leads from the column to a field of its structs, by the fields' places. */
  path?: number[];
  collation?: Collation;
}

export interface PlannedKey extends SortKey {
  /** For a dictionary, what its entries are sorted by. Absent if they go by their positions. */
  entries?: { keys: PlannedKey[]; derivations: Derivation[] };
  /** Whether the column has held nothing so far that could break a tie, so that a sort need not read it. */
  isBlank?: () => boolean;
}

/** A column of `cluster`. */
export interface Axis {
  name: string;
  keys: PlannedKey[];
}

/** Fills `node` with a slice or a rank for each value of `source`. */
export type Derivation = { node: number; source: Column } & (
  | { kind: "fold"; collation: Collation }
  /** Ranks `strings`, which are the source or were derived from it. The collation has a locale. */
  | { kind: "strings"; strings: Column; collation?: Collation }
  | { kind: "rank" | "list"; keys: PlannedKey[] }
  | { kind: "runs"; ranks: number }
  | { kind: "curve"; axes: Axis[] }
);
type Recipe<Kind = Derivation> = Kind extends Derivation ? Omit<Kind, "node"> : never;

/** What is derived in the batches of one shape. */
export interface ShapePlan {
  /** The nodes of the shape's own columns. */
  ownNodes: number;
  /** Each comes after those that it reads. */
  derivations: Derivation[];
}

/** Splitters take memory for each term, so a column with more is ranked first. */
const MAX_AXIS_TERMS = 4;

/** The column that a derivation fills. */
export function columnOf({ kind, node, source }: Derivation): Column {
  const isSlice = kind === "fold" || kind === "list";
  const ordering = isSlice ? "slice" : kind === "curve" ? "unsigned" : "rank";
  return {
    name: source.name,
    layout: { kind: "fixed", width: ordering === "rank" ? 4 : 8 },
    ordering,
    node,
    children: [],
  };
}

export class KeyPlanner {
  /** The keys on dictionaries, at any depth. Each comes after those in its entries. */
  readonly dictionaryKeys: PlannedKey[] = [];
  /** The columns, nested ones included, that the keys so far read. */
  reach = 0;

  /** `shapes` are numbered as in shapes.ts, and `dictionaries` has each dictionary's values. */
  constructor(
    readonly shapes: ShapePlan[],
    private readonly dictionaries: Column[],
  ) {}

  /** `parents` are the structs around the column. All that the request reaches has an order. */
  plan(shape: number, column: Column, request: KeyRequest, parents: number[] = []): PlannedKey[] {
    const { descending, nullsFirst, nansFirst, path = [], collation } = request;
    const { layout, children, node } = column;
    const own = { column, descending, nullsFirst, nansFirst, parents };
    // Ranks always ascend, with nulls last. The key that reads them has the direction.
    const ranked = { ...ASCENDING, nansFirst: nansFirst !== descending, path, collation };
    this.reach++;
    switch (layout.kind) {
      case "struct": {
        const around = [...parents, node];
        if (path.length > 0)
          return this.plan(shape, children[path[0]], { ...request, path: path.slice(1) }, around);
        const inside = { descending, nullsFirst: descending, nansFirst: descending, collation };
        return [own, ...children.flatMap((child) => this.plan(shape, child, inside, around))];
      }
      case "list":
      case "listView":
      case "fixedList": {
        const items = this.plan(shape, children[0], { ...ASCENDING, collation });
        const keys = items.map((key) => this.asNumber(shape, key));
        return [this.derive(shape, { kind: "list", source: column, keys }, own)];
      }
      case "runEnds": {
        const keys = this.plan(shape, children[1], ranked);
        const ranks = this.add(shape, { kind: "rank", source: children[1], keys }).node;
        return [this.derive(shape, { kind: "runs", source: column, ranks }, own)];
      }
      case "dictionary": {
        const goesByValue = !layout.ordered || path.length > 0 || isFolded(collation);
        const key = {
          ...own,
          entries: goesByValue ? this.planEntries(layout.id, ranked) : undefined,
        };
        this.dictionaryKeys.push(key);
        return [key];
      }
      default: {
        if (!collation || !isText(layout)) return [own];
        const kind = collation.locale === undefined ? "fold" : "strings";
        return [this.derive(shape, { kind, source: column, strings: column, collation }, own)];
      }
    }
  }

  /** The key of `cluster`. `source` is the column of one of the axes. */
  curve(shape: number, source: Column, given: Axis[]): { key: PlannedKey; axes: Axis[] } {
    const axes = given.map(({ name, keys }) => {
      if (keys.flatMap(termsOf).length <= MAX_AXIS_TERMS) return { name, keys };
      const column = this.add(shape, { kind: "rank", source, keys });
      return { name, keys: [{ ...ASCENDING, column }] };
    });
    return {
      key: { ...ASCENDING, column: this.add(shape, { kind: "curve", source, axes }) },
      axes,
    };
  }

  private planEntries(id: number, request: KeyRequest): PlannedKey["entries"] {
    const { derivations } = this.shapes[id + 1];
    const before = derivations.length;
    const keys = this.plan(id + 1, this.dictionaries[id], request);
    return { keys, derivations: derivations.slice(before) };
  }

  /** A key that is a string becomes its rank. */
  private asNumber(shape: number, key: PlannedKey): PlannedKey {
    if (!termsOf(key).some(isStringTerm)) return key;
    const { ownNodes, derivations } = this.shapes[shape];
    const strings = key.column;
    const source = strings.node < ownNodes ? strings : derivations[strings.node - ownNodes].source;
    return this.derive(shape, { kind: "strings", source, strings }, key);
  }

  /** The key `own`, on what is derived from its column. */
  private derive(shape: number, recipe: Recipe, own: SortKey): PlannedKey {
    const parents = [...(own.parents ?? []), own.column.node];
    return { ...own, column: this.add(shape, recipe), parents };
  }

  private add(shape: number, recipe: Recipe): Column {
    const { ownNodes, derivations } = this.shapes[shape];
    const derivation = { ...recipe, node: ownNodes + derivations.length };
    derivations.push(derivation);
    return columnOf(derivation);
  }
}
