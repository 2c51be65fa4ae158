"""Tables that are hard to cluster, the peers that cluster them, and how well readers can skip."""

import os
import shutil
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, WriterProperties, write_deltalake
from numpy.typing import NDArray
from tables import SEED, flights

import ogive

Integers = NDArray[np.int64]
Random = np.random.Generator

ROW_GROUPS = 200
# Each filter takes one of these equal parts of a column's values that are not null.
FILTERS = 100
BITS = 24


def times(random: Random, rows: int) -> pa.Array:
    """A year's, in the order in which they happened, give or take an hour."""
    micros = np.linspace(0, 365 * 86_400e6, rows) + random.normal(0, 3600e6, rows)
    return pa.array(micros.astype(np.int64) + 1_700_000_000 * 10**6, pa.timestamp("us"))


def urls(random: Random, rows: int) -> pa.Array:
    parts = pl.DataFrame(
        {"shop": random.zipf(1.3, rows) % 500, "item": random.integers(0, 10**8, rows)}
    )
    text = pl.format("https://shop.example.org/catalogue/{}/items/{}", "shop", "item")
    return parts.select(text).to_series().to_arrow().cast(pa.string())


def mostly_null(random: Random, rows: int) -> pa.Array:
    return pa.array(random.normal(size=rows), mask=random.random(rows) < 0.7)


def drifting(random: Random, rows: int) -> pa.Array:
    return pa.array(np.exp(np.linspace(0, 12, rows) + random.normal(size=rows)))


COLUMNS: dict[str, Callable[[Random, int], pa.Array]] = {
    "time": times,
    "price": lambda random, rows: pa.array(random.lognormal(3, 2, rows)),
    "url": urls,
    "customer": lambda random, rows: pa.array(random.zipf(1.5, rows)),
    "rating": mostly_null,
    "volume": drifting,
}


def table_of(columns: list[str], rows: int) -> pa.Table:
    """The flights if they have the columns. Otherwise those, with an id and a float."""
    if columns[0] not in COLUMNS:
        return flights(rows)
    random = np.random.default_rng(SEED)
    made = {name: COLUMNS[name](random, rows) for name in columns}
    return pa.table({**made, "id": np.arange(rows), "weight": random.random(rows)})


def hilbert(points: list[Integers]) -> Integers:
    """Of two coordinates, by turning each quadrant in turn into the whole."""
    (x, y), index = points, np.zeros_like(points[0])
    for side in (2**level for level in reversed(range(BITS))):
        right, up = x >= side, y >= side
        index += side * side * np.where(right, 3 - up, up)
        x, y = x % side, y % side
        x, y = (
            np.where(up, x, np.where(right, side - 1 - y, y)),
            np.where(up, y, np.where(right, side - 1 - x, x)),
        )
    return index


def share_read(column: pl.Series) -> float:
    """The share of equal row groups whose bounds meet a filter's, as the mean of all filters."""
    ranks = column.rank("dense").cast(pl.Float64).to_numpy()
    groups = np.array_split(ranks, ROW_GROUPS)
    lows, highs = (np.array([end.reduce(one) for one in groups]) for end in (np.fmin, np.fmax))
    parts = np.array_split(np.sort(ranks[~np.isnan(ranks)]), FILTERS)
    return float(np.mean([(lows <= part[-1]) & (highs >= part[0]) for part in parts]))


class Clustering:
    """One table, as a Parquet file in `folder`."""

    def __init__(self, folder: Path, columns: list[str], rows: int) -> None:
        self.columns, self.rows = columns, rows
        self.source, self.result, self.delta = (
            folder / name for name in ("source.parquet", "result.parquet", "delta")
        )
        pq.write_table(table_of(columns, rows), self.source)

    @staticmethod
    def checksum(path: Path) -> int:
        """Of the rows in any order."""
        hashes = pl.scan_parquet(path).select(pl.struct(pl.all()).hash())
        return int(hashes.collect(engine="streaming").to_series().to_numpy().sum())

    @cached_property
    def expected(self) -> int:
        return self.checksum(self.source)

    def verify(self) -> None:
        if self.checksum(self.result) != self.expected:
            raise ValueError("The result does not hold the table's rows")

    def prepare(self, way: str) -> None:
        self.result.unlink(missing_ok=True)
        if way == "z_order":
            shutil.rmtree(self.delta, ignore_errors=True)
            write_deltalake(self.delta, pq.read_table(self.source))
        # Otherwise Ogive, which waits for the disk, would wait for the others' files too.
        os.sync()

    def run(self, way: str, url: str) -> None:
        """`way` is cluster, by or z_order. All write snappy."""
        if way == "z_order":
            table, snappy = DeltaTable(self.delta), WriterProperties(compression="SNAPPY")
            table.optimize.z_order(self.columns, target_size=2**40, writer_properties=snappy)
            [file] = table.file_uris()
            Path(file).rename(self.result)
        elif way == "by":
            ogive.Client(url, token="").sort_file(self.source, self.result, self.columns)
        else:
            ogive.Client(url, token="").sort_file(self.source, self.result, cluster=self.columns)

    def shares(self, *, exact: bool) -> list[float]:
        """For each column, of the last result, or of the Hilbert order on exact ranks."""
        frame = pl.read_parquet(self.source if exact else self.result, columns=self.columns)
        if exact:
            points = []
            for column in frame:
                of_null = (column.count() + 1 + self.rows) / 2
                ranks = column.rank("average").fill_null(of_null).to_numpy() - 0.5
                points.append((ranks / self.rows * 2**BITS).astype(np.int64))
            frame = frame[np.argsort(hilbert(points), kind="stable")]
        return [share_read(column) for column in frame]
