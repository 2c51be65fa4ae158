import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { availableParallelism, tmpdir, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { usableCpus, usableMemory } from "#ogive/spec/container.js";
import { SETTINGS, readSettings, variableOf } from "#ogive/spec/settings.js";
import { call, metric } from "../support/http.js";
import { launch, serve, spawnServer, temporaryFolder } from "../support/server.js";

function folderWith(files) {
  const root = temporaryFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return root;
}

test("defaults", () => {
  expect(readSettings({}, { OGIVE_PORT: "" })).toMatchObject({
    host: "127.0.0.1",
    port: 7420,
    socket: undefined,
    token: undefined,
    allowAnonymous: false,
    threads: usableCpus(),
    memory: Math.floor(usableMemory() / 2),
    spillDir: tmpdir(),
    allowedHosts: [],
    maxSpill: Infinity,
    maxUpload: 256 * 2 ** 30,
    maxQueue: 256,
    stallSeconds: 60,
    logLevel: "info",
  });
});

test.each([
  ["256MiB", 256 * 2 ** 20],
  ["2GB", 2e9],
  ["1.5 gib", 1.5 * 2 ** 30],
  ["512Mi", 2 ** 29],
  ["100000000", 1e8],
])("the size %s", (text, bytes) => {
  expect(readSettings({}, { OGIVE_MEMORY: text }).memory).toBe(bytes);
});

test.each([
  ["OGIVE_PORT", "65536"],
  ["OGIVE_PORT", "http"],
  ["OGIVE_PORT", "http://localhost:7420"],
  ["OGIVE_MAX_SPILL", "-1"],
  ["OGIVE_ALLOWED_HOSTS", "https://sort.example.com"],
  ["OGIVE_ALLOWED_HOSTS", "a.example b.example"],
  ["OGIVE_ALLOWED_HOSTS", "*.example.com"],
  ["OGIVE_THREADS", "0"],
  ["OGIVE_THREADS", "1.5"],
  ["OGIVE_MEMORY", "lots"],
  ["OGIVE_MEMORY", "256"],
  ["OGIVE_MAX_UPLOAD", "-1GB"],
  ["OGIVE_MAX_QUEUE", "-1"],
  ["OGIVE_STALL_SECONDS", "0"],
  ["OGIVE_ALLOW_ANONYMOUS", "perhaps"],
  ["OGIVE_LOG_LEVEL", "loud"],
  ["OGIVE_SPILL_DIR", "no-such-folder"],
  ["OGIVE_TOKEN_FILE", "no-such-file"],
])("%s=%s is refused by name", (name, value) => {
  expect(() => readSettings({}, { [name]: value })).toThrow(
    new RegExp(`${name}.*${value.replace("*", "\\*")}`),
  );
});

test("a token file is trimmed, and may be neither empty nor a second token", () => {
  const root = folderWith({ token: "secret\r", empty: "" });
  const tokenFile = join(root, "token");
  expect(readSettings({ tokenFile }, {}).token).toBe("secret");
  expect(() => readSettings({ tokenFile: join(root, "empty") }, {})).toThrow("OGIVE_TOKEN_FILE");
  expect(() => readSettings({ tokenFile, token: "other" }, {})).toThrow("not both");
});

test.each(["0.0.0.0", "::", "192.0.2.1", "example.test"])("the host %s needs a token", (host) => {
  expect(() => readSettings({ host }, {})).toThrow(/OGIVE_TOKEN.*OGIVE_ALLOW_ANONYMOUS/);
  expect(readSettings({ host, token: "secret" }, {}).host).toBe(host);
  expect(readSettings({ host, allowAnonymous: "TRUE" }, {}).host).toBe(host);
});

test.each(["localhost", "127.0.0.2", "::1"])("the host %s needs none", (host) => {
  expect(readSettings({ host }, {}).host).toBe(host);
});

describe("the variables that Kubernetes sets for a Service", () => {
  function injected(service, link) {
    const [, protocol, address, port] = /^(\w+):..(.*):(\d+)$/.exec(link);
    const prefix = `${service}_PORT_${port}_${protocol.toUpperCase()}`;
    return {
      [`${service}_SERVICE_HOST`]: address,
      [`${service}_SERVICE_PORT`]: port,
      [`${service}_SERVICE_PORT_HTTP`]: port,
      [`${service}_PORT`]: link,
      [prefix]: link,
      [`${prefix}_PROTO`]: protocol,
      [`${prefix}_PORT`]: port,
      [`${prefix}_ADDR`]: address,
    };
  }

  test.each(["tcp://10.0.0.1:7420", "tcp://10.0.0.1:80", "udp://10.0.0.1:9", "tcp://[fd00::1]:80"])(
    "change no setting: %s",
    (link) => {
      // A Service may also be named ogive-max, ogive-token and so on.
      const prefixes = Object.keys(SETTINGS).flatMap((name) =>
        variableOf(name)
          .split("_")
          .map((_, at, words) => words.slice(0, at + 1).join("_")),
      );
      const env = Object.assign({}, ...prefixes.map((service) => injected(service, link)));
      expect(readSettings({}, env)).toEqual(readSettings({}, {}));
      expect(() => readSettings({ port: link }, {})).toThrow("--port");
    },
  );

  test("leave the server and its health check on the default port", async ({ skip }) => {
    // A loopback address of its own, where no other server is likely to be.
    const host = "127.74.20.1";
    const probe = createServer().listen(7420, host);
    await once(probe, "listening").catch(() => skip(`${host}:7420 is not free`));
    await once(probe.close(), "close");

    const env = { ...injected("OGIVE", "tcp://10.0.0.1:80"), OGIVE_HOST: host };
    const script = fileURLToPath(new URL("../../docker/healthcheck.js", import.meta.url));
    const check = () => promisify(execFile)(process.execPath, [script], { env });
    await expect(check()).rejects.toThrow(`ECONNREFUSED ${host}:7420`);
    const server = await spawnServer({ port: undefined, threads: "1" }, { env });
    expect(server.url).toBe(`http://${host}:7420`);
    await check();
  });
});

describe("a container's limits", () => {
  const limited = { cpus: 1, memory: 2 ** 28 };
  test.each([
    ["cgroup v2", { "cpu.max": "150000 100000", "memory.max": 2 ** 28 }, "0::/", limited],
    [
      "cgroup v2, set on an ancestor",
      { "pod/cpu.max": "50000 100000", "pod/memory.max": 2 ** 28, "pod/app/memory.max": "max" },
      "0::/pod/app",
      limited,
    ],
    [
      "cgroup v1",
      {
        "cpu/cpu.cfs_quota_us": 100000,
        "cpu/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 2 ** 28,
      },
      "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a",
      limited,
    ],
    [
      "memory.high below memory.max",
      { "a/cpu.max": "100000 100000", "a/memory.max": 2 ** 29, "a/memory.high": 2 ** 28 },
      "0::/a",
      limited,
    ],
    [
      "memory.high alone, on an ancestor",
      { "cpu.max": "100000 100000", "a/memory.high": 2 ** 28, "a/b/memory.high": "max" },
      "0::/a/b",
      limited,
    ],
    [
      "cgroup v2, with colons in the path",
      {
        "a:cri:b/cpu.max": "100000 100000",
        "a:cri:b/memory.max": 2 ** 28,
        "a/memory.max": 2 ** 27,
      },
      "0::/a:cri:b",
      limited,
    ],
    [
      "cgroup v1, with colons in the path",
      {
        "cpu/a:b/cpu.cfs_quota_us": 100000,
        "cpu/a:b/cpu.cfs_period_us": 100000,
        "memory/a:b/memory.limit_in_bytes": 2 ** 28,
      },
      "4:memory:/a:b\n3:cpu,cpuacct:/a:b",
      limited,
    ],
    [
      "cgroup v1, set on an ancestor that cannot be seen",
      {
        "memory/memory.stat": `cache 4096\nhierarchical_memory_limit ${2 ** 28}\ntotal_cache 4096`,
      },
      "4:memory:/task/a",
      { ...limited, cpus: availableParallelism() },
    ],
    [
      "none",
      { "cpu.max": "max 100000", "memory.max": "max" },
      "0::/",
      { cpus: availableParallelism(), memory: totalmem() },
    ],
  ])("%s", (_, limits, membership, expected) => {
    const files = Object.entries(limits).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
    const root = folderWith({ ...Object.fromEntries(files), "proc/self/cgroup": membership });
    expect({ cpus: usableCpus(root), memory: usableMemory(root) }).toEqual(expected);
  });

  test("are found wherever the hierarchy is mounted, and whichever part of it", () => {
    const root = folderWith({
      "proc/self/cgroup": "3:cpu,cpuacct:/docker/a/inner\n0::/docker/a/inner",
      "proc/self/mountinfo": [
        "30 20 0:26 /docker/a /sys/fs/cgroup/cpu,cpuacct ro master:9 - cgroup none rw,cpu,cpuacct",
        "31 20 0:27 /docker/a /mnt/control\\040groups rw - cgroup2 none rw",
        "32 20 0:27 /docker/b /mnt/neighbour rw - cgroup2 none rw",
      ].join("\n"),
      "sys/fs/cgroup/cpu,cpuacct/inner/cpu.cfs_quota_us": 100000,
      "sys/fs/cgroup/cpu,cpuacct/inner/cpu.cfs_period_us": 100000,
      "mnt/control groups/inner/memory.max": 2 ** 28,
      "mnt/neighbour/memory.max": 2 ** 27,
    });
    expect({ cpus: usableCpus(root), memory: usableMemory(root) }).toEqual(limited);
  });
});

describe("ogive serve", () => {
  test("takes variables, and flags before them", async () => {
    const env = { OGIVE_MEMORY: "77MB", OGIVE_TOKEN: " ", OGIVE_THREADS: "unused" };
    const server = await spawnServer({ memory: undefined, threads: "1" }, { env });
    expect(await metric(server, "memory_budget_bytes")).toBe(77e6);
    expect((await call(server, "/readyz")).status).toBe(200);
  });

  test("stops at a bad value or a port in use, with a message and no stack", async () => {
    const { port } = new URL((await serve({ threads: "1" })).url);
    for (const [flags, message] of [
      [{ memory: "lots" }, /OGIVE_MEMORY.*lots/],
      [{ port, threads: "1" }, port],
    ]) {
      const { code, stderr } = await launch(flags).exited;
      expect(code).toBeGreaterThan(0);
      expect(stderr).toMatch(message);
      expect(stderr).not.toMatch(/^\s+at /m);
    }
  });
});
