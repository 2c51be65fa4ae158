/** Every error that the service answers with. A code never changes its meaning. */
export const ERRORS = {
  invalid_option: { status: 400, title: "Invalid option" },
  unsortable_column: { status: 400, title: "The column has no order" },
  malformed_data: { status: 400, title: "Malformed data" },
  strict_warning: { status: 400, title: "A guess could be wrong" },
  bad_request: { status: 400, title: "Malformed request" },
  unauthorized: { status: 401, title: "A valid bearer token is required" },
  forbidden_origin: { status: 403, title: "Request from a foreign web page" },
  not_found: { status: 404, title: "No such route" },
  job_not_found: { status: 404, title: "No such job" },
  method_not_allowed: { status: 405, title: "Method not allowed" },
  not_acceptable: { status: 406, title: "No accepted format can hold the result" },
  stalled: { status: 408, title: "The client stalled" },
  cancelled: { status: 409, title: "The job was cancelled" },
  upload_too_large: { status: 413, title: "The upload is too large" },
  limit_exceeded: { status: 413, title: "A limit was exceeded" },
  unsupported_format: { status: 415, title: "Unsupported format" },
  unsupported_encoding: { status: 415, title: "Unsupported content encoding" },
  internal_error: { status: 500, title: "Internal error" },
  unsupported_transfer_coding: { status: 501, title: "Unsupported transfer coding" },
  queue_full: { status: 503, title: "The queue is full" },
  memory_busy: { status: 503, title: "Other jobs hold the memory" },
  draining: { status: 503, title: "The server is shutting down" },
  spill_failed: { status: 507, title: "No room to spill" },
} as const;

export type ErrorCode = keyof typeof ERRORS;

/** An RFC 9457 problem document. */
export interface Problem {
  status: number;
  title: string;
  code: ErrorCode;
  detail: string;
}

/** A failure with a known cause. Its message names the cause and the remedy. */
export class OgiveError extends Error {
  constructor(
    readonly code: ErrorCode,
    detail: string,
    options?: ErrorOptions,
  ) {
    super(detail, options);
  }

  /** Keeps the code of an error that has crossed from a worker. Any other is internal. */
  static from(error: unknown): OgiveError {
    if (error instanceof OgiveError) return error;
    const { code = "", message = "" } = (error ?? {}) as { code?: string; message?: string };
    if (Object.hasOwn(ERRORS, code)) return new OgiveError(code as ErrorCode, message);
    const detail = "The server failed, and its log has the cause. Send the request again.";
    return new OgiveError("internal_error", detail, { cause: error });
  }

  get problem(): Problem {
    return { ...ERRORS[this.code], code: this.code, detail: this.message };
  }
}

export function invalidOption(detail: string): OgiveError {
  return new OgiveError("invalid_option", detail);
}

export function malformed(detail: string): OgiveError {
  return new OgiveError("malformed_data", detail);
}

const QUOTED_CHARACTERS = 200;
const LISTED_NAMES = 50;

/** A user's text, made fit for a message. */
export function quote(text: string): string {
  const long = text.length > QUOTED_CHARACTERS;
  return JSON.stringify(long ? `${text.slice(0, QUOTED_CHARACTERS)}…` : text);
}

export function quoteAll(names: string[]): string {
  const more = names.length > LISTED_NAMES ? ` and ${names.length - LISTED_NAMES} more` : "";
  return names.slice(0, LISTED_NAMES).map(quote).join(", ") + more;
}
