// Reads columns of cells as the nodes of a batch, and learns their types on the way.

import { type SortError, malformed, overLimit } from "../../../spec/errors.js";
import { MAX_JSON_FIELDS, MAX_NESTING } from "../../../spec/limits.js";
import { columnNamed, lineNumber, say } from "../../../spec/wording.js";
import { HASH_SEED } from "../../../table/entry-index.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import type { Buffers } from "../../buffers.js";
import { TooLarge, type Workspace } from "../../workspace.js";
import type { Misfits } from "../converting/values.js";
import * as L from "../layout.js";
import { kindOf, setKind } from "../scanning/cells.js";
import { unquote } from "../scanning/escapes.js";
import { SELF } from "../sniffing/key-names.js";
import { type Finding, type Rules, candidateOf, formOf, typeOf } from "./findings.js";
import { LOOKED_AT_BYTES, lookOf } from "./looks.js";
import type { OwnCopy } from "./own-copy.js";
import { LEAST_NORMAL, type Settings, StatedColumn, holds } from "./stated-values.js";
import type { Stated } from "./stated.js";

/** `count` cells, for a column of `length` values. */
export interface ColumnCells {
  ptr: Ptr;
  count: number;
  length: number;
  /** Its name, after those of the objects above it. */
  path: string[];
}

export interface Typing extends Rules {
  settings: Settings;
  stated: Stated;
  /** An empty line is a string. */
  keepsEmpty: boolean;
}

const [COLON, COMMA] = [0x3a, 0x2c];

const stateOf = ({ traits, stated, told, doubt, look }: Finding): string =>
  [traits, stated, told, doubt, look].join();

export function tooManyColumns(path: string[]): SortError {
  const hint =
    path.length > 0
      ? say`Keep ${columnNamed(path.join("."))} as JSON text, with {schema=}${path.join(".")}:string.`
      : say`Put the fields whose names are data into one object, and keep that as JSON text with {schema=}NAME:string.`;
  return overLimit(say`The records have more than ${MAX_JSON_FIELDS} fields, or ${MAX_NESTING} levels of
    them, the limit for JSON that becomes a table. {hint}${hint}`);
}

export class ColumnReader {
  /** Depth first. They lie in the workspace. */
  readonly nodes: Buffers[] = [];
  /** By the paths of their columns. */
  readonly misfits = new Map<string, Misfits>();
  /** A finding has changed. */
  hasLearned = false;
  private columns = 0;
  private bytes = 0;

  /** With `mostBytes` at 0 it only learns, in time and memory that follow the text and not the table. */
  constructor(
    private readonly space: Workspace,
    private readonly copy: OwnCopy,
    private readonly typing: Typing,
    private readonly mostBytes: number,
  ) {}

  read(finding: Finding, given: ColumnCells): void {
    const { space, copy, typing } = this;
    const cells = { ...given, length: this.mostBytes > 0 ? given.length : given.count };
    if (typing.isJson && (this.columns++ > MAX_JSON_FIELDS || cells.path.length > MAX_NESTING))
      throw tooManyColumns(cells.path.slice(0, 1));
    const before = stateOf(finding);
    const survey = (): number =>
      space.kernel.surveyCells(copy.scanBuffer.scan, cells.ptr, cells.count, typing.keepsEmpty);
    const found = survey();
    finding.traits |= found & ~L.HAS_ESCAPES;
    const kinds = finding.traits & L.HAS_KINDS;
    if (cells.path.length === 0) {
      // Records that are no objects are one column.
      if (kinds !== L.HAS_OBJECT) cells.path = [SELF];
      finding.stated = kinds === L.HAS_OBJECT ? undefined : typing.stated.get(SELF);
    }
    if (found & L.HAS_ESCAPES && (finding.stated ?? kinds === L.HAS_STRING)) {
      this.unescape(cells);
      // It may have brought out a spelling of null.
      survey();
    }

    if (formOf(finding, typing) === "stated") this.readStated(finding, cells);
    else if (!finding.stated && kinds === L.HAS_OBJECT) this.readObjects(finding, cells);
    else if (!finding.stated && kinds === L.HAS_ARRAY) this.readArrays(finding, cells);
    else if (!this.readTyped(finding, cells)) {
      const isMixed = formOf(finding, typing) === "json";
      if (!finding.stated && kinds & L.HAS_STRING && (isMixed || !typing.isJson))
        finding.look ??= lookOf(this.valuesOf(cells));
      this.readStrings(cells, isMixed);
    }
    this.hasLearned ||= before !== stateOf(finding);
  }

