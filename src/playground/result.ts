// Shows a finished sort.

import type { Report } from "../spec/report.js";
import { bucketChart, curveChart, phaseChart } from "./charts.js";
import { byId, html, offer } from "./dom.js";
import { MODEL_NAMES, explain } from "./explain.js";
import { formatCount, formatShare, formatTime } from "./numbers.js";
import { inPageTerms } from "./refusal.js";
import { resultNameOf } from "./request.js";
import type { Outcome } from "./sorting.js";

const nothing = (why: string): HTMLElement => html("p", { class: "nothing" }, why);

function showFigures({ rows, rows_out, timing_ms, model, threads }: Report): void {
  const figures = {
    Rows: formatCount(rows),
    ...(rows_out !== rows && { Kept: formatCount(rows_out) }),
    "Server time": formatTime(timing_ms.total),
    Model: MODEL_NAMES[model.kind],
    Workers: String(threads),
  };
  byId("figures").replaceChildren(
    ...Object.entries(figures).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value)),
    ),
  );
}

function showCurve({ request, quantiles }: Outcome): void {
  const frame = byId("cdf");
  if (typeof quantiles === "string") {
    byId("cdf-note").textContent = "";
    return frame.replaceChildren(nothing(quantiles));
  }
  const { column } = request.keys[0];
  const { omitted, scale, values } = quantiles;
  byId("cdf-note").textContent =
    `Of ${column === undefined ? "the keys" : `“${column}”`}` +
    (scale === "rank" ? ", spaced by rank" : "") +
    (omitted ? `, less about ${formatShare(omitted)} null or not finite` : "");
  frame.replaceChildren(
    values.length
      ? curveChart(quantiles, frame.clientWidth)
      : nothing("There are no values to plot."),
  );
}

function showBuckets({ model: { bucket_sizes: sizes } }: Report): void {
  const largest = formatCount(Math.max(0, ...sizes));
  byId("buckets-note").textContent = sizes.length
    ? `Up to ${largest} keys. Dashed: an even split`
    : "";
  const frame = byId("buckets");
  frame.replaceChildren(
    sizes.length ? bucketChart(sizes, frame.clientWidth) : nothing("This sort needed no buckets."),
  );
}

export function showOutcome(outcome: Outcome | undefined): void {
  for (const part of document.querySelectorAll<HTMLElement>(".result")) part.hidden = !outcome;
  window.onresize = null;
  if (!outcome) return offer(byId<HTMLAnchorElement>("download"), new Blob(), "");
  const { request, result, report } = outcome;
  showFigures(report);
  byId("why").textContent = explain(report);
  byId("warnings").replaceChildren(
    ...report.warnings.map(({ message }) => html("li", {}, inPageTerms(message))),
  );
  offer(byId<HTMLAnchorElement>("download"), result, resultNameOf(request));
  byId("phases").replaceChildren(...phaseChart(report.timing_ms));
  const draw = (): void => {
    showCurve(outcome);
    showBuckets(report);
  };
  draw();
  window.onresize = draw;
}
