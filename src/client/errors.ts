import type { ErrorCode, Problem } from "../spec/errors.js";

/** What a proxy answers in the server's place. */
export const GATEWAY_STATUSES = [408, 502, 503, 504, 524];

/** Any failure of the server or of the way to it. */
export class OgiveError extends Error {
  override name = "OgiveError";
}

/** The server cannot be reached, or its answer broke off. Nothing received so far is a result. */
export class ConnectionError extends OgiveError {
  override name = "ConnectionError";
}

/** The server refused or failed the request. The message names the cause and the remedy. */
export class ResponseError extends OgiveError {
  override name = "ResponseError";
  readonly status: number;
  /** Undefined when something other than Ogive answered, such as a proxy. */
  readonly code: ErrorCode | undefined;
  /** Seconds to wait before sending the request again, if the server is busy. */
  readonly retryAfter: number | undefined;
  /** What the message is about, where it names such a thing. */
  readonly option: string | undefined;
  readonly column: string | undefined;
  readonly line: number | undefined;
  /** The part of the message that says what to do. */
  readonly hint: string | undefined;
  /** Finds the request in the server's log. */
  readonly requestId: string | undefined;

  constructor(
    problem: Pick<Problem, "status" | "detail"> & Partial<Problem>,
    context: { retryAfter?: number; requestId?: string } = {},
  ) {
    super(problem.detail);
    this.status = problem.status;
    this.code = problem.code;
    this.option = problem.option;
    this.column = problem.column;
    this.line = problem.line;
    this.hint = problem.hint;
    this.retryAfter = context.retryAfter;
    this.requestId = context.requestId;
  }
}
