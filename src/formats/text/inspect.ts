// Says what is in a text, from its first records, read as a sort would read them.

import { MiB } from "../../spec/limits.js";
import type { Format } from "../../spec/formats.js";
import type { OptionValues } from "../../spec/options.js";
import { checkHeaderLine, hasRows, readHead } from "./sniffing/head.js";
import { ANY_DELIMITER } from "./options.js";
import { HEAD_ROWS } from "./sniffing/rows.js";
import type { Part } from "../../io/source.js";
import type { ReadOptions } from "../reader.js";
import type { TaskContext } from "../task-context.js";
import type { Contents } from "../format.js";
import { type Text, openFiles } from "./files.js";
import { TypeInference } from "./converting/type-inference.js";
import {
  decimalOf,
  doubtOf,
  isTextByDefault,
  likeliestWay,
  readingOf,
} from "./converting/type-stats.js";
import { type Charset, UTF8 } from "./charsets/charset.js";
import { planAll } from "./sniffing/plan-all.js";
import { scanSetupOf } from "./open.js";
import { takeScanBuffers } from "./scanning/scan-buffer.js";
import type { Field } from "../arrow/schema.js";
import { Conversion } from "./typing/conversion.js";
import { parseStated } from "./typing/stated.js";
import { type Reading, reportedKeys } from "./converting/reading.js";

/** A column that is empty for longer than this is called text. */
const SAMPLED_BYTES = MiB;

/** The setting of all the columns that have one, if they agree. */
function agreed<Value>(values: (Value | undefined)[]): Value | undefined {
  const [first, other] = new Set(values.filter((value) => value !== undefined));
  return other === undefined ? first : undefined;
}

/** Those that have a value, and that the caller has left open. */
function newOptions(detected: OptionValues, { spec }: ReadOptions): OptionValues {
  const isNew = ([name, value]: [string, unknown]): boolean => {
    const given: unknown = Reflect.get(spec, name);
    return value !== undefined && (given === undefined || given === ANY_DELIMITER);
  };
  return Object.fromEntries(Object.entries(detected).filter(isNew));
}

/** The columns that the first records would become. */
async function fieldsOf(
  given: Text,
  charset: Charset,
  schema: string[] | undefined,
): Promise<Field[]> {
  // Rows and lines are scanned for at least one key. Any field of theirs is text.
  const keys = given.plan.keys.slice(0, given.plan.syntax.records.startsWith("json") ? 0 : 1);
  const text = { ...given, plan: { ...given.plan, keys } };
  const sampled = Math.min(text.length, SAMPLED_BYTES);
  const [scanBuffer] = await takeScanBuffers(text.context, scanSetupOf(text), sampled, true);
  const { na = [] } = text.request.text;
  const spelling = {
    charset,
    charsetIsLearned: false,
    likelyDecimal: undefined,
    na,
    readings: keys.map((): Reading => ({ type: "text", scale: 0, nanIsHigh: true })),
    spelled: [],
  };
  const conversion = new Conversion(text, parseStated(schema));
  await conversion.guess(scanBuffer, spelling, SAMPLED_BYTES);
  return conversion.fields;
}

export async function inspectText(
  format: Format,
  part: Part,
  options: ReadOptions,
  context: TaskContext,
): Promise<Contents> {
  // An array may be all on one line. The head grows fourfold, so it then ends at SAMPLED_BYTES.
  const isEnough = (text: string): boolean =>
    hasRows(text, HEAD_ROWS) || (format === "json" && text.length > SAMPLED_BYTES / 2);
  const head = await readHead(part, options.text, isEnough);
  checkHeaderLine(head, options.text);
  const isStated = (options.format ?? part.hints.format) !== undefined || head.hasNuls;
  const found = await context.tasks.run(planAll, { format, head, request: options, isStated });
  const { plan, rival, shortLine } = found;
  const text = await openFiles(plan.syntax.records, [part], options, context, plan);
  const setup = scanSetupOf(text);
  const sampled = Math.min(text.length, SAMPLED_BYTES);
  const [scanBuffer] = await takeScanBuffers(context, setup, sampled, true);
  const inference = new TypeInference(text, setup, SAMPLED_BYTES);
  await inference.read(0, scanBuffer);

  if (rival) text.warnings.rivalHeader(rival.line, rival.role);
  if (shortLine) text.warnings.rowNames(shortLine);
  if (plan.top.oddLine) text.warnings.oddFirstRow(plan.top.oddLine);
  const readings = inference.stats.map((stats, key) => {
    if (isTextByDefault(stats)) text.warnings.readAsText(key, likeliestWay(stats));
    const reading = readingOf(stats, true);
    // Later values may yet tell what these leave open.
    if (inference.gaveUpOn(key))
      return { ...reading, decimal: reading.decimal && decimalOf(stats) };
    const doubt = doubtOf(stats);
    if (doubt) text.warnings.inDoubt(key, doubt, reading);
    return reading;
  });
  const { charset } = inference;
  const detected: OptionValues = {
    ...found.detected,
    charset: charset === UTF8 ? undefined : charset,
    decimal: agreed(readings.map(({ decimal }) => decimal)) === "," ? "," : undefined,
    dayfirst: agreed(readings.map(({ dayfirst }) => dayfirst)),
  };
  const columns = reportedKeys(plan, readings).map(({ name, type }, key) => ({
    name,
    type: inference.stats[key].nested ?? type,
  }));
  const { to = found.format, schema } = options.spec;
  const fields = to !== found.format || schema ? await fieldsOf(text, charset, schema) : undefined;
  return {
    format: found.format,
    rows: null,
    columns,
    fields,
    options: newOptions(detected, options),
  };
}
