// Jobs on a store that fails.

import { describe, expect, inject, test } from "vitest";
import { deadUrl } from "../../client/mock.js";
import { call } from "../../support/http.js";
import { byKey, csv, filesOf, rowsOf, within } from "../../support/jobs.js";
import { cancel, done, ended, expectResult, finished, jobIn } from "../../support/jobs.js";
import { submitted } from "../../support/jobs.js";
import { serve, spawnServer, until, useServer } from "../../support/server.js";
import { BUCKETS, bucket } from "./bucket.js";
import { FAULTS, pass, useProxy } from "./proxy.js";

const proxy = useProxy({ AWS_MAX_ATTEMPTS: "4" });
const server = useServer(BUCKETS);
const impatient = useServer({ ...BUCKETS, stallSeconds: "1" });
const rows = rowsOf(3000);
const EARLIER = {
  ...filesOf(rows),
  "all.csv": "earlier",
  "out/_SUCCESS": "",
  "out/part-00000-ogive0123abcd.csv": "earlier",
  "out/part-00001-ogive0123abcd.csv": "result",
};
const OPERATIONS = "head list get create part uploads complete abort delete put".split(" ");

const intoFolder = (root) => jobIn(root, { file_size: "20kB", overwrite: true });
const intoFile = (root, name = "all.csv") =>
  jobIn(root, { destination: `${root}/${name}`, overwrite: name in EARLIER });

/** Spoils the requests of these operations that `chooses`, which hears how many of each came before. */
function spoil(operations, fault, chooses = () => true) {
  proxy.requests = [];
  proxy.handle = ({ operation }) =>
    operations.includes(operation) && chooses(proxy.seen(operation).length - 1) && FAULTS[fault];
}

async function expectUnchanged({ snapshot, uploads }) {
  expect(await snapshot()).toEqual(EARLIER);
  expect(await uploads()).toEqual([]);
}

async function expectReplaced({ snapshot, uploads }) {
  const all = await snapshot();
  expectResult(within(all, "out/"), rows);
  expect(within(all, "in/")).toEqual(within(EARLIER, "in/"));
  expect(await uploads()).toEqual([]);
}

async function expectMended(lake) {
  proxy.handle = undefined;
  await done(server, intoFolder(lake.root));
  await expectReplaced(lake);
}

describe("a fault that passes is ridden out", () => {
  const CASES = [
    ["a reset", OPERATIONS],
    ["SlowDown", OPERATIONS],
    ["a lost answer", OPERATIONS],
    ["a body that breaks off", ["list", "get", "create", "uploads", "complete"]],
    ["a short body", ["list", "get", "create", "uploads", "complete"]],
    ["an error inside a 200", ["complete"]],
    ["no answer", ["get", "part", "complete"], impatient],
    ["a body that stalls", ["list", "get", "complete"], impatient],
  ].map(([fault, operations, target = server]) => ({ fault, operations, target }));

  test.each(CASES)("$fault, into a folder", async ({ fault, operations, target }) => {
    const lake = await bucket(EARLIER);
    await lake.begin("out/part-00000-ogive4567cdef.csv");
    spoil(operations, fault, (count) => count === 0 || (count === 2 && target === server));
    await done(target, intoFolder(lake.root));
    for (const operation of operations) expect(proxy.seen(operation).length).toBeGreaterThan(1);
    await expectReplaced(lake);
  });

  test.each(CASES.slice(0, -2))("$fault, into a file", async ({ fault, operations }) => {
    const { root, snapshot, uploads } = await bucket(EARLIER);
    for (const name of ["all.csv", "new.csv"]) {
      spoil(operations, fault, (count) => count < 2);
      await done(server, intoFile(root, name));
    }
    const sorted = csv(byKey(rows));
    expect(await snapshot()).toEqual({ ...EARLIER, "all.csv": sorted, "new.csv": sorted });
    expect(await uploads()).toEqual([]);
  });

  test("a body that always breaks off is taken up where it ended", async () => {
    const lake = await bucket(EARLIER);
    proxy.handle = ({ operation, headers: { range } }) => {
      const [from, last] = range?.match(/\d+/g) ?? [];
      return operation === "get" && last - from > 200 && FAULTS["a body that breaks off"];
    };
    await done(server, intoFolder(lake.root));
    await expectReplaced(lake);
  });
});

describe("a fault that lasts leaves the destination as it was", () => {
  test.each([
    ["list", "SlowDown", 0],
    ["get", "a reset", 1],
    ["get", "AccessDenied", 2],
    ["create", "AccessDenied", 0],
    ["create", "a lost answer", 2],
    ["part", "SlowDown", 1],
    ["part", "a lost answer", 2],
    ["complete", "an error inside a 200", 0],
    ["complete", "a reset", 2],
    ["complete", "AccessDenied", 1],
    ["delete", "AccessDenied", 0],
  ])("%s meets %s after %i", async (operation, fault, spared) => {
    const lake = await bucket(EARLIER);
    spoil([operation], fault, (count) => count >= spared);
    expect((await finished(server, intoFolder(lake.root))).error.code).toBe("storage_failed");
    await expectUnchanged(lake);
    await expectMended(lake);
  });

  test.each(["create", "part", "complete"])("a file's %s meets SlowDown", async (operation) => {
    const lake = await bucket(EARLIER);
    spoil([operation], "SlowDown");
    const { error } = await finished(server, intoFile(lake.root));
    expect(error).toMatchObject({ code: "storage_failed", detail: expect.stringMatching(/Slow/) });
    await expectUnchanged(lake);
  });

  test("a new folder's _SUCCESS is refused", async () => {
    const lake = await bucket(EARLIER);
    spoil(["put"], "AccessDenied");
    const job = { ...intoFolder(lake.root), destination: `${lake.root}/new/` };
    expect((await finished(server, job)).error.code).toBe("storage_failed");
    await expectUnchanged(lake);
  });
});

