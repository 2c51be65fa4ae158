// Holds openapi.yaml to a real server: its routes, options, answers, reports and errors.

import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Fastify from "fastify";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { ERRORS } from "#ogive/spec/errors.js";
import { MEDIA_TYPES } from "#ogive/spec/formats.js";
import { operations, options, read, resolve, spec } from "../docs/sources.js";
import { toParquet } from "../support/parquet.js";
import { serve, until, useServer } from "../support/server.js";

const AUTH = { authorization: "Bearer secret" };
const folder = mkdtempSync(join(tmpdir(), "ogive-test-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
const source = join(folder, "in.csv");
writeFileSync(source, "city,price\nOslo,10\nBern,9\n");
const server = useServer({ token: "secret", memory: "16MiB", read: folder, write: folder });
const { schemas, responses } = spec.components;

/** A schema with its references filled in, and closed to fields that it does not name. */
function closed(node) {
  if (Array.isArray(node)) return node.map(closed);
  if (typeof node !== "object") return node;
  const entries = Object.entries(resolve(node)).map(([key, value]) => [key, closed(value)]);
  const schema = Object.fromEntries(entries);
  return schema.type === "object" ? { additionalProperties: false, ...schema } : schema;
}

/** The JSON Schema validator that Fastify brings, set to change nothing. */
const customOptions = {
  coerceTypes: false,
  removeAdditional: false,
  useDefaults: false,
  allowUnionTypes: true,
};
const strict = Fastify({ ajv: { customOptions } });
await strict.post("/", { schema: { body: {} } }, () => "").ready();
const validators = new Map();

function expectValid(schema, value) {
  const validate = validators.get(schema) ?? strict.validatorCompiler({ schema: closed(schema) });
  validators.set(schema, validate);
  validate(value);
  expect(validate.errors, JSON.stringify(value)).toBeNull();
}

/** Calls an operation, and checks that the spec describes the answer. */
async function call(operation, { parameter = "", query = "", headers = {}, body } = {}) {
  const [method, path] = operation.split(" ");
  const url = `${server.url}${path.replace(/\{.*\}/, parameter)}?${query}`;
  const response = await fetch(url, { method, body, headers: { ...AUTH, ...headers } });
  const { status } = response;
  const text = await response.text();

  const answers = spec.paths[path][method.toLowerCase()].responses;
  expect(Object.keys(answers), text).toContain(String(status));
  const described = resolve(answers[status]);
  for (const [name, header] of Object.entries(described.headers ?? {})) {
    const [value, schema] = [response.headers.get(name), resolve(header.schema)];
    if (header.required) expect(value, name).not.toBeNull();
    if (value !== null) expectValid(schema, schema.type === "integer" ? +value : value);
  }
  const known = Object.keys(described.headers ?? {}).map((name) => name.toLowerCase());
  const sortHeaders = [...response.headers.keys()].filter((name) => name.startsWith("sort-"));
  if (response.ok) expect(known).toEqual(expect.arrayContaining(sortHeaders));

  const type = response.headers.get("content-type")?.split(";")[0];
  if (described.content) expect(Object.keys(described.content)).toContain(type);
  const json = described.content && /[/+]json$/.test(type) ? JSON.parse(text) : undefined;
  if (json) expectValid(described.content[type].schema, json);
  return { status, type, json, id: response.headers.get("sort-job-id") };
}

const sort = (request) => call("POST /v1/sort", { body: "[3,1,2]", ...request });
let destinations = 0;
const jobOf = (fields = {}) =>
  JSON.stringify({ source, destination: `${folder}/${destinations++}/`, by: "price", ...fields });
const submit = (fields, request) => call("POST /v1/jobs", { body: jobOf(fields), ...request });
const wordsOf = (text) => text.match(/\w+/g);

test("the server serves this spec, of this version", async () => {
  expect(await (await fetch(`${server.url}/openapi.yaml`)).text()).toBe(read("openapi.yaml"));
  expect(spec.info.version).toBe(JSON.parse(read("package.json")).version);
});

describe("routes", () => {
  test("the spec has the server's routes, and no others", async () => {
    const routes = [];
    const watch = ({ fastify }) =>
      fastify.addHook("onRoute", ({ method, url }) => {
        for (const one of [method].flat()) routes.push(`${one} ${url.replace(/:(\w+)/, "{$1}")}`);
      });
    subscribe("fastify.initialization", watch);
    onTestFinished(() => void unsubscribe("fastify.initialization", watch));
    await serve();
    const real = routes.filter((route) => !route.startsWith("HEAD "));
    expect([...new Set(real)].sort()).toEqual(operations.toSorted());
  });

  test.each(operations)("%s answers as described, and needs a token if said", async (operation) => {
    const [method, path] = operation.split(" ");
    const { id } = await sort();
    const request = {
      parameter: path.includes("{id}") ? id : "icon.svg",
      body: method === "POST" ? "[1]" : undefined,
    };
    if (operation === "POST /v1/jobs") Object.assign(request, { body: jobOf(), query: "wait=60" });
    expect((await call(operation, request)).status).toBe(200);
    const open = spec.paths[path][method.toLowerCase()].security?.length === 0;
    const anonymous = await call(operation, { ...request, headers: { authorization: "" } });
    expect(anonymous.status).toBe(open ? 200 : 401);
  });
});

describe("options", () => {
  test("the server names the spec's options, and no others", async () => {
    const { detail } = (await sort({ query: "nonsense=1" })).json;
    const list = /(?:\w+, )+\w+/.exec(detail)[0];
    expect(new Set(wordsOf(list))).toEqual(new Set(Object.keys(options)));
    expect(Object.keys(schemas.Form.properties)).toEqual(["data", ...Object.keys(options)]);
  });

  test.each(Object.entries(options).filter(([, schema]) => schema.enum))(
    "the server names the spec's values of %s, and no others",
    async (name, schema) => {
      const { code, detail } = (await sort({ query: `${name}=nonsense` })).json;
      expect(code).toBe("invalid_option");
      expect(/one of (.*)\.$/.exec(detail)[1].split(", ").sort()).toEqual(schema.enum.toSorted());
    },
  );

  test.each(["limit", "threads"])("%s starts at its minimum", async (name) => {
    const { minimum } = options[name];
    expect((await sort({ query: `${name}=${minimum}` })).status).toBe(200);
    expect((await sort({ query: `${name}=${minimum - 1}` })).status).toBe(400);
  });

  test("each option is explained, with an example that works", async () => {
    const { parameters } = spec.paths["/v1/sort"].post;
    const csv = "city,price,day\nOslo,10,3/5/2024\nBern,9,13/5/2024\n";
    const bodies = [
      [
        /compression|row_group_rows|bloom_filter/,
        toParquet({ price: Int32Array.of(2, 1), city: ["Oslo", "Bern"] }),
      ],
      [/dtype/, new Uint8Array(16)],
      [/time_format/, "day\nJan-80\nApr-77\n"],
      [/delimiter/, csv.replaceAll(",", ";")],
      [/by=|format|cluster/, csv],
      [/./, "[3,1,2]"],
    ];
    for (const { name, in: place, description } of parameters) {
      const [, query] = /\. For example, `(.*?)`/.exec(description);
      if (place !== "query") continue;
      expect(new URLSearchParams(query).has(name), query).toBe(true);
      const [, body] = bodies.find(([pattern]) => pattern.test(query));
      const response = await fetch(`${server.url}/v1/sort?${query}`, {
        method: "POST",
        body,
        headers: AUTH,
      });
      expect(response.status, await response.text()).toBe(200);
    }
  });

  test("stating the defaults changes nothing", async () => {
    const defaults = Object.entries(options).filter(([, schema]) => "default" in schema);
    const query = defaults.map(([name, schema]) => `${name}=${schema.default}`).join("&");
    expect((await sort({ query, body: "[3,1,3]" })).json).toEqual([1, 3, 3]);
  });
});

test("each media type of the spec is one that a result can have", async () => {
  const { requestBody, responses: answers } = spec.paths["/v1/sort"].post;
  const formats = Object.values(MEDIA_TYPES);
  const typesOf = ({ content }) => new Set(Object.keys(content));
  expect(typesOf(requestBody)).toEqual(new Set([...formats, "multipart/form-data"]));
  expect(typesOf(answers[200])).toEqual(new Set([...formats, "multipart/mixed"]));
  for (const accept of typesOf(answers[200])) {
    const text = /^text|ndjson/.test(accept) && {
      body: "2\n1\n",
      headers: { accept, "content-type": accept },
    };
    expect(await sort(text || { headers: { accept } })).toMatchObject({
      status: 200,
      type: accept,
    });
  }
});

test("reports have the spec's fields, and between them all of those", async () => {
  const keys = (count) => Float64Array.from({ length: count }, (_, at) => Math.sin(at));
  const ids = [];
  for (const [query, count] of [
    ["", 200_000],
    ["&output=indices", 200_000],
    ["", 2_000_000],
  ]) {
    ids.push((await sort({ query: `dtype=float64${query}`, body: keys(count) })).id);
  }
  ids.push((await sort({ body: "b\na\n" })).id);
  ids.push((await sort({ query: "cluster=a,b", body: "a,b\n1,2\n" })).id);
  ids.push((await submit({}, { query: "wait=60" })).id);
  await sort({ body: "[1,", headers: { "x-request-id": "cut" } });
  const { jobs } = (await call("GET /v1/jobs")).json;
  ids.push(jobs.find((job) => job.request_id === "cut").id);

  const reports = [];
  for (const parameter of ids) reports.push((await call("GET /v1/jobs/{id}", { parameter })).json);
  const expectAll = (schema, values) =>
    expect(new Set(values.flatMap(Object.keys))).toEqual(new Set(Object.keys(schema.properties)));
  expectAll(schemas.Report, reports);
  expectAll(
    schemas.Model,
    reports.map((report) => report.model),
  );
  expectAll(
    schemas.Timing,
    reports.map((report) => report.timing_ms),
  );
  expect(reports[2].spill.runs).toBeGreaterThan(0);
  expect(reports.map((report) => report.state)).toEqual([...Array(6).fill("done"), "failed"]);
});

test("the report of a job under way is as described, and so is its cancelling", async () => {
  const body = new ReadableStream({ start: (sink) => sink.enqueue(new Uint8Array(2 ** 20)) });
  const headers = { ...AUTH, "x-request-id": "slow" };
  const url = `${server.url}/v1/sort?dtype=int8`;
  const answer = fetch(url, { method: "POST", body, headers, duplex: "half" });
  const { id } = await until(async () =>
    (await call("GET /v1/jobs")).json.jobs.find((job) => job.request_id === "slow"),
  );
  await call("GET /v1/jobs/{id}", { parameter: id });
  await call("DELETE /v1/jobs/{id}", { parameter: id });
  const problem = await (await answer).json();
  expectValid(schemas.Problem, problem);
  expect(problem).toMatchObject({ status: 409, code: "cancelled" });
});

describe("jobs on datasets", () => {
  const { requestBody, parameters } = spec.paths["/v1/jobs"].post;

  test("the server names the spec's fields, and no others", async () => {
    const { detail } = (await submit({ nonsense: 1 })).json;
    const list = /(?:\w+, )+\w+/.exec(detail)[0];
    expect(new Set(wordsOf(list))).toEqual(new Set(Object.keys(schemas.Job.properties)));
  });

  test("the example is valid, and is accepted but for its paths", async () => {
    const { example } = requestBody.content["application/json"];
    expectValid(schemas.Job, example);
    const paths = { source, destination: `${folder}/example/` };
    expect((await submit({ ...example, ...paths })).status).toBe(202);
  });

  test("stating the defaults changes nothing", async () => {
    const stated = Object.entries(schemas.Job.properties).map(([name, it]) => [name, it.default]);
    const fields = Object.fromEntries(stated.filter(([, value]) => value !== undefined));
    const { json } = await submit(fields, { query: "wait=60" });
    expect(json).toMatchObject({ state: "done", rows_out: 2, files_in: 1, files_out: 1 });
  });

  test("a job that fails later has its problem in the report", async () => {
    const { status, json } = await submit({ by: "absent" }, { query: "wait=60" });
    expect([status, json.state, json.error.code]).toEqual([200, "failed", "invalid_option"]);
  });

  test("wait ends at its maximum", async () => {
    const { maximum } = parameters.find(({ name }) => name === "wait").schema;
    const { id: parameter } = await submit();
    const ask = (seconds) => call("GET /v1/jobs/{id}", { parameter, query: `wait=${seconds}` });
    expect((await ask(maximum)).json.state).toBe("done");
    expect((await ask(maximum + 1)).status).toBe(400);
  });

  test("a key gives one job, and is refused with another body", async () => {
    const request = { body: jobOf(), headers: { "idempotency-key": "nightly" } };
    expect((await submit({}, request)).id).toBe((await submit({}, request)).id);
    expect((await submit({}, { ...request, body: jobOf() })).json.code).toBe("key_reused");
  });

  test.each([
    ["invalid_option", { destination: "relative" }],
    ["forbidden_path", { source: `${folder}-other` }],
    ["source_not_found", { source: `${folder}/absent` }],
    ["destination_exists", { destination: source }],
  ])("%s is answered as described", async (code, fields) => {
    const { status, json } = await submit(fields);
    expect(json).toMatchObject({ code, ...ERRORS[code], status });
  });
});

describe("errors", () => {
  test("the spec has the catalogue's codes, each under its status", () => {
    expect(schemas.Problem.properties.code.enum).toEqual(Object.keys(ERRORS));
    const statusOf = new Map([[responses.MethodNotAllowed, 405]]);
    for (const operation of operations) {
      const [method, path] = operation.split(" ");
      const answers = Object.entries(spec.paths[path][method.toLowerCase()].responses);
      for (const [status, answer] of answers) statusOf.set(resolve(answer), Number(status));
    }
    const codesIn = ({ description }) =>
      [...description.matchAll(/\(`(\w+)`\)/g)].map(([, code]) => code);
    const described = [
      ...Object.values(responses).flatMap((answer) =>
        codesIn(answer).map((code) => [code, statusOf.get(answer)]),
      ),
      ...codesIn(schemas.Report.properties.error).map((code) => [code, ERRORS[code].status]),
    ];
    const catalogue = Object.entries(ERRORS).map(([code, { status }]) => [code, status]);
    expect(described.sort()).toEqual(catalogue.sort());
    for (const answer of Object.values(responses)) {
      const { example } = answer.content["application/problem+json"];
      expect(example).toMatchObject({ ...ERRORS[example.code], status: statusOf.get(answer) });
    }
  });

  test.each([
    ["invalid_option", { query: "order=up" }],
    ["malformed_data", { query: "dtype=int32", body: "abcde" }],
    ["unauthorized", { headers: { authorization: "Bearer wrong" } }],
    ["forbidden_origin", { headers: { origin: "https://example.com" } }],
    ["not_acceptable", { headers: { accept: "image/png" } }],
    ["limit_exceeded", { body: "[".repeat(2000) }],
    ["unsupported_format", { body: "FEA1\0\0" }],
    ["unsupported_encoding", { headers: { "content-encoding": "br" } }],
  ])("%s is answered as described", async (code, request) => {
    const { status, json } = await sort(request);
    expect(json).toMatchObject({ code, ...ERRORS[code], status });
  });

  test.each(["GET", "DELETE"])("%s of an unknown job is answered as described", async (method) => {
    const { json } = await call(`${method} /v1/jobs/{id}`, { parameter: "none" });
    expect(json.code).toBe("job_not_found");
  });
});
