// Reads as far into the files as it takes to tell how each key is spelt, and puts that text back.

import { bytesIn } from "../../workers/region.js";
import type { Host } from "../host.js";
import { type Key, statedType, unknownColumn } from "../keys.js";
import { inPart } from "../parts.js";
import { ByteSource } from "../source.js";
import { type Charset, bytesOf } from "./charset.js";
import type { Chunk, Desk, Furnishing } from "./desk.js";
import {
  type Evidence,
  SAMPLED_VALUES,
  doubtOf,
  isSettled,
  isTextByDefault,
  noEvidence,
  readingOf,
} from "./evidence.js";
import { examineChunk } from "./examine.js";
import { keyFault, lineFault } from "./faults.js";
import type { Text, TextFile } from "./files.js";
import type { TextRequest } from "./options.js";
import type { Spelling } from "./reading.js";

class Survey {
  evidence: Evidence[];
  charset: Charset;
  rows = 0;

  constructor(
    private readonly host: Host,
    { plan, charset }: Text,
    private readonly request: TextRequest,
  ) {
    const { decimal, dayfirst, century_start: centuryStart } = request.text;
    this.charset = charset;
    this.evidence = plan.keys.map((key) => {
      const given = { type: statedType(key, request), decimal, dayfirst, centuryStart };
      return noEvidence(given, plan.likelyDecimal, plan.fieldList === undefined);
    });
  }

  get isDone(): boolean {
    return this.evidence.every(isSettled);
  }

  async read(file: TextFile, index: number, desk: Desk, furnishing: Furnishing): Promise<void> {
    const { host } = this;
    // Blank rows tell nothing, and would be put back twice.
    const { syntax } = file;
    const splitter = await file.open(
      syntax.hasBlankRows ? { ...syntax, hasBlankRows: false } : syntax,
    );
    const seen: ByteSource[] = [];
    let copy: Buffer | undefined;
    const examine = async (chunk: Chunk): Promise<void> => {
      await this.examine(chunk, index);
      if (!file.reopens) copy = Buffer.from(bytesIn(host.heap, chunk.desk.text, 0, chunk.bytes));
    };
    while (!this.isDone) {
      const chunk = await splitter.next(desk);
      if (!chunk) break;
      if (copy) {
        const stored = await host.stage(ByteSource.over(copy));
        seen.push(stored.open(0, stored.size));
        copy = undefined;
      }
      if (chunk.bytes > 0) await examine(chunk);
      else
        await splitter.nextLarge(
          desk,
          furnishing,
          (bytes, use) => host.borrow(bytes, use),
          examine,
        );
    }
    if (copy) seen.push(ByteSource.over(copy));
    if (!file.reopens) seen.push(ByteSource.over(bytesOf(splitter.footer)));
    for (const source of seen.reverse()) splitter.feed.unread(source);
  }

  private async examine(chunk: Chunk, file: number): Promise<void> {
    const { charset } = this;
    // The pairs so far stay here, since a long survey would copy them for every chunk.
    const evidence = this.evidence.map((known): Evidence => ({ ...known, pairs: [[], []] }));
    const na = this.request.text.na ?? [];
    const found = await this.host.tasks.run(examineChunk, { chunk, file, charset, na, evidence });
    if (found.badLine) throw lineFault(found.badLine);
    found.evidence.forEach((added, key) => {
      const { pairs } = this.evidence[key];
      if (pairs[0].length <= SAMPLED_VALUES)
        pairs.forEach((list, at) => list.push(...added.pairs[at]));
      added.pairs = pairs;
    });
    [this.charset, this.evidence] = [found.charset, found.evidence];
    this.rows += chunk.rows;
  }
}

/** Whether rows would be dropped on the strength of a type that is only detected. */
export function mayKeepSpelling(key: Key<unknown>, request: TextRequest): boolean {
  return (request.distinct || key.isGroup) && statedType(key, request) === undefined;
}

export async function surveyText(
  host: Host,
  text: Text,
  request: TextRequest,
  desk: Desk,
  furnishing: Furnishing,
): Promise<Spelling> {
  const { plan, files } = text;
  const survey = new Survey(host, text, request);
  for (const [index, file] of files.entries()) {
    if (!survey.isDone) await inPart(file.label, () => survey.read(file, index, desk, furnishing));
  }
  const readings = [];
  const spelled = [];
  for (const [at, key] of plan.keys.entries()) {
    const { name, descending, nansFirst } = key;
    const evidence = survey.evidence[at];
    if (!evidence.isFound && survey.rows > 0)
      throw unknownColumn(name, request, plan.fieldList ?? "");
    const reading = readingOf(evidence, nansFirst === descending);
    const doubt = doubtOf(evidence);
    if (doubt) {
      const fault = keyFault(doubt.setting, doubt.line, name, reading);
      await inPart(files[doubt.file].label, () => Promise.reject(fault));
    }
    if (isTextByDefault(evidence)) text.warnings.readAsText(at);
    readings.push(reading);
    // Text is its own spelling, but for the words that are said to be null.
    const hidesSpelling = reading.type !== "text" || (request.text.na && !key.collation);
    if (hidesSpelling && mayKeepSpelling(key, request)) spelled.push(at);
  }
  const { likelyDecimal } = plan;
  const charsetIsLearned = text.charset === undefined;
  return {
    charset: survey.charset,
    charsetIsLearned,
    likelyDecimal,
    na: request.text.na ?? [],
    readings,
    spelled,
  };
}
