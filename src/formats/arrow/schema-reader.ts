import { Endianness } from "apache-arrow/fb/endianness";
import type { Field as FieldTable } from "apache-arrow/fb/field";
import type { Schema as SchemaTable } from "apache-arrow/fb/schema";
import { Type } from "apache-arrow/fb/type";
import { Encoding } from "flatbuffers";
import { overLimit, unsupported } from "../../spec/errors.js";
import { MAX_COLUMNS, MAX_NESTING } from "../../spec/limits.js";
import { quote, say } from "../../spec/wording.js";
import { Pacer } from "../../workers/pacer.js";
import { checkMetadataSize, damaged } from "./flatbuffer.js";
import type { Metadata } from "./metadata.js";
import { type Field, type Schema, buildSchema, plainField } from "./schema.js";
import { intType, readType } from "./types.js";

/** What a metadata entry takes beside its text. */
const ENTRY_BYTES = 16;
const names = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

type Annotated = Pick<SchemaTable, "customMetadata" | "customMetadataLength">;

function hasRightChildren({ type, children }: Field): boolean {
  const [first] = children;
  switch (type.layout.kind) {
    case "struct":
    case "union":
      return true;
    case "list":
    case "listView":
    case "fixedList":
      if (children.length !== 1 || type.id !== Type.Map) return children.length === 1;
      return first.type.id === Type.Struct_ && first.children.length === 2 && !first.dictionary;
    case "runEnds":
      return children.length === 2 && !first.dictionary && /^i[248]$/.test(first.type.npy ?? "");
    default:
      return children.length === 0;
  }
}

/** Counts what it reads: tables may point at one another, and so be far more than their bytes. */
class SchemaReader {
  private columns = 0;
  private bytes = 0;
  private readonly pacer = new Pacer();

  private readonly count = (bytes: number): void => {
    this.bytes += bytes;
    checkMetadataSize(this.bytes);
  };

  async list<Item>(
    length: number,
    itemAt: (index: number) => Promise<Item | null> | Item | null,
  ): Promise<Item[]> {
    const items: Item[] = [];
    for (let index = 0; index < length; index++) {
      const item = await itemAt(index);
      if (item !== null) items.push(item);
      if (this.pacer.due) await this.pacer.turn();
    }
    return items;
  }

  private copy(text: string | Uint8Array | null): Uint8Array {
    this.count(text?.length ?? 0);
    return text instanceof Uint8Array ? new Uint8Array(text) : new Uint8Array();
  }

  private name(table: FieldTable): string {
    const bytes = table.name(Encoding.UTF8_BYTES) as Uint8Array | null;
    if (!bytes) return "";
    this.count(bytes.length);
    try {
      return names.decode(bytes.buffer instanceof ArrayBuffer ? bytes : Buffer.from(bytes));
    } catch {
      throw damaged("a column's name is not UTF-8");
    }
  }

  metadata(table: Annotated): Promise<Metadata> {
    return this.list<Metadata[number]>(table.customMetadataLength(), (index) => {
      const entry = table.customMetadata(index);
      this.count(ENTRY_BYTES);
      const { UTF8_BYTES } = Encoding;
      return entry && [this.copy(entry.key(UTF8_BYTES)), this.copy(entry.value(UTF8_BYTES))];
    });
  }

  async field(table: FieldTable | null, depth: number): Promise<Field | null> {
    if (!table) return null;
    if (++this.columns > MAX_COLUMNS) {
      throw overLimit(say`The schema has more columns than the limit of ${MAX_COLUMNS}, nested ones
        included. {hint}{Send} only the keys, with {output=indices}.`);
    }
    if (depth > MAX_NESTING) {
      throw overLimit(say`The schema's nesting depth is over the limit of ${MAX_NESTING} levels.
        {hint}Flatten the column.`);
    }
    const encoding = table.dictionary();
    const index = encoding?.indexType();
    if (index?.bitWidth() === 128) throw damaged("a dictionary's indices have 128 bits");
    const field = plainField(this.name(table), readType(table, this.count));
    const childAt = (at: number): Promise<Field | null> =>
      this.field(table.children(at), depth + 1);
    field.nullable = table.nullable();
    // A wide table would notice each needless await.
    if (table.childrenLength() > 0)
      field.children = await this.list(table.childrenLength(), childAt);
    if (table.customMetadataLength() > 0) field.metadata = await this.metadata(table);
    if (encoding) {
      const type = intType(index?.bitWidth() ?? 32, index?.isSigned() ?? true);
      field.dictionary = { id: encoding.id(), index: type, ordered: encoding.isOrdered() };
    }
    if (hasRightChildren(field)) return field;
    throw damaged(`column ${quote(field.name)} has the wrong children for its type`);
  }
}

/** The custom metadata of a message or a footer. */
export function readMetadata(table: Annotated): Promise<Metadata> {
  return new SchemaReader().metadata(table);
}

export async function readSchema(table: SchemaTable | null): Promise<Schema> {
  if (!table) throw damaged("it has no schema");
  if (table.endianness() !== Endianness.Little) {
    throw unsupported(say`This is big-endian Arrow, which is not supported. {hint}Convert it on a
      little-endian machine: pyarrow.feather.write_feather(pyarrow.ipc.open_stream(path).read_all(),
      'out.arrow'), or open_file for a file.`);
  }
  const reader = new SchemaReader();
  const fields = await reader.list(table.fieldsLength(), (index) =>
    reader.field(table.fields(index), 1),
  );
  return buildSchema(fields, await reader.metadata(table));
}
