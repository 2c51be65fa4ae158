// The charts. Colours come from the style sheet, so they follow the theme.

import { shortened } from "../preview/excerpt.js";
import { html, svg } from "./dom.js";
import { formatCount, formatShare, formatTick, formatTime, ticksWithin } from "./numbers.js";
import type { Quantiles } from "./quantiles.js";

/** In pixels. */
const HEIGHT = 240;
const MARGIN = { top: 10, right: 24, bottom: 24, left: 46 };
const TICK_SPACING = 80;

const LEAST_TICKS = 3;
const LABEL_CHARACTERS = 11;

const PHASES: Record<string, string> = {
  queue: "Waiting for memory and workers",
  receive: "Reading the upload",
  encode: "Turning the keys into 64-bit words",
  train: "Sampling, and building the model",
  partition: "Moving each key to its bucket",
  finish: "Sorting within the buckets",
  ties: "Ordering tied rows by the next word",
  spill: "Writing sorted runs to disk",
  merge: "Merging the runs",
  send: "Writing the result",
};

interface Axis {
  low: number;
  high: number;
  ticks: number[];
  label: (value: number) => string;
}
type Scale = (value: number) => number;

function scaleOf({ low, high }: Axis, from: number, to: number): Scale {
  // Halving first keeps the widest range of floats finite.
  const span = high / 2 - low / 2;
  return (value) => from + (to - from) * (span > 0 ? (value / 2 - low / 2) / span : 0.5);
}

function plot(
  description: string,
  width: number,
  axes: { x: Axis; y: Axis },
  marks: (x: Scale, y: Scale) => SVGElement[],
): SVGElement {
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const x = scaleOf(axes.x, left, right);
  const y = scaleOf(axes.y, HEIGHT - MARGIN.bottom, MARGIN.top);
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": description },
    ...axes.y.ticks.flatMap((tick) => [
      svg("path", { class: "grid", d: `M${left} ${y(tick)}H${right}` }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, axes.y.label(tick)),
    ]),
    ...axes.x.ticks.map((tick) => {
      const label = shortened(axes.x.label(tick), LABEL_CHARACTERS);
      return svg("text", { x: x(tick), y: HEIGHT - 6, "text-anchor": "middle" }, label);
    }),
    ...marks(x, y),
  );
}

export function curveChart({ values, scale, label }: Quantiles, width: number): SVGElement {
  const [low, high] = [values[0], values[values.length - 1]];
  const count = Math.max(2, Math.floor(width / TICK_SPACING));
  const ticks =
    scale === "number"
      ? ticksWithin(low, high, count + 1, LEAST_TICKS)
      : ticksWithin(low, high, count - 1);
  const axes = {
    x: { low, high, label, ticks: scale === "rank" ? ticks.filter(Number.isInteger) : ticks },
    y: { low: 0, high: 1, ticks: [0, 0.25, 0.5, 0.75, 1], label: formatShare },
  };
  return plot(`From ${label(low)} to ${label(high)}`, width, axes, (x, y) => {
    const steps = values.map((value, at) => `H${x(value)}V${y((at + 1) / values.length)}`);
    const d = `M${x(low)} ${y(0)}${steps.join("")}`;
    return [svg("path", { class: "area", d: `${d}V${y(0)}Z` }), svg("path", { class: "curve", d })];
  });
}

export function bucketChart(sizes: number[], width: number): SVGElement {
  const count = sizes.length;
  const largest = Math.max(1, ...sizes);
  const even = sizes.reduce((sum, size) => sum + size, 0) / count;
  const ticks = [0, 1, 2, 3, 4].map((quarter) => Math.round((quarter * count) / 4));
  const heights = ticksWithin(0, largest, 5).filter(Number.isInteger);
  const axes = {
    x: { low: 0, high: count, ticks, label: formatCount },
    y: { low: 0, high: largest, ticks: heights, label: formatTick },
  };
  return plot(`${count} buckets of up to ${largest} keys`, width, axes, (x, y) => {
    const bars = sizes.map((size, at) => `V${y(size)}H${x(at + 1)}`).join("");
    return [
      svg("path", { class: "bars", d: `M${x(0)} ${y(0)}${bars}V${y(0)}Z` }),
      svg("path", { class: "even", d: `M${x(0)} ${y(even)}H${x(count)}` }),
    ];
  });
}

/** The least and the greatest of each. */
export type Box = Record<"days" | "prices", number[]>;

/** Prices have a logarithmic scale. `read` are the boxes to mark. */
export function boundsChart(boxes: Box[], read: Box[], filters: Box, width: number): SVGElement {
  const axes = {
    x: { low: 0, high: 366, ticks: [1, 100, 200, 300], label: (day: number) => `Day ${day}` },
    y: { low: 0, high: 3.1, ticks: [0, 1, 2, 3], label: (power: number) => `$${10 ** power}` },
  };
  return plot(`The bounds of ${boxes.length} row groups`, width, axes, (x, y) => {
    const rectangle = (name: string, { days: [first, last], prices }: Box): SVGElement => {
      const [low, high] = prices.map((price) => y(Math.log10(price)));
      return svg("path", {
        class: name,
        d: `M${x(first - 1)} ${low}H${x(last)}V${high}H${x(first - 1)}Z`,
      });
    };
    return [
      ...boxes.map((box) => rectangle(read.includes(box) ? "box read" : "box", box)),
      rectangle("filter", { ...filters, prices: [1, 10 ** axes.y.high] }),
      rectangle("filter", { ...filters, days: [1, axes.x.high] }),
    ];
  });
}

export function phaseChart(timing: Record<string, number>): HTMLElement[] {
  const phases = Object.keys(PHASES).filter((phase) => timing[phase] > 0);
  const longest = Math.max(...phases.map((phase) => timing[phase]));
  return phases.map((phase) => {
    const bar = html("i");
    bar.style.width = `${(100 * timing[phase]) / longest}%`;
    return html(
      "div",
      { class: "phase", "data-phase": phase },
      html("b", {}, phase),
      html("span", { class: "hint" }, PHASES[phase]),
      html("div", {}, bar),
      html("span", {}, formatTime(timing[phase])),
    );
  });
}
