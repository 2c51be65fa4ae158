import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { writeArrow } from "../../support/arrow.js";
import { bytesOf, column } from "../../support/columns.js";
import {
  expectProblem,
  expectSortedColumn,
  formOf,
  inChunks,
  sort,
  sorted,
} from "../../support/http.js";
import { zstd } from "../../support/ipc.js";
import { useServer } from "../../support/server.js";
import { expectRows, keyColumn, referenceRows, rowNumbers } from "../../support/tables.js";

const server = useServer();
const values = column("zipf", "float64", 100_000).fill(0, 20_000, 70_000);

describe.each([
  ["gzip", gzipSync],
  ["zstd", zstd],
])("Content-Encoding: %s", (encoding, compress) => {
  const headers = { "content-encoding": encoding };
  const whole = compress(values);
  const send = (body, more = headers) => sort(server, "dtype=float64", body, more);

  test("a column, whole, chunked, or in several frames", async () => {
    expectSortedColumn(await send(whole, { "content-encoding": encoding.toUpperCase() }), values);
    expectSortedColumn(await send(inChunks(whole, 1001)), values);
    expectSortedColumn(await send(inChunks(values, 300_001).map((part) => compress(part))), values);
  });

  test.each(["arrow", "feather"])("%s is detected inside it", async (format) => {
    const table = { key: keyColumn("dictionary", 3000), row: rowNumbers(3000) };
    const response = await sorted(
      server,
      "by=key",
      compress(writeArrow(table, { format })),
      headers,
    );
    expectRows(response, table, referenceRows(table, { by: "key" }));
  });

  test("a form", async () => {
    const form = await formOf([["data", values]]);
    expectSortedColumn(await send(compress(form.body), { ...headers, ...form.headers }), values);
  });

  test.each([
    ["cut in the middle", whole.subarray(0, whole.length >> 1)],
    ["short of its last byte", whole.subarray(0, -1)],
    ["followed by other bytes", Buffer.concat([whole, Buffer.from("trailing")])],
    ["not compressed at all", bytesOf(values)],
  ])("data %s is refused", async (_, body) => {
    expectProblem(await send(body), "malformed_data", encoding);
  });
});

describe.each([{}, { "content-encoding": "gzip" }])("gzip with the headers %j", (headers) => {
  const whole = gzipSync("b\na\n".repeat(5000));
  const send = (...pieces) => sort(server, "distinct=true", pieces, headers);

  test.each([1, 512, 3_000_000])("may be followed by %i zeros", async (count) => {
    const zeros = Buffer.alloc(count);
    for (const pieces of [[whole, zeros], [Buffer.concat([whole, zeros])]])
      expect(String((await send(...pieces)).body)).toBe("a\nb\n");
    for (const rest of [Buffer.from("x"), whole])
      expectProblem(await send(whole, zeros, rest), "malformed_data", "gzip");
  });

  test.each([5, 20, -9, -1])("that is cut at %i is called truncated", async (end) => {
    expectProblem(await send(whole.subarray(0, end)), "malformed_data", "gzip data is truncated");
  });
});

describe("the output of the zstd command", () => {
  // node -p 'JSON.stringify([...Array(200).keys()].map((n) => n * 7 % 40))' | zstd -19
  const frame = Buffer.from(
    "KLUv/QRoNQIAEgcPDsCnA/1lRETIljLhek0W4NwueNncYdLXi49Nu4teOHnY5F19cOLd4tLZAyd7ux6dernYZR464eO1x2QCAQAvbayGKC2yzuk=",
    "base64",
  );
  const headers = { "content-encoding": "zstd" };

  test("is read", async () => {
    const expected = Array.from({ length: 200 }, (_, at) => Math.floor(at / 5));
    expect((await sorted(server, "", frame, headers)).json()).toEqual(expected);
  });

  test("is held to its checksum", async () => {
    const damaged = Buffer.concat([frame.subarray(0, -1), Buffer.of(frame.at(-1) ^ 1)]);
    expectProblem(await sort(server, "", damaged, headers), "malformed_data", /checksum/);
  });
});

describe("a list of codings", () => {
  const send = (encoding, body) => sort(server, "", body, { "content-encoding": encoding });

  test.each([
    ["identity", "[2,1]"],
    ["identity, identity", "[2,1]"],
    ["gzip, identity", gzipSync("[2,1]")],
    ["Identity ,, GZIP,", gzipSync("[2,1]")],
  ])("%s is undone", async (encoding, body) => {
    expect((await send(encoding, body)).json()).toEqual([1, 2]);
  });

  test.each(["br", "gzip, br", "gzip, gzip"])(
    "%s is refused with what is accepted",
    async (name) => {
      const response = await send(name, gzipSync(gzipSync("[2,1]")));
      expectProblem(response, "unsupported_encoding", `"${name}"`, /gzip, zstd/);
      expect(response.headers["accept-encoding"]).toBe("gzip, zstd, identity");
    },
  );
});
