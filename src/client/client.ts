import { endianness } from "node:os";
import type { RecordBatch, Table, TypeMap, Uint64 } from "apache-arrow";
import type { Batches } from "./arrow.js";
import { type Path, encodingOfRaw, filesAt, pathsIn, textFormatOf } from "./files.js";
import { withFoldersListed } from "./folders.js";
import {
  type CallOptions,
  type SortOptions,
  type StreamOptions,
  describeSort,
  hasGroups,
} from "./options.js";
import type { Report, ShortReport } from "../report.js";
import { type SortedStream, foreignAnswer, openResult } from "./result.js";
import { topColumns } from "./top-columns.js";
import { type ClientOptions, Transport, readJson } from "./transport.js";
import { type NumericArray, type SameType, dtypeOf, readArray } from "./typed-arrays.js";
import { type Bytes, Form, isBytes, uploadOf } from "./upload.js";

export interface Sorted<Data> {
  data: Data;
  report: Report;
}

export interface SortedBatches {
  /** For `job` and `cancel`. */
  id: string;
  /** Ends only if the result is complete. Leaving the loop early ends the job. */
  batches: AsyncIterable<RecordBatch>;
  /** Settles once `batches` has been read. */
  report: Promise<Report>;
}

type Source = Bytes | Form | Readonly<Record<string, Bytes>>;
type ForRows = SortOptions & { output?: "rows" };
type ForIndices = SortOptions & { output: "indices" };

/** Only callers who sort tables pay for loading apache-arrow. */
const loadArrow = (): Promise<typeof import("./arrow.js")> => import("./arrow.js");

/** A connection to an Ogive server. It holds no state, and serves any number of calls at once. */
export class Client {
  readonly #transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.#transport = new Transport(options);
  }

  /** Returns a sorted copy. `data` is borrowed: leave it unchanged until the call settles. */
  sort<Keys extends NumericArray>(data: Keys, options?: ForRows): Promise<Sorted<SameType<Keys>>>;
  sort(data: NumericArray, options: ForIndices): Promise<Sorted<BigUint64Array>>;
  sort<T extends TypeMap>(data: Table<T>, options?: ForRows): Promise<Sorted<Table<T>>>;
  sort(data: Table, options: ForIndices): Promise<Sorted<Table<{ index: Uint64 }>>>;
  sort(data: NumericArray, options?: SortOptions): Promise<Sorted<NumericArray>>;
  sort(data: Table, options?: SortOptions): Promise<Sorted<Table>>;
  async sort(data: NumericArray | Table, options: SortOptions = {}): Promise<Sorted<unknown>> {
    if (ArrayBuffer.isView(data)) return this.#sortArray(data, options);
    const { isTable, readTable } = await loadArrow();
    if (!isTable(data)) {
      throw new TypeError(
        "sort takes a typed array or an apache-arrow Table. " +
          "Use Float64Array.from for a plain array, and sortStream for a file's bytes.",
      );
    }
    const result = await this.#sortArrow(data, options);
    return { data: await readTable(result), report: await result.report };
  }

  /** Sorts the rows of all the batches together, holding only one batch at a time. */
  async sortBatches(batches: Batches, options: SortOptions = {}): Promise<SortedBatches> {
    const { readBatches } = await loadArrow();
    const result = await this.#sortArrow(batches, options);
    return { id: result.id, batches: readBatches(result), report: result.report };
  }

  /**
   * Sorts a file in any format that the server reads, given by its path or its bytes. Several files
   * of text are one table, and several raw or .npy files its columns. Resolves when the result starts
   * to arrive.
   */
  async sortStream(
    source: Path | readonly Path[] | Source,
    options: StreamOptions = {},
  ): Promise<SortedStream> {
    const send = this.#send.bind(this);
    const given = pathsIn(source);
    if (given) {
      const paths = await withFoldersListed(given);
      const files = await filesAt(paths);
      const format = options.format ?? (options.dtype ? undefined : textFormatOf(paths));
      const encoding = options.encoding ?? (options.dtype ? encodingOfRaw(paths) : undefined);
      return send(files.length === 1 ? files[0][1] : new Form(files), {
        ...options,
        format,
        encoding,
      });
    }
    const areColumns = !isBytes(source) && !(source instanceof Form);
    const top = areColumns ? await topColumns((source ?? {}) as object, options, send) : undefined;
    return top ?? send(source as Source, options);
  }

  /** The report of a running or recent job. */
  job(id: string, options?: CallOptions): Promise<Report> {
    return this.#json("GET", `v1/jobs/${encodeURIComponent(id)}`, options);
  }

  /** Running and recent jobs, newest first. */
  async jobs(options?: CallOptions): Promise<ShortReport[]> {
    return (await this.#json<{ jobs: ShortReport[] }>("GET", "v1/jobs", options)).jobs;
  }

  /** Cancels a job, unless it has ended, and returns its report. */
  cancel(id: string, options?: CallOptions): Promise<Report> {
    return this.#json("DELETE", `v1/jobs/${encodeURIComponent(id)}`, options);
  }

  async #send(source: Source, options: StreamOptions): Promise<SortedStream> {
    const call = describeSort(options);
    const { headers, chunks } = uploadOf(source);
    Object.assign(call.headers, headers);
    return openResult(await this.#transport.send({ method: "POST", ...call, chunks }));
  }

  async #sortArrow(source: Table | Batches, options: SortOptions): Promise<SortedStream> {
    const [{ encode }, { topRows }] = await Promise.all([loadArrow(), import("./top-rows.js")]);
    const send = (bytes: Bytes, given: SortOptions): Promise<SortedStream> =>
      this.#send(bytes, { ...given, format: "arrow" });
    return (await topRows(source, options, send)) ?? send(encode(source), options);
  }

  async #sortArray(keys: NumericArray, options: SortOptions): Promise<Sorted<NumericArray>> {
    const dtype = dtypeOf(keys);
    const bytes = new Uint8Array(keys.buffer, keys.byteOffset, keys.byteLength);
    const endian = endianness() === "BE" ? "big" : "little";
    const result = await this.sortStream(bytes, { ...options, format: "raw", dtype, endian });
    const type = options.output?.toLowerCase() === "indices" ? "uint64" : dtype;
    const limit = hasGroups(options) ? Infinity : (options.limit ?? Infinity);
    const data = await readArray(result.body, type, Math.min(keys.length, limit));
    return { data, report: await result.report };
  }

  async #json<Body>(method: string, path: string, options?: CallOptions): Promise<Body> {
    const { chunks } = await this.#transport.send({ ...options, method, path });
    const body = await readJson(chunks);
    if (!body) throw foreignAnswer();
    return body as Body;
  }
}
