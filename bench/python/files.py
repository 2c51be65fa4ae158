"""The benchmark's files, and the peers that sort them from file to file.

Polars and GNU sort are stable, which DuckDB cannot be. Generating and verifying are not timed.
"""

import os
import subprocess
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from lineitem import lineitem
from tables import SEED, flights, numeric, payload

import ogive

RECORD_BYTES = 100
KEY_BYTES = 10
ROWS_AT_A_TIME = 10**6
READ_BYTES = 2**22
# A character that no line holds, as the delimiter of an engine that has no reader for lines.
NO_DELIMITER = "\x01"


def flights_csv(path: Path, rows: int) -> None:
    """Past the three million that there are, the flights come again, shuffled anew."""
    frame = pl.DataFrame(flights(rows))
    with path.open("wb") as file:
        for done in range(0, rows, frame.height):
            frame.head(rows - done).write_csv(
                file, include_header=done == 0, datetime_format="%Y-%m-%d %H:%M:%S"
            )
            frame = frame.sample(fraction=1, shuffle=True, seed=SEED + done)


def flights_ndjson(path: Path, rows: int) -> None:
    pl.DataFrame(flights(rows)).write_ndjson(path)


def flights_json(path: Path, rows: int) -> None:
    pl.DataFrame(flights(rows)).write_json(path)


def unique_strings(rows: int) -> pa.Table:
    """A random 64-bit key, a random float, and 24 random hexadecimal digits."""
    digits = np.random.default_rng(SEED + 1).bytes(12 * rows).hex().encode()
    text = pa.Array.from_buffers(pa.binary(24), rows, [None, pa.py_buffer(digits)])
    return payload(rows).select(["key", "price"]).append_column("text", text.cast(pa.string()))


def one_row_group(path: Path, rows: int, codec: str) -> None:
    pq.write_table(payload(rows), path, compression=codec, row_group_size=rows)


def as_parquet(make: Callable[[int], pa.Table]) -> Callable[[Path, int, str], None]:
    return lambda path, rows, codec: pq.write_table(make(rows), path, compression=codec)


def records(path: Path, rows: int) -> None:
    """As in the Sort Benchmark: a key of random printable bytes, a row number, and filler."""
    random = np.random.default_rng(SEED)
    with path.open("wb") as file:
        for done in range(0, rows, ROWS_AT_A_TIME):
            count = min(ROWS_AT_A_TIME, rows - done)
            block = np.full((count, RECORD_BYTES), ord("x"), np.uint8)
            block[:, :KEY_BYTES] = random.integers(33, 127, (count, KEY_BYTES), np.uint8)
            digits = np.arange(done, done + count)[:, None] // 10 ** np.arange(9, -1, -1) % 10
            block[:, KEY_BYTES : KEY_BYTES + 10] = digits + ord("0")
            block[:, -1] = ord("\n")
            file.write(block.data)


FILES: dict[str, Callable[[Path, int], None]] = {
    "flights_csv": flights_csv,
    "flights_ndjson": flights_ndjson,
    "flights_json": flights_json,
    "records": records,
}
PARQUET_FILES: dict[str, Callable[[Path, int, str], None]] = {
    "flights": as_parquet(flights),
    "lineitem": as_parquet(lineitem),
    "unique": as_parquet(unique_strings),
    "wide": as_parquet(lambda rows: numeric(rows, columns=300)),
    "one_row_group": one_row_group,
}


def blocks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(READ_BYTES), b"")


def crc_of(path: Path) -> int:
    crc = 0
    for block in blocks_of(path):
        crc = zlib.crc32(block, crc)
    return crc


