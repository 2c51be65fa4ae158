// Requests on one connection are answered in order, so they must get their memory in order too.
// Otherwise one could hold, until its answer may leave, the memory for which the one before it waits.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";

const lastInLine = new WeakMap<Socket, Promise<void>>();

export interface PlaceInLine {
  /** Resolves once all earlier requests have left the line. Undefined if there are none. */
  turn: Promise<void> | undefined;
  /** Call once the job has its memory, or has ended. */
  leave: () => void;
}

export function joinLine({ socket }: IncomingMessage, response: ServerResponse): PlaceInLine {
  let release: (() => void) | undefined;
  const left = new Promise<void>((resolve) => (release = resolve));
  // Node tracks a promise that is resolved twice, at a cost that a small job notices.
  const leave = (): void => {
    release?.();
    release = undefined;
  };
  const turn = response.socket ? undefined : lastInLine.get(socket);
  lastInLine.set(socket, turn?.then(() => left) ?? left);
  return { turn, leave };
}
