// The form's list of sort keys.

import { byId, html, select } from "./dom.js";

export interface Key {
  /** Absent when the data is a lone column. */
  column?: string;
  descending: boolean;
  /** Whichever of `desc`, `nulls_first`, a type, `nocase` and `natural` are chosen. */
  modifiers: string[];
}

export interface KeyChoices {
  /** Absent where the server has not named them, so that they must be typed. */
  columns?: string[];
  hasStrings: boolean;
  isText: boolean;
}

const FOLDS = { nocase: "Ignore case", natural: "Natural order" };
const TYPES = ["number", "time", "text", "size", "month"].map((type) => [type, `Read as ${type}`]);
const MENUS = {
  Direction: Object.entries({ "": "Ascending", desc: "Descending" }),
  Nulls: Object.entries({ "": "Nulls last", nulls_first: "Nulls first" }),
  "Read as": [["", "Read as detected"], ...TYPES],
};

const menu = (name: keyof typeof MENUS): HTMLElement => select({ "aria-label": name }, MENUS[name]);

export function controlIn(row: Element, label: string): HTMLSelectElement | null {
  return row.querySelector(`[aria-label='${label}']`);
}

export class KeyList {
  private readonly list = byId("keys");
  private choices: KeyChoices = { columns: [], hasStrings: false, isText: false };

  constructor(private readonly onChange: () => void) {
    byId("add-key").onclick = () => {
      this.add();
      onChange();
    };
  }

  get keys(): Key[] {
    return [...this.list.children].map((row) => {
      const chosen = row.querySelectorAll<HTMLInputElement>(":not([aria-label=Column]) > :checked");
      const modifiers = Array.from(chosen, ({ value }) => value).filter(Boolean);
      const name = controlIn(row, "Column")?.value;
      const column = this.choices.columns ? name : name || undefined;
      return { column, descending: modifiers.includes("desc"), modifiers };
    });
  }

  /** Starts again with one key. With `keeps`, keys stay on their columns while those keep their number. */
  offer(choices: KeyChoices, keeps = false): void {
    const [before, { columns }] = [this.choices.columns, choices];
    this.choices = choices;
    if (keeps && before?.length === columns?.length) {
      for (const row of this.list.children)
        for (const [at, name] of columns?.entries() ?? [])
          Object.assign(controlIn(row, "Column")!.options[at], { value: name, text: name });
      return;
    }
    byId("add-key").hidden = (choices.columns?.length ?? Infinity) < 2;
    this.list.replaceChildren();
    this.add();
  }

  /** Reverses a column that the rows are `sorted` by. Any other becomes the only key, or with `adds` the last. */
  sortBy(name: string, adds: boolean, sorted: Key[]): void {
    const rows = [...this.list.children];
    const row =
      rows.find((each) => (controlIn(each, "Column")?.value ?? name) === name) ?? this.add();
    const column = controlIn(row, "Column");
    if (column?.options && ![...column.options].some(({ value }) => value === name))
      column.append(html("option", { value: name }, name));
    if (column) column.value = name;
    const before = sorted
      .slice(0, adds ? undefined : 1)
      .find(({ column = name }) => column === name);
    controlIn(row, "Direction")!.value = before && !before.descending ? "desc" : "";
    if (!adds) this.list.replaceChildren(row);
    this.onChange();
  }

  /** `type` may also be `natural`. A column that is no key yet becomes the only one. */
  readAs(name: string, type: string): void {
    const find = (): Element | undefined =>
      [...this.list.children].find((row) => (controlIn(row, "Column")?.value ?? name) === name);
    if (!find()) this.sortBy(name, false, []);
    const row = find()!;
    if (type in FOLDS) row.querySelector<HTMLInputElement>(`input[value=${type}]`)!.checked = true;
    else controlIn(row, "Read as")!.value = type;
  }

  private add(): Element {
    const { columns, hasStrings, isText } = this.choices;
    const row = html("div", { class: "key" }, menu("Direction"));
    if (columns?.length !== 0) {
      const used = new Set(this.keys.map((key) => key.column));
      const column = columns
        ? select({ "aria-label": "Column" }, columns)
        : html("input", { "aria-label": "Column", placeholder: "Column" });
      if (columns) column.value = columns.find((name) => !used.has(name)) ?? columns[0];
      const remove = html("button", { type: "button", "aria-label": "Remove this key" }, "×");
      remove.onclick = () => {
        row.remove();
        this.onChange();
      };
      row.prepend(column);
      row.append(menu("Nulls"), remove);
    }
    if (isText) row.append(menu("Read as"));
    const folds = Object.entries(FOLDS).map(([value, label]) =>
      html("label", { class: "check" }, html("input", { type: "checkbox", value }), label),
    );
    if (hasStrings) row.append(html("div", { class: "folds" }, ...folds));
    this.list.append(row);
    return row;
  }
}
