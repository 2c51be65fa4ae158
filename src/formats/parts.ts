import { SortError } from "../spec/errors.js";
import { quote, say, worded } from "../spec/wording.js";
import { MissingDtype } from "./raw/format.js";

/** Has any refusal say which part it is about. `name` is absent where there is only one. */
export async function inPart<Result>(
  name: string | undefined,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const { code, text } = SortError.from(error);
    if (name === undefined || code === "internal_error") throw error;
    const own = { request: ` Set dtype.${name}.`, command: ` Add --dtype ${name}=TYPE.` };
    const field = error instanceof MissingDtype ? worded(own) : "";
    throw new SortError(code, say`{Part} ${quote(name)}: ${text}${field}`);
  }
}
