// What is wrong with a Parquet file, in words.

import { SortError, invalidOption, malformed } from "../../../spec/errors.js";
import { type Text, columnNamed, say } from "../../../spec/wording.js";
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

/** For INT96, which `isMixed` if other files have a timestamp in its place. */
export function noUnitFor(column: string, isMixed: boolean): SortError {
  const cause = say`Column ${columnNamed(column)} has INT96 times, and no timestamp of 64 bits holds
    all its values exactly.`;
  if (isMixed) return invalidOption(say`${cause} {hint}Write all files with one type.`);
  return new SortError("not_acceptable", say`${cause} {hint}Keep the result in Parquet.`);
}

/** Gives a fault in the Thrift of `where` its message. */
export function parsing<Result>(where: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof BadThrift ? damaged(`${where} cannot be read`) : error;
  }
}
