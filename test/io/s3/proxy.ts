// Stands between Ogive and MinIO, notes each request, and spoils those that a test chooses.

import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, beforeEach, inject, vi } from "vitest";
import { environmentFor } from "./bucket.js";

function operationOf(method, query) {
  if (query.has("uploads")) return method === "POST" ? "create" : "uploads";
  if (query.has("uploadId")) return { PUT: "part", POST: "complete", DELETE: "abort" }[method];
  return query.has("list-type") ? "list" : method.toLowerCase();
}

/** As S3's own, it repeats the credential and the address. */
function refusal(status, code) {
  return ({ response, headers }) => {
    const message = `<Message>${headers.authorization} at ${headers.host}</Message>`;
    response.writeHead(status, { "content-type": "application/xml" });
    response.end(`<?xml version="1.0"?>\n<Error><Code>${code}</Code>${message}</Error>`);
  };
}

/** Sends the headers and half of the body. */
function halfway(then) {
  return async ({ response, forward }) => {
    const { status, headers, body } = await forward();
    response
      .writeHead(status, headers)
      .write(body.subarray(0, body.length >> 1), () => then(response));
  };
}

export async function pass({ response, forward }) {
  const { status, headers, body } = await forward();
  response.writeHead(status, headers).end(body);
}

export const FAULTS = {
  "a reset": ({ response }) => response.socket.resetAndDestroy(),
  SlowDown: refusal(503, "SlowDown"),
  AccessDenied: refusal(403, "AccessDenied"),
  "an error inside a 200": refusal(200, "InternalError"),
  "a lost answer": ({ response, forward }) => forward().then(() => response.destroy()),
  "a body that breaks off": halfway((response) => response.destroy()),
  "a body that stalls": halfway(() => {}),
  "no answer": () => {},
  async "a short body"({ response, forward }) {
    const { status, headers, body } = await forward();
    const half = body.subarray(0, body.length >> 1);
    delete headers["transfer-encoding"];
    response.writeHead(status, { ...headers, "content-length": half.length }).end(half);
  },
};

/**
 * For the current file, whose servers then reach S3 only through it. A test sets `handle`, which may
 * give what answers a request in place of `pass`.
 */
export function useProxy(env = {}) {
  const proxy = { url: "", requests: [], handle: undefined };
  const server = createServer(async (incoming, response) => {
    const { method, url: path, headers } = incoming;
    const { pathname, searchParams } = new URL(path, proxy.url);
    const operation = operationOf(method, searchParams);
    try {
      const sent = await buffer(incoming);
      const forward = async () => {
        const { hostname, port } = new URL(inject("minio").url);
        const outgoing = request({ hostname, port, path, method, headers, agent: false }).end(sent);
        const [answer] = await once(outgoing, "response");
        return { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
      };
      const seen = { operation, path: decodeURIComponent(pathname), headers, bytes: sent.length };
      proxy.requests.push(seen);
      await ((await proxy.handle?.(seen)) || pass)({ response, headers, forward });
    } catch {
      response.destroy();
    }
  });
  beforeAll(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    proxy.url = `http://127.0.0.1:${server.address().port}`;
    for (const name of Object.keys(process.env))
      if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
    for (const [name, value] of Object.entries({ ...environmentFor(proxy.url), ...env }))
      vi.stubEnv(name, value);
  });
  beforeEach(() => void Object.assign(proxy, { requests: [], handle: undefined }));
  afterAll(() => {
    vi.unstubAllEnvs();
    server.close().closeAllConnections();
  });
  return Object.assign(proxy, {
    seen: (operation) => proxy.requests.filter((seen) => seen.operation === operation),
  });
}
