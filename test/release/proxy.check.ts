// Runs the manual's nginx configuration, and the server as the manual starts it. Only ports and the
// certificate's folder are changed. Needs nginx, openssl, curl and Chromium.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { join } from "node:path";
import { buffer, json } from "node:stream/consumers";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { useBrowser } from "../playground/browser.js";
import { bytesOf, expectCounting, scattered } from "../support/columns.js";
import { ROOT, freePort, run, startService, useFolder } from "./support.js";

const folder = useFolder();
const open = useBrowser();

const manual = readFileSync(join(ROOT, "docs/deployment.md"), "utf8");
const [, block, command] = /^```nginx\n(.*?)^```.*?^```sh\nogive (.*?)\n```/ms.exec(manual);
const [, name] = /server_name (.*);/.exec(block);
const [certificate, key] = ["crt", "key"].map((suffix) => join(folder, `${name}.${suffix}`));

/** Far more than nginx's default limit, and than the sockets' buffers hold. */
const COUNT = 6_000_000;
const values = bytesOf(scattered(COUNT));

beforeAll(async () => {
  const subject = ["-subj", `/CN=${name}`, "-addext", `subjectAltName=DNS:${name}`];
  const files = ["-keyout", key, "-out", certificate];
  await run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", ...subject, ...files]);
});

/** Starts the server and nginx for the current test. */
async function startProxy(env = {}) {
  const serve = ["node", "dist/cli/main.js", ...command.split(" ")];
  const { url } = await startService(serve, { env: { OGIVE_PORT: "0", ...env } });
  const port = await freePort();
  const site = block
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replace("http://127.0.0.1:7420", url)
    .replaceAll("/etc/nginx", folder);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((kind) => `${kind}_temp_path ${folder}/${kind};`)
    .join("\n");
  const main = `daemon off; master_process off; pid ${folder}/nginx.pid; events {}`;
  const path = join(folder, "nginx.conf");
  writeFileSync(path, `${main}\nhttp {\naccess_log off;\n${temporary}\n${site}}\n`);
  const nginx = spawn("nginx", ["-e", "stderr", "-c", path], { stdio: "inherit" });
  const closed = once(nginx, "close");
  onTestFinished(async () => {
    nginx.kill();
    await closed;
  });

  const send = (path, { method = "POST", headers = {} } = {}) => {
    const tls = { servername: name, ca: readFileSync(certificate), agent: false };
    const all = { host: `${name}:${port}`, ...headers };
    const outgoing = request({ host: "127.0.0.1", port, path, method, headers: all, ...tls });
    onTestFinished(() => void outgoing.on("error", () => {}).destroy());
    return { outgoing, head: once(outgoing, "response").then(([incoming]) => incoming) };
  };
  const resolve = ["--noproxy", "*", "--resolve", `${name}:${port}:127.0.0.1`];
  const curl = (path, ...args) =>
    run(["curl", "-qsS", ...resolve, "--cacert", certificate, ...args, publicUrl + path]);
  const publicUrl = `https://${name}:${port}`;
  const jobIn = (state) =>
    vi.waitUntil(async () => {
      const { jobs } = await (await fetch(`${url}/v1/jobs`)).json();
      return jobs.find((job) => job.state === state);
    }, 30_000);
  await vi.waitFor(() => curl("/readyz", "--fail"), 30_000);
  return { url, publicUrl, send, curl, jobIn };
}

test("the playground works under the public name, and under no other", async () => {
  const { publicUrl } = await startProxy();
  const page = await open(publicUrl, { ignoreHTTPSErrors: true });
  await page.click("#sample");
  await page.waitForSelector("#cdf svg");

  const foreign = await open(publicUrl.replace(name, "other.example"), { ignoreHTTPSErrors: true });
  expect(await foreign.evaluate(async () => (await fetch("/v1/jobs")).status)).toBe(403);
});

test.each([
  ["with a length", { "content-length": values.length }],
  ["chunked", {}],
])("a large upload %s reaches the server while it is being sent", async (_, headers) => {
  const { send, jobIn } = await startProxy();
  const { outgoing, head } = send("/v1/sort?dtype=float64", { headers });
  outgoing.write(values.subarray(0, values.length / 2));
  await jobIn("receiving");
  outgoing.end(values.subarray(values.length / 2));
  expectCounting(await buffer(await head), COUNT);
});

test("a refusal in mid-upload reaches the client", async () => {
  const { curl } = await startProxy({ OGIVE_MEMORY: "8MiB", OGIVE_MAX_SPILL: "1MiB" });
  const path = join(folder, "values.bin");
  writeFileSync(path, values);
  const answer = await curl("/v1/sort?dtype=float64", "--data-binary", `@${path}`);
  expect(JSON.parse(answer)).toMatchObject({ status: 507, code: "spill_failed" });
});

test.each(["application/octet-stream", "application/vnd.apache.arrow.stream"])(
  "a result as %s waits for its reader, and is an error if it breaks off",
  async (accept) => {
    const { send, jobIn } = await startProxy();
    const sort = () => {
      const { outgoing, head } = send("/v1/sort?dtype=float64", { headers: { accept } });
      outgoing.end(values);
      return head;
    };
    const unread = await sort();
    expect(unread.statusCode).toBe(200);
    // A proxy that buffers would take the first result while this one passes through.
    expect((await buffer(await sort())).length).toBeGreaterThanOrEqual(values.length);
    const { id } = await jobIn("sending");
    expect(id).toBe(unread.headers["sort-job-id"]);

    const cancel = send(`/v1/jobs/${id}`, { method: "DELETE" });
    cancel.outgoing.end();
    expect(await json(await cancel.head)).toMatchObject({ id });
    await expect(buffer(unread)).rejects.toThrow("aborted");
  },
);
