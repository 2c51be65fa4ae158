// Tells of the guesses about a text that could be wrong, each once. No message holds a value.

import { malformed } from "../../spec/errors.js";
import type { Warning } from "../../spec/report.js";
import {
  type Text,
  bothNamed,
  columnNamed,
  lineNumber,
  optionNamed,
  quote,
  say,
} from "../../spec/wording.js";
import { type KeyFault, keyError } from "./faults.js";
import type { Doubt, TaskContext } from "../task-context.js";
import { dropsRows } from "../keys.js";
import { type TextRequest, ANY_DELIMITER, NO_QUOTE, spellingOfMark } from "./options.js";
import type { Way } from "./converting/look-alikes.js";
import type { Sound } from "./converting/parse.js";
import type { Reading } from "./converting/reading.js";
import type { Misfits } from "./converting/values.js";
import type { Plan } from "./plan.js";
import { CENTURY_START } from "./converting/times.js";

function adviceOn(way: Way | undefined): Text {
  if (!way)
    return say`For times, give their pattern in {time_format=}. For amounts, remove their units.`;
  if ("unit" in way) return say`{Add} {:natural} to compare their numbers.`;
  if ("pattern" in way)
    return say`{Add} ${optionNamed("time_format", way.pattern)} to read them as times.`;
  if (way.type === "size") return say`{Add} {:size} to read their suffixes.`;
  return say`{Add} {:month} for the order of the calendar.`;
}

const asStrings = (column: string): Text => say`{add} ${optionNamed("schema", `${column}:string`)}`;

type Counted = Misfits & { label: string | undefined };

export class TextWarnings {
  /** The name of the file in hand, if it is one of several. */
  label: string | undefined;
  /** By the name of the key or the column. */
  private misfits = { keys: new Map<string, Counted>(), columns: new Map<string, Counted>() };
  private readonly told = new Set<string>();
  /** For each key, the least and the greatest of its years of two digits. */
  private readonly shortYears: [number, number][];

  constructor(
    private readonly context: TaskContext,
    private readonly plan: Plan,
    private readonly request: TextRequest,
  ) {
    this.shortYears = plan.keys.map(() => [Infinity, -Infinity]);
  }

  readAsText(key: number, way: Way | undefined): void {
    const predicate = say`is sorted as text, although most of its values look like amounts or times.
      {hint}${adviceOn(way)} To keep this order, {add} {:text}.`;
    this.ofKey("key_read_as_text", key, predicate);
  }

  unusedTimeFormat(key: number, { type }: Reading): void {
    const [kind, stated] = type === "number" ? ["numbers", say`{:number}`] : ["text", say`{:text}`];
    const predicate = say`is sorted as ${kind}, since {time_format} does not fit most of its values.
      {hint}Correct {time_format=}, or to keep this order, {add} ${stated}.`;
    this.ofKey("key_read_as_text", key, predicate);
  }

  partlyPadded(key: number): void {
    const predicate = say`has some values that start with a space, which sorts before letters and
      digits. {hint}Remove the spaces, or if they are meant, {add} {:text}.`;
    this.ofKey("odd_column", key, predicate);
  }

  /** An inspection tells of what a sort by that key would refuse. */
  inDoubt(key: number, doubt: { setting: KeyFault; line: number }, reading: Reading): void {
    const { setting, line } = doubt;
    const column = this.plan.keys[key].name;
    const message = keyError(setting, line, column, reading).text;
    this.tell(`doubt ${key}`, { code: "key_ambiguous", message, column, line });
  }

  keptApart(key: number, { type }: Reading): void {
    const merging =
      type === "number"
        ? say`{:number}`
        : type === "text" || type === "boolean"
          ? undefined
          : say`{:time}`;
    const predicate = say`has values that are equal but are spelled differently, and their rows were
      all kept. {hint}${merging ? say`To merge them, {add} ${merging}. ` : ""}To compare the key as text,
      {add} {:text}.`;
    this.ofKey("spellings_kept_apart", key, predicate);
  }

  oddFirstRow(line: number): void {
    const message = say`The first record under the header, on line ${lineNumber(line)}, is unlike
      the others, but is sorted with them.
      {hint}{Add} {header_rows=2} to keep it on top, or {header_rows=1} if it is data.`;
    this.tell("first", { code: "odd_row", message, line });
  }

