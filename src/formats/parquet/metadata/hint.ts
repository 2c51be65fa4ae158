// Arrow's writers keep their own schema in a Parquet file, as a hint of what Parquet's types cannot say.
// Only that part of it is followed which changes no value, so that each is stored again as it was.

import { isDeepStrictEqual } from "node:util";
import { Type } from "apache-arrow/fb/type";
import type { Ordering } from "../../../table/columns.js";
import { SortError } from "../../../spec/errors.js";
import { bufferOf } from "../../../workers/buffers.js";
import { schemaMessage } from "../../arrow/message-writer.js";
import { readSchemaMessage } from "../../arrow/messages.js";
import { type Metadata, textOf } from "../../arrow/metadata.js";
import type { Field, Schema } from "../../arrow/schema.js";
import { type ArrowType, plainType, timestampType } from "../../arrow/types.js";
import { ByteSource } from "../../../io/byte-source.js";

/** The key under which it is kept, in base 64. */
const HINT = "ARROW:schema";
const TEMPORAL = [Type.Duration, Type.Timestamp, Type.Date, Type.Time];
const LISTS = [Type.List, Type.LargeList, Type.FixedSizeList];

export function schemaIn(stream: Uint8Array): Promise<Schema> {
  return readSchemaMessage(ByteSource.over(bufferOf(stream)));
}

/** Undefined if there is none, or none that can be read. The file is whole without it. */
export async function readHint(metadata: Metadata): Promise<Schema | undefined> {
  const text = textOf(metadata, HINT);
  try {
    return text === undefined ? text : await schemaIn(Buffer.from(text, "base64"));
  } catch (error) {
    if (error instanceof SortError) return undefined;
    throw error;
  }
}

/** With this hint in place of any other. */
export async function withHint(
  metadata: Metadata,
  hint: Pick<Schema, "fields" | "metadata">,
): Promise<Metadata> {
  const [key, written] = [Buffer.from(HINT), (await schemaMessage(hint)).toString("base64")];
  return [...metadata.filter(([name]) => !key.equals(name)), [key, Buffer.from(written)]];
}

export function holdsStrings({ layout }: ArrowType): boolean {
  return layout.kind === "bytes" || layout.kind === "views";
}

function typeWith(own: ArrowType, hinted: ArrowType): ArrowType {
  const [ours, theirs] = [own.layout, hinted.layout];
  if (ours.kind === "bytes" && theirs.kind === "bytes" && theirs.offsetWidth === 8)
    return plainType(ours.text ? Type.LargeUtf8 : Type.LargeBinary);
  if (own.id === Type.Timestamp && hinted.zone) return timestampType(own.unit ?? 0, hinted.zone);
  const isCount = own.id === Type.Int && own.ordering === "signed";
  const isSameWidth =
    ours.kind === "fixed" && theirs.kind === "fixed" && ours.width === theirs.width;
  if (isCount && isSameWidth && TEMPORAL.includes(hinted.id)) return hinted;
  if (own.id === Type.Map) return hinted.id === Type.Map ? hinted : own;
  return own.id === Type.List && LISTS.includes(hinted.id) ? hinted : own;
}

/** Applies hints to the fields of one schema, in their order. */
export class Hinting {
  /** The leaves whose bytes stand for something else. Of those, Polars' 128-bit integers have an order. */
  readonly opaque = new Map<number, Ordering | undefined>();
  private leaves = 0;

  apply(own: Field, hinted: Field | undefined): Field {
    const isAlike = hinted?.children.length === own.children.length;
    const children = own.children.map((child, at) =>
      this.apply(child, isAlike ? hinted.children[at] : undefined),
    );
    const leaf = children.length === 0 ? this.leaves++ : -1;
    if (!isAlike) return { ...own, children };
    if (own.type.id === Type.FixedSizeBinary && hinted.type.id !== own.type.id) {
      const isInteger =
        hinted.type.id === Type.Int && isDeepStrictEqual(hinted.type.layout, own.type.layout);
      this.opaque.set(leaf, isInteger ? hinted.type.ordering : undefined);
    }
    const keys = new Set(hinted.metadata.map(([key]) => Buffer.from(key).toString()));
    const metadata = [
      ...hinted.metadata,
      ...own.metadata.filter(([key]) => !keys.has(Buffer.from(key).toString())),
    ];
    const isCoded = holdsStrings(own.type) && holdsStrings(hinted.type);
    const dictionary =
      isCoded && hinted.dictionary ? { ...hinted.dictionary, id: BigInt(leaf) } : undefined;
    return { ...own, type: typeWith(own.type, hinted.type), children, metadata, dictionary };
  }
}

/** The file's own entries, and those of its hint. */
export function metadataWith(hint: Schema | undefined, metadata: Metadata): Metadata {
  const named = new Map(
    [...(hint?.metadata ?? []), ...metadata].map((entry) => [
      Buffer.from(entry[0]).toString("latin1"),
      entry,
    ]),
  );
  named.delete(HINT);
  return [...named.values()];
}
