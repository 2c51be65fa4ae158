import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import type { Results } from "../results.js";
import { drawChart } from "./chart.js";
import { chartsOf, regionsOf } from "./regions.js";

const REGION = /(<!-- bench:([\w-]+) -->)[^]*?(<!-- \/bench -->)/g;

function writeCharts(results: Results, folder: string): void {
  mkdirSync(join(folder, "charts"), { recursive: true });
  for (const [name, chart] of Object.entries(chartsOf(results))) {
    writeFileSync(join(folder, "charts", `${name}.svg`), drawChart(chart));
  }
}

async function writeMarkdown(path: string, markdown: string): Promise<void> {
  writeFileSync(path, await format(markdown, { parser: "markdown" }));
}

/** Writes report.md and its charts. */
export async function writeReport(results: Results, folder: string): Promise<void> {
  writeCharts(results, folder);
  const parts = Object.values(regionsOf(results)).flatMap(({ title, markdown }) =>
    markdown ? [`## ${title}`, markdown] : [],
  );
  await writeMarkdown(join(folder, "report.md"), ["# Benchmark", ...parts].join("\n\n"));
}

/** Rewrites every marked region of performance.md, so that all its figures are of these results. */
export async function publish(results: Results, docs: string): Promise<void> {
  const path = join(docs, "performance.md");
  const regions = regionsOf(results);
  const page = readFileSync(path, "utf8").replace(
    REGION,
    (_, open: string, name: string, close: string) => {
      if (!Object.hasOwn(regions, name)) throw new Error(`${path} has an unknown region, ${name}`);
      return [open, regions[name].markdown ?? "Not measured.", close].join("\n\n");
    },
  );
  writeCharts(results, docs);
  await writeMarkdown(path, page);
}
