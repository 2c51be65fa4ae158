// The files that a job's sources stand for.

import type { Entry, Store } from "../io/store.js";
import { SortError } from "../spec/errors.js";
import { isPartitionName } from "../spec/hive.js";
import { tooManyFiles } from "../spec/job-spec.js";
import { MAX_FILES } from "../spec/limits.js";
import { WILDCARD, asFolder, isHidden, nameOf, parentOf } from "../spec/locations.js";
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

class Lister {
  private readonly identities = new Set<string>();
  private readonly checked = new Set<string>();

  constructor(
    private readonly permit: Permit,
    private readonly storeOf: StoreOf,
  ) {}

  /** A name that is there as it stands is no pattern. */
  async find(given: string): Promise<Found> {
    const wildcard = given.search(WILDCARD);
    const base = wildcard < 0 ? undefined : given.slice(0, given.lastIndexOf("/", wildcard) + 1);
    const location = await this.permit.resolve(given, true);
    const store = await this.storeOf(given);
    const entry = await store.stat(location);
    if (entry?.kind === "other")
      throw new SortError(
        "forbidden_path",
        say`${quote(given)} is neither a regular file nor a folder.`,
      );
    if (entry?.kind === "file") {
      this.count(entry);
      await checkAbove(store, location, this.checked);
      // A file that is a link is known by the folders of its own name.
      const folder = (await store.resolve(parentOf(given) ?? given)) ?? "";
      return { base: folder, files: [{ ...entry, name: folder + nameOf(given), store }] };
    }
    let found = await this.walk(store, asFolder(location), given);
    if (found.files.length === 0 && base) {
      const { matcherOf } = await import("./glob.js");
      found = await this.walk(
        store,
        await this.permit.resolve(base),
        base,
        matcherOf(given.slice(base.length)),
      );
    }
    if (found.files.length > 0) return found;
    throw notFound(
      given,
      base ? "matches no file" : entry ? "has no files to sort" : "does not exist",
    );
  }

  private async walk(
    store: Store,
    base: string,
    given: string,
    matches?: (name: string) => boolean,
  ): Promise<Found> {
    const files: Listed[] = [];
    const linked: string[] = [];
    const wants = (name: string): boolean => {
      checkName(base, name);
      return !isPassedOver(name) && (matches?.(name) ?? true);
    };
    const onLink = (location: string): void => {
      this.permit.check(location, `a link in ${given}`);
      linked.push(location);
    };
    for await (const entry of store.walk(base, { wants, onLink })) {
      if (entry.kind !== "file" || entry.size === 0) continue;
      this.count(entry);
      files.push({ ...entry, name: base + entry.name, store });
    }
    for (const location of files.length > 0 ? [base, ...linked] : [])
      await checkAbove(store, location, this.checked);
    const covers = (location: string): boolean =>
      base.startsWith(asFolder(location)) ||
      linked.some((link) => location.startsWith(asFolder(link))) ||
      (location.startsWith(base) && (matches?.(location.slice(base.length)) ?? true));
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
  const found: Found[] = [];
  // A closed place is refused before anything is said of the others.
  await shareOut(sources, LOOKUPS_AT_ONCE, (given) => permit.resolve(given, true));
  await shareOut([...new Set(sources)], LOOKUPS_AT_ONCE, async (given, _, at) => {
    found[at] = await lister.find(given);
  });
  const seen = new Set<string>();
  const files = found.flatMap((own) =>
    own.files.filter(({ identity }) => seen.size < seen.add(identity).size),
  );
  return {
    files,
    root: found.map(({ base }) => base).reduce(commonFolder),
    covers: (location) =>
      found.some(({ covers }) => covers?.(location)) ||
      (location.endsWith("/") || files.length > 1
        ? files.some(
            (file) => file.location === location || file.location.startsWith(asFolder(location)),
          )
        : false),
  };
}