  private get isDense(): boolean {
    return !this.typing.isJson || this.mostBytes === 0;
  }

  private newFinding(path: string[]): Finding {
    this.hasLearned = true;
    return { traits: 0, stated: this.typing.stated.get(path.join(".")) };
  }

  private zeros(bytes: number): Buffer {
    this.bytes += bytes;
    if (this.mostBytes > 0 && this.bytes > this.mostBytes)
      throw new TooLarge(this.bytes / this.mostBytes);
    return this.space.wasm.bytes(this.space.zeros(Math.ceil(bytes)), Math.ceil(bytes));
  }

  private add({ length }: ColumnCells, validity: Buffer, main?: Buffer, data?: Buffer): void {
    const nulls = length - this.space.kernel.countOnes(validity.byteOffset, length);
    this.nodes.push({ length, nulls, validity: nulls > 0 ? validity : undefined, main, data });
  }

  private textOf(cell: Ptr): Buffer {
    const { wasm } = this.space;
    return wasm.bytes(wasm.u32(cell + L.CELL_START), wasm.u32(cell + L.CELL_SIZE) & L.LENGTH_MASK);
  }

  /** The start of each. A string of JSON is meant as one, so a quote stands for it. */
  private *valuesOf({ ptr, count }: ColumnCells): Generator<string> {
    for (let cell = ptr; cell < ptr + count * L.CELL_BYTES; cell += L.CELL_BYTES) {
      const kind = kindOf(this.space.wasm, cell);
      if (kind < L.CELL_PLAIN) continue;
      const isSpelt = !this.typing.isJson || kind === L.CELL_NUMBER;
      yield isSpelt ? this.textOf(cell).toString("utf8", 0, LOOKED_AT_BYTES) : '"';
    }
  }

  private halfCharacter(address: Ptr, path: string[]): SortError {
    return malformed(say`On line ${lineNumber(this.copy.lineAt(address))}, ${columnNamed(path.join("."))}
      has an escape for half of a character, which UTF-8 cannot hold. {hint}Mend it.`);
  }

  private unescape({ ptr, count, path }: ColumnCells): void {
    const { wasm, kernel } = this.space;
    const odd = this.typing.isJson && kernel.unescapeCells(ptr, count);
    if (odd) throw this.halfCharacter(odd, path);
    for (let cell = ptr; odd === false && cell < ptr + count * L.CELL_BYTES; cell += L.CELL_BYTES) {
      if (kindOf(wasm, cell) !== L.CELL_ESCAPED) continue;
      const bytes = this.textOf(cell);
      setKind(
        wasm,
        cell,
        L.CELL_PLAIN,
        bytes.write(unquote(bytes.toString("latin1"), this.copy.syntax), "latin1"),
      );
    }
  }

  /** The bits of booleans, from a byte for each. */
  private bitsOf(bytes: Buffer, length: number): Buffer {
    const bits = this.zeros(length / 8);
    this.space.kernel.packAtLeast(bytes.byteOffset, length, 1, bits.byteOffset);
    return bits;
  }

