// One request of the soak test, sent well or badly.

import { type Agent, request } from "node:http";
import type { Job } from "./job.js";

export type Conduct =
  "whole" | "chunked" | "damaged" | "reads slowly" | "hangs up sending" | "hangs up receiving";

export type Upload = Pick<Job, "query" | "headers"> & { body: Uint8Array };

export type Ending =
  | { kind: "answered"; status: number; body: Uint8Array }
  | { kind: "hung up" }
  | { kind: "timed out" }
  | { kind: "broken"; reason: string };

export const DEADLINE_MS = 90_000;
/** Long enough for the server to have started on half an upload. */
const HANG_UP_DELAY_MS = 5;
/** A slow reader rests so long after each of its first chunks, and so for a second at most. */
const [READ_PAUSE_MS, SLOW_CHUNKS] = [20, 50];

export function exchange(
  url: string,
  agent: Agent,
  { query, headers: own, body }: Upload,
  conduct: Conduct,
): Promise<Ending> {
  return new Promise((resolve) => {
    const length = conduct === "chunked" ? {} : { "content-length": body.length };
    const headers = { ...own, ...length };
    const upload = request(`${url}/v1/sort?${query}`, { method: "POST", agent, headers });
    const deadline = setTimeout(() => end({ kind: "timed out" }), DEADLINE_MS);
    const end = (ending: Ending): void => {
      clearTimeout(deadline);
      if (ending.kind !== "answered" || !upload.writableFinished) upload.destroy();
      resolve(ending);
    };
    const broken = (error: Error): void => end({ kind: "broken", reason: error.message });

    upload.on("error", broken).on("response", (response) => {
      response.on("error", broken);
      const status = response.statusCode ?? 0;
      if (conduct === "hangs up receiving" && status === 200) return end({ kind: "hung up" });
      const chunks: Buffer[] = [];
      response.on("data", (chunk: Buffer) => {
        if (chunks.push(chunk) > SLOW_CHUNKS || conduct !== "reads slowly") return;
        response.pause();
        setTimeout(() => response.resume(), READ_PAUSE_MS);
      });
      response.on("end", () => end({ kind: "answered", status, body: Buffer.concat(chunks) }));
    });
    const half = body.length >> 1;
    upload.write(body.subarray(0, half));
    if (conduct === "hangs up sending") setTimeout(end, HANG_UP_DELAY_MS, { kind: "hung up" });
    else upload.end(body.subarray(half));
  });
}
