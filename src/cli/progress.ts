// What `ogive sort` shows on standard error.

import { SingleBar } from "cli-progress";
import type { Report } from "../client/index.js";
import { formatSize } from "../limits.js";
import { printable } from "./exit.js";

/** A bar for each direction. It draws only on a terminal. */
export class Progress {
  private readonly bar = new SingleBar({
    format: "{phase} {bar} {amount}",
    barCompleteChar: "█",
    barIncompleteChar: "░",
    barsize: 30,
    clearOnComplete: true,
    // Cutting long lines leaves the terminal's own wrapping on, however the process ends.
    linewrap: true,
  });
  private sent = 0;
  private received = 0;

  /** `inputBytes` is unknown for a pipe. */
  constructor(
    private readonly inputBytes: number | undefined,
    visible: boolean,
  ) {
    if (visible) this.bar.start(1, 0, { phase: "Starting ", amount: "" });
  }

  async *sending(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const { inputBytes } = this;
    const total = inputBytes === undefined ? "" : ` of ${formatSize(inputBytes)}`;
    for await (const chunk of chunks) {
      yield chunk;
      this.sent += chunk.length;
      this.show("Sending", this.sent / (inputBytes ?? Infinity), formatSize(this.sent) + total);
    }
    if (this.sent >= (inputBytes ?? 0)) this.show("Sorting", 1, formatSize(this.sent));
  }

  /** The result's size is unknown until its end, so the bar assumes the upload's. */
  async *receiving(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.received += chunk.length;
      this.show("Receiving", this.received / this.sent, formatSize(this.received));
      yield chunk;
    }
  }

  stop(): void {
    this.bar.stop();
  }

  private show(phase: string, share: number, amount: string): void {
    this.bar.update(Math.min(1, share), { phase: phase.padEnd("Receiving".length), amount });
  }
}

export function summaryOf(report: Report, milliseconds: number): string {
  const { rows, rows_out, model, spill, keys = [], blank_lines = 0 } = report;
  const readings = keys.map(({ name, type }) => `${printable(name)} as ${type}`).join(" and ");
  const time =
    milliseconds < 1000
      ? `${Math.round(milliseconds)} ms`
      : `${(milliseconds / 1000).toFixed(2)} s`;
  return [
    `Sorted ${rows.toLocaleString("en")} ${rows === 1 ? "row" : "rows"} in ${time}`,
    ...(readings ? [`by ${readings}`] : []),
    ...(blank_lines === 0
      ? []
      : [
          `dropped ${blank_lines.toLocaleString("en")} blank ${blank_lines === 1 ? "line" : "lines"}`,
        ]),
    `model ${model.kind} (${model.reason})`,
    ...(rows_out === rows ? [] : [`kept ${rows_out.toLocaleString("en")}`]),
    ...(spill.bytes === 0 ? [] : [`spilled ${formatSize(spill.bytes)}`]),
  ].join(", ");
}
