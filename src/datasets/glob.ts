// Patterns such as /data/day=2024-*/**/*.parquet.

import { Minimatch, braceExpand } from "minimatch";
import { invalidOption, overLimit } from "../spec/errors.js";
import { quote, say } from "../spec/wording.js";

/** Each name is tried against all that a pattern's braces stand for. */
const MOST_ALTERNATIVES = 1024;
/** As long as a path may be on Linux. */
const MOST_CHARACTERS = 4096;
const SYNTAX = { dot: true, noext: true, nonegate: true, nocomment: true };

function compiled(pattern: string, given: string): Minimatch {
  try {
    return new Minimatch(pattern, SYNTAX);
  } catch {
    // Minimatch makes no valid expression of a named class beside a hyphen, a space and some others.
    throw invalidOption(say`The pattern ${quote(given)} is not supported.
      {hint}Write a range such as [0-9] in place of a class such as [[:digit:]].`);
  }
}

/** Whether a name is wanted. A folder is so if it may hold a match, and one that matches is taken whole. */
export function matcherOf(pattern: string): (name: string) => boolean {
  if (pattern.length > MOST_CHARACTERS) {
    throw overLimit(say`The pattern ${quote(pattern)} has more than ${MOST_CHARACTERS} characters, the
      limit. {hint}Give a list of sources.`);
  }
  if (braceExpand(pattern, { braceExpandMax: MOST_ALTERNATIVES + 1 }).length > MOST_ALTERNATIVES) {
    throw overLimit(say`The braces of ${quote(pattern)} stand for more than ${MOST_ALTERNATIVES} names,
      the limit. {hint}Give a list of sources.`);
  }
  const [itself, within] = [pattern, `${pattern.replace(/\/$/, "")}/**`].map((own) =>
    compiled(own, pattern),
  );
  return (name) =>
    name.endsWith("/")
      ? within.match(name.slice(0, -1), true)
      : itself.match(name) || within.match(name);
}
