// One press of Sort: the request itself, and those that it takes to show its result.

import type { Excerpt } from "../preview/excerpt.js";
import { type Answer, Api, type OnProgress } from "./api.js";
import { inBackground } from "./background.js";
import { type Quantiles, quantilesOf } from "./quantiles.js";
import type { Preview } from "./read-result.js";
import { type SortRequest, optionsWithout } from "./request.js";

export interface Outcome extends Answer {
  request: SortRequest;
  above?: string[];
  /** In place of each may stand a sentence that says why there is none. */
  excerpt: Excerpt | string;
  quantiles: Quantiles | string;
}

/** A larger file is not sorted a second time only to plot it. */
const REPLOTTED_BYTES = 2 ** 27;
/** A result waits this long for its rows, so that a quick one appears at once and whole. */
const PATIENCE_MS = 500;
const SELECTING = ["output", "distinct", "limit", "per"];
const UNREADABLE = "The browser cannot read this result. Download it.";

export async function sortAndShow(
  request: SortRequest,
  file: Blob,
  signal: AbortSignal,
  progress: OnProgress,
  show: (outcome: Outcome) => void,
): Promise<void> {
  const send = (sent: SortRequest, purpose = ""): Promise<Answer> => {
    progress(`${purpose}Sending`, 0);
    return new Api(signal).sort(sent, file, (text, share) => progress(purpose + text, share));
  };
  const answer = await send(request);
  const read = async (sent: SortRequest, purpose: string): Promise<Preview | undefined> => {
    try {
      // The page cannot read Parquet, and so asks for the same rows as Arrow.
      const isParquet = answer.format === "parquet";
      const options = optionsWithout(sent, ["compression"]);
      const own =
        sent === request && !isParquet
          ? answer
          : await send({ ...sent, options, to: isParquet ? "arrow" : sent.to }, purpose);
      progress("Reading the result");
      return await inBackground(signal, "readResult", own, sent);
    } catch {
      signal.throwIfAborted();
      return undefined;
    }
  };
  const curveOf = (preview: Preview | undefined): Quantiles | string =>
    preview ? quantilesOf(preview.sample, request.keys[0].descending) : UNREADABLE;

  // The download is on offer from here on, even if the rest is cancelled.
  const outcome: Outcome = {
    ...answer,
    request,
    excerpt: "The rows have not been read yet.",
    quantiles: "The curve has not been drawn yet.",
  };
  const early = setTimeout(() => signal.aborted || show(outcome), PATIENCE_MS);
  const preview = await read(request, "To show the rows: ").finally(() => clearTimeout(early));
  outcome.above = preview?.above;
  outcome.excerpt = preview?.excerpt ?? UNREADABLE;

  // The curve is the data's, so a result that lacks rows or values, or is in groups, takes a plain sort.
  const { output, per } = request.options;
  if (answer.report.rows_out === answer.report.rows && !output && !per)
    outcome.quantiles = curveOf(preview);
  else if (file.size > REPLOTTED_BYTES)
    outcome.quantiles = "A file this large is plotted only when all its rows are returned.";
  else {
    show(outcome);
    const options = optionsWithout(request, SELECTING);
    outcome.quantiles = curveOf(
      await read({ ...request, keys: request.keys.slice(0, 1), options }, "To draw the curve: "),
    );
  }
  show(outcome);
}
