import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import type { Results } from "../results.js";
import { type Chart, drawChart } from "./chart.js";
import { MANUAL_CHARTS, MANUAL_REGIONS } from "./manual.js";
import { chartsOf, regionsOf } from "./regions.js";

const REGION = /(<!-- bench:([\w-]+) -->)[^]*?(<!-- \/bench -->)/g;

function writeCharts(charts: [name: string, chart: Chart][], folder: string): void {
  mkdirSync(join(folder, "charts"), { recursive: true });
  for (const [name, chart] of charts) {
    writeFileSync(join(folder, "charts", `${name}.svg`), drawChart(chart));
  }
}

async function writeMarkdown(path: string, markdown: string): Promise<void> {
  writeFileSync(path, await format(markdown, { parser: "markdown" }));
}

/** Writes report.md and its charts. */
export async function writeReport(results: Results, folder: string): Promise<void> {
  writeCharts(Object.entries(chartsOf(results)), folder);
  const parts = Object.values(regionsOf(results)).flatMap(({ title, markdown }) =>
    markdown ? [`## ${title}`, markdown] : [],
  );
  await writeMarkdown(join(folder, "report.md"), ["# Benchmark", ...parts].join("\n\n"));
}

/** Rewrites every marked region of performance.md, so that all its figures are of these results. */
export async function publish(results: Results, docs: string): Promise<void> {
  const path = join(docs, "performance.md");
  const page = readFileSync(path, "utf8").replace(
    REGION,
    (_, open: string, name: string, close: string) => {
      if (!Object.hasOwn(MANUAL_REGIONS, name))
        throw new Error(`${path} has an unknown region, ${name}`);
      return [open, MANUAL_REGIONS[name](results) ?? "Not measured.", close].join("\n\n");
    },
  );
  const shown = Object.entries(chartsOf(results)).filter(([name]) => MANUAL_CHARTS.includes(name));
  writeCharts(shown, docs);
  await writeMarkdown(path, page);
}
