// A damaged file gets a refusal or all of its rows, and never harms the server.

import { expect, test } from "vitest";
import { below, random } from "../../../bench/data/random.js";
import { EXHAUSTIVE, draws } from "../../support/columns.js";
import { TYPES, expectProblem, expectRecovered, sort } from "../../support/http.js";
import { footerStart, withFooter, writeParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";
import { keyColumn } from "../../support/tables.js";

const server = useServer();
const ROWS = 60;
const table = { key: keyColumn("int32", ROWS), name: keyColumn("utf8", ROWS, { distinct: 5 }) };
const file = writeParquet(table, { groupRows: 40 });

test("a file that is cut short is refused", async () => {
  for (let length = 12; length < file.length; length += EXHAUSTIVE ? 1 : 61) {
    expectProblem(await sort(server, "by=key", file.subarray(0, length)), "malformed_data");
  }
});

test.each([0, file.length, 2 ** 32 - 1])(
  "a footer that claims %i bytes is refused",
  async (size) => {
    const damaged = Buffer.from(file);
    damaged.writeUInt32LE(size, file.length - 8);
    expectProblem(await sort(server, "by=key", damaged), "malformed_data", /Parquet/);
  },
);

test("pages that are missing under a sound footer are refused", async () => {
  const damaged = Buffer.concat([file.subarray(0, 40), file.subarray(footerStart(file))]);
  expectProblem(await sort(server, "by=key", damaged), "malformed_data", /damaged/);
});

test("a footer that ends before its row groups is no empty table", async () => {
  const damaged = withFooter(file, (footer) => {
    footer[3].value = 0;
    delete footer[4];
  });
  expectProblem(await sort(server, "by=key", damaged), "malformed_data", /row groups/);
});

test("an encrypted footer is called so", async () => {
  const encrypted = Buffer.from(file)
    .fill("PARE", 0, 4)
    .fill("PARE", file.length - 4);
  expectProblem(await sort(server, "by=key", encrypted), "unsupported_format", /encrypted/);
});

test.each([
  ["pages", { dictionary: false }],
  ["pages", { version: "V2", dictionary: false }],
  ["pages", { codec: "SNAPPY" }],
  ["footer", { groupRows: 40 }],
])("a changed byte in the %s of %j", async (where, layout) => {
  const sound = writeParquet(table, layout);
  const [from, to] =
    where === "pages" ? [4, footerStart(sound)] : [footerStart(sound), sound.length];
  const next = random(to);
  let refusals = 0;
  for (let round = 0; round < draws(40, 300); round++) {
    // Headers and lengths come first, so early bytes are drawn more often.
    const [at, byte] = [from + Math.floor(next() ** 2 * (to - from)), below(next, 256)];
    const damaged = Buffer.from(sound).fill(byte, at, at + 1);
    const response = await sort(server, "", damaged, { accept: TYPES.arrow });
    const label = `byte ${at} set to ${byte}`;
    if (response.status === 200) expect(response.headers["sort-rows"], label).toBe(`${ROWS}`);
    else expect([400, 406, 413, 415], label).toContain(response.status);
    refusals += Number(response.status !== 200);
  }
  expect(refusals).toBeGreaterThan(0);
  await expectRecovered(server);
});
