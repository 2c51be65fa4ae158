// Sorter.sortFiles.

import { readdirSync } from "node:fs";
import { relative } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ResponseError, Sorter } from "#ogive/embedded/index.js";
import { expectResult, filesOf, lake, rowsOf, snapshot } from "../support/jobs.js";
import { until } from "../support/server.js";

const rows = rowsOf(5000);
const files = filesOf(rows);
let sorter;
beforeAll(async () => void (sorter = await Sorter.start({ threads: 1 })));
afterAll(() => sorter.close());

test("it needs no lists, takes relative paths, and throws a job's errors", async () => {
  const root = relative(".", lake(files));
  const sort = (options) => sorter.sortFiles(`${root}/in/*.csv`, `${root}/out/`, options);
  await expect(sort({ by: "nope" })).rejects.toThrow(ResponseError);
  await expect(sort({ fileSize: "big" })).rejects.toMatchObject({ code: "invalid_option" });
  const report = await sort({ by: "key", fileSize: "50kB" });
  expect(report).toMatchObject({ state: "done", files_in: 3, files_out: 2 });
  await expect(sort({ by: "key" })).rejects.toMatchObject({ code: "destination_exists" });
  expectResult(`${root}/out`, rows);
});

test("an abort takes back what was written", async () => {
  const root = lake(files);
  const [earlier, controller] = [snapshot(root), new AbortController()];
  const options = { by: "key", fileSize: 1, signal: controller.signal };
  const sorting = sorter.sortFiles(`${root}/in`, `${root}/out/`, options);
  await until(() => readdirSync(root, { recursive: true }).some((name) => name.endsWith("/9")));
  controller.abort(new Error("Enough"));
  await expect(sorting).rejects.toThrow("Enough");
  expect(snapshot(root)).toEqual(earlier);
});

test("close waits for a job, and refuses the next", async () => {
  const root = lake(files);
  const sort = (name) => sorter.sortFiles(`${root}/in`, `${root}/${name}/`, { by: "key" });
  const sorting = sort("out");
  await sorter.close();
  expectResult(`${root}/out`, rows);
  expect((await sorting).state).toBe("done");
  await expect(sort("late")).rejects.toMatchObject({ code: "draining" });
});
