import { resolve } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";

test("the declarations give each call its result's type", () => {
  const program = ts.createProgram([resolve("test/client/usage.ts")], {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    types: ["node"],
  });
  const messages = ts
    .getPreEmitDiagnostics(program)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
  expect(messages).toEqual([]);
});
