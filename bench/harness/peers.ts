// NumPy, Polars, DuckDB and pyarrow, in a Python process that keeps its data loaded between runs.

import { type ChildProcessByStdio, spawn, spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import type { Keys } from "../datasets.js";
import type { Store } from "../servers/minio.js";
import { bytesOf, dtypeOf } from "./column-check.js";
import { inProject } from "./paths.js";
import { median, race } from "./race.js";

export const ENGINES = ["Polars", "DuckDB", "pyarrow"];
/** These start from the batches that Ogive is sent, and end with an Arrow table. */
export const ARROW_ENGINES = ["Polars, Arrow to Arrow", "DuckDB, Arrow to Arrow"];

/** NumPy's AVX-512 sort is slower than its AVX2 sort on some processors, so both are tried. */
const NUMPY_SETUPS: Record<string, NodeJS.ProcessEnv> = {
  "as installed": {},
  "AVX-512 disabled": { NPY_DISABLE_CPU_FEATURES: "X86_V4 AVX512_ICL AVX512_SPR" },
};
const PROBE_RULES = { runs: 5, allowanceMs: Infinity, warmUp: true };

export interface PeerSetup {
  versions: Record<string, string>;
  /** The setups that were tried, of which the first was the fastest and is the one raced. */
  numpy: { setup: string; simd: string; keys: number; ms: number }[];
}

export interface TableJob {
  /** One of the functions in bench/python/tables.py, and its arguments. */
  table: string;
  shape: { rows: number } & Record<string, number | string>;
  /** The most rows in a batch of the upload; 65,536 by default. */
  batchRows?: number;
  by: string[];
  limit?: number;
  /** DuckDB's memory limit in bytes. With one, it reads the Arrow table where that lies. */
  memory?: number;
}

/** See bench/python/clustering.py. */
export interface LoadedClustering {
  run: (way: string, url: string) => Promise<number>;
  shares: (exact: boolean) => Promise<number[]>;
}

export interface LoadedTable {
  /** The table as an Arrow stream. */
  stream: Buffer;
  /** Gives the milliseconds. The peer's result is verified in Python. */
  sort: (peer: string) => Promise<number>;
  /** Rejects unless the Arrow stream is the table in stable order. */
  verify: (stream: Buffer) => Promise<void>;
  /** The limit that the job named, doubled as often as DuckDB ran out of memory. */
  duckdbMemory: () => Promise<number>;
}

export interface OrderJob extends Pick<TableJob, "shape" | "limit"> {
  /** One of the functions in bench/python/orders.py. */
  table: string;
  /** One key, as Ogive and as DuckDB spell it. */
  by: string;
  sql: string;
  per?: string;
}

export interface FileJob {
  /** One of the functions in bench/python/files.py. */
  file: string;
  rows: number;
  /** The format in which it is read. */
  form: string;
  by: string[];
  /** That of the result, if it is another. */
  to?: string;
  /** For Parquet: that of the file and of all results. */
  codec?: string;
  /** The peers' memory limit in bytes. */
  memory?: number;
}

export interface LoadedFile extends Pick<LoadedTable, "sort" | "duckdbMemory"> {
  /** Gives the milliseconds of the Python client's `sort_file`, whose result is verified. */
  sortOn: (url: string) => Promise<number>;
  /** Rejects unless the result's file holds the records in stable order. */
  verify: () => Promise<void>;
  /** The bytes that pyarrow takes for the result's row groups. */
  sizeFromPyarrow: () => Promise<number>;
}

export interface LoadedFolder {
  path: string;
  rows: number;
  files: number;
  /** `memory` is its limit, doubled as often as it ran out. The result is verified and removed. */
  duckdb: (
    out: string,
    memory: number | undefined,
    partitioned: boolean,
  ) => Promise<{ ms: number; memory: number | null }>;
  /** Rejects unless the folder holds the rows in stable order, and removes it. */
  verify: (out: string) => Promise<void>;
}

export function findPython(): string {
  if (process.env.OGIVE_BENCH_PYTHON) return process.env.OGIVE_BENCH_PYTHON;
  const python = inProject("build/venv/bin/python");
  if (existsSync(python)) return python;
  const setup = spawnSync("bash", [inProject("test/interop/run.sh"), "--setup"], {
    stdio: ["ignore", 2, 2],
  });
  if (setup.status === 0) return python;
  throw new Error(
    "build/venv could not be made. Set OGIVE_BENCH_PYTHON to a Python that has numpy, " +
      "polars, duckdb and pyarrow",
  );
}

export class Peers {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string, undefined>;
  private readonly file: string;
  private failure = "its error is above";

  private constructor(threads: number, scratch: string, env: NodeJS.ProcessEnv) {
    this.file = join(scratch, "exchange");
    const args = ["-B", inProject("bench/python/peers.py"), String(threads), scratch];
    this.child = spawn(findPython(), args, {
      env: {
        ...process.env,
        AWS_EC2_METADATA_DISABLED: "true",
        POLARS_MAX_THREADS: String(threads),
        PYTHONPATH: inProject("clients/python/src"),
        ...env,
      },
      stdio: ["pipe", "pipe", "inherit"],
    });
    this.child.on("error", (error) => (this.failure = error.message));
    // A write to a dead process shows as a missing answer.
    this.child.stdin.on("error", () => undefined);
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
  }

  /** Starts one process for each NumPy setup, and keeps the one that sorts `keys` keys fastest. */
  static async start(threads: number, scratch: string, keys: number): Promise<[Peers, PeerSetup]> {
    const tried = Object.entries(NUMPY_SETUPS).map(([name, env]) => {
      const peers = new Peers(threads, scratch, env);
      return { name, peers, run: () => peers.call<number>("probe", { keys }) };
    });
    const samples = await race(tried, PROBE_RULES);
    tried.sort((a, b) => median(samples[a.name]) - median(samples[b.name]));
    const numpy: PeerSetup["numpy"] = [];
    for (const { name, peers } of tried) {
      numpy.push({ setup: name, simd: await peers.call("simd"), keys, ms: median(samples[name]) });
    }
    const [{ peers }, ...slower] = tried;
    for (const other of slower) other.peers.close();
    return [peers, { versions: await peers.call("versions"), numpy }];
  }

  async loadColumn(keys: Keys, peers: string[]): Promise<void> {
    await this.hand(bytesOf(keys), "load_column", { dtype: dtypeOf(keys), peers });
  }

  sortColumn(peer: string): Promise<{ ms: number; crc: number }> {
    return this.call("sort_column", { peer });
  }

  /** The table stays loaded until another takes its `slot`. */
  async loadTable({ batchRows, ...job }: TableJob, slot = 0): Promise<LoadedTable> {
    return {
      stream: await this.fetch("load_table", { ...job, batch: batchRows ?? null, slot }),
      sort: (peer) => this.call("sort_table", { slot, peer }),
      verify: (result) => this.hand(result, "verify_table", { slot }),
      duckdbMemory: () => this.call("duckdb_memory", { slot }),
    };
  }

  async loadOrder(job: OrderJob, slot: number): Promise<Omit<LoadedTable, "duckdbMemory">> {
    return {
      stream: await this.fetch("load_order", { ...job, slot }),
      sort: (peer) => this.call("sort_order", { slot, peer }),
      verify: (result) => this.hand(result, "verify_order", { slot }),
    };
  }

  /** Writes the job's file to `path`. Each result goes to `out`. */
  async loadFile(job: FileJob, path: string, out: string): Promise<LoadedFile> {
    await this.call("load_file", { ...job, path });
    return {
      sort: (peer) => this.call("sort_file", { peer, out }),
      sortOn: (url) => this.call("sort_file_on", { url, out }),
      verify: () => this.call("verify_file", { out }),
      sizeFromPyarrow: () => this.call("size_from_pyarrow", { out }),
      duckdbMemory: () => this.call("file_memory"),
    };
  }

  async loadFolder(path: string, rows: number, files: number): Promise<LoadedFolder> {
    await this.call("load_folder", { path, rows, files });
    return {
      ...{ path, rows, files },
      duckdb: (out, memory, partitioned) =>
        this.call("sort_folder", { path, out, memory: memory ?? null, partitioned }),
      verify: (out) => this.call("verify_folder", { path, out }),
    };
  }

  async loadClustering(folder: string, columns: string[], rows: number): Promise<LoadedClustering> {
    await this.call("load_clustering", { folder, columns, rows });
    return {
      run: (way, url) => this.call("cluster", { way, url }),
      shares: (exact) => this.call("shares_read", { exact }),
    };
  }

  /** To or from S3. */
  copyFolder(source: string, target: string, store: Store): Promise<void> {
    return this.call("copy_folder", { source, target, store });
  }

  close(): void {
    this.child.stdin.end();
  }

  private async fetch(command: string, args: object): Promise<Buffer> {
    await this.call(command, { ...args, path: this.file });
    const bytes = readFileSync(this.file);
    rmSync(this.file);
    return bytes;
  }

  /** The file goes at once, before the system spends time on writing it to disk. */
  private async hand(bytes: Buffer, command: string, args: object): Promise<void> {
    writeFileSync(this.file, bytes);
    await this.call(command, { ...args, path: this.file });
    rmSync(this.file);
  }

  private async call<Result>(command: string, args: object = {}): Promise<Result> {
    this.child.stdin.write(`${JSON.stringify([command, args])}\n`);
    const { value } = await this.lines.next();
    if (value === undefined) throw new Error(`Python ended: ${this.failure}`);
    const { result, error } = JSON.parse(value) as { result: Result; error?: string };
    if (error) throw new Error(error);
    return result;
  }
}
