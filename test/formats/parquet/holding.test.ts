// Columns are held as codes and as narrow integers, and nothing in a result shows it.

import * as A from "apache-arrow";
import { expect, test } from "vitest";
import { reportOf, sortForm } from "../../support/http.js";
import { expectParquetRows, expectSortsParquet, writeParquet } from "../../support/parquet.js";
import { useServer } from "../../support/server.js";
import { rowNumbers } from "../../support/tables.js";
import { SPILLING } from "../../support/tuning.js";

const server = useServer({}, { ...SPILLING, taskKeys: 64 });
const ROWS = 3000;

/** Each value comes many times, with nulls between. */
function cycling(type, values, rows = ROWS) {
  return [
    type,
    Array.from({ length: rows }, (_, at) =>
      at % 11 === 4 ? null : values[(7 * at) % values.length],
    ),
  ];
}

test.each([7n, 15n, 31n].flatMap((bits) => [0n, 1n].map((beyond) => [1n << bits, beyond])))(
  "integers that reach %d and %d beyond",
  async (half, beyond) => {
    for (const values of [
      [-half - beyond, 0n, 5n],
      [half - 1n + beyond, -1n, 2n],
    ]) {
      const table = {
        key: cycling(new A.Int64(), values),
        time: cycling(new A.TimestampMillisecond(), values),
        price: cycling(new A.Decimal(2, 20, 128), values),
        row: rowNumbers(ROWS),
      };
      await expectSortsParquet(
        server,
        table,
        { by: "key:desc" },
        writeParquet(table, { groupRows: 1000 }),
      );
    }
  },
);

test("a later file may have wider integers, other strings, and no dictionaries", async () => {
  const words = (mark) => Array.from({ length: 200 }, (_, at) => `${mark}${at}`.padEnd(300, "é"));
  const part = (numbers, mark) => ({
    key: cycling(new A.Int32(), numbers),
    word: cycling(new A.Utf8(), words(mark)),
  });
  const parts = [part([1, 2], "b"), part([70_000, -3], "a"), part([5], "b")];
  for (const dictionary of [true, false]) {
    const files = parts.map((own, at) => [
      `f${at}`,
      writeParquet(own, { dictionary: dictionary || at < 2 }),
    ]);
    const joined = (name) => [parts[0][name][0], parts.flatMap((own) => own[name][1])];
    const response = await sortForm(server, files, "by=word:desc,key");
    expectParquetRows(
      response,
      { key: joined("key"), word: joined("word") },
      { by: "word:desc,key" },
    );
  }
});

test("repeated strings are spilled as codes", async () => {
  const rows = 40_000;
  const table = {
    word: cycling(
      new A.Utf8(),
      ["b", "a", "c"].map((letter) => letter.repeat(200)),
      rows,
    ),
    row: rowNumbers(rows),
  };
  const { spill } = await reportOf(
    server,
    await expectSortsParquet(
      server,
      table,
      { by: "word" },
      writeParquet(table, { groupRows: 8000 }),
    ),
  );
  expect(spill.runs).toBeGreaterThan(1);
  expect(spill.bytes).toBeLessThan(40 * rows);
});
