import { OgiveError, quote } from "../spec/errors.js";
import { MissingDtype } from "./raw/format.js";

/** Has any refusal say which part it is about. `name` is absent where there is only one. */
export async function inPart<Result>(
  name: string | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const { code, message } = OgiveError.from(error);
    if (name === undefined || code === "internal_error") throw error;
    const field = error instanceof MissingDtype ? ` Set dtype.${name}.` : "";
    throw new OgiveError(code, `Part ${quote(name)}: ${message}${field}`);
  }
}