  firstRow({ line, role }: NonNullable<Plan["firstRow"]>): void {
    const message = {
      header: say`Line ${lineNumber(line)} stays on top as a header, but could be data.
        {hint}{Add} {header=false} to sort it, or {header=true} to keep it there.`,
      data: say`Line ${lineNumber(line)} is sorted as data, but could be a header.
        {hint}{Add} {header=true} to keep it on top, or {header=false} if it is data.`,
      line: say`The text looks like a table, but all its lines are sorted whole, the first among them.
        {hint}Name the keys with {by}, or if whole lines are meant, {add} {format=lines}.`,
    }[role];
    this.tell("header", { code: "odd_row", message, line });
  }

  rivalHeader(line: number, role: string): void {
    const message = say`Line ${lineNumber(line)} is taken for ${role}, but could be the header.
      {hint}If it is, {add} ${optionNamed("header_line", line)}, and otherwise name the header's line.`;
    this.tell("rival", { code: "odd_row", message, line });
  }

  rowNames(line: number): void {
    const message = say`The rows have one field more than the header on line ${lineNumber(line)},
      as when R writes their names first. {hint}Give the keys by their positions.`;
    this.tell("long", { code: "ragged_rows", message, line });
  }

  /** `rows` are that one and those after it. */
  oddLastRow(line: number, rows: number): void {
    const message = say`The record on line ${lineNumber(line)} is unlike those above it, but is
      sorted with them. {hint}{Add} ${optionNamed("footer_rows", rows)} to keep it at the bottom, or
      {footer_rows=0} if it is data.`;
    this.tell("last", { code: "odd_row", message, line });
  }

  /** Call for each chunk, in the order of the text. */
  review({ sizes, longLine, emptyLine, lacking }: Sound): void {
    const [{ century_start }, { isDividedAsTold }] = [this.request.text, this];
    if (longLine && !isDividedAsTold) {
      const message = say`The row on line ${lineNumber(longLine)} has more fields than the header.
        ${this.divisionAdvice}`;
      this.tell("long", { code: "ragged_rows", message, line: longLine });
    }
    if (emptyLine) this.emptyRow(emptyLine);
    if (lacking && this.plan.syntax.records !== "rows") this.otherCase(lacking.key, lacking.line);
    else if (lacking && !isDividedAsTold) {
      const { line } = lacking;
      const column = this.plan.keys[lacking.key].name;
      const message = say`The row on line ${lineNumber(line)} ends before column
        ${columnNamed(column)}, which is null there. ${this.divisionAdvice}`;
      this.tell("short", { code: "ragged_rows", message, column, line });
    }
    sizes.forEach(({ misfits }, key) => {
      if (misfits) this.addMisfits("keys", this.plan.keys[key].name, misfits);
    });
    if (century_start === undefined && sizes.length > 0)
      this.shortYears.forEach((_, key) => this.addYears(key, sizes[key].shortYears));
  }

  addMisfits(of: "keys" | "columns", name: string, { count, line }: Misfits): void {
    const counted = this.misfits[of].get(name) ?? { count: 0, line, label: this.label };
    this.misfits[of].set(name, { ...counted, count: counted.count + count });
  }

  /** Call before the text is read again. */
  forgetMisfits(): void {
    this.misfits = { keys: new Map(), columns: new Map() };
  }

  /** Call once all of the text has been read. */
  tellMisfits(): void {
    const { keys, columns } = this.misfits;
    for (const [column, { count, line, label }] of new Map([...keys, ...columns])) {
      const values =
        count === 1
          ? "1 value that does not fit, on"
          : `${count} values that do not fit, the first on`;
      const message = say`Column ${columnNamed(column)} has ${values} line ${lineNumber(line)}.
        Under {misfits=null}, each ${columns.has(column) ? "becomes" : "sorts as"} a null.
        {hint}To end this warning, name each spelling with {na=}.`;
      this.label = label;
      this.tell(`misfits ${column}`, { code: "misfits_as_null", message, column, line });
    }
  }

  shortRow(line: number): void {
    const message = say`The row on line ${lineNumber(line)} ends before the last column, and is filled
      with nulls. ${this.divisionAdvice}`;
    if (!this.isDividedAsTold) this.tell("short", { code: "ragged_rows", message, line });
  }

