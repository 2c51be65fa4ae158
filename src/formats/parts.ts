import type { Part } from "../io/source.js";
import type { BatchSink } from "./reader.js";
import { SortError } from "../spec/errors.js";
import { quote, say, worded } from "../spec/wording.js";
import { MissingDtype } from "./raw/format.js";

/** What a message calls a part of a table. */
export function pathOf({ name, path }: Part): string {
  return path ?? name;
}

/** Has a check name the rows that follow by their place in this file, if it is one of several. */
export function noteFile(sink: BatchSink, path: string | undefined): void {
  if (path === undefined) return;
  sink.noteOrigin?.({ nameOf: (row) => say`Row ${row + 1} of ${quote(path)}` });
}

/** Has any refusal say which part it is about. `name` is absent where there is only one. */
export async function inPart<Result>(
  name: string | undefined,
  work: () => Result | Promise<Result>,
  column = name,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const { code, text } = SortError.from(error);
    if (name === undefined || code === "internal_error") throw error;
    const own = { request: ` Set dtype.${column}.`, command: ` Add --dtype ${column}=TYPE.` };
    const field = error instanceof MissingDtype ? worded(own) : "";
    throw new SortError(code, say`{Part} ${quote(name)}: ${text}${field}`);
  }
}
