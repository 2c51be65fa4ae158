// The controls under "More options". Each has its option's name as its id.

import type { Format } from "../spec/formats.js";
import { DIALECT, OPTIONS, type OptionName } from "../spec/options.js";
import { VALUE_LABELS, labelOf } from "../spec/wording.js";
import { byId, html, select } from "./dom.js";

export const FORMAT_NAMES: Record<Format, string> = {
  arrow: "Arrow stream",
  feather: "Arrow file",
  parquet: "Parquet",
  npy: "NumPy array",
  json: "JSON array",
  raw: "Packed column",
  csv: "CSV",
  tsv: "TSV",
  ndjson: "JSON lines",
  lines: "Lines of text",
};
const { parquet, feather } = FORMAT_NAMES;
const CHOICES = { ...VALUE_LABELS, to: { parquet, feather } };

/** What an empty control shows. Any other shows "Detect". */
const UNSET: Partial<Record<OptionName, string>> = {
  dtype: "Not packed values",
  output: "Rows",
  limit: "All",
  locale: "Such as sv",
  per: "Columns",
  to: "As the file",
  compression: "As the file, or snappy",
  header_rows: "1",
  footer_rows: "0",
  century_start: OPTIONS.century_start.default,
  na: "",
  terminator: "Default",
  misfits: "Default",
};

/** By the id of the element that holds them. */
const GROUPS: Record<string, OptionName[]> = {
  "raw-options": ["dtype"],
  "result-options": ["output", "limit", "locale", "per"],
  "table-options": ["to", "compression"],
  "text-options": ["format", ...(Object.keys(DIALECT) as OptionName[])],
};
/** Those that change what the server finds in a file. */
export const READING_OPTIONS: string[] = [...GROUPS["raw-options"], ...GROUPS["text-options"]];
const CONTROLS = ["distinct", ...Object.values(GROUPS).flat()];

function controlOf(id: OptionName): HTMLElement {
  const { kind, values = [] } = OPTIONS[id];
  const placeholder = UNSET[id] ?? "Detect";
  const choices = CHOICES[id] ? Object.entries(CHOICES[id]) : values;
  const control =
    kind === "choice" || CHOICES[id]
      ? select({ id }, [["", placeholder], ...choices])
      : html("input", { id, placeholder, inputmode: kind === "integer" ? "numeric" : "text" });
  return html("label", {}, labelOf(id), control);
}

export function addOptions(): void {
  for (const [group, names] of Object.entries(GROUPS)) byId(group).append(...names.map(controlOf));
}

export function resetOptions(): void {
  for (const name of CONTROLS) Object.assign(byId(name), { value: "", checked: false });
}

/** Whether the page has a control for the option, and that would change. Null is for clearing it. */
export function canSet(name: string, value: string | null): boolean {
  if (!CONTROLS.includes(name) || byId(name).closest("[hidden]")) return false;
  return value === "" || valueOf(name) !== (value ?? "");
}

/** With "", the control is only shown, for the user to fill in. */
export function setOption(name: string, value: string | null): void {
  const control = byId<HTMLInputElement | HTMLSelectElement>(name);
  if (value === "") {
    control.closest("details")?.setAttribute("open", "");
    return control.focus();
  }
  control.value = value ?? "";
  if (value && control.value !== value)
    control.append(html("option", { value, selected: "" }, value));
}

function valueOf(name: string): string {
  const control = byId(name);
  if (control.disabled || control.closest("[hidden]")) return "";
  if (control.type === "checkbox") return control.checked ? "true" : "";
  return name === "per" || name === "na" ? control.value : control.value.trim();
}

/** Those that the user has set, and that apply to the data. */
export function statedOptions(names = CONTROLS): Record<string, string> {
  const entries = names.map((name) => [name, valueOf(name)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}
