// Settles how a table's columns are held while they are sorted. For a result in Arrow, that is as their
// types say. Otherwise they stay as small as Parquet lets them: repeated strings as codes, integers as
// narrow as their dictionaries allow, and INT96 with all its bits.

import { KiB, MiB } from "../../../spec/limits.js";
import { widthOf } from "../../../table/columns.js";
import { sum } from "../../../workers/numbers.js";
import {
  type Field,
  type Schema,
  buildSchema,
  capacityOf,
  leafColumns,
  leafFields,
} from "../../arrow/schema.js";
import { fixedBinaryType, intType, timestampType } from "../../arrow/types.js";
import type { TaskContext } from "../../task-context.js";
import { inPart } from "../../parts.js";
import { WIDE_INT96 } from "../conversion.js";
import type { Origin } from "../metadata/origin.js";
import { noUnitFor } from "../metadata/faults.js";
import { holdsStrings } from "../metadata/hint.js";
import { sizesFor } from "../sizes.js";
import { fitsIndex } from "./categories.js";
import type { File } from "./reader.js";
import type { Units } from "./routes.js";
import { type Entries, type Finding, NARROW_WIDTHS, surveyFile } from "./survey.js";

/** Milliseconds, microseconds and nanoseconds, as Arrow numbers them. */
const UNITS = [1, 2, 3];
/** Each task of the writer gets a copy of the dictionaries. */
const MAX_CODED_BYTES = 16 * MiB;
/** What uniting an entry costs, and passing on a row group's dictionary, in bytes of strings that are moved. */
const [ENTRY_COST, GROUP_COST] = [256, 16 * KiB];
/** What the sort keeps for an entry, beside its bytes. */
const ENTRY_BYTES = 64;

/** One leaf's, for each file. */
type Findings = (Finding | undefined)[];

/** `leaves` are as a Survey has them. */
async function survey(
  files: File[],
  leaves: Map<number, number>,
  context: TaskContext,
): Promise<(leaf: number) => Findings> {
  const sizes = sizesFor(context.budget);
  const surveying = (leaves.size > 0 ? files : []).map(({ label, place, tree, groups }, at) => {
    const job = { place, tree, groups, sizes, leaves, file: `${at}` };
    return inPart(label, () => context.tasks.run(surveyFile, job));
  });
  const surveys = await Promise.all(surveying);
  return (leaf) => (leaves.has(leaf) ? surveys.map((own) => own.get(leaf)) : [undefined]);
}

/** The most that a leaf's dictionaries come to when they are united. */
function entriesIn(findings: Findings): Entries {
  if (findings.includes(undefined)) return [Infinity, Infinity];
  const pages = [...new Map(findings.flatMap((finding) => [...(finding?.pages ?? [])])).values()];
  return [sum(pages.map(([count]) => count)), sum(pages.map(([, bytes]) => bytes))];
}

/** For INT96: the finest unit that holds all values, or the coarsest that holds those of any INT64 too. */
function unitFor(name: string, findings: Findings, ofInt64: number | undefined): number {
  const units =
    ofInt64 === undefined ? UNITS.toReversed() : UNITS.filter((unit) => unit >= ofInt64);
  const unit = units.find((unit) => findings.every((finding) => !finding?.unitFaults[unit]));
  if (unit === undefined) throw noUnitFor(name, ofInt64 !== undefined);
  return unit;
}

/** The bytes in which a leaf of signed integers is held. `stored` are those that it has in Parquet. */
function narrowestOf(findings: Findings, stored: number): number {
  const fitting = NARROW_WIDTHS.find((_, at) =>
    findings.every((finding) => finding && !finding.widthFaults[at]),
  );
  return fitting ?? Math.max(4, 2 ** Math.ceil(Math.log2(stored)));
}

function copyOf(field: Field): Field {
  return { ...field, children: field.children.map(copyOf) };
}

