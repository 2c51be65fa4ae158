import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ALL_OPTIONS } from "#ogive/spec/options.js";
import { generate } from "../../scripts/reference.js";

test("the reference and openapi.yaml are as `npm run reference` writes them", async () => {
  for (const [path, text] of Object.entries(await generate()))
    expect(readFileSync(path, "utf8"), path).toBe(text);
});

test("the Python client names every option", () => {
  const source = readFileSync("clients/python/src/ogive/_client.py", "utf8");
  const missing = Object.keys(ALL_OPTIONS).filter((name) => !source.includes(` ${name}: `));
  expect(missing).toEqual([]);
});
