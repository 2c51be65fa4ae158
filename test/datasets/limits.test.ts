import { readdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { OPEN, expectRefused, jobIn, lake } from "../support/jobs.js";
import { useServer } from "../support/server.js";

const server = useServer(OPEN);
const names = Array.from({ length: 100_001 }, (_, at) => `in/${at}.csv`);

test("a folder or a pattern of 100,001 files gets 413 before any is read", async () => {
  const root = lake({ "in/": "" });
  for (const name of names) writeFileSync(`${root}/${name}`, "\0");
  for (const source of [`${root}/in`, `${root}/in/*.csv`])
    await expectRefused(server, jobIn(root, { source }), "limit_exceeded", /100,000 files/);
  expect(readdirSync(root)).toEqual(["in"]);
});

test("so does a list of as many, before any is looked up", async () => {
  const source = names.map((name) => `/closed/${name}`);
  await expectRefused(server, jobIn("/closed", { source }), "limit_exceeded", /100,000 files/);
});

test("and a job of over 32 MiB", async () => {
  await expectRefused(server, " ".repeat(2 ** 25 + 1), "limit_exceeded", /32 MiB/);
});
