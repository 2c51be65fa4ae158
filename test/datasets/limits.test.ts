import { readdirSync } from "node:fs";
import { open } from "node:fs/promises";
import { expect, test } from "vitest";
import { shareOut } from "#ogive/workers/scheduling.js";
import { OPEN, expectRefused, jobIn, lake } from "../support/jobs.js";
import { useServer } from "../support/server.js";

const server = useServer(OPEN);
const names = Array.from({ length: 100_001 }, (_, at) => `in/${at}.csv`);

test("a list of 100,001 files gets 413 before any is looked up", async () => {
  const source = names.map((name) => `/closed/${name}`);
  await expectRefused(server, jobIn("/closed", { source }), "limit_exceeded", /100000 files/);
});

test("so does a job of over 32 MiB", async () => {
  await expectRefused(server, " ".repeat(2 ** 25 + 1), "limit_exceeded", /32 MiB/);
});

test("a folder or a pattern of 100,001 files gets 413 before any is read", async () => {
  const root = lake({ "in/": "" });
  // A file that is all a hole takes no block, which makes it much quicker to create and to remove.
  await shareOut(names, 4, async (name) => {
    const file = await open(`${root}/${name}`, "w");
    await file.truncate(1).finally(() => file.close());
  });
  for (const source of [`${root}/in`, `${root}/in/*.csv`])
    await expectRefused(server, jobIn(root, { source }), "limit_exceeded", /100000 files/);
  expect(readdirSync(root)).toEqual(["in"]);
});
