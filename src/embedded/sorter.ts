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
   * Refuses further calls, waits for the results that are being made or read, and then frees the
   * threads and the memory. A result that is left unread for some seconds fails.
   */
  close(): Promise<void> {
    return this.#channel.close();
  }
}
