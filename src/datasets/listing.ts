// The files that a job's sources stand for.

import type { Entry, Store } from "../io/store.js";
import { SortError } from "../spec/errors.js";
import { isPartitionName } from "../spec/hive.js";
import { tooManyFiles } from "../spec/job-spec.js";
import { MAX_FILES } from "../spec/limits.js";
import { WILDCARD, asFolder, isHidden, nameOf, overlap, parentOf } from "../spec/locations.js";
import { quote, say } from "../spec/wording.js";
import { shareOut } from "../workers/scheduling.js";
import { checkAbove, checkName } from "./logs.js";
import type { Permit, StoreOf } from "./permit.js";

/** The sources of a long list are looked up so many at a time. */
const LOOKUPS_AT_ONCE = 16;

/** Its `name` is its whole location, by way of the folder that was named. */
export interface Listed extends Entry {
  store: Store;
}

export interface Listing {
  /** In the order of the sources, then by name, and each once. */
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

function commonFolder(first: string, second: string): string {
  let folder: string | undefined = first;
  while (folder && !second.startsWith(folder)) folder = parentOf(folder);
  return folder ?? "";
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
  private readonly identities = new Set<string>();
  private readonly checked = new Set<string>();

  constructor(
    private readonly permit: Permit,
    private readonly storeOf: StoreOf,
  ) {}

  /** `location` is where `given` leads. A name that is there as it stands is no pattern. */
  async find(given: string, location: string): Promise<Found> {
    const store = await this.storeOf(given);
    const entry = await store.stat(location);
    if (entry?.kind === "file") return this.take(store, entry, given);
    if (entry?.kind === "other") {
      const text = say`${quote(given)} is neither a regular file nor a folder.`;
      throw new SortError("forbidden_path", text);
    }
    const inFolder = await this.walk(store, asFolder(location), given);
    if (inFolder.files.length > 0) return inFolder;
    const wildcard = given.search(WILDCARD);
    if (wildcard < 0) throw notFound(given, entry ? "has no files to sort" : "does not exist");

    const base = given.slice(0, given.lastIndexOf("/", wildcard) + 1);
    const matches = (await import("./glob.js")).matcherOf(given.slice(base.length));
    const matching = await this.walk(store, await this.permit.resolve(base), base, matches);
    if (matching.files.length > 0) return matching;
    throw notFound(given, "matches no file");
  }

  private async take(store: Store, file: Entry, given: string): Promise<Found> {
    this.count(file);
    await checkAbove(store, file.location, this.checked);
    // A file that is a link is known by the folders of its own name.
    const base = (await store.resolve(parentOf(given) ?? given)) ?? "";
    return { base, files: [listed(file, base + nameOf(given), store)] };
  }

  private async walk(
    store: Store,
    base: string,
    given: string,
    matches: (name: string) => boolean = () => true,
  ): Promise<Found> {
    const files: Listed[] = [];
    const linked: string[] = [];
    const wants = (name: string): boolean => {
      checkName(base, name);
      return !isPassedOver(name) && matches(name);
    };
    const onLink = (location: string): void => {
      this.permit.check(location, `a link in ${given}`);
      linked.push(location);
    };
    for await (const entry of store.walk(base, { wants, onLink })) {
      if (entry.kind !== "file" || entry.size === 0) continue;
      this.count(entry);
      files.push(listed(entry, base + entry.name, store));
    }
    for (const location of files.length > 0 ? [base, ...linked] : [])
      await checkAbove(store, location, this.checked);
    const covers = (location: string): boolean =>
      base.startsWith(asFolder(location)) ||
      linked.some((link) => location.startsWith(asFolder(link))) ||
      (location.startsWith(base) && matches(location.slice(base.length)));
    return { base, files: byName(files), covers };
  }

  private count({ identity }: Entry): void {
    if (this.identities.add(identity).size > MAX_FILES) throw tooManyFiles();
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
    .filter(({ identity }) => seen.size < seen.add(identity).size);
  return {
    files,
    root: found.map(({ base }) => base).reduce(commonFolder),
    covers: (location) =>
      found.some(({ covers }) => covers?.(location)) ||
      files.some((file) => overlap(file.location, location)),
  };
}
