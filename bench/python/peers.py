"""Times the peers for bench/harness/peers.ts: one JSON command a line in, one answer a line out.

Under its bare name, a peer starts from data in its own form and ends with a result in its own
form. "Arrow to Arrow", it starts from the batches that Ogive is sent and ends with an Arrow table.
Polars and pyarrow sort tables stably, which DuckDB cannot. Loading and verifying are not timed.
"""

import json
import os
import platform
import shutil
import sys
import time
import zlib
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import deltalake
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from clustering import Clustering
from converting import ConvertingPeers
from files import FILES, PARQUET_FILES, FilePeers
from folders import Folder, copy_folder
from orders import ORDER_TABLES, OrderPeers
from tables import TABLES

BATCH_ROWS = 65_536

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work()
    return 1000 * (time.perf_counter() - start), result


def to_stream(table: pa.Table, batch_rows: int = BATCH_ROWS) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, batch_rows)
    return sink.getvalue()


class Engines:
    """One table, loaded into each engine when that is first asked to sort it."""

    def __init__(
        self,
        database: duckdb.DuckDBPyConnection,
        table: pa.Table,
        by: list[str],
        limit: int | None = None,
        memory: int | None = None,
    ) -> None:
        self.database = database
        self.table = table
        self.by = by
        self.limit = limit
        self.memory = memory

    @cached_property
    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.table).rechunk()

    @cached_property
    def batches(self) -> pa.Table:
        return pa.Table.from_batches(self.table.to_batches(BATCH_ROWS))

    @cached_property
    def ordering(self) -> str:
        keys = ", ".join(f'"{key}"' for key in self.by)
        return f"ORDER BY {keys}" + (f" LIMIT {self.limit}" if self.limit else "")

    @cached_property
    def query(self) -> str:
        self.database.execute("DROP TABLE IF EXISTS loaded; RESET memory_limit")
        self.database.register("arrow", self.batches)
        if not self.memory:
            self.database.execute("CREATE TABLE loaded AS FROM arrow")
        return f"FROM {'arrow' if self.memory else 'loaded'} {self.ordering}"

    @cached_property
    def expected(self) -> pl.DataFrame:
        return self.frame.sort(self.by, maintain_order=True).slice(0, self.limit)

    @cached_property
    def expected_hashes(self) -> int:
        return int(self.expected.hash_rows().to_numpy().sum())

    def sort(self, peer: str) -> tuple[float, pl.DataFrame]:
        sorts = {
            "Polars": self.polars,
            "DuckDB": self.duckdb,
            "pyarrow": self.pyarrow,
            "Polars, Arrow to Arrow": self.polars_on_arrow,
            "DuckDB, Arrow to Arrow": self.duckdb_on_arrow,
            "pyarrow, stream to stream": self.pyarrow_on_streams,
        }
        ms, result = sorts[peer]()
        return ms, pl.DataFrame(result)

    def polars(self) -> tuple[float, Any]:
        if self.frame.width == 1 and not self.limit:
            return timed(self.frame.to_series().sort)
        return timed(self.polars_plan(self.frame).collect)

    def polars_plan(self, frame: pl.DataFrame) -> pl.LazyFrame:
        plan = frame.lazy().sort(self.by, maintain_order=True)
        return plan.head(self.limit) if self.limit else plan

    def polars_on_arrow(self) -> tuple[float, Any]:
        batches = self.batches
        return timed(lambda: self.polars_plan(pl.DataFrame(batches)).collect().to_arrow())

    def duckdb_on_arrow(self) -> tuple[float, Any]:
        self.database.execute("RESET memory_limit")
        self.database.register("arrow", self.batches)
        return timed(lambda: self.database.sql(f"FROM arrow {self.ordering}").to_arrow_table())

    def duckdb(self) -> tuple[float, Any]:
        query = self.query
        while self.memory:
            self.database.execute(f"SET memory_limit = '{self.memory}B'")
            try:
                return timed(lambda: self.database.sql(query).to_arrow_table())
            except duckdb.OutOfMemoryException:
                self.memory *= 2
        ms, result = timed(lambda: self.database.sql(query).materialize())
        return ms, result.to_arrow_table()

    def pyarrow(self) -> tuple[float, Any]:
        keys = [(key, "ascending") for key in self.by]
        if self.limit:
            return timed(
                lambda: self.table.take(pc.select_k_unstable(self.table, self.limit, keys))
            )
        return timed(lambda: self.table.sort_by(keys))

    def pyarrow_on_streams(self) -> tuple[float, Any]:
        """Reads and writes the bytes too, which for a wide table is much of the work."""
        keys = [(key, "ascending") for key in self.by]
        upload = to_stream(self.table)
        ms, result = timed(lambda: to_stream(pa.ipc.open_stream(upload).read_all().sort_by(keys)))
        return ms, pa.ipc.open_stream(result).read_all()


