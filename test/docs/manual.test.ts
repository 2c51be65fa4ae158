// Holds what the manual lists to the code, both ways, and its links to the files.
// reference.test.ts does the same for the generated page.

import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { serve } from "../support/server.js";
import { ROOT, operations, options, read, sectionOf, spec, tableUnder } from "./sources.js";

const pages = readdirSync(new URL("docs", ROOT))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);

/** What a section has in backticks and the pattern matches, once each. */
function namesIn(page, heading, pattern) {
  const quoted = [...sectionOf(page, heading).matchAll(/`([^`\n]+)`/g)].map(([, name]) => name);
  return [...new Set(quoted)].filter((name) => pattern.test(name)).sort();
}

test("every route is listed", () => {
  const listed = tableUnder("docs/clients.md", "HTTP").flatMap(([cell]) => cell.split(", "));
  expect(listed.sort()).toEqual(operations.toSorted());
});

test("every phase and reason of a report is explained", () => {
  const { Timing, Model } = spec.components.schemas;
  expect(namesIn("docs/clients.md", "Reports", /^[a-z_]+$/)).toEqual(
    Object.keys(Timing.properties).sort(),
  );
  const reasons = namesIn("docs/internals.md", "Choosing a model", /^[a-z_]+$/).filter(
    (name) => !(name in options),
  );
  expect(reasons).toEqual(Model.properties.reason.examples.toSorted());
});

test("every metric is listed with its labels", async () => {
  const { url } = await serve();
  await (await fetch(`${url}/v1/sort`, { method: "POST", body: "[3,1,2]" })).text();
  const text = await (await fetch(`${url}/metrics`)).text();
  const exposed = [...text.matchAll(/^# TYPE (\S+)/gm)]
    .filter(([, name]) => !/^ogive_(process|nodejs)_/.test(name))
    .map(([, name]) => {
      const sample = new RegExp(`^${name}(?:_count)?\\{(.*)\\}`, "m").exec(text)?.[1] ?? "";
      const labels = [...sample.matchAll(/(\w+)="/g)].map(([, label]) => label);
      return labels.length > 0 ? `${name}{${labels.sort().join()}}` : name;
    });
  expect(namesIn("docs/deployment.md", "Logs and metrics", /^ogive_/)).toEqual(exposed.sort());
});

test("every folder of the source is described", () => {
  const listed = tableUnder("docs/internals.md", "Folders").flatMap(([cell]) => cell.split(", "));
  const folders = readdirSync(new URL("src", ROOT), { withFileTypes: true }).filter((entry) =>
    entry.isDirectory(),
  );
  expect(listed.sort()).toEqual(folders.map(({ name }) => name).sort());
});

test.each(["CONTRIBUTING.md", "docs/internals.md"])("%s names source files that exist", (page) => {
  const paths = [...read(page).matchAll(/`([\w.-]+\/[\w./-]+\.(?:ts|js|py))`/g)].map(
    ([, path]) => path,
  );
  const exists = (path) => [path, `src/${path}`].some((it) => existsSync(new URL(it, ROOT)));
  expect(paths.length).toBeGreaterThan(0);
  expect(paths.filter((path) => !exists(path))).toEqual([]);
});

test("the README's table has every page", () => {
  const listed = tableUnder("README.md", "Manual").map(([link]) => /\((.*)\)/.exec(link)[1]);
  expect(listed.sort()).toEqual(pages.toSorted());
});

test.each(["README.md", "CONTRIBUTING.md", ...pages])(
  "%s links to files and headings that exist",
  (page) => {
    const prose = read(page).replace(/```.*?```|`[^`\n]*`/gs, "");
    const broken = [...prose.matchAll(/\]\((?!https?:)([^)]+)\)/g)].filter(([, link]) => {
      const target = new URL(link, new URL(page, ROOT));
      if (!existsSync(target)) return true;
      const anchorOf = ([, heading]) =>
        `#${heading
          .toLowerCase()
          .replace(/[^\p{L}\p{N} _-]/gu, "")
          .replaceAll(" ", "-")}`;
      const anchors = () => [...read(target).matchAll(/^#+ (.*)$/gm)].map(anchorOf);
      return target.hash !== "" && !anchors().includes(decodeURIComponent(target.hash));
    });
    expect(broken.map(([, link]) => link)).toEqual([]);
  },
);
