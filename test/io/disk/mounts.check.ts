// Disks that are full, and destinations that are mount points.

import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, rmdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { workspace } from "../../cli/run.js";
import { OPEN, filesOf, lake, put, rowsOf, snapshot } from "../../support/jobs.js";
import { done, expectResult, finished, jobIn } from "../../support/jobs.js";
import { spawnServer, useServer } from "../../support/server.js";

const server = useServer(OPEN);
const [old, rows] = [rowsOf(300, 2), rowsOf(3000, 1, 200)];
const SOURCES = { ...filesOf(rows), ...filesOf(old, 1, "csv", "old/") };

const tryMount = (path, options) =>
  spawnSync("mount", ["-t", "tmpfs", "-o", options, "none", path]).status === 0;

function mayMount() {
  const path = mkdtempSync(join(tmpdir(), "ogive-test-"));
  const isMounted = tryMount(path, "size=1m");
  if (isMounted) execFileSync("umount", [path]);
  rmdirSync(path);
  return isMounted;
}

/** It has room for one result of `rows`, and not for two. */
function mount(path, options = "size=1m") {
  mkdirSync(path, { recursive: true });
  expect(tryMount(path, options)).toBe(true);
  onTestFinished(() => void execFileSync("umount", [path]));
}

async function expectFailure(target, root, job, reason) {
  const earlier = snapshot(root);
  const { error } = await finished(target, job);
  expect(error).toMatchObject({ code: "storage_failed", detail: expect.stringContaining(reason) });
  expect(snapshot(root)).toEqual(earlier);
}

test("a file that may grow no further fails the job", async () => {
  const root = lake(SOURCES);
  const own = await spawnServer(OPEN, { maxFileBlocks: 256 });
  await done(own, jobIn(root, { source: `${root}/old` }));
  await expectFailure(own, root, jobIn(root, { overwrite: true }), "EFBIG");
  await done(own, jobIn(root, { overwrite: true, file_size: "100kB" }));
  expectResult(`${root}/out`, rows);
  expect(readdirSync(root)).toEqual(["in", "old", "out"]);
});

describe.runIf(mayMount())("on a small disk", () => {
  test.each([
    ["in it", "disk/out"],
    ["that is its mount point", "disk"],
  ])("a folder %s outlives a job that finds no room", async (_, name) => {
    const root = lake({ ...SOURCES, ...filesOf([...rows, ...rows], 1, "csv", "large/") });
    mount(`${root}/disk`);
    const job = (source) =>
      jobIn(root, {
        source: `${root}/${source}`,
        destination: `${root}/${name}/`,
        overwrite: true,
        file_size: "100kB",
      });
    await expectFailure(server, root, job("large"), "ENOSPC");
    await done(server, job("old"));
    await expectFailure(server, root, job("large"), "ENOSPC");
    await done(server, job("in"));
    expectResult(`${root}/${name}`, rows);
    expect(Object.keys(snapshot(root)).filter((own) => own.includes(".ogive"))).toEqual([]);
  });

  test("so does a file", async () => {
    const root = lake(SOURCES);
    mount(`${root}/disk`);
    const job = jobIn(root, { destination: `${root}/disk/all.csv`, overwrite: true });
    await done(server, job);
    await expectFailure(server, root, job, "ENOSPC");
  });

  test("whichever file or folder is one too many, the earlier result stays", async () => {
    const noted = old.map((row) => ({ ...row, note: "abc"[row.id % 3] }));
    const root = lake({ ...SOURCES, ...filesOf(noted, 1, "parquet", "noted/") });
    for (const [at, isTaken] of [false, true].entries()) {
      const [disk, destination] = [`${root}/disk${at}`, `${root}/disk${at}/new/out/`];
      mount(disk, "size=1m,nr_inodes=20");
      if (isTaken) await done(server, jobIn(root, { source: `${root}/old`, destination }));
      const fillers = [];
      expect(() => {
        for (; ; fillers.push(fillers.length)) put(disk, { [fillers.length]: "" });
      }).toThrow("ENOSPC");
      const job = { source: `${root}/noted`, destination, partition_by: "note", overwrite: true };
      for (; ; rmSync(`${disk}/${fillers.pop()}`)) {
        const earlier = snapshot(disk);
        const { error } = await finished(server, jobIn(root, job));
        if (!error) break;
        expect([error.code, snapshot(disk)]).toEqual(["storage_failed", earlier]);
      }
      expect(readdirSync(destination)).toEqual(["_SUCCESS", "note=a", "note=b", "note=c"]);
    }
  });

  test("the draft of a killed job does not keep the next from its room", async () => {
    const root = lake(SOURCES);
    mount(`${root}/disk`);
    const job = jobIn(root, { destination: `${root}/disk/` });
    const env = { NODE_OPTIONS: `--import=${resolve("test/io/disk/kill.js")}`, KILL_AT: "32" };
    await workspace({}, env).run(`sort ${root}/in --by key -o ${root}/disk/ --file-size 25kB`);
    expect(Object.values(snapshot(`${root}/disk`)).join("").length).toBeGreaterThan(400_000);
    await done(server, job);
    expectResult(`${root}/disk`, rows);
  });

  test("the destination may be all that is not read-only", async () => {
    const root = lake(SOURCES);
    mount(`${root}/disk`);
    mount(`${root}/disk/out`);
    execFileSync("mount", ["-o", "remount,ro", `${root}/disk`]);
    const destination = `${root}/disk/out/`;
    await done(server, jobIn(root, { source: `${root}/old`, destination }));
    await done(server, jobIn(root, { destination, overwrite: true }));
    expectResult(destination, rows);
    await expectFailure(server, root, jobIn(root, { destination: `${root}/disk/new/` }), "EROFS");
  });
});
