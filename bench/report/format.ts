import { MiB } from "#ogive/spec/limits.js";

/** Three significant digits, or all the whole ones. */
export function figure(value: number): string {
  return Math.abs(value) >= 99.95 ? Math.round(value).toLocaleString("en") : value.toPrecision(3);
}

export function times(ratio: number): string {
  if (Number.isNaN(ratio)) return "";
  return `${ratio.toFixed(ratio >= 10 ? 1 : 2)}×`;
}

export function mebibytes(bytes: number): string {
  return `${Math.round(bytes / MiB).toLocaleString("en")} MiB`;
}

/** Such as 4,000, 2×10⁷ or 10⁸. */
export function amount(count: number): string {
  if (count < 1e6) return count.toLocaleString("en");
  const [digits, power] = count.toExponential(1).split("e+");
  const raised = power.replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]);
  return `${Number(digits) === 1 ? "" : `${Number(digits)}×`}10${raised}`;
}

/** The first row is the heading. */
export function markdownTable([heading, ...rows]: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [heading, heading.map(() => "---"), ...rows].map(line).join("\n");
}
