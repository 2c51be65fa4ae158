// Client.submit, also through a proxy that gives up on slow answers.

import { readdirSync } from "node:fs";
import { request } from "node:http";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { Client, ConnectionError, ResponseError } from "#ogive/client/index.js";
import { jobsOf } from "../support/http.js";
import { SMALL, WIDE_ROWS, expectResult, filesOf, lake, occupy } from "../support/jobs.js";
import { until, useServer } from "../support/server.js";
import { deadUrl, mock } from "./mock.js";

const server = useServer(SMALL);
const files = filesOf(WIDE_ROWS);
const submit = (root, options = {}, url = server.url) =>
  new Client({ url }).submit(`${root}/in`, `${root}/out/`, { by: "key", ...options });

test("a job is submitted and waited for, and a key gives it again", async () => {
  const root = lake(files);
  const options = { by: ["key"], fileSize: 300_000, idempotencyKey: "mine", requestId: "mine" };
  const sources = Object.keys(files).map((name) => pathToFileURL(`${root}/${name}`));
  const again = () => new Client({ url: server.url }).submit(sources, `${root}/out/`, options);
  const job = await again();
  expect(await job.wait()).toMatchObject({ id: job.id, request_id: "mine", files_out: 3 });
  expectResult(`${root}/out`, WIDE_ROWS);
  expect((await again()).id).toBe(job.id);
  expect((await job.cancel()).state).toBe("done");
});

test("submit throws a refusal, and wait the job's error", async () => {
  await expect(submit(lake())).rejects.toMatchObject({ code: "source_not_found", status: 404 });
  await expect(submit(lake(), { fileSise: 1 })).rejects.toThrow(/file_size/);
  await expect(submit(lake(), {}, await deadUrl())).rejects.toThrow(ConnectionError);
  const waiting = (await submit(lake(files), { by: "nope" })).wait();
  await expect(waiting).rejects.toThrow(ResponseError);
  await expect(waiting).rejects.toMatchObject({ code: "invalid_option" });
});

test("a signal ends only the wait, and cancel the job", async () => {
  const root = lake(files);
  await occupy(server);
  const job = await submit(root);
  const signal = AbortSignal.timeout(20);
  await expect(job.wait({ signal })).rejects.toMatchObject({ name: "TimeoutError" });
  expect((await jobsOf(server))[0]).toMatchObject({ id: job.id, state: "queued" });
  expect((await job.cancel()).state).toBe("cancelled");
  await expect(job.wait()).rejects.toMatchObject({ code: "cancelled" });
  expect(readdirSync(root)).toEqual(["in"]);
});

test.each([
  ["answers 504", (response) => response.writeHead(504).end("<h1>Gateway Time-out</h1>")],
  ["hangs up", (response) => response.destroy()],
])("a proxy that %s is ridden out, and starts no second job", async (what, giveUp) => {
  const requestId = what.replace(" ", "-");
  const calls = [];
  // It loses the first answer to a POST, and to a GET that would wait for a second or more.
  const url = await mock((incoming, response) => {
    const { method, url: path, headers } = incoming;
    const isLost = calls.push(path) === 1 || Number(path.split("wait=")[1]) >= 1;
    if (isLost && method === "GET") return giveUp(response);
    const onAnswer = (answer) =>
      isLost
        ? giveUp(response, answer.resume())
        : answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    incoming.pipe(request(server.url + path, { method, headers }, onAnswer));
  });
  const root = lake(files);
  const release = await occupy(server);
  const waiting = (await submit(root, { requestId }, url)).wait();
  await until(() => calls.length > 4);
  release();
  expect((await waiting).state).toBe("done");
  expect((await jobsOf(server)).filter((job) => job.request_id === requestId)).toHaveLength(1);
  expectResult(`${root}/out`, WIDE_ROWS);
});
