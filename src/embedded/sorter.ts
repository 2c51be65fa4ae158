import type { Path } from "../client/files.js";
import { type JobOptions, absolute, jobBodyOf } from "../client/jobs.js";
import type { Report } from "../spec/report.js";
import { Sorts } from "../client/sorts.js";
import { SettingError } from "../spec/settings.js";
import { LocalChannel } from "./channel.js";

/** What is not given follows the server's variable of the same meaning, and then its default. */
export interface SorterOptions {
  /** The most worker threads. */
  threads?: number;
  /** For all calls together: bytes, or a size such as "1GiB". A larger job spills to disk. */
  memory?: number | string;
  /** The folder in which jobs spill. */
  spillDir?: string;
}

/** Sorts in this process, on worker threads. It serves any number of calls at once. */
export class Sorter extends Sorts {
  readonly #channel: LocalChannel;

  private constructor(channel: LocalChannel) {
    super(channel);
    this.#channel = channel;
  }

  /** Threads start when a job first needs them, and keep the process alive only while one does. */
  static start({ threads, memory, spillDir, ...others }: SorterOptions = {}): Promise<Sorter> {
    return Promise.resolve().then(() => {
      const [unknown] = Object.keys(others);
      if (unknown !== undefined) {
        throw new TypeError(
          `${JSON.stringify(unknown)} is not an option. Use threads, memory or spillDir.`,
        );
      }
      try {
        return new Sorter(new LocalChannel({ threads, memory, spillDir }));
      } catch (error) {
        throw error instanceof SettingError ? new TypeError(`${error.message}.`) : error;
      }
    });
  }

  /**
   * Sorts a file, a folder or a pattern, or several, on disk or in S3. A destination that ends in a slash
   * is a folder. Resolves once the result is in place. A failure or an abort leaves the destination as it was.
   */
  async sortFiles(
    source: Path | readonly Path[],
    destination: Path,
    options: JobOptions = {},
  ): Promise<Report> {
    return this.#channel.sortFiles(jobBodyOf(source, destination, options, absolute), options);
  }

  /**
   * Refuses further calls, waits for the results that are being made or read, and then frees the
   * threads and the memory. A result that is left unread for some seconds fails.
   */
  close(): Promise<void> {
    return this.#channel.close();
  }
}
