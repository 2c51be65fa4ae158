// The form: which data to sort, and how.

import { DISTRIBUTIONS, generate } from "./distributions.js";
import { byId, html } from "./dom.js";
import { type Contents, inspect } from "./inspect.js";
import { KeyList } from "./keys.js";
import { formatCount } from "./numbers.js";
import { type SortRequest, isText } from "./request.js";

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
const TEXT_OPTIONS = ["delimiter", "header", "decimal", "dayfirst", "charset", "na", "type"];

export class Form {
  private readonly form = byId<HTMLFormElement>("request");
  private readonly keyList: KeyList;
  private chosen: (Contents & { file: File }) | undefined;
  /** Kept, so that another model sorts the same keys and "Save the input" gives them. */
  private generated: { recipe: string; file: File } | undefined;

  constructor(private readonly onChange: () => void) {
    this.keyList = new KeyList(onChange);
    const option = (name: string): HTMLElement => html("option", {}, name);
    byId("distribution").append(...Object.keys(DISTRIBUTIONS).map(option));
    byId("dtype").append(...DTYPES.map(option));
    this.showSource();
    this.form.addEventListener("input", ({ target }) => {
      if (target === byId("file")) void this.choose(byId("file").files?.[0]);
      if ((target as HTMLInputElement).name === "source") this.showSource();
      onChange();
    });
    this.acceptDrops();
  }

  get isGenerated(): boolean {
    return this.radios("source").value === "generated";
  }

  get request(): SortRequest {
    const options = {
      model: this.radios("model").value.replace("auto", ""),
      output: byId("output").value.replace("rows", ""),
      distinct: byId("distinct").checked ? "true" : "",
      limit: byId("limit").value.trim(),
      per: this.isGenerated ? "" : byId("per").value,
      locale: this.isGenerated ? "" : byId("locale").value.trim(),
    };
    const { isGenerated, chosen } = this;
    for (const name of byId("text-options").hidden ? [] : TEXT_OPTIONS) {
      Object.assign(options, { [name]: byId(name).value });
    }
    const to = byId("table-options").hidden ? "" : (byId("to").value as SortRequest["to"]);
    if (!isGenerated && (to || chosen?.format) === "parquet")
      Object.assign(options, { compression: byId("compression").value });
    return {
      to: to || undefined,
      fileName: isGenerated ? "keys.bin" : (chosen?.file.name ?? "FILE"),
      format: isGenerated ? "raw" : chosen?.format,
      dtype: isGenerated ? "float64" : byId("dtype").value,
      keys: this.keyList.keys,
      options: Object.fromEntries(Object.entries(options).filter(([, value]) => value !== "")),
    };
  }

  data(): File {
    if (!this.isGenerated) {
      if (this.chosen) return this.chosen.file;
      throw new Error("Drop a file first, or pick a distribution.");
    }
    const [shape, count] = [byId("distribution").value, Number(byId("count").value)];
    const recipe = `${count} ${shape}`;
    if (this.generated?.recipe !== recipe)
      this.generated = { recipe, file: generate(shape, count) };
    return this.generated.file;
  }

  private radios(name: string): RadioNodeList {
    return this.form.elements.namedItem(name) as RadioNodeList;
  }

  private showSource(): void {
    byId("generated").hidden = !this.isGenerated;
    byId("uploaded").hidden = this.isGenerated;
    const format = this.isGenerated ? undefined : this.chosen?.format;
    byId("text-options").hidden = !isText(format) && format !== "json";
    byId("table-options").hidden = !["parquet", "arrow", "feather"].includes(format ?? "");
    for (const name of ["per", "locale"]) byId(name).disabled = this.isGenerated;
    const hasStrings = format !== undefined && format !== "raw" && format !== "npy";
    this.keyList.reset(this.isGenerated ? [] : (this.chosen?.columns ?? []), hasStrings);
  }

  private async choose(file: File | undefined): Promise<void> {
    if (!file) return;
    // A dropped folder cannot be read.
    const contents = await inspect(file).catch((): Contents => ({ columns: [] }));
    this.chosen = { file, ...contents };
    const format = contents.format ? FORMAT_NAMES[contents.format] : "Unknown format";
    byId("file-name").textContent = file.name;
    byId("file-note").textContent = `${format}, ${formatCount(file.size)} bytes`;
    byId("dtype-field").hidden = contents.format !== "raw";
    for (const name of [...TEXT_OPTIONS, "to", "compression", "per"]) byId(name).value = "";
    // Choosing the same file again, after it has changed, must count as a choice.
    byId("file").value = "";
    this.radios("source").value = "file";
    this.showSource();
    this.onChange();
  }

  /** Anywhere on the page, since a near miss would make the browser leave it. */
  private acceptDrops(): void {
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        document.body.classList.toggle("dragging", type === "dragover");
        if (type === "drop") void this.choose(event.dataTransfer.files[0]);
      });
    }
  }
}
