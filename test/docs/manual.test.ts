// Holds the manual's tables to the code, both ways, and its links to the files.

import { existsSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { ERRORS } from "#ogive/spec/errors.js";
import { MEDIA_TYPES } from "#ogive/formats/registry.js";
import * as limits from "#ogive/spec/limits.js";
import { SETTINGS, flagOf, variableOf } from "#ogive/spec/settings.js";
import { serve } from "../support/server.js";
import { ROOT, operations, options, read, spec, tableUnder } from "./sources.js";

const names = (rows) => rows.flatMap(([cell]) => cell.split(", ")).sort();
const pages = readdirSync(new URL("docs", ROOT))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);

describe("docs/api.md", () => {
  const table = (heading) => tableUnder("docs/api.md", heading);

  test("lists every error with its status", () => {
    const listed = table("Errors").map(([code, status]) => [code, Number(status)]);
    expect(listed).toEqual(Object.entries(ERRORS).map(([code, { status }]) => [code, status]));
  });

  test("lists every format with its media type", () => {
    const listed = table("Formats").map(([format, type]) => [format, type]);
    expect(listed).toEqual(Object.entries(MEDIA_TYPES));
  });

  test("lists every route", () => {
    expect(names(table("Routes"))).toEqual(operations.toSorted());
  });

  test("lists every option with its values and default", () => {
    expect(names(table("Options"))).toEqual(Object.keys(options).sort());
    for (const [name, values, fallback] of table("Options")) {
      if (options[name].enum) expect(values.split(", ")).toEqual(options[name].enum);
      if ("default" in options[name]) expect(fallback).toBe(String(options[name].default));
    }
  });

  test("lists every field, phase and reason of a report", () => {
    const { Report, Timing, Model } = spec.components.schemas;
    expect(names(table("Reports"))).toEqual(Object.keys(Report.properties).sort());
    expect(names(table("Phases"))).toEqual(Object.keys(Timing.properties).sort());
    expect(names(table("Reasons"))).toEqual(Model.properties.reason.examples.toSorted());
  });
});

describe("docs/operations.md", () => {
  const table = (heading) => tableUnder("docs/operations.md", heading);

  test("lists every setting with its flag and default", () => {
    expect(table("Settings").map((row) => row.slice(0, 3))).toEqual(
      Object.entries(SETTINGS).map(([name, setting]) => [
        variableOf(name),
        flagOf(name),
        setting.default,
      ]),
    );
  });

  test("lists every fixed limit with its value", () => {
    const listed = table("Limits").map(([, value, constant]) => [constant, value]);
    const fixed = Object.entries(limits)
      .filter(([name]) => /^(MAX|FREE)_/.test(name))
      .map(([name, value]) => [
        name,
        /_(BYTES|WINDOW)$/.test(name) ? limits.formatSize(value) : value.toLocaleString("en"),
      ]);
    expect(Object.fromEntries(listed)).toEqual(Object.fromEntries(fixed));
  });

  test("lists every metric with its type and labels", async () => {
    const { url } = await serve();
    await (await fetch(`${url}/v1/sort`, { method: "POST", body: "[3,1,2]" })).text();
    const text = await (await fetch(`${url}/metrics`)).text();
    const exposed = [...text.matchAll(/^# TYPE (\S+) (\S+)$/gm)].map(([, name, type]) => {
      const sample = new RegExp(`^${name}(?:_count)?\\{(.*)\\}`, "m").exec(text)?.[1] ?? "";
      const labels = [...sample.matchAll(/(\w+)="/g)].map(([, label]) => label);
      return [name, type, labels.sort().join(", ")];
    });
    const listed = table("Metrics").map((row) => row.slice(0, 3));
    // Of prom-client's defaults, the page picks a few.
    const own = exposed.filter(([name]) => !/^ogive_(process|nodejs)_/.test(name));
    expect(exposed).toEqual(expect.arrayContaining(listed));
    expect(listed).toEqual(expect.arrayContaining(own));
  });
});

test("the README's table has every page", () => {
  const listed = tableUnder("README.md", "Manual").map(([link]) => /\((.*)\)/.exec(link)[1]);
  expect(listed.sort()).toEqual(pages.toSorted());
});

test.each(["README.md", ...pages])("%s links to files and headings that exist", (page) => {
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
});
