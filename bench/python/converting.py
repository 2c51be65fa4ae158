"""The peers that sort a file into another format. All write Parquet with snappy."""

import zlib
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
from files import FilePeers

import ogive


def scan_as(form: str, path: Path) -> pl.LazyFrame:
    """Times in CSV become timestamps, as they do for Ogive and DuckDB."""
    if form == "csv":
        return pl.scan_csv(path, try_parse_dates=True)
    return pl.scan_parquet(path) if form == "parquet" else pl.scan_ndjson(path)


class ConvertingPeers(FilePeers):
    def __init__(self, *args: Any, to: Any, **job: Any) -> None:
        super().__init__(*args, **job)
        self.to = to

    def ogive(self, url: str, out: Path) -> None:
        form: Any = self.form
        ogive.Client(url, token="").sort_file(self.path, out, self.by, format=form, to=self.to)

    def sorted_rows(self) -> pl.LazyFrame:
        return scan_as(self.form, self.path).sort(self.by, maintain_order=True)

    def polars(self, out: Path) -> None:
        if self.to == "csv":
            self.sorted_rows().sink_csv(out)
        else:
            self.sorted_rows().sink_parquet(out, compression="snappy")

    def duckdb_format(self) -> str:
        return f"FORMAT {self.to}"

    @staticmethod
    def hash_of(rows: pl.LazyFrame, columns: list[str] | pl.Expr) -> int:
        """DuckDB takes JSON numbers of both signs for floats."""
        rows = rows.cast({pl.selectors.integer(): pl.Float64})
        return zlib.crc32(
            rows.select(pl.struct(columns).hash()).collect().to_series().to_numpy().data
        )

    def checksum(self, path: Path, columns: list[str] | pl.Expr) -> int:
        return self.hash_of(scan_as(self.to, path), columns)

    def contents_of(self, path: Path) -> int:
        return self.checksum(path, pl.all())

    @cached_property
    def expected(self) -> tuple[int, int]:
        rows = self.sorted_rows().collect().lazy()
        return self.hash_of(rows, pl.all()), self.hash_of(rows, self.by)
