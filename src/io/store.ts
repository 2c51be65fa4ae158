// What a job needs of a disk or an object store. Files and folders go by their locations.

import { SortError } from "../spec/errors.js";
import { quote, say } from "../spec/wording.js";
import type { Meter } from "./meter.js";
import type { Source } from "./source.js";
import type { TransferBudget } from "./transfer-budget.js";

/** What a store knows of the job that it serves. */
export interface Errand {
  readonly id: string;
  readonly meter: Meter;
  abort(reason: unknown): void;
  throwIfAborted(): void;
  onAbort(listener: (failure: SortError) => void): () => void;
}

export interface Entry {
  /** Below the folder that is walked. A folder's ends in a slash, and that folder's own is empty. */
  name: string;
  /** Where it really is. */
  location: string;
  kind: "file" | "folder" | "other";
  size: number;
  /** Changes with its contents. */
  version: string;
}

export interface Walk {
  /** Whether a file or a folder of this name is of interest. */
  wants(name: string): boolean;
  /** Hears where each link leads, and throws if it may not be followed. Without it, none is. */
  onLink?(location: string): void;
}

/** Some files as they are read, in their order. */
export interface Reading {
  sources: Omit<Source, "name" | "hints">[];
  /** Lets go of all. Throws if a file is no longer the one that was listed. */
  end(): Promise<void>;
}

/** The files of a result while they are invisible. Their names are below the destination. */
export interface Draft {
  begin(): Promise<void>;
  /** Ends the file in hand, and begins another. */
  nextFile(name: string): Promise<void>;
  /** The chunks are borrowed until this settles. */
  write(chunks: Buffer[]): Promise<void>;
  /** Ends the last file, and waits until all are stored. */
  flush(): Promise<void>;
  /** Removes the drafts of other jobs, which were killed or will now fail. */
  sweep(): Promise<void>;
  /** Gives the files their names. Unless it `mayReplace`, a lone file must be the first there. */
  reveal(mayReplace: boolean): Promise<void>;
  /** Removes all that has not been revealed. */
  discard(): Promise<void>;
}

export interface DraftPlan {
  destination: string;
  /** Tells this job's files from those of others. */
  tag: string;
  /** Whether a name is one that some job could give a file of this destination. */
  isResult(name: string): boolean;
  /** The folder that holds the destination may be written too. */
  mayUseParent: boolean;
}

export interface Store {
  /** Where a location leads, whether or not anything is there. Undefined if that cannot be told. */
  resolve(location: string): Promise<string | undefined>;
  stat(location: string): Promise<Entry | undefined>;
  /** All that lies in a folder, at any depth and in any order. Drafts are left out. */
  walk(folder: string, walk: Walk): AsyncIterable<Entry>;
  read(files: Entry[], budget: TransferBudget): Reading;
  draft(plan: DraftPlan, budget: TransferBudget): Draft;
  createEmpty(location: string): Promise<void>;
  /** Files that are there, and then those of the folders that have become empty. */
  remove(files: string[], folders: string[]): Promise<void>;
}

/** `reason` is a code such as ENOSPC. A library's own words could hold an address or a credential. */
export class StorageFailure extends SortError {
  constructor(
    action: "read" | "write",
    location: string,
    readonly reason: string,
  ) {
    super(
      "storage_failed",
      say`Cannot ${action} ${quote(location)}: ${reason}. {hint}${hintFor(reason)}, and run the job again.`,
    );
  }

  get isDenial(): boolean {
    return DENIAL.test(this.reason);
  }
}

const DENIAL = /^(EACCES|EPERM|EROFS|.*\(40[13]\))$/;

function hintFor(reason: string): string {
  if (/^(ENOSPC|EDQUOT)$/.test(reason)) return "Make room on the disk";
  if (reason.startsWith("Credentials")) return "Give Ogive credentials in its AWS_* variables";
  if (reason.startsWith("NoSuchUpload")) return "See that no other job writes there";
  return DENIAL.test(reason) ? "Give Ogive access to it" : "Check the disk or the store";
}

/** For a `catch` that gives a denial, and passes on any other failure. */
export function ifDenied(error: unknown): StorageFailure {
  if (error instanceof StorageFailure && error.isDenial) return error;
  throw error;
}

export function sourceChanged(location: string): SortError {
  return new SortError(
    "source_changed",
    say`${quote(location)} was changed or removed while the job was reading it.
      {hint}Run the job again once nothing writes there.`,
  );
}

export function destinationExists(location: string): SortError {
  return new SortError(
    "destination_exists",
    say`${quote(location)} exists already. {hint}{Add} {overwrite} to replace it.`,
  );
}
