// Puts aside bytes that cannot be read as they arrive: multipart files, whose options may follow
// them, and files that must be read from their footer.

import { type ByteSource, type Stored, stored, storedInFile } from "../../io/byte-source.js";
import { KiB } from "../../spec/limits.js";
import { type Region, bytesIn, sizeOf } from "../../workers/region.js";
import type { Resources } from "../resources.js";

/** This much stays in memory under any budget, and is written to disk at a time. */
const ALWAYS_IN_MEMORY = 256 * KiB;

/** In memory, as long as that leaves the job room to work, and otherwise on disk. */
export async function stage(
  resources: Resources,
  source: ByteSource,
  further: number,
): Promise<Stored> {
  const { job, wasm, memory } = resources;
  const { most, working } = memory.budget;
  const region = memory.open();
  for (let bytes = await source.available(); bytes > 0; bytes = await source.available()) {
    const [top, size] = [region.end + bytes, sizeOf(region)];
    // What the arena has touched stays resident, so a file known to be too long never fills it.
    const isTooLong = 2 * (region.end + (source.remaining ?? bytes) + further) > most - working;
    if (top <= ALWAYS_IN_MEMORY) await memory.resize(region, size + bytes);
    else if (isTooLong || !(await memory.tryResize(region, size + bytes))) {
      return toDisk(resources, region, source);
    }
    await source.readInto(bytesIn(wasm, region, size));
  }
  memory.pin(sizeOf(region));
  const read = (at: number, bytes: number): Promise<Buffer> => {
    job.throwIfAborted();
    return Promise.resolve(bytesIn(wasm, region, at, bytes));
  };
  return stored({ size: sizeOf(region), ptr: region.ptr }, read);
}

async function toDisk(resources: Resources, region: Region, rest: ByteSource): Promise<Stored> {
  const { wasm, memory } = resources;
  resources.stagingFile ??= await resources.createFile();
  const file = resources.stagingFile;
  const start = file.size;
  await file.append(bytesIn(wasm, region));
  await memory.resize(region, ALWAYS_IN_MEMORY);
  const buffer = bytesIn(wasm, region);
  for (let read = await rest.readInto(buffer); read > 0; read = await rest.readInto(buffer))
    await file.append(buffer.subarray(0, read));
  memory.freeFrom(region.ptr);
  return storedInFile({ size: file.size - start, fd: file.fd, offset: start }, (target, at) =>
    file.readInto(target, start + at),
  );
}
