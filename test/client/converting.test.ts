// The options that convert, as a Client and a Sorter pass them on.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { Sorter } from "#ogive/embedded/index.js";
import { bytesOf } from "../support/columns.js";
import { fromParquet } from "../support/parquet.js";
import { serve, temporaryFolder, useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer();
const CSV = Buffer.from("zip,note\n20,=1+1\n3,b\n");
const ESCAPED = "zip\tnote\n20\t'=1+1\n3\tb\n";
const OPTIONS = { by: "zip", to: "tsv", schema: "zip:string", formulas: "escape" };

describe.each(useBoth(server))("%s", (_, sorts) => {
  test("a stream is converted, and `to` overrides `accept`", async () => {
    const result = await sorts().sortStream(CSV, { ...OPTIONS, accept: "csv" });
    expect([result.format, await text(result.body)]).toEqual(["tsv", ESCAPED]);
    const { body } = await sorts().sortStream(CSV, { by: "zip", to: "parquet" });
    expect(fromParquet(await buffer(body)).note).toEqual(["b", "=1+1"]);
  });

  test("the top rows of columns are converted, though only their keys are sorted", async () => {
    const values = bytesOf(Int32Array.from({ length: 50_000 }, (_, at) => at));
    const options = { dtype: "int32", by: "a:desc", limit: 1, to: "csv" };
    const { body } = await sorts().sortStream({ a: values, b: values }, options);
    expect(await text(body)).toBe("a,b\n49999,49999\n");
  });

  test("data in memory is not converted", async () => {
    await expect(sorts().sort(Int8Array.of(1), { to: "csv" })).rejects.toThrow("sortStream");
    await expect(sorts().sortBatches([], { to: "csv" })).rejects.toThrow("To convert");
  });
});

test("a job converts", async () => {
  const folder = temporaryFolder();
  const [source, here, there] = ["in.csv", "here", "there"].map((name) => join(folder, name));
  writeFileSync(source, CSV);
  const sorter = await Sorter.start({ threads: 1 });
  await sorter.sortFiles(source, here, OPTIONS).finally(() => sorter.close());
  const { url } = await serve({ read: folder, write: folder });
  await (await new Client({ url }).submit(source, there, OPTIONS)).wait();
  expect([here, there].map((path) => readFileSync(path, "utf8"))).toEqual([ESCAPED, ESCAPED]);
});
