// A result in S3 is a multipart upload for each file. Parts leave while later rows are sorted, and no
// upload is completed before all have their parts.

import type { CompletedPart } from "@aws-sdk/client-s3";
import { MiB } from "../../spec/limits.js";
import { OrderedTaskQueue, awaitedLater } from "../../workers/ordered-task-queue.js";
import { shareOut } from "../../workers/scheduling.js";
import { type Draft, type DraftPlan, type Errand, destinationExists } from "../store.js";
import type { TransferBudget } from "../transfer-budget.js";
import {
  type Attempt,
  type Call,
  type Connection,
  REQUESTS_AT_ONCE,
  ShortBody,
  addressOf,
  mayPass,
  unlessAbsent,
} from "./connection.js";

/** The least that S3 takes. It doubles after so many parts, so that S3's 10,000 hold the 5 TB that it allows. */
const [FIRST_PART_BYTES, PARTS_OF_A_SIZE] = [5 * MiB, 1000];
/** Marks an object as this job's, in case the answer to its completion is lost. */
const JOB_MARK = "ogive-job";
/** Of all a bucket's uploads, no more pages are searched for leftovers. */
const MOST_SEARCHED_PAGES = 200;

interface Address {
  Bucket: string;
  Key: string;
  UploadId: string | undefined;
}

interface Upload {
  address: Promise<Address>;
  parts: CompletedPart[];
}

