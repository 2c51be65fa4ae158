// The form: which data to sort, and how.

import type { Heading } from "../preview/excerpt.js";
import { inBackground } from "./background.js";
import { DISTRIBUTIONS } from "./samples.js";
import { byId, html } from "./dom.js";
import type { Contents } from "./inspect.js";
import { KeyList } from "./keys.js";
import { formatBytes } from "./numbers.js";
import { type SortRequest, isText } from "./request.js";

export interface Listener {
  /** Other data has been chosen, so that no earlier result is its own. */
  onData(): void;
  /** The data's columns are known, or are to be read in another way. `areOthers` if their names have changed. */
  onColumns(areOthers?: boolean): void;
  onChange(): void;
}

const DTYPES = ["float64", "float32", "int64", "int32", "int16", "int8"].flatMap((dtype) =>
  dtype.startsWith("int") ? [dtype, `u${dtype}`] : [dtype],
);
const FORMAT_NAMES = {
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
const TEXT_OPTIONS = [
  "format",
  "delimiter",
  "quote",
  "escape",
  "header",
  "header_rows",
  "footer_rows",
  "century_start",
  "decimal",
  "dayfirst",
  "charset",
  "na",
];
/** Each has the control of that id. */
export const OPTIONS = ["output", "limit", "per", "locale", "compression", ...TEXT_OPTIONS];

export class Form {
  readonly keyList: KeyList;
  /** Settles once the file that was chosen last has been looked at. */
  ready: Promise<unknown> = Promise.resolve();
  private readonly form = byId<HTMLFormElement>("request");
  private file: File | undefined;
  private contents: Contents | undefined;
  private inspecting = new AbortController();
  /** Kept, so that another model sorts the same keys and "Save the input" gives them. */
  private generated: { recipe: string; file: File } | undefined;

  constructor(private readonly listener: Listener) {
    this.keyList = new KeyList(() => listener.onChange());
    const option = (name: string): HTMLElement => html("option", {}, name);
    byId("distribution").append(...Object.keys(DISTRIBUTIONS).map(option));
    byId("dtype").append(...DTYPES.map(option));
    this.showSource();
    this.form.addEventListener("input", ({ target }) => this.onInput(target as HTMLInputElement));
    this.acceptDrops();
  }

  get isGenerated(): boolean {
    return this.radios("source").value === "generated";
  }

  /** Of the chosen file. A lone column is called `value`. */
  get columns(): (Partial<Heading> & { name: string })[] | undefined {
    const columns = this.isGenerated ? undefined : this.contents?.columns;
    return columns?.length === 0 ? [{ name: "value" }] : columns;
  }

  /** The start of the chosen text. */
  get sample(): string | undefined {
    return this.isGenerated ? undefined : this.contents?.sample;
  }

  get request(): SortRequest {
    const { isGenerated, contents } = this;
    const to = (this.valueOf("to") || undefined) as SortRequest["to"];
    const options = {
      model: this.radios("model").value.replace("auto", ""),
      distinct: byId("distinct").checked ? "true" : "",
      ...Object.fromEntries(OPTIONS.map((name) => [name, this.valueOf(name)])),
      ...((to ?? contents?.format) !== "parquet" && { compression: "" }),
    };
    return {
      to,
      fileName: isGenerated ? "keys.bin" : (this.file?.name ?? "FILE"),
      format: isGenerated ? "raw" : contents?.format,
      dialect: isGenerated ? undefined : contents?.dialect,
      dtype: isGenerated ? "float64" : byId("dtype").value,
      keys: this.keyList.keys,
      options: Object.fromEntries(Object.entries(options).filter(([, value]) => value !== "")),
    };
  }

  async data(signal: AbortSignal): Promise<File> {
    if (!this.isGenerated) {
      if (this.file) return this.file;
      throw new Error("Drop a file first, or try the sample.");
    }
    const [shape, count] = [byId("distribution").value, Number(byId("count").value)];
    const recipe = `${count} ${shape}`;
    if (this.generated?.recipe !== recipe)
      this.generated = { recipe, file: await inBackground(signal, "generate", shape, count) };
    return this.generated.file;
  }

  choose(file: File | undefined): void {
    if (!file) return;
    [this.file, this.contents] = [file, undefined];
    for (const name of [...TEXT_OPTIONS, "to", "compression", "per"]) byId(name).value = "";
    // Choosing the same file again, after it has changed, must count as a choice.
    byId("file").value = "";
    this.radios("source").value = "file";
    this.showSource();
    this.listener.onData();
    this.ready = this.inspect(file);
  }

  private valueOf(id: string): string {
    const control = byId(id);
    if (control.disabled || control.closest("[hidden]")) return "";
    return id === "per" || id === "na" ? control.value : control.value.trim();
  }

  private radios(name: string): RadioNodeList {
    return this.form.elements.namedItem(name) as RadioNodeList;
  }

  private onInput({ id, name, files }: HTMLInputElement): void {
    if (id === "file") return this.choose(files?.[0]);
    if (name === "source") this.showSource();
    if (name === "source" || id === "distribution" || id === "count") this.listener.onData();
    if (name === "source" || id === "token") this.listener.onColumns();
    if (this.file && TEXT_OPTIONS.includes(id)) this.ready = this.inspect(this.file);
    this.listener.onChange();
  }

  private showSource(keepsKeys = false): void {
    const { isGenerated, contents } = this;
    const format = isGenerated ? "raw" : contents?.format;
    // What the page cannot open, such as zstd, may hold anything.
    const isUnknown = !isGenerated && contents !== undefined && !format;
    const mayBeText = isUnknown || isText(format);
    byId("generated").hidden = !isGenerated;
    byId("uploaded").hidden = isGenerated;
    byId("dtype-field").hidden = isGenerated || format !== "raw";
    byId("text-options").hidden = !mayBeText;
    byId("table-options").hidden = !["parquet", "arrow", "feather"].includes(format ?? "");
    for (const name of ["per", "locale"]) byId(name).disabled = isGenerated;
    const columns = isGenerated || !contents ? [] : contents.columns?.map(({ name }) => name);
    const hasStrings = isUnknown || (format !== undefined && format !== "raw" && format !== "npy");
    this.keyList.offer({ columns, hasStrings, isText: mayBeText }, keepsKeys);
  }

  private async inspect(file: File): Promise<void> {
    this.inspecting.abort();
    const { signal } = (this.inspecting = new AbortController());
    const isAgain = this.contents !== undefined;
    // A dropped folder cannot be read, and a charset may be half typed.
    const contents = await inBackground(signal, "inspect", file, this.request.options).catch(
      (): Contents => this.contents ?? {},
    );
    if (signal.aborted) return void (await this.ready);
    const areOthers = JSON.stringify(contents.columns) !== JSON.stringify(this.contents?.columns);
    this.contents = contents;
    const format = contents.format ? FORMAT_NAMES[contents.format] : "Unknown format";
    byId("file-name").textContent = file.name;
    byId("file-note").textContent = `${format}, ${formatBytes(file.size)}`;
    this.showSource(isAgain);
    this.listener.onColumns(areOthers);
    this.listener.onChange();
  }

  /** Anywhere on the page, since a near miss would make the browser leave it. */
  private acceptDrops(): void {
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        document.body.classList.toggle("dragging", type === "dragover");
        if (type === "drop") this.choose(event.dataTransfer.files[0]);
      });
    }
  }
}
