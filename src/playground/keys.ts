// The form's list of sort keys.

import { byId, html } from "./dom.js";

export interface Key {
  /** Absent when the data is a lone column. */
  column?: { name: string; index: number };
  descending: boolean;
  nullsFirst: boolean;
  /** Whichever of `nocase` and `natural` are ticked. */
  folds: string[];
}

const FOLDS = { nocase: "Ignore case", natural: "Natural order" };

function select(label: string, choices: string[]): HTMLSelectElement {
  const options = choices.map((choice) => html("option", {}, choice));
  return html("select", { "aria-label": label }, ...options);
}

export class KeyList {
  private readonly list = byId("keys");
  private readonly addButton = byId("add-key");
  private columns: string[] = [];
  private hasStrings = false;

  constructor(private readonly onChange: () => void) {
    this.addButton.addEventListener("click", () => {
      this.add();
      onChange();
    });
  }

  get keys(): Key[] {
    return [...this.list.children].map((row) => {
      const [direction, index, nulls] = ["Direction", "Column", "Nulls"].map(
        (label) => row.querySelector<HTMLSelectElement>(`[aria-label=${label}]`)?.selectedIndex,
      );
      const column = index === undefined ? undefined : { name: this.columns[index], index };
      const ticked = row.querySelectorAll<HTMLInputElement>("input:checked");
      const folds = Array.from(ticked, ({ value }) => value);
      return { column, descending: direction === 1, nullsFirst: nulls === 1, folds };
    });
  }

  /** Starts again with one key. */
  reset(columns: string[], hasStrings: boolean): void {
    this.hasStrings = hasStrings;
    this.columns = columns;
    this.addButton.hidden = columns.length < 2;
    this.list.replaceChildren();
    this.add();
  }

  private add(): void {
    const row = html("div", { class: "key" }, select("Direction", ["Ascending", "Descending"]));
    if (this.columns.length > 0) {
      const column = select("Column", this.columns);
      const used = new Set(this.keys.map((key) => key.column?.index));
      column.selectedIndex = Math.max(
        0,
        this.columns.findIndex((_, index) => !used.has(index)),
      );
      const remove = html("button", { type: "button", "aria-label": "Remove this key" }, "×");
      remove.addEventListener("click", () => {
        row.remove();
        this.onChange();
      });
      row.prepend(column);
      row.append(select("Nulls", ["Nulls last", "Nulls first"]), remove);
    }
    const folds = Object.entries(FOLDS).map(([value, label]) =>
      html("label", { class: "check" }, html("input", { type: "checkbox", value }), label),
    );
    if (this.hasStrings) row.append(html("div", { class: "folds" }, ...folds));
    this.list.append(row);
  }
}