  /** False if the column is strings. */
  private readTyped(finding: Finding, cells: ColumnCells): boolean {
    const { space, typing } = this;
    const { ptr, count, length } = cells;
    const kinds = finding.traits & L.HAS_KINDS;
    const mayBeTyped =
      !finding.stated && (!typing.isJson || kinds === L.HAS_NUMBER || kinds === L.HAS_BOOLEAN);
    if (!mayBeTyped || !candidateOf(finding.traits, typing)) return false;
    const [values, validity] = [this.zeros(8 * length), this.zeros(length / 8)];
    const hard = space.take(4 * (count + 1));
    for (let type; (type = candidateOf(finding.traits, typing)); values.fill(0), validity.fill(0)) {
      const unit = finding.traits & L.HAS_NANOSECONDS;
      const out = [values.byteOffset, validity.byteOffset, hard] as const;
      finding.traits |= space.kernel.readColumn(
        this.copy.scanBuffer.scan,
        ptr,
        count,
        this.isDense,
        type,
        unit > 0,
        ...out,
      );
      if (!(finding.traits & type) && !this.readHard(hard, cells, values))
        finding.traits |= L.NOT_POINTED | L.NOT_COMMAED;
      if (finding.traits & type || unit !== (finding.traits & L.HAS_NANOSECONDS)) continue;
      if (formOf(finding, typing) !== type) break;
      const main =
        type === L.NOT_BOOL
          ? this.bitsOf(values, length)
          : values.subarray(0, (type === L.NOT_DATE ? 4 : 8) * length);
      this.add(cells, validity, main);
      return true;
    }
    return false;
  }

  private slotOf(cell: Ptr, { ptr }: ColumnCells): number {
    return this.isDense ? (cell - ptr) / L.CELL_BYTES : this.space.wasm.u32(cell + L.CELL_SLOT);
  }

  /** False if a float would change one. */
  private readHard(list: Ptr, cells: ColumnCells, values: Buffer): boolean {
    const { wasm } = this.space;
    const all = wasm.bytes(0, list);
    for (const cell of wasm.u32s(list + 4, wasm.u32(list))) {
      const start = wasm.u32(cell + L.CELL_START);
      const text = all.toString(
        "latin1",
        start,
        start + (wasm.u32(cell + L.CELL_SIZE) & L.LENGTH_MASK),
      );
      const bare = text.replace(",", ".");
      const value = Number(bare);
      const size = Math.abs(value);
      if ((size < LEAST_NORMAL || size === Infinity) && !holds(bare.trim(), value)) return false;
      const whole = size >= 2 ** 53 && /^\s*(-?\d+)([.,]0*)?\s*$/.exec(text)?.[1];
      if (whole && BigInt(whole) !== BigInt(value)) return false;
      values.writeDoubleLE(value, 8 * this.slotOf(cell, cells));
    }
    return true;
  }

  private measure(
    { ptr, count, length }: ColumnCells,
    withQuotes = false,
  ): { lengths: Ptr; validity: Buffer; bytes: number } {
    const [lengths, validity] = [this.zeros(4 * length).byteOffset, this.zeros(length / 8)];
    const bytes = this.space.kernel.measureCells(
      ptr,
      count,
      this.isDense,
      withQuotes,
      lengths,
      validity.byteOffset,
    );
    return { lengths, validity, bytes };
  }

  private readStrings(cells: ColumnCells, withQuotes: boolean): void {
    const { space } = this;
    if (this.mostBytes === 0) return;
    const { lengths, validity, bytes } = this.measure(cells, withQuotes);
    const data = space.bytes(bytes);
    space.kernel.joinCells(cells.ptr, cells.count, data.byteOffset);
    this.add(cells, validity, space.offsets(lengths, cells.length, 4), data);
  }