test("if the earlier files cannot be removed, both results stay whole, with no _SUCCESS", async () => {
  const lake = await bucket(EARLIER);
  spoil(["delete"], "SlowDown", (count) => count > 0);
  expect((await finished(server, intoFolder(lake.root))).error.code).toBe("storage_failed");
  const both = Object.entries(await lake.snapshot("out/"));
  const fresh = both.filter(([name]) => !(`out/${name}` in EARLIER));
  expect(both.length - fresh.length).toBe(2);
  expectResult({ ...Object.fromEntries(fresh), _SUCCESS: "" }, rows);
  await expectMended(lake);
});

describe("a job that is stopped aborts its uploads", () => {
  /** Resolves with the job's id once the second request of this operation hangs. */
  async function hanging(target, root, operation) {
    spoil([operation], "no answer", (count) => count > 0);
    const id = await submitted(target, intoFolder(root));
    await until(() => proxy.seen(operation).length > 1);
    return id;
  }

  test.each(["get", "part"])("by a cancel while a %s hangs", async (operation) => {
    const lake = await bucket(EARLIER);
    expect((await cancel(server, await hanging(server, lake.root, operation))).state).toBe(
      "cancelled",
    );
    await expectUnchanged(lake);
    await expectMended(lake);
  });

  test("by a shutdown", async () => {
    const [lake, own] = [await bucket(EARLIER), await serve({ ...BUCKETS, graceSeconds: "0" })];
    await hanging(own, lake.root, "part");
    expect(await lake.uploads()).not.toEqual([]);
    await own.close();
    await expectUnchanged(lake);
  });
});

test("a cancel is too late once the result is being revealed", async () => {
  const lake = await bucket(EARLIER);
  let cancelling;
  const id = submitted(server, intoFolder(lake.root));
  proxy.handle = async ({ operation }) => {
    if (operation !== "complete") return;
    cancelling ??= cancel(server, await id);
    await call(server, `/v1/jobs/${await id}?wait=0.1`);
  };
  expect((await ended(server, await id)).state).toBe("done");
  expect((await cancelling).state).toBe("done");
  await expectReplaced(lake);
});

test("a file that another writes at the last moment is not replaced", async () => {
  const { root, put, snapshot, uploads } = await bucket(EARLIER);
  proxy.handle = ({ operation }) => operation === "complete" && put({ "new.csv": "theirs" });
  const { error } = await finished(server, intoFile(root, "new.csv"));
  expect(error.code).toBe("destination_exists");
  expect([(await snapshot())["new.csv"], await uploads()]).toEqual(["theirs", []]);
});

describe("a source that changes fails the job", () => {
  const name = "in/000001.csv";
  const other = EARLIER[name].replace("n", "m");

  test.each([
    ["after the listing", (lake) => lake.put({ [name]: other }), 0],
    ["by being removed", (lake) => lake.remove(name), 0],
    ["in the middle of a body", (lake) => lake.put({ [name]: other }), 1],
  ])("%s", async (_, change, spared) => {
    const lake = await bucket(EARLIER);
    let count = 0;
    proxy.handle = ({ operation, path }) =>
      operation === "get" &&
      path.endsWith(name) &&
      (count++ < spared ? FAULTS["a body that breaks off"] : change(lake).then(() => pass));
    const { error } = await finished(server, intoFolder(lake.root));
    expect(error).toMatchObject({ code: "source_changed", detail: expect.stringContaining(name) });
    await lake.put({ [name]: EARLIER[name] });
    await expectUnchanged(lake);
  });

  test("also where the store heeds no condition", async () => {
    const lake = await bucket(EARLIER);
    const heedless = async ({ response, forward }) => {
      const { status, headers, body } = await forward();
      response.writeHead(status, { ...headers, etag: '"other"' }).end(body);
    };
    proxy.handle = ({ operation }) => operation === "get" && heedless;
    expect((await finished(server, intoFolder(lake.root))).error.code).toBe("source_changed");
  });
});

test("no credential or endpoint reaches a report or a log", async () => {
  const { root } = await bucket(EARLIER);
  const { accessKeyId, secretAccessKey } = inject("minio");
  const flags = { ...BUCKETS, logLevel: "debug" };
  const shown = [];
  for (const [env, faults] of [
    [{}, ["AccessDenied", "SlowDown", "a reset", "a short body"]],
    [{ AWS_SECRET_ACCESS_KEY: `wrong-${secretAccessKey}` }, [undefined]],
    [{ AWS_ENDPOINT_URL: await deadUrl() }, [undefined]],
  ]) {
    const own = await spawnServer(flags, { env: { ...env, AWS_MAX_ATTEMPTS: "2" } });
    for (const fault of faults) {
      for (const operation of fault ? ["list", "create"] : [undefined]) {
        spoil([operation], fault);
        const report = await finished(own, intoFolder(root));
        expect(report.error.code).toBe("storage_failed");
        shown.push(report);
      }
    }
    own.child.kill("SIGTERM");
    shown.push(
      await own.exited,
      own.log.filter(({ msg }) => !/listening/i.test(msg)),
    );
  }
  for (const secret of [accessKeyId, secretAccessKey, "127.0.0.1", "Signature="])
    expect(JSON.stringify(shown)).not.toContain(secret);
});
