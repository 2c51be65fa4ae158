// @ts-check
// Writes docs/reference.md, and the marked parts of openapi.yaml, from the tables in src/spec.

import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { format } from "prettier";
import { Document, isMap, isSeq, visit } from "yaml";
import { sortCommand } from "#ogive/cli/sort.js";
import { ERRORS } from "#ogive/spec/errors.js";
import { FORMATS, MEDIA_TYPES, MEDIA_TYPE_ALIASES } from "#ogive/spec/formats.js";
import * as limits from "#ogive/spec/limits.js";
import {
  ALL_OPTIONS,
  JOB_OPTIONS,
  OPTIONS,
  OPTION_GROUPS,
  flagOfOption,
} from "#ogive/spec/options.js";
import { WARNINGS } from "#ogive/spec/report.js";
import { SETTINGS, variableOf } from "#ogive/spec/settings.js";

/** @typedef {import("#ogive/spec/options.js").Option} Option */

const ROOT = new URL("..", import.meta.url);
const HEADINGS = {
  order: "Order",
  input: "Input",
  text: "Text",
  result: "Result",
  work: "Work",
  job: "Jobs on datasets",
};
const TYPES = { switch: "boolean", boolean: "boolean", integer: "integer", list: "array" };

/** @type {(path: string) => string} */
const read = (path) => readFileSync(new URL(path, ROOT), "utf8");
/** @type {(text: string) => string} */
const code = (text) => `\`${text}\``;
/** @type {(text: string) => string} */
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** @type {(option: Option) => string} */
function meaningOf({ help, more = "" }) {
  return `${capitalised(help)}. ${more.replace(/\n */g, " ")}`.trim();
}

/** @type {(option: Option) => string} */
function valuesOf({ kind, values = [], range: [least, most] = [0, 0], argument = "" }) {
  if (kind === "integer") return most < Infinity ? `${least} to ${most}` : `${least} or more`;
  if (kind === "character") return ["One character", ...values.map(code)].join(", ");
  if (kind === "choice") return values.map(code).join(", ");
  return kind === "switch" || kind === "boolean" ? "`true`, `false`" : capitalised(argument);
}

/** @type {(option: Option) => object} */
function schemaOf({ kind, values, range, default: fallback }) {
  return {
    type: TYPES[/** @type {keyof TYPES} */ (kind)] ?? "string",
    items: kind === "list" ? { type: "string" } : undefined,
    enum: kind === "choice" ? [...(values ?? [])] : undefined,
    minimum: range?.[0],
    maximum: range?.[1] === Infinity ? undefined : range?.[1],
    // Only a default that changes nothing when it is stated.
    default: { choice: fallback, switch: false }[/** @type {"choice"} */ (kind)],
  };
}

/** @type {(value: unknown, indent: string) => string} */
function yamlOf(value, indent) {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, (_, node, path) => {
    if ((isMap(node) || isSeq(node)) && path.length > (Array.isArray(value) ? 3 : 2))
      node.flow = true;
  });
  return document.toString({ lineWidth: 100 - indent.length }).replace(/^(?=.)/gm, indent);
}

/** @type {(option: Option) => string} */
function descriptionOf(option) {
  const values = option.kind === "character" ? ` ${valuesOf(option)}.` : "";
  const fallback =
    option.default && option.kind !== "choice" ? ` The default is ${code(option.default)}.` : "";
  return `${meaningOf(option)}${values}${fallback}`;
}

/** @type {(name: string, option: Option) => object} */
function jobFieldOf(name, option) {
  const schema = schemaOf(option);
  if (name in JOB_OPTIONS) Object.assign(schema, { description: descriptionOf(option) });
  if (option.kind === "list") return { ...schema, type: ["array", "string"] };
  if (name === "file_size") return { ...schema, type: ["string", "integer"] };
  if (name !== "dtype") return schema;
  // Raw files that are the columns of one table each have their type, under the file's name.
  const dtype = { $ref: "#/components/schemas/Dtype" };
  return { anyOf: [dtype, { type: "object", additionalProperties: dtype }] };
}

