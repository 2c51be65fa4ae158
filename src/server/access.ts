// Who may use /v1/* and /metrics.

import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { OgiveError, quote } from "../errors.js";
import { type Settings, isLoopback } from "./settings.js";

/** Digests have one length, so comparing them tells nothing of the token's. */
function digestOf(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

function isOwnPage(origin: string, host: string | undefined, onlyLoopback: boolean): boolean {
  if (!URL.canParse(origin)) return false;
  const url = new URL(origin);
  // A foreign name that was made to resolve to this machine matches Host too.
  if (onlyLoopback && !isLoopback(url.hostname.replace(/^\[|\]$/g, ""))) return false;
  return url.host === host?.toLowerCase();
}

/** Returns a check of a request's headers, which gives the reason to refuse it, if any. */
export function accessCheck({
  token,
  allowAnonymous,
}: Settings): (headers: IncomingHttpHeaders) => OgiveError | undefined {
  const expected = token === undefined ? undefined : digestOf(token);
  const onlyLoopback = !expected && !allowAnonymous;
  return ({ origin, host, authorization = "", "sec-fetch-site": site }) => {
    if (origin === undefined ? site === "cross-site" : !isOwnPage(origin, host, onlyLoopback)) {
      const page = origin === undefined ? "another site" : quote(origin);
      const detail = `A web page from ${page} may not call this server. Call it from a program, or from its own playground.`;
      return new OgiveError("forbidden_origin", detail);
    }
    if (!expected) return undefined;
    const given = /^bearer +(.+)$/i.exec(authorization)?.[1];
    if (given !== undefined && timingSafeEqual(digestOf(given), expected)) return undefined;
    const fault = given === undefined ? "The request has no bearer token" : "The token is wrong";
    const detail = `${fault}. Send the server's token as "Authorization: Bearer <token>".`;
    return new OgiveError("unauthorized", detail);
  };
}
