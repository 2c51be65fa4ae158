import multipart from "@fastify/multipart";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { OgiveError } from "../errors.js";
import { decodeContent } from "../formats/compression/content-encoding.js";
import { declaredFormat } from "../formats/detect.js";
import { parseAccept } from "../formats/media-types.js";
import { Meter } from "../formats/meter.js";
import { ByteSource } from "../formats/source.js";
import { Job } from "../jobs/job.js";
import type { SortRequest } from "../jobs/runner.js";
import { Connection, expectsContinue } from "./connection.js";
import { readMultipart } from "./multipart.js";
import { type Pair, parseOptions } from "./options.js";
import { sendProblem } from "./problem.js";
import { ResultWriter } from "./result.js";
import type { Service } from "./service.js";

/** The name of a lone column that came with none. */
const LONE_COLUMN = "value";

function openBody({ headers }: FastifyRequest, connection: Connection, meter: Meter): ByteSource {
  const length = headers["transfer-encoding"] ? undefined : Number(headers["content-length"] ?? 0);
  const encoding = headers["content-encoding"]?.trim().toLowerCase() || "identity";
  meter.expect(length ?? 0);
  if (encoding !== "identity") {
    return decodeContent(new ByteSource(() => connection.read(), length), encoding, meter);
  }
  return new ByteSource(async () => {
    const chunk = await connection.read();
    if (chunk) meter.add(chunk.length);
    return chunk;
  }, length, true);
}

/** Throws whatever can be refused before the body is read. */
function describe(request: FastifyRequest, connection: Connection, job: Job): SortRequest {
  const { url, headers } = request;
  const mark = url.indexOf("?");
  const query: Pair[] = mark < 0 ? [] : [...new URLSearchParams(url.slice(mark))];
  const options = parseOptions(query);
  const body = openBody(request, connection, job.meter);
  const accept = parseAccept(headers.accept);
  const known = { body, accept, options, awaitsLeave: expectsContinue(request.raw) };
  if (request.isMultipart()) {
    return { ...known, open: (stage) => readMultipart(request, body, query, stage) };
  }
  const contentType = headers["content-type"];
  if (!options.format) declaredFormat(contentType);
  const parts = [{ name: LONE_COLUMN, contentType, source: body }];
  return { ...known, open: () => Promise.resolve({ parts, options }) };
}

async function sort(service: Service, request: FastifyRequest, reply: FastifyReply): Promise<void> {
  const { settings, runner } = service;
  const response = reply.hijack().raw;
  const job = new Job(request.id, new Meter(settings.maxUpload));
  response.setHeader("Sort-Job-Id", job.id);
  const connection = new Connection(request.raw, response, job, settings.stallSeconds);
  let result: ResultWriter | undefined;
  try {
    service.admit(job);
    const described = describe(request, connection, job);
    result = new ResultWriter(connection, job, Boolean(described.accept.get("multipart/mixed")));
    await runner.run(job, described, result);
  } catch (error) {
    job.abort(OgiveError.from(error));
    job.end();
  }
  service.record(job);
  if (job.failure) sendProblem(request.raw, response, job.failure.problem);
  else result?.end();
  if (job.failure || response.destroyed) service.retire(job);
  else response.once("close", () => service.retire(job));
}

export async function sortRoute(app: FastifyInstance, service: Service): Promise<void> {
  await app.register(multipart);
  app.post("/v1/sort", (request, reply) => sort(service, request, reply));
}
