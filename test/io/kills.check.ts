// The process gets SIGKILL at seeded steps of a job, most of them while it publishes.

import { resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { workspace } from "../cli/run.js";
import { draws, shuffle } from "../support/columns.js";
import { OPEN, byKey, done, filesOf, lake, rowsOf, snapshot, within } from "../support/jobs.js";
import { expectSameRows, rowsInFile } from "../support/jobs.js";
import { useServer } from "../support/server.js";
import { BUCKETS, bucket } from "./s3/bucket.js";
import { FAULTS, pass, useProxy } from "./s3/proxy.js";

const proxy = useProxy();
const everywhere = `${BUCKETS.read},${OPEN.read}`;
const server = useServer({ read: everywhere, write: everywhere });

/** The two results share one partition. */
const noted = (rows, notes) => rows.map((row) => ({ ...row, note: notes[row.id % notes.length] }));
const [old, rows] = [noted(rowsOf(300, 2), "ab"), noted(rowsOf(900), "bcd")];
const SOURCES = { ...filesOf(old, 1, "parquet", "old/"), ...filesOf(rows, 2, "parquet") };

/** `run` gives the names of the steps that were begun, and is killed at the one that it is told. */
const STORES = {
  "on disk": {
    publishes: (step) => step !== "open",
    async open() {
      const root = lake(SOURCES);
      return { root, snapshot: () => snapshot(root), uploads: () => [] };
    },
    async run(line, at) {
      const env = { NODE_OPTIONS: `--import=${resolve("test/io/disk/kill.js")}`, KILL_AT: `${at}` };
      const { code, stdout } = await workspace({}, env).run(line);
      return { code, steps: String(stdout).trim().split("\n") };
    },
  },
  "in S3": {
    publishes: (step) => ["complete", "delete", "put"].includes(step),
    open: () => bucket(SOURCES),
    async run(line, at) {
      const { child, ended } = workspace().start(line);
      const [steps, forwarded] = [[], []];
      // The store still carries out what was sent before.
      proxy.handle = ({ operation }) => {
        if (steps.push(operation) - 1 === at) child.kill("SIGKILL");
        if (child.killed) return FAULTS["a reset"];
        return (exchange) => (forwarded[forwarded.length] = pass(exchange));
      };
      const { code } = await ended;
      await Promise.allSettled(forwarded);
      proxy.handle = undefined;
      return { code, steps };
    },
  },
};

/** The files that a reader sees of the jobs whose tags `wants`, with those left out of the names. */
function partsOf(all, wants = () => true) {
  const parts = Object.entries(within(all, "out/")).filter(
    ([name]) => /^[^.].*\.parquet$/.test(name) && wants(/ogive\w{8}/.exec(name)[0]),
  );
  return parts.map(([name, bytes]) => [name.replace(/-ogive\w{8}/, ""), bytes]);
}

const untagged = (all) =>
  Object.entries(all).map(([name, bytes]) => [name.replace(/-ogive\w{8}/, ""), bytes]);

describe.each(Object.entries(STORES))("%s", (_, { open, run, publishes }) => {
  test.each([
    ["a new folder", "out/", false],
    ["an earlier folder", "out/", true],
    ["an earlier file", "out.parquet", true],
  ])(
    "a killed job harms no source, nor %s, and is mended by another",
    async (what, name, isTaken) => {
      const isFolder = name.endsWith("/");
      const jobOf = (root, source) => ({
        source: `${root}/${source}`,
        destination: `${root}/${name}`,
        ...{ by: "key", overwrite: true, partition_by: isFolder ? "note" : null },
      });
      const attempt = async (at) => {
        const store = await open();
        const { root } = store;
        const tag = isTaken && `ogive${(await done(server, jobOf(root, "old"))).id.slice(0, 8)}`;
        const before = await store.snapshot();
        const flags = `--by key --overwrite --threads 1 ${isFolder ? "--partition-by note" : ""}`;
        const outcome = await run(`sort ${root}/in -o ${root}/${name} ${flags}`, at);
        return { ...outcome, store, tag, before, after: await store.snapshot() };
      };

      const { code, steps, after: whole } = await attempt(-1);
      expect(code).toBe(0);
      const written = isFolder ? partsOf(whole) : [[name, whole[name]]];
      const byNote = byKey(rows).toSorted((a, b) => (isFolder ? a.note.localeCompare(b.note) : 0));
      const idsOf = (own) => own.map(({ id }) => id);
      expectSameRows(idsOf(written.flatMap((file) => rowsInFile(...file))), idsOf(byNote));

      const some = (wanted, count) =>
        shuffle([...steps.keys()], what.length)
          .filter((at) => publishes(steps[at]) === wanted)
          .slice(0, count);
      for (const at of [...some(false, draws(2, 50)), ...some(true, draws(isFolder ? 8 : 3, 50))]) {
        const label = `killed at step ${at} of ${steps}`;
        const { code, store, tag, before, after } = await attempt(at);
        expect(code, label).toBe(null);
        for (const folder of ["in/", "old/"])
          expect(within(after, folder), label).toEqual(within(before, folder));
        if (!isFolder) expect([before[name], whole[name]], label).toContain(after[name]);
        else if ("out/_SUCCESS" in after)
          expect([...(isTaken ? [partsOf(before)] : []), written], label).toContainEqual(
            partsOf(after),
          );
        else if (partsOf(after, (own) => own === tag).length < partsOf(before).length)
          expect(
            partsOf(after, (own) => own !== tag),
            label,
          ).toEqual(written);

        await done(server, jobOf(store.root, "in"));
        expect(untagged(await store.snapshot()), label).toEqual(untagged(whole));
        expect(await store.uploads(), label).toEqual([]);
      }
    },
  );
});
