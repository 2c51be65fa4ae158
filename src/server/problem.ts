// Answers with JSON, such as an RFC 9457 problem, also to a client that is still uploading.

import type { IncomingMessage, OutgoingHttpHeaders as Headers, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { ERRORS, SortError } from "../spec/errors.js";
import { GiB, KiB } from "../spec/limits.js";
import type { Wording } from "../spec/wording.js";
import { expectsContinue } from "./connection.js";

const MEDIA_TYPE = "application/problem+json";
const RETRY_AFTER_SECONDS = 1;
/** Many clients read no answer until they have sent all. This much is read for their sake. */
const DRAIN_BYTES = 4 * GiB;
const DRAIN_MS = 10_000;
/** A body up to this size is skipped, and its connection kept. */
const SKIPPED_BYTES = 64 * KiB;

function mayKeepAlive(request: IncomingMessage, isStalled: boolean): boolean {
  if (request.complete) return true;
  const { "content-length": length = 0, "transfer-encoding": chunked } = request.headers;
  const small = !chunked && Number(length) <= SKIPPED_BYTES;
  return small && !isStalled && !expectsContinue(request);
}

/** In whose terms the request wants its errors and warnings. */
export function wordingOf({ headers }: IncomingMessage): Wording {
  const wanted = headers["sort-wording"];
  return wanted === "command" || wanted === "page" ? wanted : "request";
}

export function sendProblem(response: ServerResponse, failure: SortError, ids: Headers): void {
  const problem = failure.problem(wordingOf(response.req));
  const headers: Headers = { ...ids, "Content-Type": MEDIA_TYPE };
  if (problem.status === 503) headers["Retry-After"] = RETRY_AFTER_SECONDS;
  if (problem.status === 401) headers["WWW-Authenticate"] = "Bearer";
  if (problem.code === "unsupported_encoding") headers["Accept-Encoding"] = "gzip, zstd, identity";
  sendEarly(response, problem.status, problem, headers);
}

export function sendEarly(
  response: ServerResponse,
  status: number,
  document: object,
  headers: Headers,
): void {
  const request = response.req;
  if (response.headersSent || request.socket.destroyed) return;
  const body = Buffer.from(`${JSON.stringify(document)}\n`);
  const isStalled = status === ERRORS.stalled.status;
  const keepAlive = mayKeepAlive(request, isStalled);
  headers["Content-Length"] = body.length;
  headers["X-Content-Type-Options"] = "nosniff";
  if (!keepAlive) headers.Connection = "close";
  response.writeHead(status, headers);
  request.resume();
  if (keepAlive || isStalled) {
    response.end(body);
    return;
  }

  // The answer is whole already. Ending it would close the socket under the client's writes.
  response.write(body);
  let drained = 0;
  const end = (): void => {
    clearTimeout(timer);
    if (!response.writableEnded) response.end();
  };
  const timer = setTimeout(end, DRAIN_MS).unref();
  request.on("data", (chunk: Buffer) => {
    drained += chunk.length;
    if (drained > DRAIN_BYTES) end();
  });
  request.on("end", end);
  response.on("close", end);
}

/** For bytes that Node's parser does not take for a request. */
export function refuseConnection(error: Error & { code?: string }, socket: Socket): void {
  const { _httpMessage: response } = socket as { _httpMessage?: ServerResponse };
  if (!socket.writable || error.code === "ECONNRESET" || response?.headersSent) {
    socket.destroy();
    return;
  }
  const failure =
    error.code === "ERR_HTTP_REQUEST_TIMEOUT"
      ? new SortError("stalled", "The request's headers did not arrive in time.")
      : new SortError("bad_request", `The request is not whole, valid HTTP (${error.message}).`);
  const problem = failure.problem();
  const body = `${JSON.stringify(problem)}\n`;
  const head = [
    `HTTP/1.1 ${problem.status} ${problem.title}`,
    `Content-Type: ${MEDIA_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    "Connection: close",
  ];
  socket.end(`${head.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}
