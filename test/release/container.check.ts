// Builds docker/Dockerfile with buildah, and runs the image as the Compose file and the Kubernetes
// manifests do: not as root, with nothing writable but a spill volume. Needs root, and no Docker.

import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { ROOT, expectPages, expectSorting, freePort } from "./support.js";
import { run, startService, useFolder } from "./support.js";
import { CALLERS, expectWholeResults } from "./whole-results.js";

const folder = useFolder();
const spill = join(folder, "spill");
const data = join(folder, "data");
const env = { CONTAINERS_STORAGE_CONF: join(folder, "storage.conf"), BUILDAH_ISOLATION: "chroot" };
const read = (name) => fs.readFileSync(join(ROOT, "docker", name), "utf8");
const buildah = (...args) => run(["buildah", ...args], { env });
const nodeMajor = /node:(\d+)/.exec(read("Dockerfile"))[1];

let config, container, root;

beforeAll(async () => {
  const storage = `driver = "vfs"\ngraphroot = "${folder}/images"\nrunroot = "${folder}/run"`;
  fs.writeFileSync(env.CONTAINERS_STORAGE_CONF, `[storage]\n${storage}\n`);
  await run(["bash", "test/release/base-image.sh", nodeMajor, "localhost/base"], { env });
  const flags = ["--format=docker", "--pull-never", "--build-arg=BASE_IMAGE=localhost/base"];
  await buildah("build", ...flags, "--file=docker/Dockerfile", "--tag=localhost/ogive", ".");

  config = JSON.parse(await buildah("inspect", "--type=image", "localhost/ogive")).Docker.config;
  container = await buildah("from", "--pull-never", "localhost/ogive");
  root = await buildah("mount", container);
  fs.writeFileSync(join(root, "app/pipeline.js"), read("pipeline.js"));
  fs.mkdirSync(spill);
  fs.mkdirSync(data);
  fs.chownSync(data, 0, 1000);
  fs.chmodSync(data, 0o2775);
  fs.chmodSync(spill, fs.statSync(join(root, "spill")).mode);
});

/** The command line that runs `command` in the container. */
function inImage(command, variables = {}, volumes = []) {
  // buildah has no --read-only, so each folder is mounted over itself. Only root may write to the rest.
  const sealed = ["app", "tmp", "usr"].map((name) => `--volume=${root}/${name}:/${name}:ro`);
  const flags = Object.entries(variables).map(([name, value]) => `--env=${name}=${value}`);
  return [
    "buildah",
    "run",
    ...sealed,
    `--volume=${spill}:/spill`,
    ...volumes.map((volume) => `--volume=${volume}`),
    ...flags,
    container,
    ...command,
  ];
}

const exec = (command, variables, volumes) => run(inImage(command, variables, volumes), { env });
const serve = (variables, volumes) =>
  startService(inImage([...config.Entrypoint, ...config.Cmd], variables, volumes), { env });

test("the image has production dependencies only, and no privileges", async () => {
  const { dependencies, devDependencies } = JSON.parse(read("../package.json"));
  const installed = (name) => fs.existsSync(join(root, "app/node_modules", name));
  expect(Object.keys(dependencies).filter((name) => !installed(name))).toEqual([]);
  const compilers = ["typescript", "assemblyscript", "vitest", "eslint"];
  expect(Object.keys(devDependencies)).toEqual(expect.arrayContaining(compilers));
  expect(compilers.filter(installed)).toEqual([]);

  expect(await exec(["node", "--version"])).toMatch(`v${nodeMajor}.`);
  expect(await exec(["node", "-p", "process.getuid()"])).toBe("1000");
  await expect(exec(["mkdir", "/tmp/probe"])).rejects.toThrow("Read-only file system");
  const writable = [
    "-mindepth",
    "1",
    "!",
    "-type",
    "l",
    "(",
    "-perm",
    "-o=w",
    "-o",
    "!",
    "-uid",
    "0",
    ")",
  ];
  const found = await run(["find", root, ...writable, "-printf", "/%P\\n"]);
  expect(found.split("\n").sort()).toEqual(["/spill", "/tmp"]);
});

test("the image does not listen without a token", async () => {
  await expect(serve({ OGIVE_PORT: "0" })).rejects.toThrow("OGIVE_TOKEN");
});

test("the image sorts, spills, tells its health and stops cleanly", async () => {
  const variables = {
    OGIVE_HOST: "127.0.0.1",
    OGIVE_PORT: await freePort(),
    OGIVE_TOKEN: "container-check",
    OGIVE_MEMORY: "32MiB",
  };
  const health = () => exec(config.Healthcheck.Test.slice(1), variables);
  await expect(health()).rejects.toThrow("ECONNREFUSED");
  const { url, stop } = await serve(variables);
  await health();
  await expectPages(url);

  const headers = { authorization: `Bearer ${variables.OGIVE_TOKEN}` };
  expect((await expectSorting(url, 200_000, headers)).spill.runs).toBe(0);
  expect((await expectSorting(url, 8_000_000, headers)).spill.runs).toBeGreaterThan(1);
  expect(fs.readdirSync(spill)).toEqual([]);

  const { pipeline } = parse(read("compose.yaml")).services;
  const printed = await exec(pipeline.entrypoint, { ...variables, OGIVE_URL: url });
  // The median of this exponential distribution is 100 ln 2.
  expect(printed).toMatch(/^1000000 prices sorted by the rmi model; median (69|70)$/);
  expect(await stop()).toBe(0);
});

