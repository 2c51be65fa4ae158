import { ByteBuffer, type Encoding } from "flatbuffers";
import { SortError, malformed, overLimit } from "../../spec/errors.js";
import { MAX_METADATA_BYTES, formatSize } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";

export function damaged(what: string): SortError {
  return malformed(say`The Arrow data is damaged: ${what}. {hint}Write it again from its source.`);
}

export function truncated(where: string): SortError {
  return malformed(say`The Arrow data is truncated: it ends ${where}. {hint}{Send} all of it.`);
}

export function checkMetadataSize(bytes: number): void {
  if (bytes <= MAX_METADATA_BYTES) return;
  throw overLimit(say`The Arrow metadata takes ${formatSize(bytes)}, over the limit of
    ${formatSize(MAX_METADATA_BYTES)}.
    {hint}Remove schema metadata, or write a stream of larger batches.`);
}

/** A length, count or offset from the metadata. */
export function checkedSize(value: bigint, what: string): number {
  if (value < 0n || value > Number.MAX_SAFE_INTEGER) throw damaged(`${what} is ${value}`);
  return Number(value);
}

/** A ByteBuffer that refuses to read outside its bytes, where the library's reads zeros. */
export class CheckedBuffer extends ByteBuffer {
  private check(offset: number, bytes: number): void {
    if (!(offset >= 0 && bytes >= 0 && offset + bytes <= this.capacity())) {
      throw damaged("its metadata points outside itself");
    }
  }

  override readUint8(offset: number): number {
    this.check(offset, 1);
    return super.readUint8(offset);
  }

  override readUint16(offset: number): number {
    this.check(offset, 2);
    return super.readUint16(offset);
  }

  override readInt32(offset: number): number {
    this.check(offset, 4);
    return super.readInt32(offset);
  }

  override __vector_len(offset: number): number {
    const length = super.__vector_len(offset);
    this.check(this.__vector(offset), length);
    return length;
  }

  override __string(offset: number, encoding?: Encoding): string | Uint8Array {
    this.__vector_len(offset);
    return super.__string(offset, encoding);
  }
}
