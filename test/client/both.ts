// A Client and a Sorter have the same sorts, and are held to the same tests.

import { afterAll, beforeAll } from "vitest";
import { Client } from "#ogive/client/index.js";
import { Sorter } from "#ogive/embedded/index.js";

/** Cases for `describe.each`: a name, and a function that gives what sorts. */
export function useBoth(server) {
  let sorter;
  beforeAll(async () => {
    sorter = await Sorter.start({ threads: 2, memory: "1GiB" });
  });
  afterAll(() => sorter.close());
  return [
    ["Client", () => new Client({ url: server.url })],
    ["Sorter", () => sorter],
  ];
}
