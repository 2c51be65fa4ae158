// The bundle leaves no module to load from dist, so this reads the source.

import { expect, test } from "vitest";
import { recordsOf } from "../../src/playground/records.js";

async function* piecesOf(text, size) {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

const CSV = { delimiter: ",", quote: '"', escape: "" };
const ROWS = ["a,b", '"x\ny",""""', "", '5" nail,"é\r\n"', '"",東'];
const ITEMS = ['{"a":"],\\"","b":[1,{}]}', '"\\\\"', "-1.5e3", "[]", "null"];

test.each([
  ["rows", CSV, ROWS, (all) => `${all.join("\n")}\n`],
  ["rows with returns", CSV, ROWS, (all) => `${all.join("\r\n")}\r\n`],
  [
    "escaped rows",
    { ...CSV, escape: "\\" },
    ["x\\\ny,1", '"\\"\n",2', "\\\\"],
    (all) => `${all.join("\n")}\n`,
  ],
  ["rows under a stray quote", CSV, ['"Title', "a,b", '"x",1'], (all) => `${all.join("\n")}\n`],
  [
    "rows divided beyond Latin-1",
    { ...CSV, delimiter: "│" },
    ['a│"b\nc"', "d│e"],
    (all) => `${all.join("\n")}\n`,
  ],
  ["lines", "lines", ['"open', "", "é"], (all) => `${all.join("\n")}\n`],
  ["items", "items", ITEMS, (all) => ` [\n  ${all.join(" ,\n  ")}\n]\n`],
])("%s are found wherever the text is cut", async (_, syntax, records, join) => {
  const text = join(records);
  for (let size = 1; size <= text.length; size++) {
    const { kept } = await recordsOf(piecesOf(text, size), new TextDecoder(), syntax, () => true);
    expect([...kept.values()], `pieces of ${size}`).toEqual(records);
  }
});
