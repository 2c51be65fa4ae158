// What the readers and writers of every format may ask of their job.

import type { Warning } from "../spec/report.js";
import type { Text } from "../spec/wording.js";
import type { WasmMemory } from "../workers/wasm-memory.js";
import type { Region } from "../workers/region.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Meter } from "../io/meter.js";
import type { Hold } from "../io/sink.js";
import type { ByteSource, Stored } from "../io/byte-source.js";

export type { Hold };

/** A temporary file. */
export interface Spool {
  readonly fd: number;
  readonly size: number;
  append(bytes: Buffer): Promise<void>;
  close(): Promise<void>;
}

/** A warning before it is worded. */
export type Doubt = Omit<Warning, "message"> & { message: Text };

export interface TaskContext {
  readonly wasm: WasmMemory;
  readonly tasks: TaskGroup;
  readonly meter: Meter;
  /** The memory that all jobs share, in bytes. */
  readonly budget: number;
  /** Memory in the arena, for a writer. A reader gets its batches' memory from its sink. */
  take(bytes: number): Promise<Region>;
  /** Memory that stays where it is until the job ends. Only for use while opening. */
  keep(bytes: number): Promise<Region>;
  /** Memory for as long as `use` runs, which may take no other. Only for use while opening. */
  borrow(bytes: number, use: (region: Region) => Promise<void>): Promise<void>;
  hold(): Hold;
  /** Whether a hold could grow by so much at once. Ask before taking what the job can do without. */
  canHold(more: number): boolean;
  /** Puts the rest of a source aside, in memory or on disk, as so many `further` bytes will be. Only for use while opening. */
  stage(source: ByteSource, further?: number): Promise<Stored>;
  createFile(): Promise<Spool>;
  /** Throws if the job is strict. */
  warn(warning: Doubt): void;
}