  private readStated(finding: Finding, cells: ColumnCells): void {
    const { wasm } = this.space;
    const type = typeOf(finding, this.typing);
    const { settings } = this.typing;
    const column = new StatedColumn(type, finding, settings);
    let misfits: Misfits | undefined;
    const [values, validity] = [
      this.zeros(column.width * cells.length),
      this.zeros(cells.length / 8),
    ];
    for (
      let cell = cells.ptr;
      cell < cells.ptr + cells.count * L.CELL_BYTES;
      cell += L.CELL_BYTES
    ) {
      const [kind, slot] = [kindOf(wasm, cell), this.slotOf(cell, cells)];
      if (kind < L.CELL_PLAIN) continue;
      const text = this.textOf(cell);
      const lineOf = (): number => this.copy.lineAt(text.byteOffset);
      const fit = column.write(text.toString(), kind === L.CELL_NUMBER, values, slot, lineOf);
      if (column.isRevised) return this.readStated(finding, cells);
      if (fit === "fits") validity[slot >> 3] |= 1 << (slot & 7);
      if (fit === "fits" || fit === "null") continue;
      if (fit === "misfit" && settings.forgives) {
        misfits ??= { count: 0, line: lineOf() };
        misfits.count++;
        continue;
      }
      const nulls =
        fit === "misfit" ? say` To make all such values null, {add} {misfits=null}.` : "";
      throw malformed(say`The value on line ${lineNumber(lineOf())} does not fit column
        ${columnNamed(cells.path.join("."))} as ${finding.stated ?? ""}, or would be rounded.
        {hint}Give the column another type in {schema}, or state a null with {na=} or the decimal mark
        with {decimal=}.${nulls}`);
    }
    if (misfits) this.misfits.set(cells.path.join("."), misfits);
    this.add(
      cells,
      validity,
      type.layout.kind === "bits" ? this.bitsOf(values, cells.length) : values,
    );
  }

  private readArrays(finding: Finding, cells: ColumnCells): void {
    const { space } = this;
    const { lengths, validity } = this.measure(cells);
    const ptr = space.take(
      (space.kernel.countInCells(cells.ptr, cells.count, COMMA) + cells.count) * L.CELL_BYTES,
    );
    const count = space.kernel.spreadItems(
      this.copy.scanBuffer.scan,
      cells.ptr,
      cells.count,
      this.isDense,
      lengths,
      ptr,
    );
    this.add(cells, validity, space.offsets(lengths, cells.length, 4));
    const path = [...cells.path, "item"];
    finding.items ??= this.newFinding(path);
    this.read(finding.items, { ptr, count, length: count, path });
  }

  /** The cells of each name, in the order in which the names first appear. */
  private membersOf({
    ptr,
    count,
    path,
  }: ColumnCells): Map<string, Pick<ColumnCells, "ptr" | "count">> {
    const { space } = this;
    const { wasm, kernel } = space;
    const members = kernel.countInCells(ptr, count, COLON);
    const most = Math.min(members, MAX_JSON_FIELDS);
    const places = 2 ** Math.ceil(Math.log2(2 * most + 1));
    const [names, grouped] = [
      space.zeros((most + 1) * L.NAME_BYTES),
      space.take(members * L.CELL_BYTES),
    ];
    space.during(() => {
      const [index, listed] = [space.zeros(4 * places), space.take(members * L.CELL_BYTES)];
      const fault = kernel.listMembers(
        this.copy.scanBuffer.scan,
        ptr,
        count,
        names,
        most,
        index,
        places - 1,
        Number(BigInt.asUintN(32, HASH_SEED)),
        listed,
      );
      if (fault) throw fault === 1 ? tooManyColumns(path) : this.halfCharacter(fault, path);
      kernel.groupMembers(names, listed, grouped);
    });
    return new Map(
      Array.from({ length: wasm.u32(names) }, (_, at) => {
        const name = names + (at + 1) * L.NAME_BYTES;
        const own = { ptr: wasm.u32(name + L.NAME_NEXT), count: wasm.u32(name + L.NAME_COUNT) };
        return [space.slice(name).toString(), own];
      }),
    );
  }

  private readObjects(finding: Finding, cells: ColumnCells): void {
    const members = this.membersOf(cells);
    const fields = finding.fields ?? new Map<string, Finding>();
    finding.fields = fields;
    for (const name of members.keys())
      if (!fields.has(name)) fields.set(name, this.newFinding([...cells.path, name]));
    if (fields.size === 0) return this.readStrings(cells, true);
    if (fields.size > MAX_JSON_FIELDS) throw tooManyColumns(cells.path);
    this.add(cells, this.measure(cells).validity);
    for (const [name, field] of fields)
      this.read(field, {
        ptr: 0,
        count: 0,
        ...members.get(name),
        length: cells.length,
        path: [...cells.path, name],
      });
  }
}
