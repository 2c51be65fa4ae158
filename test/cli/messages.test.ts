import { readFileSync, readdirSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { inCommandTerms } from "#ogive/cli/messages.js";
import { workspace } from "./run.js";

/** The command writes its own forms and headers, and so never meets these. */
const UNREACHABLE = /^Content-Type X is not supported|^Transfer-Encoding/;

/** A sum of strings as one text, with X for what is filled in. */
function textOf(node) {
  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isTemplateExpression(node))
    return [node.head, ...node.templateSpans.map((span) => span.literal)]
      .map((part) => part.text)
      .join("X");
  if (!ts.isBinaryExpression(node) || node.operatorToken.kind !== ts.SyntaxKind.PlusToken)
    return undefined;
  return (textOf(node.left) ?? "X") + (textOf(node.right) ?? "X");
}

test("no message of a job keeps a word of HTTP, or an option in its spelling", () => {
  const sentences = [];
  for (const path of readdirSync("src", { recursive: true, encoding: "utf8" })) {
    if (!/^(formats|jobs|table|embedded|server\/(options|access)).*\.ts$/.test(path)) continue;
    const visit = (node) => {
      const text = textOf(node);
      if (/\w \w.* /.test(text ?? "") && !UNREACHABLE.test(text)) sentences.push(text);
      if (!text || !ts.isBinaryExpression(node)) ts.forEachChild(node, visit);
    };
    visit(ts.createSourceFile(path, readFileSync(`src/${path}`, "utf8"), ts.ScriptTarget.Latest));
  }
  const foreign =
    /curl|[Aa]ccept|Content-|multipart|Authorization|[Uu]pload\b|[Ss]end\b|\b[a-z]+=(?!TYPE|')/;
  expect(sentences.filter((text) => foreign.test(text)).length).toBeGreaterThan(50);
  const reworded = sentences.map((text) => inCommandTerms(text, true));
  expect(reworded.filter((text) => foreign.test(text))).toEqual([]);
});

test.each([
  ["sort --dtype int64", "[3,1,2]\n", true],
  ["sort --dtype int64", "1234567\n".repeat(100), true],
  ["sort text.bin --dtype int64", undefined, true],
  ["sort text.bin --dtype int64 --format raw", undefined, false],
  ["sort --dtype int64", Buffer.from(BigInt64Array.of(65n, 66n).buffer), false],
])("ogive %s: text that is read as numbers gets a warning", async (line, input, warns) => {
  const { code, stderr } = await workspace({ "text.bin": "3\n1\n2\n4\n" }).run(line, { input });
  expect([code, stderr.includes("looks like text")]).toEqual([0, warns]);
});