class Commands:
    """Each public method is a command."""

    def __init__(self, threads: int, scratch: str) -> None:
        pa.set_cpu_count(threads)
        self.database = duckdb.connect(config={"threads": threads, "temp_directory": scratch})
        self.database.execute("SET enable_progress_bar = false")
        self.columns: dict[str, Engines] = {}
        self.tables: dict[int, Engines] = {}
        self.orders: dict[int, OrderPeers] = {}
        self.folders: dict[str, Folder] = {}
        self.work = np.empty(0)
        self.threads = threads

    def versions(self) -> dict[str, str]:
        return {
            "Python": platform.python_version(),
            "NumPy": np.__version__,
            "Polars": pl.__version__,
            "DuckDB": duckdb.__version__,
            "pyarrow": pa.__version__,
            "delta-rs": deltalake.__version__,
        }

    def simd(self) -> str:
        found = np.show_config(mode="dicts")["SIMD Extensions"]
        return " ".join(found.get("found") or found["baseline"])

    def probe(self, keys: int) -> float:
        random = np.random.default_rng(1)
        floats = random.random(keys // 2)
        integers = random.integers(0, 2**64, keys // 2, dtype=np.uint64)
        return timed(floats.sort)[0] + timed(integers.sort)[0]

    def load_column(self, path: str, dtype: str, peers: list[str]) -> None:
        engines = Engines(self.database, pa.table({"key": np.fromfile(path, dtype)}), ["key"])
        self.columns.update(dict.fromkeys(peers, engines))

    def sort_column(self, peer: str) -> dict[str, float]:
        if peer == "np.sort(a)":
            given = self.columns[peer].table["key"].chunk(0).to_numpy()
            ms, copy = timed(lambda: np.sort(given))
            return {"ms": ms, "crc": zlib.crc32(copy.data)}
        if peer == "NumPy":
            keys = self.columns[peer].table["key"].chunk(0).to_numpy()
            if self.work.size != keys.size:
                self.work = np.empty(keys.size)
            work = self.work.view(keys.dtype)
            np.copyto(work, keys)
            return {"ms": timed(work.sort)[0], "crc": zlib.crc32(work.data)}
        ms, result = self.columns[peer].sort(peer)
        crc = 0
        for chunk in result.to_series().get_chunks():
            crc = zlib.crc32(chunk.to_numpy().data, crc)
        return {"ms": ms, "crc": crc}

    def load_table(
        self, path: str, slot: int, table: str, shape: dict[str, Any], batch: int | None, **job: Any
    ) -> None:
        data = TABLES[table](**shape)
        self.tables[slot] = Engines(self.database, data, **job)
        Path(path).write_bytes(to_stream(data, batch or BATCH_ROWS))

    def sort_table(self, slot: int, peer: str) -> float:
        engines = self.tables[slot]
        ms, result = engines.sort(peer)
        if not result.select(engines.by).equals(engines.expected.select(engines.by)):
            raise ValueError("The result's keys are not in order")
        if int(result.hash_rows().to_numpy().sum()) != engines.expected_hashes:
            raise ValueError("The result does not hold the table's rows")
        return ms

    def duckdb_memory(self, slot: int) -> int | None:
        return self.tables[slot].memory

    def verify_table(self, path: str, slot: int) -> None:
        engines = self.tables[slot]
        with pa.memory_map(path) as file:
            result = pa.ipc.open_stream(file).read_all()
            if result.schema != engines.table.schema:
                raise ValueError("The result's schema is not the table's")
            if not pl.DataFrame(result).equals(engines.expected):
                raise ValueError("The result is not the table in stable order")

    def load_order(
        self, path: str, slot: int, table: str, shape: dict[str, Any], **job: Any
    ) -> None:
        data = ORDER_TABLES[table](**shape)
        self.orders[slot] = OrderPeers(self.database, data, **job)
        Path(path).write_bytes(to_stream(data))

    def sort_order(self, slot: int, peer: str) -> float:
        runs = [timed(way) for way in self.orders[slot].ways(peer)]
        for _, result in runs:
            self.orders[slot].verify_keys(result)
        return min(ms for ms, _ in runs)

    def verify_order(self, path: str, slot: int) -> None:
        with pa.memory_map(path) as file:
            if not pa.ipc.open_stream(file).read_all().equals(self.orders[slot].expected):
                raise ValueError("The result is not the table in stable order")

    def load_file(self, path: str, file: str, rows: int, **job: Any) -> None:
        if "codec" in job:
            PARQUET_FILES[file](Path(path), rows, job["codec"])
        else:
            FILES[file](Path(path), rows)
        # Otherwise the disk would be busy with the input while the first runs are timed.
        os.sync()
        peers = ConvertingPeers if "to" in job else FilePeers
        self.file = peers(self.database, self.threads, Path(path), **job)

    def sort_file(self, peer: str, out: str) -> float:
        file = self.file
        sort = {"Polars": file.polars, "DuckDB": file.duckdb, "GNU sort": file.gnu_sort}[peer]
        Path(out).unlink(missing_ok=True)
        try:
            ms, _ = timed(lambda: sort(Path(out)))
        except duckdb.OutOfMemoryException:
            if not file.duckdb_memory:
                raise
            file.duckdb_memory *= 2
            return self.sort_file(peer, out)
        file.verify(Path(out), exactly=peer != "DuckDB")
        return ms

    def sort_file_on(self, url: str, out: str) -> float:
        Path(out).unlink(missing_ok=True)
        ms, _ = timed(lambda: self.file.ogive(url, Path(out)))
        self.verify_file(out)
        return ms

    def verify_file(self, out: str) -> None:
        self.file.verify(Path(out), exactly=True)

    def size_from_pyarrow(self, out: str) -> int:
        return self.file.size_from_pyarrow(Path(out))

    def file_memory(self) -> int | None:
        return self.file.duckdb_memory

    def load_folder(self, path: str, rows: int, files: int) -> None:
        self.folders[path] = Folder(Path(path), rows, files)
        os.sync()

    def sort_folder(
        self, path: str, out: str, memory: int | None, partitioned: bool
    ) -> dict[str, float | None]:
        folder = self.folders[path]
        try:
            ms, _ = timed(lambda: folder.duckdb(self.database, Path(out), memory, partitioned))
        except duckdb.OutOfMemoryException:
            if not memory:
                raise
            shutil.rmtree(out, ignore_errors=True)
            return self.sort_folder(path, out, 2 * memory, partitioned)
        folder.verify(Path(out), is_ogives=False)
        return {"ms": ms, "memory": memory}

    def verify_folder(self, path: str, out: str) -> None:
        self.folders[path].verify(Path(out), is_ogives=True)

    def load_clustering(self, folder: str, columns: list[str], rows: int) -> None:
        self.clustering = Clustering(Path(folder), columns, rows)
        os.sync()

    def cluster(self, way: str, url: str) -> float:
        self.clustering.prepare(way)
        ms, _ = timed(lambda: self.clustering.run(way, url))
        self.clustering.verify()
        return ms

    def shares_read(self, *, exact: bool) -> list[float]:
        return self.clustering.shares(exact=exact)

    def copy_folder(self, source: str, target: str, store: dict[str, Any]) -> None:
        copy_folder(source, target, store)


def main() -> None:
    commands = Commands(int(sys.argv[1]), sys.argv[2])
    for line in sys.stdin:
        name, arguments = json.loads(line)
        try:
            answer = {"result": getattr(commands, name)(**arguments)}
        except (
            ValueError,
            OSError,
            duckdb.Error,
            pa.ArrowException,
            pl.exceptions.PolarsError,
        ) as error:
            answer = {"error": str(error)}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
