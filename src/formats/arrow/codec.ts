// Which codec the buffers of a record batch are compressed with.

import { BodyCompressionMethod } from "apache-arrow/fb/body-compression-method";
import { CompressionType } from "apache-arrow/fb/compression-type";
import type { Message } from "apache-arrow/fb/message";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import type { RecordBatch } from "apache-arrow/fb/record-batch";
import type { Codec } from "./decompress.js";
import { damaged } from "./flatbuffer.js";
import { textOf } from "./metadata.js";
import { readMetadata } from "./schema-reader.js";

/** Arrow 0.17 named the codec in a V4 message's custom metadata. */
const OLD_CODEC_KEY = "ARROW:experimental_compression";

/** Undefined if the batch's buffers are not compressed. */
export async function codecOf(message: Message, batch: RecordBatch): Promise<Codec | undefined> {
  const compression = batch.compression();
  if (compression) {
    if (compression.method() !== BodyCompressionMethod.BUFFER) {
      throw damaged("a batch names an unknown method of compression");
    }
    if (compression.codec() === CompressionType.LZ4_FRAME) return "lz4";
    if (compression.codec() === CompressionType.ZSTD) return "zstd";
    throw damaged("a batch names an unknown compression codec");
  }
  if (message.version() !== MetadataVersion.V4) return undefined;
  const name = textOf(await readMetadata(message), OLD_CODEC_KEY)?.toLowerCase() ?? "uncompressed";
  if (name === "uncompressed") return undefined;
  if (name === "lz4" || name === "zstd") return name;
  throw damaged("a batch names an unknown compression codec");
}
