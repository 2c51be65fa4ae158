// Shows a finished sort.

import type { Report } from "../report.js";
import { bucketChart, curveChart, phaseChart } from "./charts.js";
import { byId, html, offer } from "./dom.js";
import { MODEL_NAMES, explain } from "./explain.js";
import { formatCount, formatShare, formatTime } from "./numbers.js";
import type { Quantiles } from "./quantiles.js";
import { type SortRequest, resultNameOf } from "./request.js";

export interface Outcome {
  request: SortRequest;
  result: Blob;
  report: Report;
  /** Absent if the browser cannot read the result. */
  quantiles?: Quantiles;
  /** The start of a result that is text. */
  preview?: string;
}

const PREVIEW_LINES = 12;
const PREVIEW_WIDTH = 400;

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
  const name = request.keys[0].column?.name;
  const omitted =
    quantiles?.omitted && `, less about ${formatShare(quantiles.omitted)} null or not finite`;
  const spacing = quantiles?.scale === "rank" ? ", spaced by rank" : "";
  byId("cdf-note").textContent =
    `Of ${name === undefined ? "the keys" : `“${name}”`}${spacing}${omitted || ""}`;
  const frame = byId("cdf");
  frame.replaceChildren(
    quantiles?.values.length
      ? curveChart(quantiles, frame.clientWidth)
      : nothing(
          quantiles ? "There are no values to plot." : "The browser cannot read this result.",
        ),
  );
}

function showRecords({ report, preview = "" }: Outcome): void {
  const readings = report.keys?.map(({ name, type }) => `“${name}” as ${type}`);
  byId("cdf-note").textContent = `By ${readings?.join(", then ")}`;
  const lines = preview
    .split(/\r\n?|\n/, PREVIEW_LINES)
    .map((line) => line.slice(0, PREVIEW_WIDTH));
  byId("cdf").replaceChildren(html("pre", { id: "records", tabindex: "0" }, lines.join("\n")));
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

export function showOutcome(outcome: Outcome): void {
  const { request, result, report } = outcome;
  byId("welcome").hidden = true;
  byId("result").hidden = false;
  showFigures(report);
  byId("why").textContent = explain(report);
  offer(byId<HTMLAnchorElement>("download"), result, resultNameOf(request));
  byId("phases").replaceChildren(...phaseChart(report.timing_ms));
  const draw = (): void => {
    byId("cdf-title").textContent = report.keys ? "First records" : "Cumulative distribution";
    if (report.keys) showRecords(outcome);
    else showCurve(outcome);
    showBuckets(report);
  };
  draw();
  window.onresize = draw;
}
