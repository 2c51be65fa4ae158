import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { join } from "node:path";
import { SortError } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import type { Spool } from "../../formats/task-context.js";
import type { Job } from "../job.js";
import { formatSize } from "../../spec/limits.js";

/** One system call moves no more than this, so that a cancel is noticed soon. */
const MAX_TRANSFER = 2 ** 26;

function noRoom(error: unknown): SortError {
  const { code = "an unknown error" } = error as NodeJS.ErrnoException;
  return new SortError(
    "spill_failed",
    say`The job does not fit in memory, and writing to the spill folder failed with ${code}.
      {hint}Give {OGIVE_SPILL_DIR} a writable volume with more space, or raise {OGIVE_MEMORY}.`,
    { cause: error },
  );
}

/** Counts the bytes that all jobs together keep on disk, and holds them to OGIVE_MAX_SPILL. */
export class DiskAllowance {
  private taken = 0;

  /** `limit` is in bytes, and may be 0 or Infinity. */
  constructor(private readonly limit: number) {}

  /** Throws unless `bytes` more would fit. */
  checkRoom(bytes: number): void {
    if (this.taken + bytes <= this.limit) return;
    const cause =
      this.limit === 0
        ? "OGIVE_MAX_SPILL is 0, which forbids spilling. Raise"
        : say`spilling it would pass ${formatSize(this.limit)}, the limit that OGIVE_MAX_SPILL sets
          for all jobs together. {hint}{Send} it when fewer jobs are running, or raise`;
    const detail = say`The job does not fit in memory, and ${cause} OGIVE_MAX_SPILL or
      {OGIVE_MEMORY}.`;
    throw new SortError("spill_failed", detail);
  }

  /** Call before writing, so that the disk never holds more than the limit. */
  take(bytes: number): void {
    this.checkRoom(bytes);
    this.taken += bytes;
  }

  giveBack(bytes: number): void {
    this.taken -= bytes;
  }
}

/** A file that only its owner can read, and that has no name: it is gone once closed or orphaned. */
export class SpillFile implements Spool {
  size = 0;
  /** Bytes of the allowance: `size`, and those of a write that is under way or has failed. */
  private taken = 0;
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly handle: FileHandle,
    private readonly job: Job,
    private readonly allowance: DiskAllowance,
  ) {}

  static async create(folder: string, job: Job, allowance: DiskAllowance): Promise<SpillFile> {
    // Where spilling is forbidden, the folder need not be writable.
    allowance.checkRoom(1);
    const path = join(folder, `ogive-${randomUUID()}`);
    let handle: FileHandle | undefined;
    try {
      handle = await open(path, "wx+", 0o600);
      await unlink(path);
      return new SpillFile(handle, job, allowance);
    } catch (error) {
      await handle?.close();
      throw noRoom(error);
    }
  }

  get fd(): number {
    return this.handle.fd;
  }

  async append(bytes: Buffer): Promise<void> {
    this.job.throwIfAborted();
    // Nothing would give these bytes back.
    if (this.closing) throw new Error("A spill file was written to after it was closed");
    this.allowance.take(bytes.length);
    this.taken += bytes.length;
    for (let done = 0; done < bytes.length;) {
      this.job.throwIfAborted();
      const part = bytes.subarray(done, done + MAX_TRANSFER);
      const { bytesWritten } = await this.handle
        .write(part, 0, part.length, this.size)
        .catch((error: unknown) => Promise.reject(noRoom(error)));
      done += bytesWritten;
      this.size += bytesWritten;
      this.job.spill.bytes += bytesWritten;
    }
  }

  async readInto(target: Buffer, position: number): Promise<void> {
    for (let done = 0; done < target.length;) {
      this.job.throwIfAborted();
      const part = target.subarray(done, done + MAX_TRANSFER);
      const { bytesRead } = await this.handle.read(part, 0, part.length, position + done);
      if (bytesRead === 0) throw new Error("A spill file is shorter than what was written to it");
      done += bytesRead;
    }
  }

  /** Waits for reads and writes under way. Closing twice does no harm. */
  close(): Promise<void> {
    this.closing ??= this.handle.close().finally(() => this.allowance.giveBack(this.taken));
    return this.closing;
  }
}
