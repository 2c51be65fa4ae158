import { DictionaryEncoding } from "apache-arrow/fb/dictionary-encoding";
import { Endianness } from "apache-arrow/fb/endianness";
import { Field as FieldTable } from "apache-arrow/fb/field";
import { KeyValue } from "apache-arrow/fb/key-value";
import { Schema as SchemaTable } from "apache-arrow/fb/schema";
import type { Builder, Offset } from "flatbuffers";
import { Pacer } from "../../workers/pacer.js";
import type { Metadata } from "./metadata.js";
import type { Field, Schema } from "./schema.js";
import type { ArrowType } from "./types.js";

function writeType(builder: Builder, { write }: ArrowType): Offset {
  if (write) return write(builder);
  builder.startObject(0);
  return builder.endObject();
}

export async function writeMetadata(
  builder: Builder,
  metadata: Metadata,
  pacer = new Pacer(),
): Promise<Offset> {
  if (metadata.length === 0) return 0;
  const entries: Offset[] = [];
  for (const [key, value] of metadata) {
    const [name, text] = [builder.createString(key), builder.createString(value)];
    entries.push(KeyValue.createKeyValue(builder, name, text));
    if (pacer.due) await pacer.turn();
  }
  return FieldTable.createCustomMetadataVector(builder, entries);
}

function writeEncoding(builder: Builder, { dictionary }: Field): Offset {
  if (!dictionary) return 0;
  const index = writeType(builder, dictionary.index);
  DictionaryEncoding.startDictionaryEncoding(builder);
  DictionaryEncoding.addId(builder, dictionary.id);
  DictionaryEncoding.addIndexType(builder, index);
  DictionaryEncoding.addIsOrdered(builder, dictionary.ordered);
  return DictionaryEncoding.endDictionaryEncoding(builder);
}

async function writeFields(builder: Builder, fields: Field[], pacer: Pacer): Promise<Offset> {
  const tables: Offset[] = [];
  for (const field of fields) {
    const name = builder.createString(field.name);
    const type = writeType(builder, field.type);
    const children =
      field.children.length === 0
        ? FieldTable.createChildrenVector(builder, [])
        : await writeFields(builder, field.children, pacer);
    const encoding = writeEncoding(builder, field);
    const metadata = field.metadata.length && (await writeMetadata(builder, field.metadata, pacer));
    FieldTable.startField(builder);
    FieldTable.addName(builder, name);
    FieldTable.addNullable(builder, field.nullable);
    FieldTable.addTypeType(builder, field.type.id);
    FieldTable.addType(builder, type);
    FieldTable.addDictionary(builder, encoding);
    FieldTable.addChildren(builder, children);
    FieldTable.addCustomMetadata(builder, metadata);
    tables.push(FieldTable.endField(builder));
    if (pacer.due) await pacer.turn();
  }
  return FieldTable.createChildrenVector(builder, tables);
}

export async function writeSchema(
  builder: Builder,
  schema: Pick<Schema, "fields" | "metadata">,
): Promise<Offset> {
  const fields = await writeFields(builder, schema.fields, new Pacer());
  const metadata = await writeMetadata(builder, schema.metadata);
  return SchemaTable.createSchema(builder, Endianness.Little, fields, metadata, 0);
}
