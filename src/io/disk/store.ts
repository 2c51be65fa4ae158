// The disk as a store.

import type { BigIntStats, Dirent } from "node:fs";
import * as fs from "node:fs/promises";
import { basename, dirname, isAbsolute, join } from "node:path";
import { asFolder } from "../../spec/locations.js";
import { cut, shareOut } from "../../workers/scheduling.js";
import type { Draft, DraftPlan, Entry, Errand, Reading, Store, Walk } from "../store.js";
import { DiskDraft, isDraftName } from "./draft.js";
import { CALLS_AT_ONCE, readFiles } from "./reading.js";
import { diskFailure, isAbsence, versionOf } from "./versions.js";

/** As Linux allows on the way to one file. */
const MAX_LINKS = 40;
/** The entries of a folder are looked at so many at a time. */
const STAT_BATCH = 64;
/** The root of a file system has this folder, which only its owner may list. */
const LOST_AND_FOUND = "lost+found";

/** As `realpath`, also for a path that does not exist, or whose links lead to none. */
async function resolved(path: string, links = { left: MAX_LINKS }): Promise<string | undefined> {
  const real = await fs.realpath(path).catch(() => undefined);
  if (real !== undefined || dirname(path) === path) return real;
  const folder = await resolved(dirname(path), links);
  if (folder === undefined) return undefined;
  const place = join(folder, basename(path));
  const target = await fs.readlink(place).catch(() => undefined);
  if (target === undefined) return place;
  if (--links.left < 0) return undefined;
  return resolved(isAbsolute(target) ? target : `${folder}/${target}`, links);
}

function entryOf(name: string, path: string, stats: BigIntStats): Entry {
  const kind = stats.isFile() ? "file" : stats.isDirectory() ? "folder" : "other";
  const [own, location] =
    kind === "folder" ? [name && asFolder(name), asFolder(path)] : [name, path];
  return { name: own, location, kind, size: Number(stats.size), version: versionOf(stats) };
}

export class DiskStore implements Store {
  constructor(private readonly errand: Errand) {}

  async resolve(location: string): Promise<string | undefined> {
    this.errand.throwIfAborted();
    const real = await resolved(location);
    return real && location.endsWith("/") ? asFolder(real) : real;
  }

  async stat(location: string): Promise<Entry | undefined> {
    this.errand.throwIfAborted();
    return fs.stat(location, { bigint: true }).then(
      (stats) => entryOf("", location, stats),
      (error: unknown) => {
        if (!isAbsence(error)) throw diskFailure("read", location, error);
        return undefined;
      },
    );
  }

  async *walk(folder: string, walk: Walk): AsyncGenerator<Entry> {
    const root = await this.stat(folder);
    const waiting = root?.kind === "folder" ? [{ parent: root, above: [root.location] }] : [];
    for (let next; (next = waiting.pop());) {
      const { parent, above } = next;
      yield parent;
      const folders = [];
      for await (const entry of this.entriesOf(parent, walk)) {
        if (entry.kind !== "folder") yield entry;
        // Links may lead in a circle.
        else if (!above.includes(entry.location)) folders.push(entry);
      }
      for (const entry of folders.reverse())
        waiting.push({ parent: entry, above: [...above, entry.location] });
    }
  }

  read(files: Entry[]): Reading {
    return readFiles(files, this.errand);
  }

  draft(plan: DraftPlan): Draft {
    return new DiskDraft(plan, this.errand);
  }

  createEmpty(location: string): Promise<void> {
    return fs.writeFile(location, "", { flag: "wx" }).catch((error: unknown) => {
      throw diskFailure("write", location, error);
    });
  }

  async remove(files: string[], folders: string[]): Promise<void> {
    await shareOut(files, CALLS_AT_ONCE, (file) =>
      fs.unlink(file).catch((error: unknown) => {
        if (!isAbsence(error)) throw diskFailure("write", basename(file), error);
      }),
    );
    for (const folder of folders.toSorted().reverse())
      await fs.rmdir(folder).catch(() => undefined);
  }

  private async *entriesOf(parent: Entry, walk: Walk): AsyncGenerator<Entry> {
    const look = async (own: Dirent): Promise<Entry | undefined> => {
      const name = parent.name + own.name + (own.isDirectory() ? "/" : "");
      if (isDraftName(own.name) || own.name === LOST_AND_FOUND) return undefined;
      if (!walk.wants(name) && !(own.isSymbolicLink() && walk.wants(`${name}/`))) return undefined;
      let path = parent.location + own.name;
      if (own.isSymbolicLink() && walk.onLink) {
        path = (await resolved(path)) ?? path;
        walk.onLink(path);
      }
      const entry = entryOf(name, path, await fs.lstat(path, { bigint: true }));
      return entry.name === name && !walk.wants(name) ? undefined : entry;
    };
    try {
      const all = await fs.readdir(parent.location, { withFileTypes: true });
      for (const { from, to } of cut(all.length, STAT_BATCH)) {
        this.errand.throwIfAborted();
        for (const entry of await Promise.all(all.slice(from, to).map(look)))
          if (entry) yield entry;
      }
    } catch (error) {
      throw diskFailure("read", (error as NodeJS.ErrnoException).path ?? parent.location, error);
    }
  }
}
