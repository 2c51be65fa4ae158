import {
  type Fields,
  type Remedy,
  type Text,
  type Wording,
  say,
  spell,
  worded,
} from "./wording.js";

/** Every error that the service answers with. A code never changes its meaning. */
export const ERRORS = {
  invalid_option: { status: 400, title: "Invalid option" },
  unsortable_column: { status: 400, title: "The column has no order" },
  malformed_data: { status: 400, title: "Malformed data" },
  strict_warning: { status: 400, title: "A guess could be wrong" },
  bad_request: { status: 400, title: "Malformed request" },
  unauthorized: { status: 401, title: "A valid bearer token is required" },
  forbidden_origin: { status: 403, title: "Request from a foreign web page" },
  forbidden_path: { status: 403, title: "Jobs may not use this path" },
  not_found: { status: 404, title: "No such route" },
  job_not_found: { status: 404, title: "No such job" },
  source_not_found: { status: 404, title: "No such source" },
  method_not_allowed: { status: 405, title: "Method not allowed" },
  not_acceptable: { status: 406, title: "No accepted format can hold the result" },
  stalled: { status: 408, title: "The client stalled" },
  cancelled: { status: 409, title: "The job was cancelled" },
  destination_exists: { status: 409, title: "The destination is taken" },
  source_changed: { status: 409, title: "A source changed while it was read" },
  upload_too_large: { status: 413, title: "The upload is too large" },
  limit_exceeded: { status: 413, title: "A limit was exceeded" },
  unsupported_format: { status: 415, title: "Unsupported format" },
  unsupported_encoding: { status: 415, title: "Unsupported content encoding" },
  key_reused: { status: 422, title: "The idempotency key belongs to another job" },
  internal_error: { status: 500, title: "Internal error" },
  unsupported_transfer_coding: { status: 501, title: "Unsupported transfer coding" },
  storage_failed: { status: 502, title: "A disk or an object store failed" },
  queue_full: { status: 503, title: "The queue is full" },
  memory_busy: { status: 503, title: "Other jobs hold the memory" },
  draining: { status: 503, title: "The server is shutting down" },
  spill_failed: { status: 507, title: "No room to spill" },
} as const;

export type ErrorCode = keyof typeof ERRORS;

/** An RFC 9457 problem document. */
export interface Problem extends Fields {
  status: number;
  title: string;
  code: ErrorCode;
  /** The cause, and then the hint. */
  detail: string;
  /** What to do about it. */
  hint?: string;
  /** Only in the wording of the playground. */
  remedies?: Remedy[];
}

export const TRY_AGAIN = worded({ request: "Send the request again", command: "Try again" });

/** A failure with a known cause. */
export class SortError extends Error {
  constructor(
    readonly code: ErrorCode,
    readonly text: Text,
    options?: ErrorOptions,
  ) {
    super(spell(text, "request").message, options);
  }

  /** Keeps the code of an error that has crossed from a worker. Any other is internal. */
  static from(error: unknown): SortError {
    if (error instanceof SortError) return error;
    const { code = "", text = "" } = (error ?? {}) as { code?: string; text?: Text };
    if (Object.hasOwn(ERRORS, code)) return new SortError(code as ErrorCode, text);
    const detail = say`The server failed, and its log has the cause. {hint}${TRY_AGAIN}.`;
    return new SortError("internal_error", detail, { cause: error });
  }

  problem(wording: Wording = "request"): Problem {
    const { message, ...fields } = spell(this.text, wording);
    return { ...ERRORS[this.code], code: this.code, detail: message, ...fields };
  }
}

export function invalidOption(text: Text): SortError {
  return new SortError("invalid_option", text);
}

export function malformed(text: Text): SortError {
  return new SortError("malformed_data", text);
}

export function overLimit(text: Text): SortError {
  return new SortError("limit_exceeded", text);
}

export function unsupported(text: Text): SortError {
  return new SortError("unsupported_format", text);
}
