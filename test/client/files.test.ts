import { appendFileSync, createReadStream, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { SizedBytes } from "#ogive/client/upload.js";
import { temporaryFolder, useServer } from "../support/server.js";
import { useBoth } from "./both.js";

const server = useServer();

function fileWith(content, name = "sales.csv") {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, content);
  return path;
}

describe.each(useBoth(server))("%s", (_, client) => {
  const sort = (source, options = {}) => client().sortStream(source, options);

  test("a file is given by its path, its URL or a stream", async () => {
    const path = fileWith("n;s\n?;a\n1,5;b\n!;c\n1,25;d\n");
    for (const source of [path, pathToFileURL(path), createReadStream(path)]) {
      const result = await sort(source, { by: "n", na: ["?", "!"], delimiter: ";", header: true });
      expect([result.format, await text(result.body)]).toEqual([
        "csv",
        "n;s\n1,25;d\n1,5;b\n?;a\n!;c\n",
      ]);
      expect((await result.report).keys).toEqual([{ name: "n", type: "number" }]);
    }
  });

  test("a guess gives a warning, which an option ends and strict refuses", async () => {
    const path = fileWith("id,n\n7,1\n007,2\nTotal,3\n");
    const options = { by: "id", distinct: true, footerRows: 1 };
    const result = await sort(path, options);
    expect(await text(result.body)).toBe("id,n\n007,2\n7,1\nTotal,3\n");
    expect((await result.report).warnings).toMatchObject([{ code: "spellings_kept_apart" }]);
    await expect(sort(path, { ...options, strict: true })).rejects.toMatchObject({
      code: "strict_warning",
    });
  });

  test("several paths are one table, even with one name", async () => {
    const result = await sort([fileWith("n\n10\n"), fileWith("n\n9\n")]);
    expect(await text(result.body)).toBe("n\n9\n10\n");
  });

  test("a raw column's extension says that it is compressed", async () => {
    const path = fileWith(gzipSync(Buffer.from([3, 1, 2])), "keys.bin.gz");
    expect(await text((await sort(path, { dtype: "uint8" })).body)).toBe("\x01\x02\x03");
    const other = fileWith(Buffer.from([4, 5, 6]), "other.bin");
    await expect(sort([path, other], { dtype: "uint8" })).rejects.toThrow(/Decompress/);
  });

  test("a missing file is an error that names it", async () => {
    await expect(sort(join(temporaryFolder(), "none.csv"))).rejects.toThrow(/ENOENT.*none\.csv/);
  });

  test.each([
    ["grows", (path) => appendFileSync(path, "c\n")],
    ["shrinks", (path) => writeFileSync(path, "b\n")],
  ])(
    "a file that %s while it is sent is an error, and not a part of the file",
    async (_, change) => {
      const path = fileWith("b\na\n");
      const stats = statSync(path);
      change(path);
      await expect(sort(SizedBytes.of(createReadStream(path), stats))).rejects.toThrow(
        /changed its size/,
      );
    },
  );
});
