// Thrift's compact protocol, in which Parquet writes its footer and its pages' headers. Values keep
// their types, so that fields which nothing here knows are written back as they came.

const [TRUE, FALSE, I8, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT, UUID] = [
  1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13,
];
const MAX_DEPTH = 16;
/** Held at once. A byte can make one, which takes fifty. */
const MAX_VALUES = 2 ** 22;

/** Bytes in any type but BINARY are its encoded form. Integers beyond 2^53 are rounded. */
export interface Value {
  type: number;
  value: number | Uint8Array | Struct | Value[];
  itemType?: number;
}

/** By the fields' ids. */
export type Struct = Partial<Record<number, Value>>;

export class BadThrift extends Error {
  constructor(readonly isCutOff = false) {
    super("Its metadata cannot be read");
  }
}

export class ThriftReader {
  at = 0;
  private values = 0;

  constructor(private readonly bytes: Uint8Array) {}

  /** The items of the list in field `encoded` are checked, and then stay encoded. */
  struct(encoded?: number, depth = 0): Struct {
    if (depth > MAX_DEPTH) throw new BadThrift();
    const struct: Struct = {};
    for (let [id, head] = [0, this.byte()]; head !== 0; head = this.byte()) {
      const type = head & 15;
      id = head > 15 ? id + (head >> 4) : this.signed();
      if (id < -(2 ** 15) || id >= 2 ** 15) throw new BadThrift();
      const field = type <= FALSE ? truth(type === TRUE) : this.value(type, depth, id === encoded);
      // Only a writer's private extension has a negative id, and readers are to skip it.
      if (id >= 0) struct[id] = field;
    }
    return struct;
  }

  private value(type: number, depth: number, staysEncoded = false): Value {
    if (++this.values > MAX_VALUES || depth > MAX_DEPTH) throw new BadThrift();
    if (type === TRUE || type === FALSE) return truth(this.byte() === TRUE);
    if (type === I8) return { type, value: this.byte() };
    if (type >= I16 && type <= I64) return { type, value: this.signed() };
    if (type === DOUBLE) return { type, value: this.take(8) };
    if (type === UUID) return { type, value: this.take(16) };
    if (type === BINARY) return { type, value: this.take(this.unsigned()) };
    if (type === MAP) return { type, value: this.encodedMap(depth + 1) };
    if (type === STRUCT) return { type, value: this.struct(undefined, depth + 1) };
    if (type !== LIST && type !== SET) throw new BadThrift();
    const head = this.byte();
    const [itemType, items]: [number, Value[]] = [head & 15, []];
    for (let left = head >> 4 === 15 ? this.unsigned() : head >> 4; left > 0; left--) {
      const { at, values } = this;
      const item = this.value(itemType, depth + 1);
      if (staysEncoded) [item.value, this.values] = [this.bytes.subarray(at, this.at), values + 1];
      items.push(item);
    }
    return { type, value: items, itemType };
  }

  private encodedMap(depth: number): Uint8Array {
    const [from, entries] = [this.at, this.unsigned()];
    const types = entries > 0 ? this.byte() : 0;
    for (let left = entries; left > 0; left--) {
      this.value(types >> 4, depth);
      this.value(types & 15, depth);
    }
    return this.bytes.subarray(from, this.at);
  }

  private byte(): number {
    if (this.at >= this.bytes.length) throw new BadThrift(true);
    this.at++;
    return this.bytes[this.at - 1];
  }

