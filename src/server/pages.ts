// The playground, the OpenAPI browser and the spec. They hold no data, and so need no token.

import { readFile, readdir } from "node:fs/promises";
import { extname } from "node:path";
import { type FastifyInstance, type FastifyReply } from "fastify";

const ROOT = import.meta.resolve("ogive/package.json");
const ASSETS = new URL("dist/playground/", ROOT);

const PAGES = {
  "/": new URL("index.html", ASSETS),
  "/docs": new URL("docs.html", ASSETS),
  "/openapi.yaml": new URL("openapi.yaml", ROOT),
};

const CONTENT_TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
  ".yaml": "application/yaml; charset=utf-8",
};
const ASSET_NAME = /\.(css|js|svg)$/;

/** No inline code, nothing from another origin, and no framing. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

async function sendFile(reply: FastifyReply, file: URL): Promise<FastifyReply> {
  const content = await readFile(file);
  return reply
    .headers({
      "content-type": CONTENT_TYPES[extname(file.pathname)],
      "content-security-policy": POLICY,
      "x-content-type-options": "nosniff",
      "referrer-policy": "same-origin",
      "cache-control": "no-cache",
    })
    .send(content);
}

export async function pages(app: FastifyInstance): Promise<void> {
  for (const [path, file] of Object.entries(PAGES)) {
    app.get(path, (_request, reply) => sendFile(reply, file));
  }
  // A name is looked up in this list, never in the file system.
  const assets = new Set((await readdir(ASSETS)).filter((name) => ASSET_NAME.test(name)));
  app.get<{ Params: { name: string } }>("/assets/:name", ({ params: { name } }, reply) =>
    assets.has(name) ? sendFile(reply, new URL(name, ASSETS)) : reply.callNotFound(),
  );
}
