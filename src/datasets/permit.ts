// The lists OGIVE_READ and OGIVE_WRITE.

import type { Store } from "../io/store.js";
import { SortError } from "../spec/errors.js";
import { S3, asFolder } from "../spec/locations.js";
import { quote, say } from "../spec/wording.js";

export type StoreOf = (location: string) => Promise<Store>;

export class Permit {
  /** With no `roots`, all is allowed. */
  private constructor(
    private readonly action: "read" | "write",
    private readonly storeOf: StoreOf,
    private readonly roots: string[] | undefined,
  ) {}

  /** The entries' own links are resolved anew for each job. */
  static async of(action: Permit["action"], storeOf: StoreOf, entries?: string[]): Promise<Permit> {
    const resolve = async (entry: string): Promise<string | undefined> =>
      entry.startsWith(S3) ? entry : (await storeOf(entry)).resolve(entry);
    const roots = entries && (await Promise.all(entries.map(resolve)));
    return new Permit(
      action,
      storeOf,
      roots?.filter((root) => root !== undefined),
    );
  }

  /** For a location that has been resolved. An entry with no closing slash may also be one file. */
  allows(location: string): boolean {
    return (
      this.roots?.some((root) => location === root || location.startsWith(asFolder(root))) ?? true
    );
  }

  /** Throws the same for all that is not allowed, and names it only as it was `given`. */
  check(location: string | undefined, given: string): asserts location is string {
    if (location !== undefined && this.allows(location)) return;
    const fault =
      location === undefined
        ? "has dots or links that cannot be followed"
        : "is, or leads to, a place that is not open to them";
    throw new SortError(
      "forbidden_path",
      say`Jobs may not ${this.action} ${quote(given)}, which ${fault}.
        {hint}Name a place within OGIVE_${this.action.toUpperCase()}, or add it to that list.`,
    );
  }

  /** Where a location leads, if that is allowed. One that `mayBeFolder` needs no closing slash. */
  async resolve(given: string, mayBeFolder = false): Promise<string> {
    const judged = (location?: string): string | undefined =>
      location && mayBeFolder && !this.allows(location) ? asFolder(location) : location;
    // The SDK is not loaded for a bucket that is closed.
    if (given.startsWith(S3)) this.check(judged(given), given);
    const location = judged(await (await this.storeOf(given)).resolve(given));
    this.check(location, given);
    return location;
  }
}
