import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { bytesOf } from "../support/columns.js";
import { toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer();

async function shown(line, files, columns = 80) {
  const pretence = `Object.assign(process.stdout,{isTTY:true,columns:${columns}})`;
  const here = workspace(files, { NODE_OPTIONS: `--import=data:text/javascript,${pretence}` });
  const { code, stdout, stderr } = await here.run(`sort ${line} -q`);
  expect([code, stderr]).toEqual([0, ""]);
  return String(stdout).split("\n").slice(0, -1);
}

const SHOP = { city: ["Oslo", "東京", "a\u001b[2J\n\u202e"], price: Int32Array.of(20, 300, 1) };

test.each([
  ["parquet", () => "--compression zstd"],
  ["feather", () => `--url ${server.url}`],
  ["arrow", () => "--to parquet"],
])("%s is shown as a table, with control characters escaped", async (format, flags) => {
  const shop =
    format === "parquet"
      ? toParquet(SHOP)
      : arrow.tableToIPC(arrow.tableFromArrays(SHOP), format === "arrow" ? "stream" : "file");
  expect(await shown(`shop --by price:desc ${flags()}`, { shop })).toEqual([
    "city                price",
    "──────────────────  ─────",
    "東京                  300",
    "Oslo                   20",
    "a\\u001b[2J\\n\\u202e      1",
  ]);
});

test.each(["--endian big", "--endian big --to npy"])(
  "a long column shows its ends: %s",
  async (flags) => {
    const keys = bytesOf(Int32Array.from({ length: 1e6 }, (_, at) => (at * 7919) % 1e6)).swap32();
    const from = (start) => Array.from({ length: 20 }, (_, at) => String(start + at));
    const lines = await shown(`keys --dtype int32 ${flags}`, { keys });
    expect(lines.map((line) => line.trim())).toEqual([
      ...["value", "──────", ...from(0), "…", ...from(1e6 - 20)],
      "Not shown: 999,960 rows. Use -o FILE for everything.",
    ]);
  },
);

test("a narrow terminal cuts text and leaves columns out, but cuts no number", async () => {
  const table = arrow.tableFromArrays({
    id: BigInt64Array.of(2n ** 63n - 1n),
    note: ["x".repeat(500)],
    more: Float64Array.of(0.5),
  });
  expect(await shown("t --by id", { t: arrow.tableToIPC(table) }, 40)).toEqual([
    "                 id  note",
    "───────────────────  ───────────────────",
    "9223372036854775807  xxxxxxxxxxxxxxxxxx…",
    "Not shown: 1 column. Use -o FILE for everything.",
  ]);
  expect((await shown("t --by more:desc", { t: arrow.tableToIPC(table) }, 30))[0]).toMatch(
    /^ +id +more$/,
  );
  expect(await shown("t --by id --limit 0", { t: arrow.tableToIPC(table) })).toEqual([
    "id  note  more",
    "──  ────  ────",
  ]);
});

test("durations are shown in days and hours, from Arrow and from NumPy", async () => {
  const data = BigInt64Array.of(-1_500_000n, 90_000_000_000n, 172_800_000_000n);
  const type = new arrow.DurationMicrosecond();
  const value = arrow.makeVector(arrow.makeData({ type, length: 3, data }));
  const header = "{'descr': '<m8[us]', 'fortran_order': False, 'shape': (3,), }".padEnd(117);
  const npy = Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, "latin1"),
    bytesOf(data),
  ]);
  for (const waits of [arrow.tableToIPC(new arrow.Table({ value })), npy]) {
    const lines = await shown("waits", { waits });
    expect(lines.slice(2)).toEqual(["-00:00:01.500", "1 day 01:00:00", "2 days"]);
  }
});