/** Amends the fields of `given` where the values call for it. `isStored` says that the result is not Arrow. */
export async function holdingOf(
  given: Schema,
  origin: Origin,
  files: File[],
  isStored: boolean,
  context: TaskContext,
): Promise<{ schema: Schema; units: Map<number, Units> }> {
  const sizes = sizesFor(context.budget);
  const allowance = sizes.dictionaries;
  const groups = files.flatMap((file) => file.groups);
  const fields = leafFields(given.fields);
  const isCounted = (leaf: number): boolean =>
    origin.mixed.has(leaf) || (origin.int96.has(leaf) && !isStored);
  const isFree = (leaf: number): boolean =>
    isStored && !origin.orders.has(leaf) && !origin.int96.has(leaf) && !isCounted(leaf);
  const isInteger = ({ type }: Field, leaf: number): boolean =>
    isFree(leaf) && type.ordering === "signed" && origin.widths[leaf] <= 16 && widthOf(type) >= 4;
  // The dictionaries of short row groups take longer to look at than they could save.
  const areLong =
    sum(groups.map(({ rows }) => rows)) >= groups.length * context.tasks.tuning.taskKeys;
  const wanted = new Map<number, number>();
  fields.forEach((field, leaf) => {
    const { type, dictionary } = field;
    const mayOutgrow = dictionary !== undefined && capacityOf(dictionary.index) <= 2 ** 16;
    if (mayOutgrow || isCounted(leaf) || (areLong && isInteger(field, leaf)))
      wanted.set(leaf, Infinity);
    if (isFree(leaf) && !dictionary && holdsStrings(type))
      wanted.set(leaf, Math.min(MAX_CODED_BYTES, allowance));
  });
  const findingsOf = await survey(files, wanted, context);

  const units = new Map<number, Units>();
  const names = given.fields.flatMap((field) => leafFields([field]).map(() => field.name));
  for (const leaf of wanted.keys()) {
    const { type, dictionary } = fields[leaf];
    const capacity = dictionary ? capacityOf(dictionary.index) : Infinity;
    if (dictionary && entriesIn(findingsOf(leaf))[0] > capacity) {
      const fits = await context.tasks.run(fitsIndex, { files, leaf, capacity, sizes });
      if (!fits) dictionary.index = intType(32, dictionary.index.ordering === "signed");
    }
    if (!isCounted(leaf)) continue;
    const ofInt64 = origin.mixed.has(leaf) ? type.unit : undefined;
    const unit = unitFor(names[leaf], findingsOf(leaf), ofInt64);
    fields[leaf].type = timestampType(unit, type.zone ?? null);
    units.set(leaf, { unit, ofInt64 });
  }

  const held = given.fields.map(copyOf);
  let room = allowance;
  leafFields(isStored ? held : []).forEach((field, leaf) => {
    const findings = findingsOf(leaf);
    if (isInteger(field, leaf))
      field.type = intType(8 * narrowestOf(findings, origin.widths[leaf]), true);
    if (origin.int96.has(leaf))
      field.type = { ...fixedBinaryType(WIDE_INT96), ordering: "interval" };
    if (field.dictionary || !holdsStrings(field.type)) return;
    const [count, bytes] = entriesIn(findings);
    const expanded = sum(findings.map((finding) => finding?.expanded ?? 0));
    const kept = 2 * bytes + ENTRY_BYTES * count;
    const cost = 2 * bytes + ENTRY_COST * count + GROUP_COST * groups.length;
    if (bytes > MAX_CODED_BYTES || kept > room || expanded <= cost) return;
    room -= kept;
    const index = intType([8, 16].find((bits) => count <= 2 ** bits) ?? 32, false);
    field.dictionary = { id: BigInt(leaf), index, ordered: false };
  });
  const { columns, dictionaries } = buildSchema(held);
  const schema = { ...given, columns, dictionaries };
  const leaves = leafColumns(schema, columns);
  for (const [leaf, ordering] of origin.orders) leaves[leaf].ordering = ordering;
  return { schema, units };
}