/** @type {() => string} */
function openApi() {
  const options = Object.entries(OPTIONS);
  /** @type {Record<string, unknown>} */
  const regions = {
    parameters: options.map(([name, option]) => {
      const description = `${descriptionOf(option)} For example, ${option.example}.`;
      return { name, in: "query", description, schema: schemaOf(option) };
    }),
    fields: Object.fromEntries(options.map(([name, option]) => [name, schemaOf(option)])),
    job: Object.fromEntries(
      [...Object.entries(JOB_OPTIONS), ...options].map(([name, option]) => [
        name,
        jobFieldOf(name, option),
      ]),
    ),
    names: { Format: schemaOf(OPTIONS.format), Dtype: schemaOf(OPTIONS.dtype) },
  };
  return read("openapi.yaml").replace(
    /(# npm run reference: (\w+)\n).*?^(?=( *)# End of generated)/gms,
    (_, opening, name, indent) => opening + yamlOf(regions[name], indent),
  );
}

/** @type {(header: string[], rows: string[][]) => string} */
function table(header, rows) {
  const lines = [header, header.map(() => "---"), ...rows];
  return lines
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");
}

/** @type {() => string[][]} */
function limitRows() {
  const commented = read("src/spec/limits.ts").matchAll(/\/\*\* (.*) \*\/\nexport const (\w+)/g);
  const comments = new Map([...commented].map(([, comment, name]) => [name, comment]));
  return Object.entries(limits).flatMap(([name, value]) => {
    if (typeof value !== "number" || !/^(MAX|FREE)_/.test(name)) return [];
    const comment = comments.get(name);
    if (!comment) throw new Error(`${name} has no comment that says what it limits`);
    return [
      [
        comment,
        /_(BYTES|WINDOW)$/.test(name) ? limits.formatSize(value) : value.toLocaleString("en"),
      ],
    ];
  });
}

/** @type {() => string} */
function reference() {
  const groups = Object.entries({ ...OPTION_GROUPS, job: JOB_OPTIONS }).map(([group, options]) => {
    const rows = Object.entries(options).map(([name, /** @type {Option} */ option]) => [
      code(name) + (option.short ? ` (\`-${option.short}\`)` : ""),
      valuesOf(option),
      option.default ? code(option.default) : "",
      meaningOf(option),
    ]);
    const heading = HEADINGS[/** @type {keyof HEADINGS} */ (group)];
    return `### ${heading}\n\n${table(["Option", "Values", "Default", "Meaning"], rows)}`;
  });
  const ofOptions = Object.keys(ALL_OPTIONS).map(flagOfOption);
  const flags = sortCommand()
    .options.filter(({ long = "" }) => !ofOptions.includes(long))
    .map(({ flags, description, envVar }) => [
      code(flags),
      capitalised(description) + (envVar ? ` (${code(envVar)})` : ""),
    ]);
  const formats = FORMATS.map((name) => [
    code(name),
    [MEDIA_TYPES[name], ...(MEDIA_TYPE_ALIASES[name] ?? [])].map(code).join(", "),
  ]);
  const errors = Object.entries(ERRORS).map(([name, { status, title }]) => [
    code(name),
    String(status),
    title,
  ]);
  const warnings = Object.entries(WARNINGS).map(([name, cause]) => [code(name), cause]);
  const settings = Object.entries(SETTINGS).map(([name, setting]) => [
    code(variableOf(/** @type {keyof SETTINGS} */ (name))),
    setting.default,
    capitalised(setting.help),
  ]);
  return `# Reference

\`npm run reference\` writes this page from the tables in \`src/spec\`.

## Options

An option is a query parameter, a form field before or after the files, or a field of a
[job](datasets.md). \`header_rows\` is also the
flag \`--header-rows\`, the property \`headerRows\` in TypeScript and the argument \`header_rows\` in
Python. Letter case matters only in names and characters, and an unknown option or value is refused with
the valid ones. What the options of text leave unsaid is detected.

${groups.join("\n\n")}

## Other flags of \`ogive sort\`

${table(["Flag", "Meaning"], flags)}

## Formats

${table(["Format", "Media types"], formats)}

## Errors

An error is an RFC 9457 problem. Branch on its \`code\`, whose meaning never changes, and show people its
\`detail\`. Where they apply, it also has the \`option\`, \`column\` and \`line\` that it is about, and a
\`hint\`, which is the part of \`detail\` that says what to do.

${table(["Code", "Status", "Title"], errors)}

## Warnings

${table(["Code", "When"], warnings)}

## Settings

Each variable is also a flag of \`ogive serve\`, which wins: \`OGIVE_MAX_UPLOAD\` is \`--max-upload\`.

${table(["Variable", "Default", "Meaning"], settings)}

## Limits

${table(["Limit", "Value"], limitRows())}
`;
}

/** @type {() => Promise<Record<string, string>>} */
export async function generate() {
  return {
    "openapi.yaml": await format(openApi(), { parser: "yaml", printWidth: 100 }),
    "docs/reference.md": await format(reference(), { parser: "markdown", printWidth: 100 }),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of Object.entries(await generate()))
    writeFileSync(new URL(path, ROOT), text);
}
