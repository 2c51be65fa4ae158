// The files that a job's sources stand for.

import { normalize } from "node:path/posix";
import { type Entry, StorageFailure, type Store, ifDenied } from "../io/store.js";
import { SortError, invalidOption } from "../spec/errors.js";
import { isPartitionName } from "../spec/hive.js";
import { tooManyFiles } from "../spec/job-spec.js";
import { MAX_FILES } from "../spec/limits.js";
import {
  S3,
  WILDCARD,
  asFolder,
  commonFolder,
  isHidden,
  nameOf,
  overlap,
  parentOf,
} from "../spec/locations.js";
import { halfReplaced, mixedResults } from "../spec/result-files.js";
import { quote, say } from "../spec/wording.js";
import { shareOut } from "../workers/scheduling.js";
import { checkAbove, checkName } from "./logs.js";
import type { Permit, StoreOf } from "./permit.js";

/** The sources of a long list are looked up so many at a time. */
const LOOKUPS_AT_ONCE = 16;
/** A few folders that link to each other have countless paths, even with no file in them. */
const MOST_LINKS = 2 * MAX_FILES;

/** Its `name` is its whole path as the source spells it, with no link followed. */
export interface Listed extends Entry {
  store: Store;
}

export interface Listing {
  /** In the order of the sources, then by name, and each path once. */
  files: Listed[];
  /** The lowest folder that holds all that was named, or "". */
  root: string;
  /** Whether a file or a folder there would be read with the others, or holds any of them. */
  covers(location: string): boolean;
}

interface Found {
  /** The folder that was named, or that of a file, or the one at which a pattern starts. */
  base: string;
  files: Listed[];
  covers?: (location: string) => boolean;
}

/** After a spread, each of 100,000 files would have a hidden class of its own. */
function listed(entry: Entry, name: string, store: Store): Listed {
  return Object.assign(entry, { name, store });
}

function tidy(given: string): string {
  return given.startsWith(S3) ? given : normalize(given);
}

/** A file counts once for each path to it. After a link, ".." can give two files one tidy name. */
function keyOf({ name, location }: Listed): string {
  return name === location ? name : `${name}\0${location}`;
}

function notFound(given: string, fault: string): SortError {
  return new SortError("source_not_found", say`${quote(given)} ${fault}. {hint}Check the source.`);
}

/** Folder by folder, so that a disk and S3 give one order. */
function byName(files: Listed[]): Listed[] {
  const keyed = files.map((file) => ({ file, key: file.name.replaceAll("/", "\0") }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ file }) => file);
}

/** A partition's column may start with an underscore. */
function isPassedOver(name: string): boolean {
  const own = nameOf(`/${name}`);
  return isHidden(own) && !(name.endsWith("/") && own.startsWith("_") && isPartitionName(own));
}

async function checkWhole(files: Listed[], storeOf: StoreOf): Promise<void> {
  const exists = async (location: string): Promise<boolean> => {
    const found = await (await storeOf(location)).stat(location).catch(ifDenied);
    return found !== undefined && !(found instanceof StorageFailure);
  };
  const folder = await halfReplaced(
    files.map(({ location }) => location),
    exists,
  );
  if (folder) throw invalidOption(mixedResults(folder));
}

async function lookUp<Result>(
  sources: string[],
  look: (given: string, at: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  await shareOut(sources, LOOKUPS_AT_ONCE, async (given, _, at) => {
    results[at] = await look(given, at);
  });
  return results;
}

class Lister {
  private readonly keys = new Set<string>();
  private readonly checked = new Set<string>();

  constructor(
    private readonly permit: Permit,
    private readonly storeOf: StoreOf,
  ) {}

  /** `location` is where `given` leads. A name that is there as it stands is no pattern. */
  async find(given: string, location: string): Promise<Found> {
    const store = await this.storeOf(given);
    // A policy that opens raw/* in S3 forbids the question whether raw is an object.
    const found = await store.stat(location).catch(ifDenied);
    const [entry, denial] = found instanceof StorageFailure ? [undefined, found] : [found];
    if (entry?.kind === "file") return this.take(store, entry, given);
    if (entry?.kind === "other") {
      const text = say`${quote(given)} is neither a regular file nor a folder.`;
      throw new SortError("forbidden_path", text);
    }
    const inFolder = await this.walk(store, asFolder(location), given);
    if (inFolder.files.length > 0) return inFolder;
    const wildcard = given.search(WILDCARD);
    if (wildcard < 0)
      throw denial ?? notFound(given, entry ? "has no files to sort" : "does not exist");

    const base = given.slice(0, given.lastIndexOf("/", wildcard) + 1);
    const matches = (await import("./glob.js")).matcherOf(given.slice(base.length));
    const matching = await this.walk(store, await this.permit.resolve(base), base, matches);
    if (matching.files.length > 0) return matching;
    throw notFound(given, "matches no file");
  }

  private async take(store: Store, file: Entry, given: string): Promise<Found> {
    const own = this.count(listed(file, tidy(given), store));
    await checkAbove(store, file.location, this.checked);
    return { base: parentOf(own.name) ?? "", files: [own] };
  }

  private async walk(
    store: Store,
    base: string,
    given: string,
    pattern?: (name: string) => boolean,
  ): Promise<Found> {
    const files: Listed[] = [];
    const linked: string[] = [];
    const matches = pattern ?? ((): boolean => true);
    let empty: Listed | undefined;
    const named = tidy(asFolder(given));
    const wants = (name: string): boolean => {
      checkName(base, name);
      return !isPassedOver(name) && matches(name);
    };
    const onLink = (location: string): void => {
      this.permit.check(location, `a link in ${given}`);
      if (linked.push(location) > MOST_LINKS) throw tooManyFiles();
    };
    for await (const entry of store.walk(base, { wants, onLink })) {
      if (entry.kind !== "file") continue;
      const file = listed(entry, named + entry.name, store);
      if (entry.size > 0) files.push(this.count(file));
      else empty ??= file;
    }
    // A pattern that matches only empty files is as if it had named one.
    if (pattern && empty && files.length === 0) files.push(empty);
    for (const location of files.length > 0 ? [base, ...linked] : [])
      await checkAbove(store, location, this.checked);
    const covers = (location: string): boolean =>
      base.startsWith(asFolder(location)) ||
      linked.some((link) => location.startsWith(asFolder(link))) ||
      (location.startsWith(base) && matches(location.slice(base.length)));
    return { base: named, files: byName(files), covers };
  }

  private count(file: Listed): Listed {
    if (this.keys.add(keyOf(file)).size > MAX_FILES) throw tooManyFiles();
    return file;
  }
}

export async function listSources(
  sources: string[],
  permit: Permit,
  storeOf: StoreOf,
): Promise<Listing> {
  const lister = new Lister(permit, storeOf);
  const distinct = [...new Set(sources)];
  // A closed place is refused before anything is said of the others.
  const locations = await lookUp(distinct, (given) => permit.resolve(given, true));
  const found = await lookUp(distinct, (given, at) => lister.find(given, locations[at]));
  const seen = new Set<string>();
  const files = found
    .flatMap((own) => own.files)
    .filter((file) => seen.size < seen.add(keyOf(file)).size);
  await checkWhole(files, storeOf);
  return {
    files,
    root: found.map(({ base }) => base).reduce(commonFolder),
    covers: (location) =>
      found.some(({ covers }) => covers?.(location)) ||
      files.some((file) => overlap(file.location, location)),
  };
}
