// Has @fastify/multipart cut a job's body, once it is decoded and metered, into parts.

import { EventEmitter } from "node:events";
import type { MultipartFile } from "@fastify/multipart";
import type { FastifyRequest } from "fastify";
import { parametersOf } from "./media-types.js";
import { ByteSource } from "../io/byte-source.js";
import { KiB } from "../spec/limits.js";
import { type Busboy, BusboyHooks } from "./busboy-hooks.js";
import { type FormPart, describePart, unreadableForm } from "./part-headers.js";

/** The most that the library is given at a time, and so about the most that it holds. */
const FEED_BYTES = 64 * KiB;
/** RFC 2046 allows 70 characters of ASCII. busboy can search for this many. */
const BOUNDARY = /^[ -~]{1,252}$/;

/** Every part is a stream of bytes. The limits are the job's, and so is the pace. */
const OPTIONS = {
  isPartAFile: (): boolean => true,
  limits: { parts: Infinity, fileSize: Infinity, headerPairs: Infinity },
  highWaterMark: Number.MAX_SAFE_INTEGER,
  fileHwm: Number.MAX_SAFE_INTEGER,
};

/**
 * Takes the place of the raw request, which the plugin would drain at its own pace. The body is
 * read only while the job waits for it, so its failures reach the job, and no read outlives it.
 */
class Feed extends EventEmitter {
  readonly headers: { "content-type": string };
  /** The plugin calls `pipe` as soon as it is asked for a part, before these are used. */
  hooks!: BusboyHooks;
  private busboy!: Busboy;

  constructor(
    private readonly body: ByteSource,
    boundary: string,
  ) {
    super();
    this.headers = { "content-type": `multipart/form-data; boundary=${JSON.stringify(boundary)}` };
  }

  pipe(busboy: Busboy): void {
    this.busboy = busboy;
    this.hooks = new BusboyHooks(busboy);
  }

  unpipe(): void {
    // Nothing flows unless it is asked for.
  }

  async until(isEnough: () => boolean): Promise<void> {
    while (!isEnough()) {
      const chunk = await this.body.chunk(FEED_BYTES);
      if (!chunk) throw unreadableForm("it ends before its closing boundary");
      this.busboy.write(chunk);
    }
  }
}

/** busboy wants a line break before the first boundary, or takes the first part for a preamble. */
async function skipPreamble(body: ByteSource, opening: string): Promise<void> {
  for (;;) {
    const head = await body.peek(opening.length);
    if (head.length < opening.length) throw unreadableForm("it ends before its closing boundary");
    const start = head.indexOf(opening);
    await body.skip(start < 0 ? head.length - opening.length + 1 : start);
    if (start >= 0) return;
  }
}

function sourceOf({ file }: MultipartFile, feed: Feed, index: number): ByteSource {
  const chunks: AsyncIterator<Buffer, undefined> = file[Symbol.asyncIterator]();
  return new ByteSource(async () => {
    await feed.until(() => file.readableLength > 0 || feed.hooks.partsEnded > index);
    return (await chunks.next()).value;
  });
}

export async function* partsOf(
  request: FastifyRequest,
  body: ByteSource,
): AsyncGenerator<FormPart> {
  const boundary = parametersOf(request.headers["content-type"] ?? "").get("boundary");
  if (!boundary) throw unreadableForm("its Content-Type names no boundary");
  if (!BOUNDARY.test(boundary)) throw unreadableForm("its boundary is too long, or is not ASCII");
  await skipPreamble(body, `--${boundary}`);

  const feed = new Feed(body, boundary);
  // Fastify does not take every Content-Type for a form's that the router does.
  const overrides = { raw: { value: feed }, isMultipart: { value: () => true } };
  const fedRequest = Object.create(request, overrides) as FastifyRequest;
  const files = fedRequest.files(OPTIONS);
  let next = files.next();
  const { hooks } = feed;
  for (let index = 0; ; index++) {
    await feed.until(() => hooks.headers.length > 0 || hooks.isClosed);
    if (hooks.headers.length === 0) break;
    const description = describePart(hooks.headers.shift());
    const file = (await next).value as MultipartFile;
    yield { ...description, source: sourceOf(file, feed, index) };
    next = files.next();
  }
  // Anything else on the closing line shows that it is the middle of a part.
  if (!/^--[ \t\r\n]?$/.test(hooks.closingLine(await body.peek(1)))) {
    throw unreadableForm("its boundary occurs inside a part");
  }
  await body.skip(Infinity);
}
