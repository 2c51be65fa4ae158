// Patterns such as /data/day=2024-*/**/*.parquet.

import { Minimatch, braceExpand } from "minimatch";
import { overLimit } from "../spec/errors.js";
import { quote, say } from "../spec/wording.js";

/** Each name is tried against all that a pattern's braces stand for. */
const MOST_ALTERNATIVES = 1024;
const SYNTAX = { dot: true, noext: true, nonegate: true, nocomment: true };

/** Whether a name is wanted. A folder is so if it may hold a match, and one that matches is taken whole. */
export function matcherOf(pattern: string): (name: string) => boolean {
  if (braceExpand(pattern, { braceExpandMax: MOST_ALTERNATIVES + 1 }).length > MOST_ALTERNATIVES) {
    throw overLimit(say`The braces of ${quote(pattern)} stand for more than ${MOST_ALTERNATIVES} names,
      the limit. {hint}Give a list of sources.`);
  }
  const [itself, within] = [pattern, `${pattern.replace(/\/$/, "")}/**`].map(
    (own) => new Minimatch(own, SYNTAX),
  );
  return (name) =>
    name.endsWith("/")
      ? within.match(name.slice(0, -1), true)
      : itself.match(name) || within.match(name);
}
