import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { drawChart } from "../../bench/report/chart.js";
import { judge } from "../../bench/report/judge.js";
import { MANUAL_CHARTS, MANUAL_REGIONS } from "../../bench/report/manual.js";
import { regionsOf } from "../../bench/report/regions.js";
import { publish } from "../../bench/report/write.js";
import { describeMachine, resumeResults, writeJson } from "../../bench/results.js";

const machine = describeMachine(2);
const resultsOf = (sections) => ({ command: "npm run bench", machine, sections });
const caseOf = (label, samples, count = 2e7) => ({ label, count, samples, source: "today" });
const verdictOn = (sections, words) =>
  judge(resultsOf(sections)).find(({ target }) => target.includes(words));

function folder() {
  const path = mkdtempSync(join(tmpdir(), "ogive-test-"));
  onTestFinished(() => rmSync(path, { recursive: true }));
  return path;
}

const speedup = (normalMs, count?) => ({
  speedup: {
    uniform: caseOf("Uniform", { Ogive: [90, 100, 900], TypedArray: [3000] }, count),
    normal: caseOf("Normal", { Ogive: [normalMs], TypedArray: [3000] }, count),
  },
});

test("a target is judged by the medians of its worst case", () => {
  expect(verdictOn(withOneWorker(speedup(200)), "Float64Array")).toMatchObject({
    figure: "15.0× at worst, on Normal",
    verdict: "met",
  });
  expect(verdictOn(withOneWorker(speedup(300)), "Float64Array").verdict).toBe("missed");
});

function withOneWorker(sections) {
  for (const { samples } of Object.values(sections.speedup)) samples["Ogive, 1 worker"] = [400];
  return sections;
}

test("a verdict says when the trial was not the stated one", () => {
  const sections = withOneWorker(speedup(200, 1e6));
  delete sections.speedup.normal;
  expect(verdictOn(sections, "Float64Array").verdict).toBe("met (at only 10⁶, on 1 of 2 cases)");
  expect(verdictOn(sections, "bare echo").verdict).toBe("not measured");
});

test("a time is set against the fastest rival", () => {
  const samples = {
    "Ogive over HTTP": [300],
    "Bare echo": [200],
    Polars: [250],
    DuckDB: [900],
    pyarrow: [4000],
  };
  const sections = { http: { uniform: caseOf("Uniform", samples) } };
  expect(verdictOn(sections, "bare echo")).toMatchObject({ figure: "1.50×", verdict: "met" });
  expect(verdictOn(sections, "time against the best")).toMatchObject({
    figure: "1.20×",
    verdict: "missed",
  });
});

test("Parquet under a budget is set against the one peer that ran", () => {
  const samples = { "Ogive over HTTP": [300], "Ogive, first job": [350], DuckDB: [600] };
  const results = resultsOf({ parquet: { tight: caseOf("Flights", samples) } });
  expect(regionsOf(results).parquet.markdown).toContain("| 0.50× ");
});

test("contenders of different sizes are compared per key", () => {
  const measured = caseOf("Uniform", { Ogive: [3000], "Ogive, smaller": [200] }, 2e8);
  const sections = { scale: { uniform: { ...measured, counts: { "Ogive, smaller": 2e7 } } } };
  expect(verdictOn(sections, "Time per key")).toMatchObject({ figure: "1.50×", verdict: "missed" });
});

test("a table is set against the better engine that works from Arrow to Arrow", () => {
  const samples = {
    "Ogive over HTTP": [400],
    "Polars, Arrow to Arrow": [800],
    "DuckDB, Arrow to Arrow": [500],
    Polars: [100],
  };
  const sections = { tables: { numeric: caseOf("Numeric", samples) } };
  expect(verdictOn(sections, "13 numeric")).toMatchObject({ figure: "0.80×", verdict: "met" });
});

test("growth compares whole runs, and a case that failed is a miss", () => {
  const rows = caseOf("Rows", { "Ogive over HTTP": [1200], "Ogive, smaller": [100] });
  const growth = { rows: { ...rows, reduced: true } };
  expect(verdictOn({ growth }, "ten times the rows")).toMatchObject({
    figure: "12.0×",
    verdict: "met (at reduced size, on 1 of 5 cases)",
  });
  const sections = { growth: { ...growth, batches: { ...caseOf("Batches", {}), failure: "413" } } };
  expect(verdictOn(sections, "ten times the rows").verdict).toBe("missed");
  expect(regionsOf(resultsOf(sections)).growth.markdown).toMatch(/Batches.*413/);
});

