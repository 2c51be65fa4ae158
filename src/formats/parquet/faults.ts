// What is wrong with a Parquet file, in words.

import { OgiveError, malformed } from "../../spec/errors.js";
import { BadThrift } from "../../thrift.js";

export function damaged(cause: string): OgiveError {
  return malformed(`The Parquet file is damaged: ${cause}. Write it again.`);
}

export function unsupported(what: string, hint: string): OgiveError {
  return new OgiveError(
    "unsupported_format",
    `The Parquet file ${what}, which is not supported. ${hint}`,
  );
}

export function encrypted(): OgiveError {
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
