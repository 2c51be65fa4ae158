// Reads as far into the files as it takes to tell how each key is spelt, and puts that text back.

import { bytesIn } from "../../../workers/region.js";
import { type Key, statedType, unknownColumn } from "../../keys.js";
import { inPart } from "../../parts.js";
import { ByteSource, wholeOf } from "../../../io/byte-source.js";
import { type Charset, bytesOf } from "../charsets/charset.js";
import type { Chunk, ScanBuffer, ScanSetup } from "../scanning/scan-buffer.js";
import {
  type TypeStats,
  SAMPLED_VALUES,
  doubtOf,
  isMixed,
  isPartlyPadded,
  isSettled,
  isTextByDefault,
  likeliestWay,
  missesTimeFormat,
  noTypeStats,
  readingOf,
} from "./type-stats.js";
import { examineChunk } from "./examine.js";
import { keyError, lineFault, unfitTimeFormat } from "../faults.js";
import type { Text } from "../files.js";
import type { TextRequest } from "../options.js";
import { type Reading, type Spelling, AS_TEXT } from "./reading.js";
import type { Lender } from "../scanning/splitter.js";

/** Whether rows would be dropped on the strength of a type that is only detected. */
export function mayKeepSpelling(key: Key<unknown>, request: TextRequest): boolean {
  return (request.distinct || key.isGroup) && statedType(key, request) === undefined;
}

export class TypeInference {
  stats: TypeStats[];
  charset: Charset;
  private rows = 0;
  private bytes = 0;

  constructor(
    private readonly text: Text,
    private readonly setup: ScanSetup,
    /** It gives up once it has seen so much text. */
    private readonly mostBytes = Infinity,
  ) {
    const { plan, request } = text;
    const {
      decimal,
      dayfirst,
      century_start: centuryStart,
      time_format: timeFormat,
    } = request.text;
    const forgives = request.text.misfits === "null";
    const given = { decimal, dayfirst, centuryStart, timeFormat, forgives };
    this.charset = text.charset;
    this.stats = plan.keys.map((key) => {
      const stats = noTypeStats({ type: statedType(key, request), ...given }, plan);
      // The keys of a curve always ask which part of a date is the day.
      if (key.axis !== undefined) stats.days = undefined;
      return stats;
    });
  }

  private get isDone(): boolean {
    return this.bytes >= this.mostBytes || this.stats.every(isSettled);
  }

  /** Whether a sort would read on to learn more of the key. */
  gaveUpOn(key: number): boolean {
    return this.bytes >= this.mostBytes && !isSettled(this.stats[key]);
  }

  /**
   * Reads as many files as it takes, and refuses a key that they leave in doubt. With `hasSchema`,
   * `time_format` may be meant for a column that is no key.
   */
  async infer(scanBuffer: ScanBuffer, hasSchema: boolean): Promise<Spelling> {
    const { plan, files, request, warnings } = this.text;
    for (const [index, { label }] of files.entries())
      if (!this.isDone) await inPart(label, () => this.read(index, scanBuffer));
    if (!hasSchema) this.checkTimeFormat();
    const readings: Reading[] = [];
    const spelled: number[] = [];
    for (const [at, key] of plan.keys.entries()) {
      const { name, descending, nansFirst } = key;
      const stats = this.stats[at];
      if (!stats.isFound && this.rows > 0) throw unknownColumn(name, request, plan.fieldList ?? "");
      let reading = readingOf(stats, nansFirst === descending);
      const mayBeText = key.isLenient && !stats.given.type && !reading.forgives;
      const doubt = doubtOf(stats);
      if (doubt && mayBeText && isMixed(stats)) reading = { ...AS_TEXT };
      else if (doubt) {
        const fault = keyError(doubt.setting, doubt.line, name, reading);
        await inPart(files[doubt.file].label, () => Promise.reject(fault));
      }
      if (isTextByDefault(stats)) warnings.readAsText(at, likeliestWay(stats));
      if (isPartlyPadded(stats) && plan.syntax.records !== "lines") warnings.partlyPadded(at);
      if (mayBeText && reading.type !== "text") reading.mayBeText = true;
      if (plan.mayLead) reading.mayLead = true;
      readings.push(reading);
      // Text is its own spelling, but for the words that are said to be null.
      const hidesSpelling = reading.type !== "text" || (request.text.na && !key.collation);
      if (hidesSpelling && mayKeepSpelling(key, request)) spelled.push(at);
    }
    const { likelyDecimal } = plan;
    const { na = [] } = request.text;
    const charsetIsLearned = this.text.charset === undefined;
    return { charset: this.charset, charsetIsLearned, likelyDecimal, na, readings, spelled };
  }