  emptyRow(line: number): void {
    const message = say`The row on line ${lineNumber(line)} has nothing but delimiters, and is a
      row of nulls. {hint}Remove such rows, or to allow them, state both ${this.division}.`;
    if (!this.isDividedAsTold) this.tell("empty", { code: "ragged_rows", message, line });
  }

  columnAsText(column: string, look: "numbers" | "dates"): void {
    const type = look === "dates" ? "date or timestamp" : "float64 or decimal(P,S)";
    const predicate = say`becomes strings, although most of its first values look like ${look}.
      {hint}Give it a type such as ${type} in {schema}, and name any words for null with {na=}.
      To keep the strings, ${asStrings(column)}.`;
    this.ofColumn("column_read_as_text", column, predicate);
  }

  paddedColumn(column: string): void {
    const predicate = say`has strings that start with a space, which is kept. {hint}Remove the spaces
      after the delimiters, or if they are meant, ${asStrings(column)}.`;
    this.ofColumn("odd_column", column, predicate);
  }

  emptyColumn(column: string): void {
    const predicate = say`has no name and no values, since every line ends in the delimiter.
      {hint}Remove that, or to keep the column, ${asStrings(column)}.`;
    this.ofColumn("odd_column", column, predicate);
  }

  /** The options that state how the rows are divided now. */
  private get division(): Text {
    const { delimiter, quote: mark } = this.plan.syntax;
    return bothNamed(
      optionNamed("delimiter", spellingOfMark(delimiter, this.request.text.delimiter)),
      optionNamed("quote", this.request.text.quote ?? (mark || NO_QUOTE)),
    );
  }

  private get divisionAdvice(): Text {
    return say`{hint}If it is divided wrongly, correct that with {delimiter=}, {quote=} or {escape=}.
      To allow such rows, state both ${this.division}.`;
  }

  private get isDividedAsTold(): boolean {
    const { delimiter = ANY_DELIMITER, quote: mark } = this.request.text;
    return delimiter !== ANY_DELIMITER && mark !== undefined;
  }

  private otherCase(key: number, line: number): void {
    const column = this.plan.keys[key].name;
    const cause = say`The record on line ${lineNumber(line)} lacks the field ${columnNamed(column)},
      but has it in another letter case`;
    const hint = say`Rename the field, or name each spelling as a key of its own, as in
      ${[{ ...optionNamed("by", "id,ID")[0], remedy: undefined }]}.`;
    if (dropsRows(this.request))
      throw malformed(say`${cause}, so it could be dropped as a repeated null. {hint}${hint}`);
    const message = say`${cause}, and is sorted as a null. {hint}${hint}`;
    this.tell(`case ${key}`, { code: "key_missing", message, column, line });
  }

  private addYears(key: number, [least, most]: [number, number]): void {
    if (least > most) return;
    const years = this.shortYears[key];
    years[0] = Math.min(years[0], least);
    years[1] = Math.max(years[1], most);
    const turns = years[0] < 2000 && years[1] >= 2000;
    if (turns || years[1] > new Date().getUTCFullYear())
      this.centuryGuessed(this.plan.keys[key].name);
  }

  centuryGuessed(column: string): void {
    const past = optionNamed("century_start", new Date().getUTCFullYear() - 99);
    const predicate = say`has years of two digits, which are taken to lie from ${CENTURY_START} to
      ${CENTURY_START + 99}. {hint}Name the first of the hundred years: ${past} if none is in the
      future, or ${optionNamed("century_start", CENTURY_START)} to keep them.`;
    this.ofColumn("century_guessed", column, predicate);
  }

  private ofKey(code: Warning["code"], key: number, predicate: Text): void {
    this.ofColumn(code, this.plan.keys[key].name, predicate);
  }

  private ofColumn(code: Warning["code"], column: string, predicate: Text): void {
    const message = say`Column ${columnNamed(column)} ${predicate}`;
    this.tell(`${code} ${column}`, { code, message, column });
  }

  private tell(topic: string, warning: Doubt): void {
    if (this.told.has(topic)) return;
    this.told.add(topic);
    const { label } = this;
    // A refusal is given the file's name by whoever reads the file.
    const isLabelled = label !== undefined && warning.line !== undefined && !this.request.strict;
    const message = isLabelled ? say`{Part} ${quote(label)}: ${warning.message}` : warning.message;
    this.context.warn({ ...warning, message });
  }
}
