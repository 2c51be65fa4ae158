// What the benchmark's and the soak test's commands share.

import { InvalidArgumentError } from "commander";

const CLEAR_LINE = "\r\x1b[K";

export function positiveInteger(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number above 0.");
}

/** A passing line is shown only on a terminal, where the next one replaces it. */
export function showProgress(text: string, { passing = false } = {}): void {
  const { stderr } = process;
  const line = `${process.uptime().toFixed(0).padStart(4)} s  ${text}`;
  if (stderr.isTTY)
    stderr.write(CLEAR_LINE + (passing ? line.slice(0, stderr.columns - 1) : `${line}\n`));
  else if (!passing) stderr.write(`${line}\n`);
}

/** Ends the process with `work`, whatever a failure has left open. */
export function finish(work: Promise<void>): void {
  void work
    .catch((error: Error) => {
      console.error(`error: ${error.message}`);
      process.exitCode = 1;
    })
    .then(() => process.stdout.write("", () => process.exit()));
}
