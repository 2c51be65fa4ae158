// Decides whether each job ended as it should have.

import { bytesOf } from "../harness/column-check.js";
import type { Job } from "./job.js";
import type { Conduct, Ending } from "./exchange.js";

export type Sent = Omit<Job, "damaged">;

export interface Span {
  from: number;
  to: number;
}

function isRight(job: Sent, body: Uint8Array): boolean {
  try {
    return job.isRight(bytesOf(body));
  } catch {
    return false;
  }
}

function describe(ending: Ending): string {
  if (ending.kind === "broken") return `the connection broke: ${ending.reason}`;
  if (ending.kind !== "answered") return ending.kind;
  return `HTTP ${ending.status} ${ending.status === 200 ? "" : bytesOf(ending.body).toString()}`.trim();
}

export class Ledger {
  readonly counts = { right: 0, refused: 0, hungUp: 0, retried: 0 };
  /** Answers of 200 that were not the sorted upload. */
  readonly wrong: string[] = [];
  readonly kills: Span[] = [];
  private readonly unexpected: string[] = [];
  /** Jobs that ended as one does whose worker dies. */
  private readonly casualties: (Span & { what: string; decodes: boolean })[] = [];

  record(job: Sent, conduct: Conduct, ending: Ending, span: Span): void {
    const status = ending.kind === "answered" ? ending.status : undefined;
    const what = `?${job.query} ${JSON.stringify(job.headers)}, ${job.body.length} bytes, ${conduct}: ${describe(ending)}`;
    const decodes = job.headers["content-encoding"] === "zstd";
    if (ending.kind === "hung up") this.counts.hungUp++;
    else if (ending.kind === "answered" && status === 200) {
      if (conduct !== "damaged" && isRight(job, ending.body)) this.counts.right++;
      else this.wrong.push(what);
    } else if (conduct === "damaged" && status === 400) this.counts.refused++;
    else if (ending.kind === "broken" || status === 500)
      this.casualties.push({ ...span, what, decodes });
    else this.unexpected.push(what);
  }

  /**
   * A killed worker accounts for the one job whose task it ran, and for those whose zstd it was
   * decoding. They must have been under way at the time.
   */
  settle(): { lostToKills: number; unexplained: string[] } {
    const kills = this.kills.toSorted((a, b) => a.from - b.from);
    const unexplained: string[] = [];
    for (const { from, to, what, decodes } of this.casualties.toSorted((a, b) => a.to - b.to)) {
      const during = (kill: Span): boolean => kill.from <= to && kill.to >= from;
      const cause = (decodes ? this.kills : kills).findIndex(during);
      if (cause < 0) unexplained.push(what);
      else if (!decodes) kills.splice(cause, 1);
    }
    const lostToKills = this.casualties.length - unexplained.length;
    return { lostToKills, unexplained: [...this.unexpected, ...unexplained] };
  }
}
