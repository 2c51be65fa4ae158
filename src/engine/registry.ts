import type { Job } from "./job.js";

const KEPT_JOBS = 1000;

/** The latest jobs, and any older ones that are still running. */
export class Registry {
  private readonly running = new Map<string, Job>();
  private readonly latest: Job[] = [];
  private added = 0;

  get active(): Job[] {
    return [...this.running.values()];
  }

  add(job: Job): void {
    this.running.set(job.id, job);
    this.latest[this.added++ % KEPT_JOBS] = job;
  }

  /** The job has ended, and its answer has left. */
  retire(job: Job): void {
    this.running.delete(job.id);
  }

  find(id: string): Job | undefined {
    return this.running.get(id) ?? this.latest.find((job) => job.id === id);
  }

  newestFirst(): Job[] {
    const oldest = this.added % KEPT_JOBS;
    const latest = [...this.latest.slice(oldest), ...this.latest.slice(0, oldest)];
    return [...new Set([...latest.reverse(), ...this.active.reverse()])];
  }
}
