import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { usableCpus, usableMemory } from "#ogive/server/container.js";
import { readSettings } from "#ogive/server/settings.js";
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
  expect(() => readSettings({}, { [name]: value })).toThrow(new RegExp(`${name}.*${value}`));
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