test.each(Object.keys(CALLERS))("uploads of every size come back whole to %s", async (caller) => {
  const token = "container-check";
  const { url } = await serve({ OGIVE_HOST: "127.0.0.1", OGIVE_PORT: "0", OGIVE_TOKEN: token });
  await expectWholeResults(caller, url, token, join(folder, caller));
});

test("the pipeline of the Compose file with MinIO works, and can be run again", async () => {
  const secret = "container-check";
  const [port, storePort] = [await freePort(), await freePort()];
  const text = read("compose-minio.yaml")
    .replace(/\$\{(OGIVE_TOKEN|MINIO_PASSWORD)\b.*?\}/g, secret)
    .replace(/(minio)?:9000/g, `127.0.0.1:${storePort}`)
    .replace("ogive:7420", `127.0.0.1:${port}`)
    .replaceAll(/(?<= )\/data\b/g, join(folder, "minio"));
  const { minio, ogive, pipeline } = parse(text, { merge: true }).services;

  // The program is this machine's, since MinIO's image needs a registry.
  const { MINIO } = process.env;
  const [shell, ...script] = minio.entrypoint;
  const PATH = [...(MINIO ? [dirname(MINIO)] : []), process.env.PATH].join(delimiter);
  expect(await run(["sh", "-c", "minio --version"], { env: { PATH } })).toContain("minio version");
  const store = spawn(shell, script, {
    env: { ...minio.environment, PATH, HOME: folder },
    stdio: "ignore",
  });
  const exited = once(store, "close");
  onTestFinished(async () => {
    store.kill("SIGKILL");
    await exited;
  });

  const { stop } = await serve({ ...ogive.environment, OGIVE_HOST: "127.0.0.1", OGIVE_PORT: port });
  onTestFinished(() =>
    ["a.csv", "b.csv"].forEach((name) => fs.rmSync(join(spill, name), { force: true })),
  );
  for (let turn = 0; turn < 2; turn++)
    expect(await exec(pipeline.entrypoint, pipeline.environment)).toBe(
      "city,fare\nBern,30\nOslo,12",
    );
  expect(await stop()).toBe(0);
});

test.each([
  ["kubernetes-job.yaml", "[3,2,1]"],
  ["kubernetes-volume.yaml", "city,fare\nLima,9\nOslo,12\nBern,30"],
])("the probes and the pipeline of %s work against its sidecar", async (name, printed) => {
  const job = parseAllDocuments(read(name)).at(-1).toJS();
  const { initContainers, containers } = job.spec.template.spec;
  const [[sidecar], [pipeline]] = [initContainers, containers];
  const port = await freePort();
  const variablesOf = (spec) => ({
    ...Object.fromEntries(spec.env.map(({ name, value }) => [name, value.replace("7420", port)])),
    OGIVE_PORT: port,
  });

  const volumesOf = ({ volumeMounts = [] }) =>
    volumeMounts
      .filter(({ name }) => name === "data")
      .map(({ mountPath }) => `${data}:${mountPath}`);

  const { stop } = await serve(variablesOf(sidecar), volumesOf(sidecar));
  for (const probe of [sidecar.startupProbe, sidecar.readinessProbe, sidecar.livenessProbe]) {
    await exec(probe.exec.command, variablesOf(sidecar));
  }
  // A Job's pod may be tried again.
  for (let turn = 0; turn < 2; turn++)
    expect(await exec(pipeline.command, variablesOf(pipeline), volumesOf(pipeline))).toBe(printed);
  expect(await stop()).toBe(0);
});

test("the Kubernetes Deployment takes its token from the Secret, and answers its probes", async () => {
  const [deployment] = parseAllDocuments(read("kubernetes-service.yaml")).map((it) => it.toJS());
  const [server] = deployment.spec.template.spec.containers;
  const variables = Object.fromEntries(server.env.map(({ name, value }) => [name, value]));
  const tokenFile = join(root, variables.OGIVE_TOKEN_FILE);
  fs.mkdirSync(dirname(tokenFile), { recursive: true });
  fs.writeFileSync(tokenFile, "from-the-secret");

  const { url, stop } = await serve({ ...variables, OGIVE_HOST: "127.0.0.1", OGIVE_PORT: "0" });
  for (const probe of [server.startupProbe, server.readinessProbe, server.livenessProbe]) {
    expect((await fetch(url + probe.httpGet.path)).status).toBe(200);
  }
  expect((await fetch(`${url}/v1/jobs`)).status).toBe(401);
  await expectSorting(url, 1000, { authorization: "Bearer from-the-secret" });
  expect(await stop()).toBe(0);
});
