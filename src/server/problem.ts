// Answers with an RFC 9457 problem, also to a client that is still uploading.

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { OgiveError, type Problem } from "../spec/errors.js";
import { ACCEPTED_CODINGS } from "../formats/compression/codings.js";
import { GiB, KiB } from "../spec/limits.js";
import { expectsContinue } from "./connection.js";

const MEDIA_TYPE = "application/problem+json";
const RETRY_AFTER_SECONDS = 1;
/** Many clients read no answer until they have sent all. This much is read for their sake. */
const DRAIN_BYTES = 4 * GiB;
const DRAIN_MS = 10_000;
/** A body up to this size is skipped, and its connection kept. */
const SKIPPED_BYTES = 64 * KiB;

function mayKeepAlive(request: IncomingMessage, { code }: Problem): boolean {
  if (request.complete) return true;
  const { "content-length": length = 0, "transfer-encoding": chunked } = request.headers;
  const small = !chunked && Number(length) <= SKIPPED_BYTES;
  return small && code !== "stalled" && !expectsContinue(request);
}

export function sendProblem(
  request: IncomingMessage,
  response: ServerResponse,
  problem: Problem,
  ids: OutgoingHttpHeaders,
): void {
  if (response.headersSent || request.socket.destroyed) return;
  const body = Buffer.from(`${JSON.stringify(problem)}\n`);
  const keepAlive = mayKeepAlive(request, problem);
  const headers: OutgoingHttpHeaders = {
    ...ids,
    "Content-Type": MEDIA_TYPE,
    "Content-Length": body.length,
    "X-Content-Type-Options": "nosniff",
  };
  if (problem.status === 503) headers["Retry-After"] = RETRY_AFTER_SECONDS;
  if (problem.status === 401) headers["WWW-Authenticate"] = "Bearer";
  if (problem.code === "unsupported_encoding") headers["Accept-Encoding"] = ACCEPTED_CODINGS;
  if (!keepAlive) headers.Connection = "close";
  response.writeHead(problem.status, headers);
  request.resume();
  if (keepAlive || problem.code === "stalled") {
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
  request.on("data", (chunk: Buffer) => (drained += chunk.length) > DRAIN_BYTES && end());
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
  const { problem } =
    error.code === "ERR_HTTP_REQUEST_TIMEOUT"
      ? new OgiveError("stalled", "The request's headers did not arrive in time.")
      : new OgiveError("bad_request", `The request is not whole, valid HTTP (${error.message}).`);
  const body = `${JSON.stringify(problem)}\n`;
  const head = [
    `HTTP/1.1 ${problem.status} ${problem.title}`,
    `Content-Type: ${MEDIA_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    "Connection: close",
  ];
  socket.end(`${head.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}
