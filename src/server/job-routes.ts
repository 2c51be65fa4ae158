import type { FastifyInstance } from "fastify";
import { SortError } from "../spec/errors.js";
import { quote } from "../spec/wording.js";
import type { Job } from "../engine/job.js";
import type { Service } from "./service.js";

interface ById {
  Params: { id: string };
}

export function jobRoutes(app: FastifyInstance, { registry }: Service): void {
  const find = (id: string): Job => {
    const job = registry.find(id);
    if (job) return job;
    const detail = `No job has the id ${quote(id)}. Only the latest 1,000 reports are kept.`;
    throw new SortError("job_not_found", detail);
  };

  app.get("/v1/jobs", () => ({ jobs: registry.newestFirst().map((job) => job.shortReport()) }));
  app.get<ById>("/v1/jobs/:id", ({ params }) => find(params.id).report());
  app.delete<ById>("/v1/jobs/:id", ({ params }) => {
    const job = find(params.id);
    job.abort(new SortError("cancelled", `The job was cancelled by DELETE /v1/jobs/${job.id}.`));
    return job.report();
  });
}