test("a costly shape is marked for each limit that it passes", () => {
  const rowOf = (peakMiB, livezP99Ms) => {
    const goals = [{ what: "Result", unit: "×", value: 2, most: 3 }];
    const views = {
      ...caseOf("Views", { "Ogive over HTTP": [10] }),
      bytes: { upload: 1, budget: 8 * 2 ** 20, peakOverIdle: peakMiB * 2 ** 20 },
      cost: { status: "200", cpuMs: 5, livezP99Ms, goals },
    };
    return regionsOf(resultsOf({ shapes: { views } })).shapes.markdown;
  };
  expect(rowOf(136, 49)).not.toContain("**");
  expect(rowOf(137, 51).match(/\*\*.*?\*\*/g)).toEqual(["**137 MiB**", "**51.0**"]);
});

test("stored results are resumed only on the same machine", () => {
  const path = join(folder(), "results.json");
  writeJson(path, resultsOf(speedup(200)));
  expect(resumeResults(path, "", machine).sections).toEqual(speedup(200));
  expect(resumeResults(path, "", { ...machine, threads: 8 }).sections).toEqual({});
});

test("publishing rewrites the marked regions and nothing else", async () => {
  const docs = folder();
  const page = join(docs, "performance.md");
  const region = (name) => `<!-- bench:${name} -->\n\nstale\n\n<!-- /bench -->\n`;
  writeFileSync(page, `Before.\n\n${region("tables")}\nBetween.\n\n${region("files")}`);
  const samples = Object.fromEntries(
    ["Ogive over HTTP", "Bare echo", "Polars", "DuckDB", "pyarrow"].map((name) => [
      name,
      [310, 290, 300],
    ]),
  );
  await publish(resultsOf({ http: { uniform: caseOf("Uniform", samples) } }), docs);
  const written = readFileSync(page, "utf8");
  expect(written).toMatch(/^Before\.[^]*300 \(290–310\)[^]*Between\.[^]*Not measured\./);
  expect(written).not.toContain("stale");
  expect(readdirSync(join(docs, "charts"))).toEqual([]);
});

test("the manual marks a single run, and a mean that rests on single runs", () => {
  const samples = { "Ogive over HTTP": [100, 300, 200], Polars: [400, 400], DuckDB: [800] };
  const cases = { uniform: caseOf("Uniform", samples) };
  const results = resultsOf({ http: cases, columns: cases });
  expect(MANUAL_REGIONS.tables(results)).toMatch(/200 \(100–300\).*400 \(400–400\) \| 800†/);
  expect(MANUAL_REGIONS.means(results)).toMatch(/Polars \| 50\.0 \|.*\n\| DuckDB \| 25\.0† \|/);
});

test("the manual shows a case's note, and its failure", () => {
  const records = { ...caseOf("Records", {}), note: "DuckDB needed more" };
  const csv = { ...caseOf("CSV", {}), failure: "507" };
  expect(MANUAL_REGIONS.spilling(resultsOf({ "text-spill": { records, csv } }))).toMatch(
    /Records.*DuckDB needed more.*\n.*CSV.*failed.*507/,
  );
});

test("the manual has each published region once, and shows each published chart", () => {
  const root = new URL("../../", import.meta.url);
  const [page, ...others] = ["docs/performance.md", "docs/clustering.md", "README.md"].map((path) =>
    readFileSync(new URL(path, root), "utf8"),
  );
  const found = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name).sort();
  expect(found(page, /<!-- bench:([\w-]+) -->/g)).toEqual(Object.keys(MANUAL_REGIONS).sort());
  const charts = MANUAL_CHARTS.map((name) => `${name}.svg`).sort();
  expect(found(page + others.join(""), /charts\/([\w-]+\.svg)/g)).toEqual(charts);
  expect(readdirSync(new URL("docs/charts", root)).sort()).toEqual(charts);
});

test("a chart's bars are to scale, and its labels stay text", () => {
  const bars = [
    { series: "<a>", value: 10 },
    { series: "b", value: 2.5 },
  ];
  const svg = drawChart({ title: "R&D", subtitle: "", groups: [{ label: "", bars }] });
  const [long, short] = [...svg.matchAll(/width="([\d.]+)"[^>]*fill=/g)].map(([, width]) =>
    Number(width),
  );
  expect(long / short).toBe(4);
  expect(svg).not.toMatch(/<a>|R&D/);
});
