import type { UploadOptions } from "../formats/upload.js";
import type { WriteOptions } from "../formats/writer.js";
import type { ModelChoice } from "../sort/worker-scratch.js";

export interface JobOptions extends UploadOptions, WriteOptions {
  /** Of the whole result. Infinity for all rows. */
  limit: number;
  /** The most rows of each group. Infinity without `per`. */
  groupLimit: number;
  model: ModelChoice;
  threads: number;
}

export interface RunnerSettings {
  threads: number;
  memory: number;
  spillDir: string;
  /** Infinity for no limit. */
  maxSpill: number;
  maxQueue: number;
  maxBatch: number;
  idleSeconds: number;
}
