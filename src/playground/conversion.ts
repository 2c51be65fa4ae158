// The other formats in which a result can be downloaded.

import type { Format } from "../spec/formats.js";
import { byId, html } from "./dom.js";
import { FORMAT_NAMES } from "./options.js";
import { type SortRequest, hasRows, optionsWithout } from "./request.js";
import type { Outcome } from "./sorting.js";

const OFFERED: Format[] = ["parquet", "feather", "csv", "tsv", "ndjson", "json"];

export function offerFormats(outcome?: Outcome): void {
  const menu = byId("download-as");
  const others = OFFERED.filter((format) => format !== outcome?.format);
  menu.hidden = !outcome;
  menu.replaceChildren(
    html("option", { value: "", hidden: "" }, "Download as…"),
    ...others.map((value) => html("option", { value }, FORMAT_NAMES[value])),
  );
}

/** A download is likely to be opened in a spreadsheet, which must run none of its cells. */
export function convertedTo(request: SortRequest, to: Format): SortRequest {
  const options = optionsWithout(request, ["compression"]);
  return { ...request, to, options: hasRows(to) ? { ...options, formulas: "escape" } : options };
}