  private take(length: number): Uint8Array {
    if (this.at + length > this.bytes.length) throw new BadThrift(true);
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  private unsigned(): number {
    for (let [value, scale] = [0, 1]; scale < 2 ** 70; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new BadThrift();
  }

  private signed(): number {
    const folded = this.unsigned();
    return folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2;
  }
}

export function readStruct(bytes: Uint8Array, encoded?: number): Struct {
  return new ThriftReader(bytes).struct(encoded);
}

class ThriftWriter {
  bytes = new Uint8Array(64);
  at = 0;

  struct(struct: Struct): void {
    let last = 0;
    // Keys that are whole numbers come in ascending order.
    for (const key in struct) {
      const id = Number(key);
      const field = struct[id];
      if (!field) continue;
      const type = field.type === TRUE && !field.value ? FALSE : field.type;
      this.byte(id > last && id - last <= 15 ? 16 * (id - last) + type : type);
      if (id === last || id - last > 15) this.unsigned(2 * id);
      if (field.type !== TRUE) this.value(field);
      last = id;
    }
    this.byte(0);
  }

  private value({ type, value, itemType = 0 }: Value): void {
    if (typeof value === "number") {
      if (type === TRUE) this.byte(value ? TRUE : FALSE);
      else if (type === I8) this.byte(value);
      else this.unsigned(value < 0 ? -2 * value - 1 : 2 * value);
    } else if (value instanceof Uint8Array) {
      if (type === BINARY) this.unsigned(value.length);
      this.extend(value.length).set(value, this.at - value.length);
    } else if (Array.isArray(value)) {
      this.byte(16 * Math.min(15, value.length) + itemType);
      if (value.length >= 15) this.unsigned(value.length);
      for (const item of value) this.value(item);
    } else this.struct(value);
  }

  /** Seven bits to a byte, the lowest first. */
  private unsigned(value: number): void {
    for (; value > 127; value = Math.floor(value / 128)) this.byte(128 + (value % 128));
    this.byte(value);
  }

  private byte(value: number): void {
    this.extend(1)[this.at - 1] = value;
  }

  private extend(bytes: number): Uint8Array {
    this.at += bytes;
    if (this.at <= this.bytes.length) return this.bytes;
    const larger = new Uint8Array(2 * this.at);
    larger.set(this.bytes);
    this.bytes = larger;
    return larger;
  }
}

export function writeStruct(struct: Struct): Uint8Array {
  const writer = new ThriftWriter();
  writer.struct(struct);
  return writer.bytes.slice(0, writer.at);
}

export const truth = (value: boolean): Value => ({ type: TRUE, value: Number(value) });
export const i8 = (value: number): Value => ({ type: I8, value });
export const i32 = (value: number): Value => ({ type: I32, value });
export const i64 = (value: number): Value => ({ type: I64, value });
export const binary = (value: Uint8Array): Value => ({ type: BINARY, value });
/** It may be encoded already. */
export const child = (value: Struct | Uint8Array = {}): Value => ({ type: STRUCT, value });

export function double(value: number): Value {
  return { type: DOUBLE, value: new Uint8Array(Float64Array.of(value).buffer) };
}

/** `make` is one of those. */
export function listOf<Item>(make: (item: Item) => Value, items: Item[]): Value {
  const value = items.map((item) => make(item));
  return { type: LIST, value, itemType: value[0]?.type ?? STRUCT };
}

// Each of these throws if the field has another type, or is missing and has no fallback.

/** A whole number that is not negative. */
export function countAt(struct: Struct, id: number, fallback?: number): number {
  const value = struct[id]?.value ?? fallback;
  if (typeof value !== "number" || value < 0 || value >= 2 ** 53) throw new BadThrift();
  return value;
}

export function bytesAt(struct: Struct, id: number, fallback?: Uint8Array): Uint8Array {
  const value = struct[id]?.value ?? fallback;
  if (!(value instanceof Uint8Array)) throw new BadThrift();
  return value;
}

export function childAt(struct: Struct, id: number, fallback?: Struct): Struct {
  const field = struct[id] ?? (fallback && child(fallback));
  if (field?.type !== STRUCT) throw new BadThrift();
  return field.value as Struct;
}

/** Structs, or their bytes if the field stayed encoded. A missing list is empty. */
export function childrenAt<Item extends Struct | Uint8Array = Struct>(
  struct: Struct,
  id: number,
): Item[] {
  const items = struct[id]?.value ?? [];
  if (!Array.isArray(items) || items.some(({ type }) => type !== STRUCT)) throw new BadThrift();
  return items.map(({ value }) => value as Item);
}
