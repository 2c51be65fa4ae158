// The form's list of sort keys.

import { byId, html } from "./dom.js";

export interface Key {
  /** Absent when the data is a lone column. */
  column?: string;
  descending: boolean;
  /** Whichever of `nulls_first`, a type, `nocase` and `natural` are chosen. */
  modifiers: string[];
}

export interface KeyChoices {
  /** Absent where the page cannot read them, so that they must be typed. */
  columns?: string[];
  hasStrings: boolean;
  isText: boolean;
}

const FOLDS = { nocase: "Ignore case", natural: "Natural order" };
const DIRECTIONS = { "": "Ascending", desc: "Descending" };
const NULLS = { "": "Nulls last", nulls_first: "Nulls first" };
const TYPES = {
  "": "Read as detected",
  number: "Read as number",
  time: "Read as time",
  text: "Read as text",
  size: "Read as size",
};

function select(label: string, choices: [value: string, text: string][]): HTMLSelectElement {
  const made = html("select", { "aria-label": label });
  for (const [value, text] of choices) made.append(html("option", { value }, text));
  return made;
}

function controlIn(row: Element, label: string): HTMLSelectElement | null {
  return row.querySelector(`[aria-label='${label}']`);
}

export class KeyList {
  private readonly list = byId("keys");
  private readonly addButton = byId("add-key");
  private choices: KeyChoices = { columns: [], hasStrings: false, isText: false };

  constructor(private readonly onChange: () => void) {
    this.addButton.addEventListener("click", () => {
      this.add();
      onChange();
    });
  }

  get keys(): Key[] {
    return [...this.list.children].map((row) => {
      const [direction, ...chosen] = ["Direction", "Nulls", "Read as"].map(
        (label) => controlIn(row, label)?.value,
      );
      const ticked = Array.from(
        row.querySelectorAll<HTMLInputElement>("input:checked"),
        ({ value }) => value,
      );
      const column = controlIn(row, "Column")?.value;
      return {
        column: this.choices.columns ? column : column || undefined,
        descending: Boolean(direction),
        modifiers: [...chosen, ...ticked].filter((word): word is string => Boolean(word)),
      };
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
    this.addButton.hidden = (choices.columns?.length ?? Infinity) < 2;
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

  private add(): Element {
    const { columns, hasStrings, isText } = this.choices;
    const row = html("div", { class: "key" }, select("Direction", Object.entries(DIRECTIONS)));
    if (columns?.length !== 0) {
      const used = new Set(this.keys.map((key) => key.column));
      const column = columns
        ? select(
            "Column",
            columns.map((name) => [name, name]),
          )
        : html("input", { "aria-label": "Column", placeholder: "Column" });
      if (columns) column.value = columns.find((name) => !used.has(name)) ?? columns[0];
      const remove = html("button", { type: "button", "aria-label": "Remove this key" }, "×");
      remove.addEventListener("click", () => {
        row.remove();
        this.onChange();
      });
      row.prepend(column);
      row.append(select("Nulls", Object.entries(NULLS)), remove);
    }
    if (isText) row.append(select("Read as", Object.entries(TYPES)));
    const folds = Object.entries(FOLDS).map(([value, label]) =>
      html("label", { class: "check" }, html("input", { type: "checkbox", value }), label),
    );
    if (hasStrings) row.append(html("div", { class: "folds" }, ...folds));
    this.list.append(row);
    return row;
  }
}
