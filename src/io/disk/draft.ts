// A result on disk is written into a hidden folder, under numbers that no reader's pattern matches. That
// folder lies beside the destination if it can, so that an earlier result stays readable as it is.

import { createHash, randomBytes } from "node:crypto";
import * as fs from "node:fs/promises";
import { dirname } from "node:path";
import { SortError } from "../../spec/errors.js";
import { MiB } from "../../spec/limits.js";
import { nameOf, parentOf } from "../../spec/locations.js";
import { quote, say } from "../../spec/wording.js";
import { OrderedTaskQueue, awaitedLater } from "../../workers/ordered-task-queue.js";
import {
  type Draft,
  type DraftPlan,
  type Errand,
  StorageFailure,
  destinationExists,
} from "../store.js";
import { codeOf, diskFailure } from "./versions.js";

/** The disk is set to work after so many bytes, and not only at a file's end. */
const SYNC_BYTES = 16 * MiB;
/** Files that wait for the disk. Each takes one of Node's four threads, which reads and spills need too. */
const SYNCS_AT_ONCE = 3;

export function isDraftName(name: string): boolean {
  return /^\.ogive-[0-9a-f]{8}-ogive[0-9a-f]{8}\.tmp$/.test(name);
}

const succeeds = (work: Promise<unknown>): Promise<boolean> =>
  work.then(
    () => true,
    () => false,
  );

/**
 * Adds each folder that had to be made to `made`. Node's own recursion tells of none if it fails on the
 * way, and then gives ENOENT for a disk that is full or read-only.
 */
async function makeFolders(path: string, made: string[] = [], hasParent = false): Promise<void> {
  try {
    await fs.mkdir(path);
    made.push(path);
  } catch (error) {
    if (codeOf(error) === "EEXIST") return;
    if (codeOf(error) !== "ENOENT" || hasParent) throw error;
    await makeFolders(dirname(path), made);
    await makeFolders(path, made, true);
  }
}

export class DiskDraft implements Draft {
  private readonly isFolder: boolean;
  /** The drafts of one destination all start so. */
  private readonly stem: string;
  /** The folders in which a draft of this destination may lie. */
  private readonly homes: string[];
  private path = "";
  /** The folders on the way to it and to the destination that were not there, from the top. */
  private readonly made: string[] = [];
  private readonly names: string[] = [];
  private file: { handle: fs.FileHandle; unsynced: number; syncing?: Promise<void> } | undefined;
  private readonly closing = new OrderedTaskQueue<void>();

  constructor(
    private readonly plan: DraftPlan,
    private readonly errand: Errand,
  ) {
    const { destination, mayUseParent } = plan;
    this.isFolder = destination.endsWith("/");
    this.stem = `.ogive-${createHash("sha256").update(nameOf(destination)).digest("hex").slice(0, 8)}-`;
    const parent = mayUseParent || !this.isFolder ? parentOf(destination) : undefined;
    this.homes = [...(parent ? [parent] : []), ...(this.isFolder ? [destination] : [])];
  }

  begin(): Promise<void> {
    return this.writing(async () => {
      // A killed job's draft may take the room that this one needs.
      await this.sweep();
      const { homes, plan } = this;
      const name = `${this.stem}${plan.tag}.tmp`;
      const exists = this.isFolder && (await succeeds(fs.stat(plan.destination)));
      const home = exists ? plan.destination : homes[0];
      await makeFolders(home + name, this.made);
      this.path = home + name;
      // This fails at a mount point, and where only the destination may be written.
      if (home !== homes[0] && (await succeeds(fs.rename(this.path, homes[0] + name))))
        this.path = homes[0] + name;
    });
  }

  nextFile(name: string): Promise<void> {
    return this.writing(async () => {
      await this.endFile();
      const handle = await fs.open(`${this.path}/${this.names.push(name) - 1}`, "wx");
      this.file = { handle, unsynced: 0 };
    });
  }

  write(chunks: Buffer[]): Promise<void> {
    return this.writing(async () => {
      const { file } = this;
      if (!file) throw new Error("No file has been begun");
      for (const chunk of chunks) {
        this.errand.throwIfAborted();
        for (let done = 0; done < chunk.length;)
          done += (await file.handle.write(chunk, done)).bytesWritten;
        file.unsynced += chunk.length;
      }
      if (file.unsynced < SYNC_BYTES || file.syncing) return;
      file.unsynced = 0;
      // A failure stays, to be met at the file's end.
      file.syncing = awaitedLater(file.handle.datasync().then(() => (file.syncing = undefined)));
    });
  }

