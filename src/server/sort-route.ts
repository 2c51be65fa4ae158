import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import multipart from "@fastify/multipart";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { OgiveError } from "../spec/errors.js";
import { declaredFormat } from "../formats/detect.js";
import { mediaTypeOf, parseAccept } from "../formats/media-types.js";
import { Meter } from "../io/meter.js";
import { LONE_PART } from "../formats/reader.js";
import { bodyOf } from "../engine/body.js";
import { Job } from "../engine/job.js";
import type { SortRequest } from "../engine/runner.js";
import { Connection } from "./connection.js";
import { partsOf } from "./form-reader.js";
import { readMultipart } from "./multipart.js";
import { type Pair, completeOptions, parseOptions } from "./options.js";
import { nextTurn, rememberLast } from "./pacing.js";
import { type PlaceInLine, joinLine } from "./pipelining.js";
import { sendProblem } from "./problem.js";
import { ResultWriter, idHeaders } from "./result.js";
import type { Service } from "./service.js";

const queryOf = rememberLast((url: string) => {
  const mark = url.indexOf("?");
  const query: Pair[] = mark < 0 ? [] : [...new URLSearchParams(url.slice(mark))];
  return { query, options: parseOptions(query) };
});
const acceptOf = rememberLast(parseAccept);
const checkContentType = rememberLast(declaredFormat);

function isForm(headers: IncomingHttpHeaders): boolean {
  return mediaTypeOf(headers["content-type"]) === "multipart/form-data";
}

/** Throws whatever can be refused before the body is read. */
function describe(
  request: FastifyRequest,
  connection: Connection,
  job: Job,
  place: PlaceInLine,
): SortRequest {
  const { accept, "content-type": contentType = "" } = request.headers;
  const { query, options } = queryOf(request.url);
  const body = bodyOf(connection, job.meter);
  const isWhole = !isForm(request.headers);
  if (isWhole) completeOptions(options);
  if (isWhole && !options.format) checkContentType(contentType);
  return {
    options,
    accept: acceptOf(accept),
    measure: () => place.turn?.then(() => body.measure()) ?? body.measure(),
    open(context) {
      place.leave();
      const source = body.open(context);
      if (!isWhole) return readMultipart(partsOf(request, source), query, context);
      return Promise.resolve({ parts: [{ name: LONE_PART, contentType, source }], options });
    },
  };
}

async function sort(service: Service, request: FastifyRequest, reply: FastifyReply): Promise<void> {
  const { settings, runner } = service;
  const response = reply.hijack().raw;
  const place = joinLine(request.raw, response);
  await nextTurn();
  const job = new Job(request.id, new Meter(settings.maxUpload));
  const connection = new Connection(request.raw, response, job, settings.stallSeconds);
  let result: ResultWriter | undefined;
  try {
    service.admit(job);
    const described = describe(request, connection, job, place);
    result = new ResultWriter(connection, job, Boolean(described.accept.get("multipart/mixed")));
    await runner.run(job, described, result);
  } catch (error) {
    job.abort(OgiveError.from(error));
    job.end();
  }
  place.leave();
  service.record(job);
  if (job.failure) sendProblem(request.raw, response, job.failure.problem, idHeaders(job));
  else result?.end();
  if (job.failure || response.destroyed) service.retire(job);
  else response.on("close", () => service.retire(job));
}

/** Tells the router whether a request is a form. */
const FORM_CONSTRAINT = {
  name: "form",
  storage: () => new Map(),
  deriveConstraint: ({ headers }: IncomingMessage) => (isForm(headers) ? "yes" : undefined),
} as unknown as Parameters<FastifyInstance["addConstraintStrategy"]>[0];

export function sortRoute(app: FastifyInstance, service: Service): void {
  const handler = (request: FastifyRequest, reply: FastifyReply): Promise<void> =>
    sort(service, request, reply);
  app.post("/v1/sort", handler);
  // The plugin's hooks would slow every small job, so only forms are routed through its scope.
  app.addConstraintStrategy(FORM_CONSTRAINT);
  void app.register(async (scope) => {
    await scope.register(multipart);
    scope.post("/v1/sort", { constraints: { form: "yes" } }, handler);
  });
}