  /** A pattern that fits no key is refused beside a key of times, which would be read against it. */
  private checkTimeFormat(): void {
    const { plan, warnings } = this.text;
    const missed = [...this.stats.keys()].filter((key) => missesTimeFormat(this.stats[key]));
    if (missed.length === 0) return;
    const readings = this.stats.map((stats) => readingOf(stats, true));
    if (readings.some(({ timeFormat }) => timeFormat)) return;
    const time = missed.find((key) => ["date", "clock"].includes(readings[key].type));
    if (time !== undefined) throw unfitTimeFormat(plan.keys[time].name);
    warnings.unusedTimeFormat(missed[0], readings[missed[0]]);
  }

  /** Adds the first values of the file at `index` to the statistics. */
  async read(index: number, scanBuffer: ScanBuffer): Promise<void> {
    const { context, files, request } = this.text;
    const file = files[index];
    // Blank rows tell nothing, and would be put back twice.
    const syntax = file.syntax.hasBlankRows ? { ...file.syntax, hasBlankRows: false } : file.syntax;
    const splitter = await file.open(syntax);
    const lend: Lender = (bytes, use) => context.borrow(bytes, use);
    const seen: ByteSource[] = [];
    let copy: Buffer | undefined;
    const examine = async (chunk: Chunk): Promise<void> => {
      await this.examine(chunk, index);
      if (!file.reopens)
        copy = Buffer.from(bytesIn(context.wasm, chunk.scanBuffer.text, 0, chunk.bytes));
    };
    while (!this.isDone) {
      const chunk = await splitter.next(scanBuffer);
      if (!chunk) break;
      if (copy) {
        const stored = await context.stage(ByteSource.over(copy), request.isCheck ? Infinity : 0);
        seen.push(wholeOf(stored));
        copy = undefined;
      }
      if (chunk.bytes > 0) await examine(chunk);
      else await splitter.nextLarge(scanBuffer, this.setup, lend, examine);
    }
    if (copy) seen.push(ByteSource.over(copy));
    if (!file.reopens) seen.push(ByteSource.over(bytesOf(splitter.footer)));
    for (const source of seen.reverse()) splitter.feed.unread(source);
  }

  private async examine(chunk: Chunk, file: number): Promise<void> {
    const { charset } = this;
    const { context, request } = this.text;
    // The pairs so far stay here, since a long inference would copy them for every chunk.
    const stats = this.stats.map((known): TypeStats => ({ ...known, pairs: [[], []] }));
    const na = request.text.na ?? [];
    const found = await context.tasks.run(examineChunk, { chunk, file, charset, na, stats });
    if (found.badLine) throw lineFault(found.badLine);
    found.stats.forEach((added, key) => {
      const { pairs } = this.stats[key];
      if (pairs[0].length <= SAMPLED_VALUES)
        pairs.forEach((list, at) => list.push(...added.pairs[at]));
      added.pairs = pairs;
    });
    [this.charset, this.stats] = [found.charset, found.stats];
    this.rows += chunk.rows;
    this.bytes += chunk.bytes;
  }
}
