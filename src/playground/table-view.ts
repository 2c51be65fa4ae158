// What the table is to show: the chosen file's columns, or the rows of its result.

import { printable } from "../preview/excerpt.js";
import type { Form } from "./form.js";
import type { Key } from "./keys.js";
import { formatCount } from "./numbers.js";
import { hasRows } from "./records.js";
import type { TableView } from "./rows.js";
import type { Outcome } from "./sorting.js";

interface Chosen extends Pick<Form, "columns" | "request"> {
  /** How the server would read each column of a text. */
  readings: Map<string, string>;
}

const TYPES = ["number", "time", "text"];
const QUOTED_LINES = 3;

/** What the page has assumed of a text, or the server has made of it. */
function remarksOn({ columns = [], request }: Chosen, above: string[] = []): string[] {
  const hasNames = columns.some(({ name }, at) => name !== String(at + 1));
  const quoted = above.slice(0, QUOTED_LINES).map((line) => `“${printable(line)}”`);
  const more =
    above.length > QUOTED_LINES
      ? ` and ${formatCount(above.length - QUOTED_LINES)} more lines`
      : "";
  return [
    ...(above.length > 0 ? [`Left on top, unsorted: ${quoted.join(", ")}${more}.`] : []),
    ...(hasRows(request.format) && hasNames && !request.options.header
      ? ["If these headings are data, choose “Header: No” under More options."]
      : []),
  ];
}

export function tableViewOf(
  chosen: Chosen,
  outcome: Outcome | undefined,
  onSort: (name: string, adds: boolean, sorted: Key[]) => void,
): TableView {
  const { excerpt: rows = "", report, request = chosen.request } = outcome ?? {};
  const isShown = typeof rows !== "string";
  const columns = isShown ? rows.headings : (chosen.columns ?? []);
  if (isShown && request.options.output)
    return {
      headings: columns.map(({ name }) => ({ name, reading: "number" })),
      keys: [],
      rows,
      remarks: [],
    };

  // The server may find a header above a key that was given by its position.
  const nameOf = (key: string): string =>
    columns.some(({ name }) => name === key) ? key : (columns[Number(key) - 1]?.name ?? key);
  const keys = request.keys.map((key) => ({ ...key, column: key.column && nameOf(key.column) }));
  const headings = columns.map(({ name, kind }) => {
    const { modifiers = [] } = keys.find(({ column = name }) => column === name) ?? {};
    const used = report?.keys?.find((key) => nameOf(key.name) === name)?.type;
    const stated = modifiers.find((word) => TYPES.includes(word));
    return {
      name,
      reading: used ?? stated ?? (report?.keys ? undefined : kind) ?? chosen.readings.get(name),
    };
  });
  const sorted = outcome ? keys : [];
  const remarks = remarksOn(chosen, outcome?.above);
  return {
    headings,
    keys: sorted,
    rows,
    remarks,
    onSort: (name, adds) => onSort(name, adds, sorted),
  };
}
