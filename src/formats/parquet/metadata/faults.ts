// What is wrong with a Parquet file, in words.

import { SortError, malformed } from "../../../spec/errors.js";
import { type Text, say } from "../../../spec/wording.js";
import { BadThrift } from "./thrift.js";

export function damaged(cause: string): SortError {
  return malformed(say`The Parquet file is damaged: ${cause}. {hint}Write it again.`);
}

export function unsupported(what: string, hint: Text): SortError {
  return new SortError(
    "unsupported_format",
    say`The Parquet file ${what}, which is not supported. {hint}${hint}`,
  );
}

export function encrypted(): SortError {
  return unsupported("is encrypted", "Decrypt it first.");
}

/** Gives a fault in the Thrift of `where` its message. */
export function parsing<Result>(where: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof BadThrift ? damaged(`${where} cannot be read`) : error;
  }
}
