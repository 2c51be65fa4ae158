// The servers that Ogive is measured against. Both send back what they receive.

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import Fastify from "fastify";

const HOST = "127.0.0.1";

/** Bare node:http, receiving into reused shared memory. It serves one request at a time. */
export async function startBareEcho(): Promise<string> {
  let memory = Buffer.from(new SharedArrayBuffer(0));
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const length = Number(request.headers["content-length"]);
    if (length > memory.length) memory = Buffer.from(new SharedArrayBuffer(length));
    let filled = 0;
    // Into shared memory, fill() copies several times as fast as set().
    request.on("data", (chunk: Buffer) => memory.fill(chunk, filled, (filled += chunk.length)));
    request.on("end", () => response.end(memory.subarray(0, filled)));
  });
  await once(server.listen(0, HOST), "listening");
  return `http://${HOST}:${(server.address() as AddressInfo).port}`;
}

/** One Fastify route, with no logging. */
export function startFastifyEcho(): Promise<string> {
  const app = Fastify();
  app.addContentTypeParser("application/octet-stream", { parseAs: "buffer" }, (_, body, done) => {
    done(null, body);
  });
  app.post("/v1/sort", (request) => request.body);
  return app.listen({ host: HOST, port: 0 });
}
