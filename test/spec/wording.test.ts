import { readFileSync, readdirSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { OPTIONS } from "#ogive/spec/options.js";
import { columnNamed, lineNumber, say, spell } from "#ogive/spec/wording.js";
import { sort } from "../support/http.js";
import { useServer } from "../support/server.js";

const server = useServer();

/** Each string of the engine as the command would show it, with X for what is filled in. */
function sentences() {
  const found = [];
  const visit = (node) => {
    // These give each way in its own words.
    if (/^(worded|readAs)$/.test(node.expression?.text) || node.name?.text === "request") return;
    if (ts.isStringLiteralLike(node) || ts.isTemplateExpression(node)) {
      const spans = node.templateSpans?.map(({ literal }) => literal) ?? [];
      const literals = [node.head ?? node, ...spans].map(({ text }) => text);
      const isSaid = node.parent.tag?.text === "say";
      const text = isSaid ? say(literals, ...spans.map(() => "X")) : literals.join("X");
      found.push(spell(text, "local").message);
    }
    ts.forEachChild(node, visit);
  };
  for (const path of readdirSync("src", { recursive: true, encoding: "utf8" })) {
    if (!/^(formats|engine|io|table|embedded)\/.*\.ts$/.test(path)) continue;
    visit(
      ts.createSourceFile(path, readFileSync(`src/${path}`, "utf8"), ts.ScriptTarget.Latest, true),
    );
  }
  return found.filter((text) => /\w \w.* /.test(text));
}

test("no message of the engine reaches the command with a word of HTTP, or an option in its spelling", () => {
  const foreign = new RegExp(
    `curl|[Aa]ccept|Content-|multipart|[Uu]pload\\b|[Ss]end\\b|OGIVE_MEMORY|\\{\\w+.?\\}|\\b(${Object.keys(OPTIONS).join("|")})=`,
  );
  const all = sentences();
  expect(all.filter((text) => text.includes(" --")).length).toBeGreaterThan(50);
  expect(all.filter((text) => foreign.test(text))).toEqual([]);
});

test.each([
  ["request", "Add header_rows=2, or raise OGIVE_MEMORY."],
  ["command", "Add --header-rows 2, or raise OGIVE_MEMORY."],
  ["local", "Add --header-rows 2, or raise --memory."],
  ["page", "Choose “Header rows: 2”, or raise OGIVE_MEMORY."],
])("a message is spelled for a %s, and what is filled in stays as it is", (wording, hint) => {
  const text = say`${columnNamed("{by} na=1")} is odd on line ${lineNumber(7)}.
    {hint}{Add} {header_rows=2}, or raise {OGIVE_MEMORY}.`;
  expect(spell(text, wording)).toEqual({
    message: `"{by} na=1" is odd on line 7. ${hint}`,
    option: "header_rows",
    column: "{by} na=1",
    line: 7,
    hint,
    remedies:
      wording === "page" ? [{ label: "Header rows: 2", options: { header_rows: "2" } }] : undefined,
  });
});

test("a placeholder that names nothing is a fault of the program", () => {
  expect(() => say`Drop {nonsense}.`).toThrow(/nonsense/);
});

test.each([
  ["on the main thread", 0],
  ["on a worker", 50_000],
])("an error that is found %s has its fields", async (_, rows) => {
  const body = `day\n${"1/1/2024\n".repeat(rows)}3/5/2024\n5/3/2024\n`;
  const problem = (await sort(server, "by=day", body, { "sort-wording": "command" })).json();
  expect(problem).toMatchObject({ option: "dayfirst", column: "day", line: rows + 2 });
  expect(problem.hint).toMatch(/^Add --dayfirst true or/);
  expect(problem.detail.endsWith(problem.hint)).toBe(true);

  const unknown = (await sort(server, "by=dya", body)).json();
  expect(unknown).toMatchObject({ option: "by", column: "dya" });
});
