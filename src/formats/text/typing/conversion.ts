// A text on its way to a typed table. Its types are guessed from the first chunk, and every later value
// is held to them as it is read. If one does not fit, the rest is only looked at, and then all is read
// again with the types that hold every value.

import { Type } from "apache-arrow/fb/type";
import { invalidOption } from "../../../spec/errors.js";
import { MiB } from "../../../spec/limits.js";
import { columnNamed, lineNumber, quoteAll, say } from "../../../spec/wording.js";
import { type Field, leafFields } from "../../arrow/schema.js";
import { inPart } from "../../parts.js";
import type { Spelling } from "../converting/reading.js";
import type { Text } from "../files.js";
import * as L from "../layout.js";
import type { Chunk, ScanBuffer } from "../scanning/scan-buffer.js";
import { SELF } from "../sniffing/key-names.js";
import type { Typing } from "./column-reader.js";
import { type Converted, type Converting, type Knowledge, convertChunk } from "./convert.js";
import { type Finding, childrenOf, fieldOf, formOf, signatureOf, typeOf } from "./findings.js";
import { type Stated, columnNamesOf } from "./stated.js";

/** What a chunk's columns may take: a share of the budget, within these bounds. */
const [CHUNK_SHARE, LEAST_CHUNK_BYTES, MOST_CHUNK_BYTES] = [1 / 64, MiB / 2, 16 * MiB];
/** A field's cell and its value. */
const BYTES_PER_VALUE = 24;
/** Lists vary, so a chunk may take so many times what was planned. */
const SLACK = 2;
/** A chunk that brings more new fields is likely to be followed by another such. */
const MANY_FIELDS = 64;
/** A report stays small, however wide the table. */
const MOST_WARNED_COLUMNS = 100;

function typingOf({ plan, request }: Text, stated: Stated): Typing {
  const { syntax, likelyDecimal } = plan;
  const { decimal: given, dayfirst, century_start: centuryStart } = request.text;
  const isJson = syntax.records.startsWith("json");
  const decimal = isJson ? "." : (given ?? likelyDecimal ?? ".");
  const isOpen = syntax.records === "rows" && !given && likelyDecimal !== ".";
  const otherDecimal = isOpen ? (decimal === "." ? "," : ".") : undefined;
  const [timeFormat, forgives] = [request.text.time_format, request.text.misfits === "null"];
  const settings = { decimal: given, likelyDecimal, dayfirst, centuryStart, timeFormat, forgives };
  return { isJson, decimal, otherDecimal, settings, stated, keepsEmpty: syntax.records !== "rows" };
}

/** At every level, by their paths. */
function* findingsIn(
  columns: [string, Finding][],
  typing: Typing,
  above = "",
): Generator<[string, Finding]> {
  for (const [name, finding] of columns) {
    yield [above + name, finding];
    yield* findingsIn(childrenOf(finding, typing), typing, `${above}${name}.`);
  }
}

export class Conversion {
  readonly typing: Typing;
  /** It is replaced whenever a chunk tells more. */
  known: Knowledge;
  /** The batches so far are of no use. */
  isOutdated = false;
  private signature = "";
  private mostRows = Infinity;
  private readonly chunkBytes: number;

  constructor(
    private readonly text: Text,
    stated: Stated,
  ) {
    const { plan, context, charset } = text;
    this.typing = typingOf(text, stated);
    const names = this.typing.isJson ? [] : columnNamesOf(plan);
    const fields = new Map(names.map((name) => [name, { traits: 0, stated: stated.get(name) }]));
    const records = this.typing.isJson ? { traits: 0 } : { traits: L.HAS_OBJECT, fields };
    this.known = { records, charset };
    this.chunkBytes = Math.max(
      LEAST_CHUNK_BYTES,
      Math.min(CHUNK_SHARE * context.budget, MOST_CHUNK_BYTES),
    );
    if (!this.typing.isJson) this.checkStated();
  }

  /** Records that are no objects are one column. */
  get columns(): [string, Finding][] {
    const { records } = this.known;
    return formOf(records, this.typing) === "struct"
      ? childrenOf(records, this.typing)
      : [[SELF, records]];
  }

  get fields(): Field[] {
    return this.columns.map(([name, finding]) => fieldOf(name, finding, this.typing));
  }

  /** What the workers keep outside the arena for so many scan buffers. */
  heldBytes(buffers: number): number {
    return Math.min(2 * buffers * this.chunkBytes, BYTES_PER_VALUE * this.text.length);
  }

