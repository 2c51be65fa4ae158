// The table: a file's columns, and after a sort its first and last rows.

import { type Cell, type Excerpt, MAX_COLUMNS, printable, shortened } from "../preview/excerpt.js";
import { byId, html } from "./dom.js";
import type { Key } from "./keys.js";
import { formatCount } from "./numbers.js";

export interface TableView {
  /** `reading` is how the column is read as a key, if that is known. */
  headings: { name: string; reading?: string }[];
  /** Those that the rows are sorted by. */
  keys: Key[];
  /** The rows, or why there are none. */
  rows: Excerpt | string;
  /** Further sentences, under the table. */
  remarks: string[];
  /** Absent where the headings are no keys. `adds` keeps the earlier keys. */
  onSort?: (name: string, adds: boolean) => void;
}

function headingOf(
  { name, reading = "" }: TableView["headings"][number],
  { keys, rows, onSort }: TableView,
): HTMLElement {
  const place = keys.findIndex(({ column = name }) => column === name);
  const key = keys[place] as Key | undefined;
  const arrow = key ? `${key.descending ? "↓" : "↑"}${keys.length > 1 ? place + 1 : ""}` : "";
  const title = [
    html("b", {}, printable(shortened(name))),
    html("i", { "aria-hidden": "true" }, arrow),
    html("small", {}, reading),
  ];
  const heading = html("th", { scope: "col" }, html(onSort ? "button" : "span", {}, ...title));
  if (place === 0) heading.ariaSort = key?.descending ? "descending" : "ascending";
  if (reading === "number" && typeof rows !== "string") heading.className = "number";
  if (onSort) heading.onclick = ({ shiftKey }) => onSort(name, shiftKey);
  return heading;
}

function rowsOf({ rows, first, last }: Excerpt, { headings }: TableView): HTMLElement[] {
  const cellOf = (cell: Cell, at: number): HTMLElement => {
    const classes = [headings[at].reading === "number" && "number", cell === null && "null"];
    const text = printable(cell ?? "null");
    return html("td", { class: classes.filter(Boolean).join(" "), title: text }, text);
  };
  const from = (start: number) => (cells: Cell[], at: number) =>
    html("tr", {}, html("th", { scope: "row" }, formatCount(start + at + 1)), ...cells.map(cellOf));
  const between = `${formatCount(rows - first.length - last.length)} more`;
  const gap = html(
    "tr",
    { class: "gap" },
    html("th", {}, "⋮"),
    html("td", { colspan: headings.length }, between),
  );
  return [
    ...first.map(from(0)),
    ...(last.length > 0 ? [gap] : []),
    ...last.map(from(rows - last.length)),
  ];
}

export function showTable(view: TableView): void {
  const { rows, onSort } = view;
  const isShown = typeof rows !== "string";
  const more = isShown ? rows.moreColumns : view.headings.length - MAX_COLUMNS;
  byId("rows-title").textContent = !isShown
    ? "Columns"
    : rows.last.length > 0
      ? "First and last rows"
      : "Rows";
  byId("rows-note").textContent = [
    onSort && "Click a heading to sort by it, and again to reverse. Shift-click adds a key.",
    more > 0 && `${formatCount(more)} more columns are not shown.`,
  ]
    .filter(Boolean)
    .join(" ");
  const table = byId("rows");
  const buttons = (): HTMLElement[] => [...table.querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement as HTMLElement);
  const headings = view.headings
    .slice(0, isShown ? undefined : MAX_COLUMNS)
    .map((heading) => headingOf(heading, view));
  table.replaceChildren(
    html("thead", {}, html("tr", {}, ...(isShown ? [html("td")] : []), ...headings)),
    html("tbody", {}, ...(isShown ? rowsOf(rows, view) : [])),
  );
  buttons()[focused]?.focus({ preventScroll: true });
  const lack = !isShown ? rows : rows.rows === 0 ? "There are no rows." : "";
  byId("rows-remarks").textContent = [lack, ...view.remarks].join(" ").trim();
}
