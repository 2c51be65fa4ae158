// S3 as a store. A folder is a prefix that ends in a slash.

import { S3 as SCHEME } from "../../spec/locations.js";
import { shareOut } from "../../workers/scheduling.js";
import type { Draft, DraftPlan, Entry, Errand, Reading, Store, Walk } from "../store.js";
import type { TransferBudget } from "../transfer-budget.js";
import {
  type Connection,
  REQUESTS_AT_ONCE,
  ShortBody,
  addressOf,
  unlessAbsent,
} from "./connection.js";
import { S3Draft } from "./draft.js";
import { readObjects } from "./reading.js";

export { Connection } from "./connection.js";

/** Consoles mark a folder with an empty object whose key ends in a slash. */
function entryOf(name: string, location: string, size = 0, version = ""): Entry {
  const kind = location.endsWith("/") ? "folder" : "file";
  return { name, location, kind, size, version };
}

/** The name, and those of the folders above it. */
function namesDownTo(name: string): string[] {
  return [...name.matchAll(/[^/]*\/|[^/]+$/g)].map((step) =>
    name.slice(0, step.index + step[0].length),
  );
}

export class S3Store implements Store {
  constructor(
    private readonly connection: Connection,
    private readonly errand: Errand,
  ) {}

  /** S3 takes a key as it is, but other stores and proxies follow its dots. */
  resolve(location: string): Promise<string | undefined> {
    return Promise.resolve(/\/\.\.?(\/|$)/.test(location) ? undefined : location);
  }

  async stat(location: string): Promise<Entry | undefined> {
    const { connection, errand } = this;
    if (location.endsWith("/")) return undefined;
    const found = await connection.call({ action: "read", location, errand }, ({ abortSignal }) =>
      connection.s3.headObject(addressOf(location), { abortSignal }).catch(unlessAbsent),
    );
    return found && entryOf("", location, found.ContentLength, found.ETag);
  }

  async *walk(location: string, walk: Walk): AsyncGenerator<Entry> {
    const { connection, errand } = this;
    const { Bucket, Key: Prefix } = addressOf(location);
    let ContinuationToken: string | undefined;
    do {
      // XML cannot hold every character of a key.
      const asked = { Bucket, Prefix, ContinuationToken, EncodingType: "url" } as const;
      const page = await connection.call(
        { action: "read", location, errand },
        async ({ abortSignal }) => {
          const listing = connection.s3.listObjectsV2(asked, { abortSignal });
          const found = await (ContinuationToken ? listing : listing.catch(unlessAbsent));
          // An answer that was cut short could pass for a shorter list.
          if (found && (found.IsTruncated ?? true) && !found.NextContinuationToken)
            throw new ShortBody();
          return found;
        },
      );
      for (const { Key = "", Size, ETag } of page?.Contents ?? []) {
        const key = page?.EncodingType ? decodeURIComponent(Key.replaceAll("+", " ")) : Key;
        const name = key.slice(Prefix.length);
        if (namesDownTo(name).every((own) => walk.wants(own)))
          yield entryOf(name, `${SCHEME}${Bucket}/${key}`, Size, ETag);
      }
      ContinuationToken = page?.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
  }

  read(files: Entry[], budget: TransferBudget): Reading {
    return readObjects(this.connection, files, this.errand, budget);
  }

  draft(plan: DraftPlan, budget: TransferBudget): Draft {
    return new S3Draft(this.connection, plan, this.errand, budget);
  }

  async createEmpty(location: string): Promise<void> {
    const { connection } = this;
    await connection.call({ action: "write", location }, ({ abortSignal }) =>
      connection.s3.putObject({ ...addressOf(location), Body: Buffer.alloc(0) }, { abortSignal }),
    );
  }

  /** One by one, since stores differ in the checksum that they want of a list. */
  remove(files: string[]): Promise<void> {
    const { connection } = this;
    return shareOut(files, REQUESTS_AT_ONCE, (file) =>
      connection.call({ action: "write", location: file.replace(/.*\//s, "") }, ({ abortSignal }) =>
        connection.s3.deleteObject(addressOf(file), { abortSignal }).catch(unlessAbsent),
      ),
    );
  }
}
