import { readFileSync } from "node:fs";
import { parse } from "yaml";

export const ROOT = new URL("../../", import.meta.url);

export function read(path) {
  return readFileSync(new URL(path, ROOT), "utf8");
}

export const spec = parse(read("openapi.yaml"));

/** The text between a heading and the next one. */
export function sectionOf(path, heading) {
  const [, rest] = read(path).split(new RegExp(`^#+ ${heading}\n`, "m"));
  if (rest === undefined) throw new Error(`${path} has no heading "${heading}"`);
  return rest.split(/^#+ /m)[0];
}

/** The cells of the first table under a heading, without its header and without backticks. */
export function tableUnder(path, heading) {
  const table = /(^\|.*\n)+/m.exec(sectionOf(path, heading))?.[0];
  if (!table) throw new Error(`${path} has no table under "${heading}"`);
  const cellsOf = (row) =>
    row
      .replaceAll("`", "")
      .split(/(?<!\\)\|/)
      .slice(1, -1);
  const rows = table.trim().split("\n").slice(2);
  return rows.map((row) => cellsOf(row).map((cell) => cell.trim()));
}

/** The operations of the spec, such as "GET /v1/jobs/{id}". */
export const operations = Object.entries(spec.paths).flatMap(([path, item]) =>
  Object.keys(item)
    .filter((key) => key !== "parameters")
    .map((method) => `${method.toUpperCase()} ${path}`),
);

/** Follows a reference within the spec. */
export function resolve(node) {
  const steps = node.$ref?.split("/").slice(1);
  return steps ? steps.reduce((parent, step) => parent[step], spec) : node;
}

/** The schema of each option of a sort, by name. */
export const options = Object.fromEntries(
  spec.paths["/v1/sort"].post.parameters
    .filter((parameter) => parameter.in === "query")
    .map(({ name, schema }) => [name, resolve(schema)]),
);
