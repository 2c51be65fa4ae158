// The form: which data to sort, and how.

import type { Inspection } from "../spec/report.js";
import type { Remedy } from "../spec/wording.js";
import { Api } from "./api.js";
import { inBackground } from "./background.js";
import { byId, html } from "./dom.js";
import { KeyList } from "./keys.js";
import { formatBytes } from "./numbers.js";
import * as controls from "./options.js";
import { clearError, showError } from "./refusal.js";
import { type SortRequest, hasNoOrder, hasRows, isTable, isText } from "./request.js";
import { DISTRIBUTIONS } from "./samples.js";

function keyNamesOf(inspection?: Inspection): string[] | undefined {
  const keys = inspection?.columns.filter(({ type }) => !hasNoOrder(type, inspection.format));
  return keys?.map(({ name }) => name);
}

export class Form {
  readonly keyList: KeyList;
  /** Settles once the file that was chosen last has been looked at. */
  ready: Promise<unknown> = Promise.resolve();
  /** Why the server has named no columns of the file. */
  refusal: Error | undefined;
  private readonly form = byId<HTMLFormElement>("request");
  private file: File | undefined;
  private inspection: Inspection | undefined;
  private inspecting = new AbortController();
  /** Kept, so that another model sorts the same keys and "Save the input" gives them. */
  private generated: { recipe: string; file: File } | undefined;

  /** `onChange` is told whether other data has been chosen, of which no earlier result is. */
  constructor(private readonly onChange: (isOtherData?: boolean) => void) {
    this.keyList = new KeyList(onChange);
    for (const name in DISTRIBUTIONS) byId("distribution").append(html("option", {}, name));
    controls.addOptions();
    this.showSource();
    this.form.addEventListener("input", ({ target }) => this.onInput(target as HTMLInputElement));
    this.acceptDrops();
  }

  get isGenerated(): boolean {
    return this.radios("source").value === "generated";
  }

  get request(): SortRequest {
    const { isGenerated, file } = this;
    const inspection = isGenerated ? undefined : this.inspection;
    const { to, ...options } = controls.statedOptions();
    const model = this.radios("model").value;
    if ((to ?? inspection?.format) !== "parquet") delete options.compression;
    return {
      fileName: isGenerated ? "keys.bin" : (file?.name ?? "FILE"),
      inspection,
      to: to as SortRequest["to"],
      keys: this.keyList.keys,
      options: { ...(isGenerated && { dtype: "float64" }), ...(model && { model }), ...options },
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
    [this.file, this.inspection] = [file, undefined];
    controls.resetOptions();
    // Choosing the same file again, after it has changed, must count as a choice.
    byId("file").value = "";
    byId("file-name").textContent = file.name;
    byId("file-note").textContent = "Reading…";
    this.radios("source").value = "file";
    this.showSource(false);
    this.onChange(true);
    this.ready = this.inspect(file, true);
  }

  /** `column` is the one that the remedy's message names. */
  follow({ options: { type, ...options } }: Remedy, column = "value"): void {
    for (const [name, value] of Object.entries(options)) controls.setOption(name, value);
    const groups = byId("per").value.split(",");
    const group = groups.findIndex((key) => key.split(":")[0].trim() === column);
    if (type && group < 0) this.keyList.readAs(column, type);
    else if (type) byId("per").value = groups.with(group, `${groups[group]}:${type}`).join();
    const isChanged = Object.values(options).some((value) => value !== "");
    if (isChanged && this.file) this.ready = this.inspect(this.file, false);
  }

  private radios(name: string): RadioNodeList {
    return this.form.elements.namedItem(name) as RadioNodeList;
  }

  private onInput({ id, name, files }: HTMLInputElement): void {
    if (id === "file") return this.choose(files?.[0]);
    if (name === "source") this.showSource();
    const mayChange = name === "source" || id === "token" || controls.READING_OPTIONS.includes(id);
    if (mayChange && this.file && !this.isGenerated) this.ready = this.inspect(this.file, false);
    this.onChange(name === "source" || id === "distribution" || id === "count");
  }

  private showSource(hasLooked = this.file !== undefined, keepsKeys = false): void {
    const { isGenerated, inspection, file } = this;
    const format = isGenerated ? "raw" : inspection?.format;
    // A file that was refused may yet be read, once the user says what it is.
    const isUnknown = hasLooked && !format;
    const mayBeRaw = isUnknown || format === "raw" || /\.(bin|raw)$/i.test(file?.name ?? "");
    const mayBeText = isUnknown || isText(format);
    byId("generated").hidden = !isGenerated;
    byId("uploaded").hidden = isGenerated;
    byId("raw-options").hidden = !mayBeRaw;
    byId("text-options").hidden = !mayBeText;
    byId("table-options").hidden = !isTable(format);
    for (const name of ["per", "locale"]) byId(name).disabled = isGenerated;
    const names = isGenerated || !hasLooked ? [] : keyNamesOf(inspection);
    const isLone = String(names) === "value" && !isTable(format) && !hasRows(format);
    const hasStrings = mayBeText || isTable(format);
    this.keyList.offer({ columns: isLone ? [] : names, hasStrings, isText: mayBeText }, keepsKeys);
  }

  private async inspect(file: File, isNew: boolean): Promise<void> {
    this.inspecting.abort();
    this.inspecting = new AbortController();
    const { signal } = this.inspecting;
    const before = this.inspection;
    const found = await new Api(signal)
      .inspect(file, controls.statedOptions(controls.READING_OPTIONS))
      .catch((error: Error) => error);
    if (signal.aborted) return void (await this.ready);
    const isRefused = found instanceof Error;
    this.refusal = isRefused ? found : undefined;
    // An option may be half typed. The columns then stay, and a sort says what is wrong.
    const kept = before && before.format !== "raw" ? { ...before, options: {} } : undefined;
    this.inspection = isRefused ? kept : found;
    const format = this.inspection
      ? controls.FORMAT_NAMES[this.inspection.format]
      : "Unknown format";
    byId("file-note").textContent = `${format}, ${formatBytes(file.size)}`;
    this.showSource(true, !isNew && before?.format === this.inspection?.format);
    if (!isRefused) clearError();
    else if (isNew) showError(found);
    this.onChange();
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