  flush(): Promise<void> {
    return this.writing(async () => {
      await this.endFile();
      while (this.closing.length > 0) await this.closing.shift();
    });
  }

  async sweep(): Promise<void> {
    for (const home of this.homes) {
      const names = await fs.readdir(home).catch(() => []);
      // A later job removes this draft before it makes its own, which must then stay.
      await this.checkKept();
      for (const name of names) {
        if (!isDraftName(name) || !name.startsWith(this.stem) || home + name === this.path)
          continue;
        // Its job may be alive, and must not reveal a draft that is half removed.
        const aside = `${home}${this.stem}ogive${randomBytes(4).toString("hex")}.tmp`;
        await succeeds(fs.rename(home + name, aside).then(() => fs.rm(aside, { recursive: true })));
      }
    }
  }

  reveal(mayReplace: boolean): Promise<void> {
    return this.writing(async () => {
      const { destination } = this.plan;
      if (!this.isFolder) await this.revealFile(mayReplace);
      else if (await succeeds(fs.stat(destination))) await this.moveTo(destination);
      else {
        await this.moveTo(`${this.path}/`);
        await fs.rename(this.path, destination);
        this.made.push(destination);
      }
    });
  }

  async discard(): Promise<void> {
    const { file, path, made } = this;
    if (file) await succeeds(file.handle.close());
    await this.closing.settle();
    if (path) await succeeds(fs.rm(path, { recursive: true, force: true }));
    // Those that hold a result are not empty, and stay.
    for (const folder of made.toReversed()) await succeeds(fs.rmdir(folder));
  }

  private async endFile(): Promise<void> {
    const { file, closing } = this;
    if (!file) return;
    this.file = undefined;
    // Otherwise a power cut could leave the name on a file that lacks its end.
    const synced = Promise.resolve(file.syncing).then(() => file.handle.datasync());
    closing.push(synced.finally(() => file.handle.close()));
    if (closing.length >= SYNCS_AT_ONCE) await closing.shift();
  }

  private async revealFile(mayReplace: boolean): Promise<void> {
    const [path, { destination }] = [`${this.path}/0`, this.plan];
    const earlier = await fs.stat(destination).catch(() => undefined);
    if (earlier && mayReplace) await fs.chmod(path, earlier.mode);
    // A link takes only a name that is free, but not every file system has links.
    const refusal = mayReplace
      ? ""
      : await fs.link(path, destination).then(() => undefined, codeOf);
    if (refusal === undefined) return;
    if (!mayReplace && (earlier || refusal === "EEXIST")) throw destinationExists(destination);
    await fs.rename(path, destination);
  }

  private async moveTo(root: string): Promise<void> {
    const folders = new Map<string, string>();
    let last = "";
    for (const [at, name] of this.names.entries()) {
      const folder = name.slice(0, name.lastIndexOf("/") + 1);
      if (folder !== last) await this.makePartition(root, folder, folders);
      last = folder;
      await fs.rename(`${this.path}/${at}`, root + name);
    }
  }

  /** `folders` has those so far, by their names in lower case, as some file systems take them. */
  private async makePartition(
    root: string,
    folder: string,
    folders: Map<string, string>,
  ): Promise<void> {
    await makeFolders(root + folder);
    const twin = folders.get(folder.toLowerCase()) ?? folder;
    folders.set(folder.toLowerCase(), folder);
    if (twin === folder) return;
    const [ours, theirs] = await Promise.all([folder, twin].map((own) => fs.stat(root + own)));
    if (ours.ino === 0 || ours.ino !== theirs.ino) return;
    const reason = "two partitions differ only in letter case, which this file system ignores";
    throw new StorageFailure("write", this.plan.destination, reason);
  }

  private async checkKept(): Promise<void> {
    if (!this.path || (await fs.stat(this.path).then(() => "", codeOf)) !== "ENOENT") return;
    throw new SortError(
      "destination_exists",
      say`Another job has taken over ${quote(this.plan.destination)}, or something else has removed this
        job's unfinished files. {hint}Let one job at a time write there.`,
    );
  }

  /** A failure names the destination, and no partition. */
  private async writing(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (codeOf(error) === "ENOENT") await this.checkKept();
      throw diskFailure("write", this.plan.destination, error);
    }
  }
}
