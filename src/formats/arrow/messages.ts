// The framing of Arrow IPC: an optional marker, the metadata's length, the metadata, the body.

import { Message } from "apache-arrow/fb/message";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { Schema as SchemaTable } from "apache-arrow/fb/schema";
import { unsupported } from "../../spec/errors.js";
import { MAX_METADATA_BYTES } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";
import type { ByteSource } from "../../io/byte-source.js";
import { CheckedBuffer, checkMetadataSize, damaged, truncated } from "./flatbuffer.js";
import { readSchema } from "./schema-reader.js";
import type { Schema } from "./schema.js";
import { CONTINUATION } from "./format.js";

async function readLength(source: ByteSource): Promise<number> {
  const bytes = await source.read(4);
  if (bytes.length < 4) throw truncated("inside a message's length");
  return bytes.readInt32LE();
}

/** Each message states its own version. A footer's says nothing: Arrow 0.14 left it unset. */
function checkVersion(message: Message): Message {
  const version = message.version();
  if (version === MetadataVersion.V4 || version === MetadataVersion.V5) return message;
  throw unsupported(say`Arrow metadata version ${version + 1} is not supported.
    {hint}Write it with Arrow 0.8 or later.`);
}

/** Leaves the source at the message's body. Undefined at the end of the stream. */
export async function readMessage(source: ByteSource): Promise<Message | undefined> {
  // The format allows a stream to end without its marker, and some writers do.
  if (await source.atEnd()) return undefined;
  let length = await readLength(source);
  if (length === CONTINUATION) length = await readLength(source);
  if (length === 0) return undefined;
  if (length < 0) throw damaged("a message has a negative length");
  if (length > (source.remaining ?? Infinity)) throw truncated("inside a message's metadata");
  checkMetadataSize(length);
  const metadata = await source.read(length);
  if (metadata.length < length) throw truncated("inside a message's metadata");
  return checkVersion(Message.getRootAsMessage(new CheckedBuffer(metadata)));
}

export async function readSchemaMessage(source: ByteSource): Promise<Schema> {
  const message = await readMessage(source);
  if (!message) throw truncated("before its schema");
  if (message.headerType() !== MessageHeader.Schema || message.bodyLength() !== 0n) {
    throw damaged("it does not start with a schema");
  }
  return readSchema(message.header(new SchemaTable()) as SchemaTable | null);
}

/** Whether a length and a schema message follow, `skip` bytes on. Nothing is consumed. */
export async function schemaFollows(source: ByteSource, skip: number): Promise<boolean> {
  const head = await source.peek(skip + 4);
  const length = head.length < skip + 4 ? 0 : head.readInt32LE(skip);
  if (length <= 0 || length > MAX_METADATA_BYTES || (skip + 4 + length) % 8 !== 0) return false;
  const metadata = (await source.peek(skip + 4 + length)).subarray(skip + 4, skip + 4 + length);
  try {
    const message = Message.getRootAsMessage(new CheckedBuffer(metadata));
    return message.headerType() === MessageHeader.Schema;
  } catch {
    return false;
  }
}