export class S3Draft implements Draft {
  private readonly isFolder: boolean;
  private readonly uploads: Upload[] = [];
  /** Those that have begun, and have not been completed. */
  private readonly open = new Set<Address>();
  /** Some uploads may be known only to a listing: one whose answer was lost, or one that `sweep` had to leave. */
  private hasStrays = false;
  /** Each gives its buffer back. */
  private readonly sending = new OrderedTaskQueue<Buffer>();
  private buffers = 0;
  private part: { buffer: Buffer; bytes: number } | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly plan: DraftPlan,
    private readonly errand: Errand,
    private readonly budget: TransferBudget,
  ) {
    this.isFolder = plan.destination.endsWith("/");
    budget.isNeeded = true;
  }

  /** A bucket that is missing or closed to us fails the job before it has sorted anything. */
  async begin(): Promise<void> {
    const name = this.isFolder ? `part-00000-${this.plan.tag}.tmp` : "";
    await this.abort([await this.create(name)]);
  }

  async nextFile(name: string): Promise<void> {
    await this.endFile();
    this.uploads.push({ address: awaitedLater(this.create(name)), parts: [] });
  }

  async write(chunks: Buffer[]): Promise<void> {
    for (let rest of chunks) {
      while (rest.length > 0) {
        this.part ??= { buffer: await this.freeBuffer(), bytes: 0 };
        const { buffer, bytes } = this.part;
        const count = Math.min(rest.length, buffer.length - bytes);
        // From shared memory, fill is several times as fast as copy.
        buffer.fill(rest.subarray(0, count), bytes, bytes + count);
        rest = rest.subarray(count);
        this.part.bytes += count;
        if (this.part.bytes === buffer.length) this.sendPart(this.part);
      }
    }
  }

  async flush(): Promise<void> {
    await this.endFile();
    while (this.sending.length > 0) await this.sending.shift();
  }

  async sweep(): Promise<void> {
    const own = new Set([...this.open].map(({ UploadId }) => UploadId));
    const keys = new Set([...this.open].map(({ Key }) => Key));
    // MinIO may list an upload under another spelling of its id, so those of our own keys must wait.
    const others = (await this.listUploads()).filter(
      ({ Key, UploadId }) => !own.has(UploadId) && !keys.has(Key),
    );
    await this.abort(others);
  }

  async reveal(mayReplace: boolean): Promise<void> {
    const isNew = !mayReplace && !this.isFolder;
    let failure: Error | undefined;
    // None may still be under way when the others are taken back.
    await shareOut(this.uploads, REQUESTS_AT_ONCE, async (upload) => {
      if (!failure) await this.complete(upload, isNew).catch((error: Error) => (failure ??= error));
    });
    if (failure) throw failure;
    this.hasStrays ||= !this.isFolder;
  }

  async discard(): Promise<void> {
    await this.sending.settle();
    await Promise.allSettled(this.uploads.map(({ address }) => address));
    if (!(await this.abort([...this.open])) || !this.hasStrays) return;
    await this.abort(
      (await this.listUploads()).filter(({ Key }) => !this.isFolder || Key.includes(this.plan.tag)),
    );
  }

  /** A failure names the destination, and no partition. */
  private call<Result>(
    send: (attempt: Attempt) => Promise<Result>,
    more?: Partial<Call>,
  ): Promise<Result> {
    return this.connection.call(
      { action: "write", location: this.plan.destination, ...more },
      send,
    );
  }

  /** A cancel lets a request that is under way finish, since only its answer can name the upload. */
  private async create(name: string): Promise<Address> {
    const { connection, errand } = this;
    const file = addressOf(this.plan.destination + name);
    const Metadata = { [JOB_MARK]: errand.id };
    const { UploadId } = await this.call(async ({ abortSignal }) => {
      errand.throwIfAborted();
      try {
        const begun = await connection.s3.createMultipartUpload(
          { ...file, Metadata },
          { abortSignal },
        );
        if (begun.UploadId) return begun;
        throw new ShortBody();
      } catch (error) {
        this.hasStrays ||= mayPass(error);
        throw error;
      }
    });
    const address = { ...file, UploadId };
    this.open.add(address);
    return address;
  }

  private async freeBuffer(): Promise<Buffer> {
    const { parts } = this.uploads[this.uploads.length - 1];
    const bytes = FIRST_PART_BYTES * 2 ** Math.floor(parts.length / PARTS_OF_A_SIZE);
    await this.budget.raiseTo(bytes);
    while (this.buffers + bytes > this.budget.bytes) {
      const buffer = await this.sending.shift();
      if (buffer.length === bytes) return buffer;
      this.buffers -= buffer.length;
    }
    this.buffers += bytes;
    return Buffer.allocUnsafeSlow(bytes);
  }

  private sendPart({ buffer, bytes }: { buffer: Buffer; bytes: number }): void {
    const { connection, errand } = this;
    const { address, parts } = this.uploads[this.uploads.length - 1];
    const part: CompletedPart = { PartNumber: parts.length + 1 };
    parts.push(part);
    this.part = undefined;
    const send = async (): Promise<Buffer> => {
      const asked = { ...(await address), ...part, Body: buffer.subarray(0, bytes) };
      const upload = ({ abortSignal }: Attempt): Promise<{ ETag?: string }> =>
        connection.s3.uploadPart({ ...asked, PartNumber: part.PartNumber }, { abortSignal });
      part.ETag = (await this.call(upload, { errand })).ETag;
      return buffer;
    };
    const sending = send();
    sending.catch((error: unknown) => errand.abort(error));
    this.sending.push(sending);
  }

  private async endFile(): Promise<void> {
    // Even an empty file needs a part.
    if (this.uploads.at(-1)?.parts.length === 0)
      this.part ??= { buffer: await this.freeBuffer(), bytes: 0 };
    if (this.part) this.sendPart(this.part);
  }

  private async complete(upload: Upload, isNew: boolean): Promise<void> {
    const { s3 } = this.connection;
    const address = await upload.address;
    const asked = {
      ...address,
      MultipartUpload: { Parts: upload.parts },
      IfNoneMatch: isNew ? "*" : undefined,
    };
    await this.call(async ({ abortSignal }) => {
      try {
        const { ETag } = await s3.completeMultipartUpload(asked, { abortSignal });
        if (!ETag) throw new ShortBody();
      } catch (error) {
        // An earlier try may have succeeded unheard.
        const found = await s3.headObject(address, { abortSignal }).catch((own: unknown) => {
          if (mayPass(own)) throw own;
        });
        if (found?.Metadata?.[JOB_MARK] === this.errand.id) return;
        throw found && isNew ? destinationExists(this.plan.destination) : error;
      }
    });
    this.open.delete(address);
  }

  /** False if the store has failed, which then is not asked about the others. */
  private async abort(uploads: Address[]): Promise<boolean> {
    let isSound = true;
    await shareOut(uploads, REQUESTS_AT_ONCE, async (address) => {
      if (!isSound) return;
      await this.call(({ abortSignal }) =>
        this.connection.s3.abortMultipartUpload(address, { abortSignal }).catch(unlessAbsent),
      ).then(
        () => this.open.delete(address),
        () => (isSound = false),
      );
    });
    return isSound;
  }

  /** Those that a job could have begun for this destination, as far as the store will tell. */
  private async listUploads(): Promise<Address[]> {
    const { Bucket, Key: prefix } = addressOf(this.plan.destination);
    const found: Address[] = [];
    // MinIO knows uploads only by their whole key, or all together.
    for (const Prefix of this.isFolder ? [prefix, undefined] : [prefix]) {
      let markers = {};
      for (let pages = 0; pages < MOST_SEARCHED_PAGES; pages++) {
        const page = await this.call(({ abortSignal }) =>
          this.connection.s3.listMultipartUploads({ Bucket, Prefix, ...markers }, { abortSignal }),
        ).catch(() => undefined);
        for (const { Key = "", UploadId } of page?.Uploads ?? [])
          if (Key.startsWith(prefix) && this.plan.isResult(Key.slice(prefix.length)))
            found.push({ Bucket, Key, UploadId });
        if (!page?.IsTruncated) break;
        markers = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
      }
      if (found.length > 0) break;
    }
    return found;
  }
}
