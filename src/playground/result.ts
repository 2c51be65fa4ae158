// Shows a finished sort. Before one, its parts keep their room, so that the table does not move.

import type { Report, Warning } from "../spec/report.js";
import { bucketChart, curveChart, phaseChart } from "./charts.js";
import { offerFormats } from "./conversion.js";
import { byId, html, offer } from "./dom.js";
import { MODEL_NAMES, explain } from "./explain.js";
import { formatCount, formatShare, formatTime } from "./numbers.js";
import { remedyButtons } from "./remedies.js";
import { resultNameOf } from "./request.js";
import type { Outcome } from "./sorting.js";

const UNSORTED = "Nothing is sorted yet.";

function showFigures(report?: Report): void {
  const figures = {
    Rows: report && formatCount(report.rows),
    ...(report && report.rows_out !== report.rows && { Kept: formatCount(report.rows_out) }),
    "Server time": report && formatTime(report.timing_ms.total),
    Model: report && MODEL_NAMES[report.model.kind],
    Workers: report && String(report.threads),
  };
  byId("figures").replaceChildren(
    ...Object.entries(figures).map(([name, value = "–"]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value)),
    ),
  );
}

/** In place of the chart may stand a sentence that says why there is none. */
function showChart(id: string, chart: string | ((width: number) => SVGElement), note = ""): void {
  const frame = byId(id);
  byId(`${id}-note`).textContent = note;
  frame.replaceChildren(
    typeof chart === "string" ? html("p", { class: "nothing" }, chart) : chart(frame.clientWidth),
  );
}

function showCurve(outcome?: Outcome): void {
  const { quantiles = UNSORTED, request } = outcome ?? {};
  if (typeof quantiles === "string") return showChart("cdf", quantiles);
  const { omitted, scale, values } = quantiles;
  const column = request?.keys[0].column;
  const note =
    `Of ${column === undefined ? "the keys" : `“${column}”`}` +
    (scale === "rank" ? ", spaced by rank" : "") +
    (omitted ? `, less about ${formatShare(omitted)} null or not finite` : "");
  if (values.length === 0) showChart("cdf", "There are no values to plot.", note);
  else showChart("cdf", (width) => curveChart(quantiles, width), note);
}

function showBuckets(sizes?: number[]): void {
  if (!sizes?.length)
    return showChart("buckets", sizes ? "This sort needed no buckets." : UNSORTED);
  const note = `Up to ${formatCount(Math.max(...sizes))} keys. Dashed: an even split`;
  showChart("buckets", (width) => bucketChart(sizes, width), note);
}

/** `doubts` are those about the file, which stand until a sort has its own. */
export function showOutcome(outcome: Outcome | undefined, doubts: Warning[] = []): void {
  const { report, result = new Blob() } = outcome ?? {};
  const warnings = report?.warnings ?? doubts;
  for (const id of ["download", "timing"]) byId(id).hidden = !outcome;
  offerFormats(outcome);
  showFigures(report);
  byId("why").textContent = report
    ? explain(report)
    : `${UNSORTED} Click a heading, or press Sort.`;
  byId("warnings").replaceChildren(
    ...warnings.map((warning) => html("li", {}, warning.message, ...remedyButtons(warning))),
  );
  offer(byId<HTMLAnchorElement>("download"), result, outcome ? resultNameOf(outcome.request) : "");
  byId("phases").replaceChildren(...phaseChart(report?.timing_ms ?? {}));
  const draw = (): void => {
    showCurve(outcome);
    showBuckets(report?.model.bucket_sizes);
  };
  draw();
  window.onresize = draw;
}
