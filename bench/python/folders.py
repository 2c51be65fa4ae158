"""A dataset of many Parquet files, DuckDB's sort of it, and the check of a result."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs
from tables import SEED, flights

BY = ["origin", "date"]
PARTITION = "aircraft"
PARTITIONS = 2000
REAL_ROWS = 3_000_000
HALF_A_YEAR = np.timedelta64(182, "D")


def files_of(rows: int, files: int) -> Iterator[pa.Table]:
    """The flights again and again, each time half a year later, with an id and an aircraft."""
    random, real, each = np.random.default_rng(SEED), flights(REAL_ROWS), rows // files
    for start in range(0, each * files, each):
        ids = np.arange(start, start + each)
        table = real.take(ids % real.num_rows)
        dates = table["date"].to_numpy() + ids // real.num_rows * HALF_A_YEAR
        table = table.set_column(table.column_names.index("date"), "date", pa.array(dates))
        aircraft = random.integers(0, min(PARTITIONS, 1 + rows // 1000), each)
        yield table.append_column("id", pa.array(ids)).append_column(PARTITION, pa.array(aircraft))


def fingerprint(frame: pl.DataFrame) -> int:
    return int(frame.select(sorted(frame.columns)).hash_rows().to_numpy().sum())


def is_ordered(frame: pl.DataFrame, keys: list[str]) -> bool:
    follows = pl.lit(True)
    for key in reversed(keys):
        this, before = pl.col(key), pl.col(key).shift()
        follows = (this > before) | ((this == before) & follows)
    return bool(frame.select(follows.all()).item())


class Folder:
    def __init__(self, path: Path, rows: int, files: int) -> None:
        self.path, self.fingerprint = path, 0
        path.mkdir()
        for at, table in enumerate(files_of(rows, files)):
            pq.write_table(table, path / f"{at:05}.parquet")
            self.fingerprint += fingerprint(pl.DataFrame(table))

    def duckdb(
        self, database: duckdb.DuckDBPyConnection, out: Path, memory: int | None, partitioned: bool
    ) -> None:
        database.execute(f"SET memory_limit = '{memory}B'" if memory else "RESET memory_limit")
        keys = ", ".join([PARTITION, *BY] if partitioned else BY)
        cut = f"PARTITION_BY ({PARTITION})" if partitioned else "FILE_SIZE_BYTES '512MiB'"
        query = f"COPY (FROM read_parquet($files) ORDER BY {keys}) TO $out (FORMAT parquet, {cut})"
        database.execute(query, {"files": f"{self.path}/*.parquet", "out": str(out)})

    def verify(self, out: Path, is_ogives: bool) -> None:
        """DuckDB's files need only hold the rows. It promises no order in its partitions."""
        found, last = 0, None
        for path in sorted(out.rglob("*.parquet")):
            name, _, value = path.parent.name.partition("=")
            for batch in pq.ParquetFile(path).iter_batches(1_000_000):
                frame = pl.DataFrame(batch)
                if value:
                    frame = frame.with_columns(pl.lit(int(value), pl.Int64).alias(name))
                found += fingerprint(frame)
                joined = pl.concat([last[1], frame]) if last and last[0] == value else frame
                if is_ogives and not is_ordered(joined, [*BY, "id"]):
                    raise ValueError("The result is not in stable order")
                last = value, frame.tail(1)
        shutil.rmtree(out)
        if (found - self.fingerprint) % 2**64:
            raise ValueError("The result does not hold the rows")


def copy_folder(source: str, target: str, store: dict[str, Any]) -> None:
    """One of the two is s3://, in the store that these arguments name."""
    s3 = fs.S3FileSystem(allow_bucket_creation=True, region="us-east-1", **store)
    ends = [
        (s3, path.removeprefix("s3://")) if "://" in path else (fs.LocalFileSystem(), path)
        for path in (source, target)
    ]
    (origin, start), (destination, end) = ends
    destination.create_dir(end)
    fs.copy_files(start, end, source_filesystem=origin, destination_filesystem=destination)
