// A client that closes its sending side and a client that has hung up both send a FIN. They differ
// only once something is written to them, which the second answers with a reset.

import type { Server, ServerResponse } from "node:http";
import { NO_BYTES } from "../io/byte-source.js";

/** A job that answers within this time needs no probe, since its answer is one. */
const PROBE_MS = 100;

/** Without this, Node takes a FIN after a whole request for the end of the connection. */
export function allowHalfClose(server: Server): void {
  Object.assign(server, { httpAllowHalfOpen: true });
}

/** After a FIN, makes the socket close soon if the client has gone. */
export function watchHalfClose(response: ServerResponse): void {
  const { socket, httpVersion } = response.req;
  let timer: NodeJS.Timeout | undefined;
  // HTTP/1.1 clients skip an interim answer, even one that they did not ask for.
  let mayContinue = httpVersion === "1.1";
  const probe = (): void => {
    if (response.headersSent || !socket.writable) return clearInterval(timer);
    // Behind another response, an interim answer would end up after this one's head.
    if (!response.socket) return;
    // A write of no bytes sends nothing, but fails once the reset has come.
    if (mayContinue) response.writeContinue();
    else socket.write(NO_BYTES);
    mayContinue = false;
  };
  const start = (): void => {
    timer = setInterval(probe, PROBE_MS).unref();
  };
  if (socket.readableEnded) return start();
  socket.once("end", start);
  response.once("finish", () => socket.off("end", start));
}
