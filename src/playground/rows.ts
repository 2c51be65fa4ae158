// The table: a file's columns, and after a sort its first and last rows.

import { type Cell, type Excerpt, MAX_COLUMNS, printable, shortened } from "../preview/excerpt.js";
import { byId, html } from "./dom.js";
import type { Key } from "./keys.js";
import { formatCount } from "./numbers.js";
import { type SortRequest, hasNoOrder, hasRows } from "./request.js";
import type { Outcome } from "./sorting.js";

/** `adds` keeps the earlier keys, and `sorted` are those of the rows that are shown. */
type OnSort = (name: string, adds: boolean, sorted: Key[]) => void;

const QUOTED_LINES = 3;

function headingOf(name: string, type: string, sorted: Key[], onSort?: OnSort): HTMLElement {
  const place = sorted.findIndex(({ column = name }) => column === name);
  const key = sorted[place] as Key | undefined;
  const arrow = key ? `${key.descending ? "↓" : "↑"}${sorted.length > 1 ? place + 1 : ""}` : "";
  const title = [
    html("b", {}, printable(shortened(name))),
    html("i", { "aria-hidden": "true" }, arrow),
    html("small", {}, type),
  ];
  const heading = html("th", { scope: "col" }, html(onSort ? "button" : "span", {}, ...title));
  if (place === 0) heading.ariaSort = key?.descending ? "descending" : "ascending";
  heading.onclick = ({ shiftKey }) => {
    // Safari gives a button no focus when it is clicked.
    heading.querySelector("button")?.focus({ preventScroll: true });
    onSort?.(name, shiftKey, sorted);
  };
  return heading;
}

function rowsOf({ rows, first, last }: Excerpt, headings: HTMLElement[]): HTMLElement[] {
  const cellOf = (cell: Cell, at: number): HTMLElement => {
    const classes = `${headings[at].className} ${cell === null ? "null" : ""}`;
    const text = printable(cell ?? "null");
    return html("td", { class: classes, title: text }, text);
  };
  const from = (start: number) => (cells: Cell[], at: number) =>
    html("tr", {}, html("th", { scope: "row" }, formatCount(start + at + 1)), ...cells.map(cellOf));
  if (last.length === 0) return first.map(from(0));
  const between = `${formatCount(rows - first.length - last.length)} more`;
  const gap = [html("th", {}, "⋮"), html("td", { colspan: headings.length }, between)];
  return [
    ...first.map(from(0)),
    html("tr", { class: "gap" }, ...gap),
    ...last.map(from(rows - last.length)),
  ];
}

/** Why there are no rows, and what the server has made of a text. */
function remarksOn({ inspection, options }: SortRequest, outcome?: Outcome): string {
  const { excerpt = "", above = [] } = outcome ?? {};
  const quoted = above.slice(0, QUOTED_LINES).map((line) => `“${printable(line)}”`);
  const unquoted = above.length - quoted.length;
  const more = unquoted > 0 ? ` and ${formatCount(unquoted)} more lines` : "";
  const isGuessed = inspection?.options.header !== false && !options.header && !options.header_line;
  const remarks = [
    typeof excerpt === "string" ? excerpt : excerpt.rows === 0 && "There are no rows.",
    above.length > 0 && `Left on top, unsorted: ${quoted.join(", ")}${more}.`,
    isGuessed &&
      hasRows(inspection?.format) &&
      "If these headings are data, choose “Header: No” under More options.",
  ];
  return remarks.filter(Boolean).join(" ");
}

/** Runs `change`, and scrolls so that the heading with the focus is where it was, and whole. */
export function keepingPlace(change: () => void): void {
  const buttons = (): HTMLElement[] => [...byId("rows").querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement as HTMLElement);
  const before = buttons()[focused]?.getBoundingClientRect();
  change();
  const button = buttons()[focused];
  if (!button) return;
  const after = button.getBoundingClientRect();
  button.focus({ preventScroll: true });
  byId("scroller").scrollBy(after.left - before.left, 0);
  scrollBy(0, after.top - before.top);
  if (before.top >= 0) button.scrollIntoView({ block: "nearest", inline: "nearest" });
}

export function showTable(chosen: SortRequest, outcome: Outcome | undefined, onSort: OnSort): void {
  const rows = typeof outcome?.excerpt === "object" ? outcome.excerpt : undefined;
  const found = chosen.inspection?.columns ?? [];
  const isIndices = Boolean(rows && outcome?.request.options.output);
  const sorted = outcome && !isIndices ? outcome.request.keys : [];
  const columns =
    rows?.headings ?? found.slice(0, MAX_COLUMNS).map(({ name }) => ({ name, kind: "" }));
  const headings = columns.map(({ name, kind }) => {
    const place = sorted.findIndex(({ column = name }) => column === name);
    const used = place < 0 ? undefined : outcome?.report.keys?.at(place - sorted.length);
    const type = used?.type ?? found.find((column) => column.name === name)?.type ?? kind;
    const isKey = !isIndices && !hasNoOrder(type, chosen.inspection?.format);
    const heading = headingOf(name, type, sorted, isKey ? onSort : undefined);
    if (rows && (type === "number" || kind === "number")) heading.className = "number";
    // Even shares keep a heading where it was once the rows appear, as far as they fit.
    heading.style.width = `${100 / columns.length}%`;
    return heading;
  });
  const more = rows?.moreColumns ?? found.length - MAX_COLUMNS;
  const title = rows?.last.length ? "First and last rows" : "Rows";
  const notes = [
    !isIndices && "Click a heading to sort by it, and again to reverse. Shift-click adds a key.",
    more > 0 && `${formatCount(more)} more columns are not shown.`,
  ];
  byId("rows-title").textContent = rows ? title : "Columns";
  byId("rows-note").textContent = notes.filter(Boolean).join(" ");
  byId("rows").replaceChildren(
    html("thead", {}, html("tr", {}, html("td"), ...headings)),
    html("tbody", {}, ...(rows ? rowsOf(rows, headings) : [])),
  );
  byId("rows-remarks").textContent = remarksOn(chosen, outcome);
}
