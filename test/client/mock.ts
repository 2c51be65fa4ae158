// Stand-ins on loopback for what a real server cannot be made to do on cue.

import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

export const BOUNDARY = "b0undary";
export const REPORT = { id: "job", state: "done", rows: 3 };
export const TAIL =
  `\r\n--${BOUNDARY}\r\nContent-Type: application/json\r\n\r\n` +
  `${JSON.stringify(REPORT)}\r\n--${BOUNDARY}--\r\n`;

/** Returns the URL of a server for the current test. */
export async function mock(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** Reads the upload and starts a result of `type`, which `proceed` goes on with. */
export function mockResult(type, proceed) {
  return mock(async (request, response) => {
    await once(request.resume(), "end");
    response.writeHead(200, { "content-type": `multipart/mixed; boundary=${BOUNDARY}` });
    response.write(`--${BOUNDARY}\r\nContent-Type: ${type}\r\n\r\n`);
    await proceed(response);
  });
}

/** A port on which a server of ours listened a moment ago. */
export async function deadUrl() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return `http://127.0.0.1:${port}`;
}