class FilePeers:
    """One file. `form` is how it is read: csv, ndjson, json, lines or parquet."""

    def __init__(
        self,
        database: duckdb.DuckDBPyConnection,
        threads: int,
        path: Path,
        form: str,
        by: list[str],
        memory: int | None = None,
        codec: Any = None,
    ) -> None:
        self.database = database
        self.threads = threads
        self.path = path
        self.form = form
        self.by = by or ["line"]
        self.memory = memory
        self.codec = codec
        self.duckdb_memory = memory

    def scan(self, path: Path) -> pl.LazyFrame:
        if self.form == "lines":
            return pl.scan_csv(
                path,
                has_header=False,
                separator=NO_DELIMITER,
                quote_char=None,
                schema={"line": pl.String},
            )
        if self.form == "json":
            return pl.read_json(path).lazy()
        if self.form == "parquet":
            return pl.scan_parquet(path)
        return pl.scan_csv(path) if self.form == "csv" else pl.scan_ndjson(path)

    def ogive(self, url: str, out: Path) -> None:
        form: Any = self.form
        by = None if form == "lines" else self.by
        ogive.Client(url, token="").sort_file(self.path, out, by, format=form)

    def polars(self, out: Path) -> None:
        plan = self.scan(self.path).sort(self.by, maintain_order=True)
        if self.form == "json":
            plan.collect().write_json(out)
        elif self.form == "ndjson":
            plan.sink_ndjson(out)
        elif self.form == "csv":
            plan.sink_csv(out)
        elif self.form == "parquet":
            plan.sink_parquet(out, compression=self.codec)
        else:
            plan.sink_csv(out, include_header=False, quote_style="never")

    def duckdb_format(self) -> str:
        """That of the result, if it is not the file's."""
        return ""

    def duckdb(self, out: Path) -> None:
        bare = f"delim '{NO_DELIMITER}', quote '', escape '', header false"
        reader, options = {
            "csv": ("read_csv($path)", "FORMAT csv"),
            "ndjson": ("read_json($path)", "FORMAT json"),
            "json": ("read_json($path)", "FORMAT json, ARRAY true"),
            "parquet": ("read_parquet($path)", f"FORMAT parquet, COMPRESSION {self.codec}"),
            "lines": (
                f"read_csv($path, delim='{NO_DELIMITER}', quote='', escape='', header=false, "
                "auto_detect=false, columns={'line': 'VARCHAR'})",
                f"FORMAT csv, {bare}",
            ),
        }[self.form]
        options = self.duckdb_format() or options
        limit = f"SET memory_limit = '{self.duckdb_memory}B'"
        self.database.execute(limit if self.duckdb_memory else "RESET memory_limit")
        query = f"COPY (FROM {reader} ORDER BY {', '.join(self.by)}) TO $out ({options})"
        self.database.execute(query, {"path": str(self.path), "out": str(out)})

    def size_from_pyarrow(self, out: Path) -> int:
        """Of the rows in `out`, with its codec and its row groups."""
        file, sink = pq.ParquetFile(out), pa.MockOutputStream()
        with pq.ParquetWriter(sink, file.schema_arrow, compression=self.codec) as writer:
            for group in range(file.num_row_groups):
                writer.write_table(file.read_row_group(group))
        return int(sink.size())

    def gnu_sort(self, out: Path) -> None:
        """It knows no header, so that is copied first."""
        command = ["sort", f"--parallel={self.threads}", "-T", str(out.parent)]
        command += ["-S", f"{self.memory}b" if self.memory else "50%"]
        with self.path.open("rb", buffering=0) as source, out.open("wb", buffering=0) as target:
            if self.form == "csv":
                target.write(source.readline())
                schema = self.scan(self.path).collect_schema()
                command += ["-s", "-t,"]
                for key in self.by:
                    place = schema.names().index(key) + 1
                    command.append(f"-k{place},{place}{'n' if schema[key].is_numeric() else ''}")
            environment = {**os.environ, "LC_ALL": "C"}
            subprocess.run(command, stdin=source, stdout=target, env=environment, check=True)

    def checksum(self, path: Path, columns: list[str] | pl.Expr) -> int:
        """Of the columns' values, in their order."""
        hashes = self.scan(path).select(pl.struct(columns).hash()).collect(engine="streaming")
        return zlib.crc32(hashes.to_series().to_numpy().data)

    def contents_of(self, path: Path) -> int:
        """Text keeps its bytes, and Parquet its values."""
        return self.checksum(path, pl.all()) if self.form == "parquet" else crc_of(path)

    @cached_property
    def expected(self) -> tuple[int, int]:
        """Checksums of the contents and of the keys. Polars writes its own text back unchanged."""
        out = self.path.with_suffix(".expected")
        self.polars(out)
        found = self.contents_of(out), self.checksum(out, self.by)
        out.unlink()
        return found

    def verify(self, out: Path, *, exactly: bool) -> None:
        if exactly and self.contents_of(out) != self.expected[0]:
            raise ValueError("The result is not the file's records in stable order")
        if not exactly and self.checksum(out, self.by) != self.expected[1]:
            raise ValueError("The result's keys are not the file's, in order")
