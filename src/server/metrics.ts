import { Counter, Gauge, Histogram, Registry, collectDefaultMetrics } from "prom-client";
import type { Budget } from "../jobs/memory/budget.js";
import type { ShortReport } from "../report.js";

const PREFIX = "ogive_";
const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 600];

export class Metrics {
  readonly registry = new Registry();
  private readonly jobs = new Counter({
    ...this.named("jobs_total", "Jobs that have ended"),
    labelNames: ["outcome", "model"],
  });
  private readonly phases = new Histogram({
    ...this.named("phase_seconds", "Time that a job spent in a phase"),
    labelNames: ["phase"],
    buckets: SECONDS,
  });
  private readonly bytes = new Counter({
    ...this.named("bytes_total", "Bytes of uploads (in) and of results (out)"),
    labelNames: ["direction"],
  });
  private readonly rows = new Counter(this.named("rows_total", "Rows uploaded"));
  private readonly spilled = new Counter(this.named("spilled_bytes_total", "Bytes spilled"));

  constructor(budget: Budget) {
    collectDefaultMetrics({ register: this.registry, prefix: PREFIX });
    this.gauge("queue_length", "Jobs waiting for memory", () => budget.queueLength);
    this.gauge("jobs_running", "Jobs that hold memory", () => budget.running);
    this.gauge("memory_budget_bytes", "OGIVE_MEMORY", () => budget.total);
    this.gauge("memory_granted_bytes", "Memory granted to jobs", () => budget.granted);
    this.gauge("memory_cached_bytes", "Memory kept for reuse", () => budget.cache.bytes);
  }

  record(report: ShortReport): void {
    this.jobs.inc({ outcome: report.state, model: report.model.kind });
    for (const [phase, ms] of Object.entries(report.timing_ms)) {
      if (ms > 0) this.phases.observe({ phase }, ms / 1000);
    }
    this.bytes.inc({ direction: "in" }, report.bytes_in);
    this.bytes.inc({ direction: "out" }, report.bytes_out);
    this.rows.inc(report.rows);
    this.spilled.inc(report.spill.bytes);
  }

  private named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: PREFIX + name, help, registers: [this.registry] };
  }

  private gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({ ...this.named(name, help), collect: () => gauge.set(read()) });
  }
}
