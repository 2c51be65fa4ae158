import { readSync } from "node:fs";
import { BadBatch } from "./columns.js";

/** A buffer of a body. */
export interface Extent {
  offset: number;
  length: number;
}

const PAGE_BYTES = 2 ** 12;
const CACHED_PAGES = 256;
/** A read of this size is worth a system call of its own. */
const DIRECT_BYTES = 256;

/** Checked reads from the buffers of a body in a file. Small ones go through a cache. */
export class SpooledBody {
  private readonly pages = new Map<number, Buffer>();
  private readonly integer = Buffer.alloc(8);

  constructor(private readonly fd: number) {}

  /** Fills `target` from `offset` on in a buffer. */
  read(extent: Extent, offset: number, target: Buffer): void {
    if (target.length === 0) return;
    if (offset < 0 || offset + target.length > extent.length) {
      throw new BadBatch("a buffer is too short for its values");
    }
    for (let done = 0; done < target.length;) {
      const at = extent.offset + offset + done;
      const left = target.length - done;
      const count =
        left >= DIRECT_BYTES
          ? readSync(this.fd, target, done, Math.min(left, 2 ** 30), at)
          : this.page(Math.floor(at / PAGE_BYTES)).copy(target, done, at % PAGE_BYTES);
      if (count === 0) throw new Error("A spill file is shorter than what was written to it");
      done += count;
    }
  }

  /** The signed integer at `index` of a buffer of them. */
  int(extent: Extent, index: number, width: number): number {
    const { integer } = this;
    this.read(extent, index * width, integer.subarray(0, width));
    return width === 8 ? Number(integer.readBigInt64LE()) : integer.readIntLE(0, width);
  }

  private page(index: number): Buffer {
    let page = this.pages.get(index);
    if (page) return page;
    if (this.pages.size === CACHED_PAGES) this.pages.clear();
    page = Buffer.allocUnsafe(PAGE_BYTES);
    page = page.subarray(0, readSync(this.fd, page, 0, PAGE_BYTES, index * PAGE_BYTES));
    this.pages.set(index, page);
    return page;
  }
}
