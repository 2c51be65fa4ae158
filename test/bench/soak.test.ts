import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { tableFromIPC } from "apache-arrow";
import { expect, onTestFinished, test } from "vitest";
import { random } from "../../bench/data/random.js";
import { makeCatalogue, smallJobs } from "../../bench/soak/catalogue.js";
import { leftBehind, makeDatasets, submit } from "../../bench/soak/datasets.js";
import { dictionariesJob } from "../../bench/soak/dictionaries.js";
import { Ledger } from "../../bench/soak/ledger.js";
import { RECORD_FORMATS, makeRows, recordsJob } from "../../bench/soak/records.js";
import { expectProblem, sort, sorted } from "../support/http.js";
import { serve } from "../support/server.js";

const job = {
  query: "",
  headers: {},
  body: Buffer.from("[2,1]"),
  isRight: (found) => JSON.parse(found)[0] === 1,
};
const answer = (status, text = "") => ({ kind: "answered", status, body: Buffer.from(text) });
const broken = { kind: "broken", reason: "aborted" };
const span = { from: 10, to: 20 };

test("any 200 but the sorted upload is a wrong result, even while a worker is killed", () => {
  const ledger = new Ledger();
  ledger.kills.push(span);
  ledger.record(job, "whole", answer(200, "[1,2]"), span);
  ledger.record(job, "whole", answer(200, "[2,1]"), span);
  ledger.record(job, "whole", answer(200, "[1,"), span);
  ledger.record(job, "damaged", answer(200, "[1,2]"), span);
  expect([ledger.counts.right, ledger.wrong.length]).toEqual([1, 3]);
});

test("only a damaged upload may be refused, and no job may hang", () => {
  const ledger = new Ledger();
  ledger.kills.push(span);
  ledger.record(job, "damaged", answer(400), span);
  ledger.record(job, "whole", answer(400), span);
  ledger.record(job, "whole", { kind: "timed out" }, span);
  expect([ledger.counts.refused, ledger.settle().unexplained.length]).toEqual([1, 2]);
});

test("a killed worker explains one failure of a job that was under way", () => {
  const ledger = new Ledger();
  ledger.kills.push({ from: 12, to: 13 }, { from: 50, to: 51 });
  ledger.record(job, "whole", answer(500), span);
  ledger.record(job, "chunked", broken, span);
  ledger.record(job, "whole", broken, { from: 30, to: 40 });
  const { lostToKills, unexplained } = ledger.settle();
  expect([lostToKills, unexplained.length]).toEqual([1, 2]);
});

test("it also explains the zstd uploads that were under way, and no others", () => {
  const ledger = new Ledger();
  const decoded = { ...job, headers: { "content-encoding": "zstd" } };
  ledger.kills.push({ from: 12, to: 13 });
  for (const each of [decoded, decoded, job, job]) ledger.record(each, "whole", answer(500), span);
  ledger.record(decoded, "whole", answer(500), { from: 30, to: 40 });
  const { lostToKills, unexplained } = ledger.settle();
  expect([lostToKills, unexplained.length]).toEqual([3, 2]);
});

test("the catalogue has each costly kind of job, and notices a wrong value", async () => {
  const server = await serve();
  const draw = makeCatalogue(random(1), 2 ** 20);
  const jobs = Array.from({ length: 5000 }, draw).sort((a, b) => a.body.length - b.body.length);
  const kinds = {
    zstd: ({ query, headers }) => headers["content-encoding"] === "zstd" && /float64/.test(query),
    "JSON result": ({ headers }) => headers.accept === "application/json",
    "wide table": ({ query }) => query === "by=key",
    "dictionary for each batch": ({ query }) => query === "by=name:desc",
  };
  for (const [kind, matches] of Object.entries(kinds)) {
    const { query, headers, body, isRight, damaged } = jobs.find(matches);
    const result = (await sorted(server, query, body, headers)).body;
    expect(isRight(result), kind).toBe(true);
    // This byte is a digit of the last number, or part of the last cells.
    const spoilt = Buffer.from(result);
    spoilt[spoilt.length - 16] ^= 1;
    expect(isRight(spoilt), kind).toBe(false);
    expectProblem(await sort(server, query, damaged(), headers), "malformed_data");
  }
});

test("a table of the catalogue has another dictionary in each batch", () => {
  const { batches } = tableFromIPC(dictionariesJob(random(1), 5).body);
  const firstEntries = batches.map(({ data }) => data.children[0].dictionary.get(0));
  expect(new Set(firstEntries).size).toBe(5);
});

test.each(RECORD_FORMATS)(
  "records as %s are checked by their order and their cells",
  async (format) => {
    const [server, next] = [await serve(), random(1)];
    const rows = makeRows(next, 300);
    const { query, headers, isRight, damaged } = recordsJob(next, rows, format);
    const passes = async (sent, options = query) =>
      isRight((await sorted(server, options, recordsJob(next, sent, format).body, headers)).body);
    expect(await passes(rows)).toBe(true);
    expect(await passes(rows, `${query}&order=desc`)).toBe(false);
    expect(await passes(rows.with(7, { ...rows[7], note: "other" }))).toBe(false);
    // Only whole lines have no ties.
    expect(await passes(rows.toReversed())).toBe(format === "lines");
    expectProblem(await sort(server, query, damaged(), headers), "malformed_data");
  },
);

test("every small job is small, and gets its result", async () => {
  const server = await serve();
  for (const { query, headers, body, isRight } of smallJobs(random(1))) {
    expect(body.length).toBeLessThan(4096);
    expect(isRight((await sorted(server, query, body, headers)).body)).toBe(true);
  }
});

test("a job on a dataset is right only with all its files, and with no others", async () => {
  const [read, write] = [0, 1].map(() => mkdtempSync(join(tmpdir(), "ogive-soak-")));
  onTestFinished(() => [read, write].forEach((folder) => rmSync(folder, { recursive: true })));
  const server = await serve({ read, write });
  const draw = makeDatasets(random(1), 2 ** 22, { read, write });
  const run = async (wanted) => {
    let job;
    do job = draw();
    while (!wanted.test(job.query));
    expect((await submit(server.url, { ...job, cancelMs: undefined })).status).toBe(200);
    return { isRight: job.isRight, destination: JSON.parse(job.query).destination };
  };
  for (const wanted of [/2-0\//, /2-1\//, /2-2\/(?!.*city)/, /2-3\/.*city/]) {
    const { isRight, destination } = await run(wanted);
    writeFileSync(join(destination, "stray"), "");
    expect([isRight(), leftBehind(write).length]).toEqual([false, 1]);
    rmSync(join(destination, "stray"));
    expect([isRight(), leftBehind(write)]).toEqual([true, []]);
  }
  const { isRight, destination } = await run(/2-0\/.*"1048576"/);
  rmSync(join(destination, readdirSync(destination).sort().at(-1)));
  expect(isRight()).toBe(false);
});