  /** Looks at up to `mostBytes` of the first file, at least at one chunk, and on while fields pour in. */
  async guess(given: ScanBuffer, spelling: Spelling, mostBytes = 1): Promise<void> {
    const { files, context } = this.text;
    const scanBuffer = this.fitted(given);
    this.isOutdated = true;
    await inPart(files[0].label, async () => {
      const splitter = await files[0].open(files[0].syntax);
      // Many fields make later chunks small, so that a sort would be slow to find the rest of them.
      for (let [bytes, added] = [0, 0]; bytes < mostBytes || added > MANY_FIELDS;) {
        const chunk = await splitter.next(scanBuffer);
        if (!chunk?.bytes) break;
        bytes += chunk.bytes;
        if (chunk.rows === 0) continue;
        const before = leafFields(this.fields).length;
        const parsed = await context.tasks.run(convertChunk, {
          ...this.jobFor(chunk),
          chunk,
          spelling,
          recordIsKey: false,
        });
        if ("converted" in parsed) this.hear(parsed.converted, chunk);
        added = leafFields(this.fields).length - before;
      }
    });
  }

  /** Fixes the types for a reading of the whole text. */
  begin(): void {
    this.text.warnings.forgetMisfits();
    [this.signature, this.isOutdated] = [signatureOf(this.known.records, this.typing), false];
  }

  /** The same memory, for no more rows than the columns allow. */
  fitted(scanBuffer: ScanBuffer): ScanBuffer {
    const { context, plan } = this.text;
    const planned = this.chunkBytes / BYTES_PER_VALUE / leafFields(this.fields).length;
    const rows =
      Math.max(1, Math.floor(Math.min(planned, this.mostRows))) + (plan.syntax.footerRows ?? 0);
    const mostRows = Math.min(scanBuffer.mostRows, rows);
    context.wasm.setU32(scanBuffer.scan + L.SCAN_MOST_ROWS, mostRows);
    return { ...scanBuffer, mostRows };
  }

  jobFor({ rows, bytes }: Chunk): Converting {
    const { typing, known, text } = this;
    const workspaceBytes = text.context.budget + 64 * MiB;
    const most = rows > 1 ? SLACK * Math.max(this.chunkBytes, bytes) : workspaceBytes;
    const hasStatedCharset = text.charset !== undefined;
    return {
      typing,
      known,
      hasStatedCharset,
      mostBytes: this.isOutdated ? 0 : most,
      workspaceBytes,
    };
  }

  /** Call for each chunk in the order of the text, once it has been read with all that is `known`. */
  hear({ learned, excess, shortLine, emptyLine, misfits }: Converted, { rows }: Chunk): void {
    for (const [name, own] of misfits) this.text.warnings.addMisfits("columns", name, own);
    if (shortLine) this.text.warnings.shortRow(shortLine);
    if (emptyLine) this.text.warnings.emptyRow(emptyLine);
    if (excess) this.mostRows = Math.min(this.mostRows, rows / Math.max(2, excess) / SLACK);
    if (learned) this.known = learned;
    this.isOutdated ||=
      excess !== undefined ||
      (learned !== undefined && signatureOf(learned.records, this.typing) !== this.signature);
  }

  /** Call once all of the text has been seen. Throws if it leaves a stated type in doubt. */
  conclude(): void {
    const { typing } = this;
    this.checkStated();
    for (const [name, { stated, told, doubt, traits }] of findingsIn(this.columns, typing)) {
      if (traits & L.HAS_FUTURE_YEAR) this.text.warnings.centuryGuessed(name);
      const isTime = stated === "date" || stated === "timestamp";
      if (doubt === undefined || told !== undefined) continue;
      if (isTime) {
        throw invalidOption(say`From line ${lineNumber(doubt)} on, the dates in column ${columnNamed(name)}
          do not tell which part is the day. {hint}{Add} {dayfirst=true} or {dayfirst=false}.`);
      }
      if (typing.settings.likelyDecimal) continue;
      throw invalidOption(say`From line ${lineNumber(doubt)} on, the numbers in column ${columnNamed(name)}
        read both with a decimal point and with a decimal comma. {hint}{Add} {decimal=.} or {decimal=,} to say which.`);
    }
    if (!this.isOutdated) this.text.warnings.tellMisfits();
    this.warnOfColumns();
  }

  private warnOfColumns(): void {
    const { typing, columns } = this;
    const { warnings, plan } = this.text;
    let told = 0;
    for (const [name, finding] of findingsIn(columns, typing)) {
      const { look = "text" } = finding;
      if (look === "text" || typeOf(finding, typing).id !== Type.Utf8) continue;
      if (look === "padded") warnings.paddedColumn(name);
      else warnings.columnAsText(name, look);
      if (++told === MOST_WARNED_COLUMNS) break;
    }
    if (plan.top.names?.at(-1)?.trim() !== "") return;
    const [name, { traits, stated }] = columns[columns.length - 1];
    if (!stated && !(traits & L.HAS_KINDS)) warnings.emptyColumn(name);
  }

  private checkStated(): void {
    const paths = new Set([...findingsIn(this.columns, this.typing)].map(([path]) => path));
    const unknown = [...this.typing.stated.keys()].find((name) => !paths.has(name));
    if (unknown === undefined) return;
    throw invalidOption(say`{schema}: ${columnNamed(unknown)} names no column.
      The columns are ${quoteAll([...paths])}.`);
  }
}
