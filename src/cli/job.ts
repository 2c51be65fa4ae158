// `ogive sort` as a job on a dataset, whose result is written by the engine: here, or on a server.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { RemoteJob, absolute, jobBodyOf } from "../client/jobs.js";
import { S3, WILDCARD, overlap } from "../spec/locations.js";
import type { Report } from "../spec/report.js";
import { local, transportOf } from "./connect.js";
import { publish } from "./drafts.js";
import { STOPPING_SIGNALS, UsageError, exitAs } from "./exit.js";
import { openOutput } from "./output.js";
import { Progress, summaryOf, warn } from "./progress.js";
import { compressed } from "./result-names.js";
import { type SortFlags, optionsOf } from "./sort-flags.js";

type Flags = SortFlags & { out: string };

/** Whether only a job can write the result. */
export function needsJob({ remote, out, partitionBy, fileSize }: Flags): boolean {
  return (
    (remote ?? partitionBy ?? fileSize) !== undefined || out.endsWith("/") || out.startsWith(S3)
  );
}

/** Whether only a job's listing can tell the files. */
export function namesDataset(paths: string[]): boolean {
  return paths.some((path) => path.startsWith(S3) || (WILDCARD.test(path) && !existsSync(path)));
}

export function checkNamed(paths: string[], { out, report }: Flags): void {
  if (paths.length === 0 || paths.includes("-")) {
    throw new UsageError(
      "A dataset is sorted where it lies, and not from standard input. Name its files or folders.",
    );
  }
  if (!report || report === "-") return;
  if ([...paths, out].some((path) => overlap(resolve(path), resolve(report))))
    throw new UsageError("--report lies in the input or the result. Write it elsewhere.");
}

async function run(
  body: object,
  flags: Flags,
  signal: AbortSignal,
  onReport?: (report: Report) => void,
): Promise<Report> {
  const { requestId } = flags;
  if (!flags.remote) return (await local(flags)).sortFiles(body, { signal, requestId }, onReport);
  if (!flags.url) throw new UsageError("--remote needs the --url of a server.");
  const job = await RemoteJob.submit(
    await transportOf(flags),
    body,
    { requestId },
    { "sort-wording": "command" },
  );
  try {
    return await job.wait({ signal }, onReport);
  } finally {
    if (signal.aborted) await job.cancel();
  }
}

export async function sortAsJob(paths: string[], flags: Flags): Promise<void> {
  checkNamed(paths, flags);
  if (flags.out === "-")
    throw new UsageError("Name a file or a folder with -o. A folder's name ends in a slash.");
  const { fileSize, partitionBy, overwrite } = flags;
  const options = { ...optionsOf(flags, [], []), encoding: flags.encoding, accept: flags.to };
  const body = jobBodyOf(
    paths,
    flags.out,
    { ...options, fileSize, partitionBy, overwrite },
    absolute,
  );
  const reportOutput = flags.report ? openOutput(flags.report, [], new Set()) : undefined;

  // The job takes back what it has written before the command ends. A second interrupt changes nothing,
  // since a terminal and npm each pass on one.
  const interrupt = new AbortController();
  for (const signal of STOPPING_SIGNALS) process.on(signal, () => interrupt.abort(signal));
  const progress = new Progress(undefined);
  const isShown = !flags.quiet && process.stderr.isTTY;
  if (isShown) await progress.show();
  const start = performance.now();
  const report = await run(
    body,
    flags,
    interrupt.signal,
    isShown ? (own) => progress.follow(own) : undefined,
  )
    .finally(() => progress.stop())
    .catch((error: unknown) => {
      if (error === interrupt.signal.reason) exitAs(error as NodeJS.Signals);
      throw error;
    });
  await reportOutput?.write(
    compressed(flags.report ?? "-", [Buffer.from(`${JSON.stringify(report)}\n`)]),
  );
  publish(undefined, reportOutput?.draft);
  if (!flags.quiet) report.warnings.forEach(warn);
  if (!flags.quiet) console.error(summaryOf(report, performance.now() - start));
}
