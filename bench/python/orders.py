"""Tables for the orders beyond plain keys, and the same orders in Polars and DuckDB."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from tables import SEED

SWEDISH = "abcdefghijklmnopqrstuvwxyzåäöé"
LONGEST_WORD = 12


def words(count: int) -> pa.Array:
    """Made-up Swedish words of 5 to 12 letters, half of them with a capital."""
    random = np.random.default_rng(SEED)
    weights = np.array([2] * 26 + [1] * 4)
    letters = random.choice(list(SWEDISH), (count, LONGEST_WORD), p=weights / weights.sum())
    letters[np.arange(LONGEST_WORD) >= random.integers(5, LONGEST_WORD + 1, (count, 1))] = ""
    small = pa.array(letters.view(f"U{LONGEST_WORD}").ravel(), pa.string())
    return pc.if_else(random.random(count) < 0.5, pc.utf8_capitalize(small), small)


def with_ids(**columns: Any) -> pa.Table:
    table = pa.table(columns)
    return table.append_column("id", pa.array(np.arange(table.num_rows)))


def names(rows: int, distinct: int, longest: int = 0) -> pa.Table:
    """With `longest`, the middle row has that many bytes."""
    key = words(distinct).take(np.random.default_rng(SEED).permutation(rows) % distinct)
    if longest:
        key = pa.concat_arrays(
            [key[: rows // 2], pa.array(["Ab1" * (longest // 3)]), key[rows // 2 + 1 :]]
        )
    return with_ids(key=key)


def file_names(rows: int) -> pa.Table:
    """Such as `report-v12.3-48213.csv`."""
    random = np.random.default_rng(SEED)
    major, minor, serial = (
        pa.array(random.integers(0, most, rows)).cast(pa.string()) for most in (30, 12, 10**5)
    )
    stem = words(1000).take(random.integers(0, 1000, rows))
    return with_ids(
        key=pc.binary_join_element_wise(stem, "-v", major, ".", minor, "-", serial, ".csv", "")
    )


def lists(rows: int, of_words: bool = False, longest: int = 0) -> pa.Table:
    """Up to seven items, out of 1,000. With `longest`, the middle row has that many."""
    random = np.random.default_rng(SEED)
    sizes = random.integers(0, 8, rows)
    sizes[rows // 2] += longest
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
    items = random.integers(0, 1000, offsets[-1])
    return with_ids(
        key=pa.ListArray.from_arrays(offsets, words(1000).take(items) if of_words else items)
    )


def tags(rows: int) -> pa.Table:
    return lists(rows, of_words=True)


def structs(rows: int) -> pa.Table:
    random = np.random.default_rng(SEED)
    fields = [words(10**4).take(random.integers(0, 10**4, rows)), random.integers(0, 10**6, rows)]
    return with_ids(key=pa.StructArray.from_arrays(fields, ["street", "number"]))


def events(rows: int, users: int) -> pa.Table:
    random = np.random.default_rng(SEED)
    return with_ids(user=random.integers(0, users, rows), time=random.permutation(rows))


def offers(rows: int, cities: int) -> pa.Table:
    random = np.random.default_rng(SEED)
    return with_ids(
        city=words(cities).take(random.integers(0, cities, rows)), price=random.random(rows)
    )


ORDER_TABLES: dict[str, Callable[..., pa.Table]] = {
    make.__name__: make for make in (names, file_names, lists, tags, structs, events, offers)
}


class OrderPeers:
    """One table, loaded into each engine. `sql` is what DuckDB orders by, after any group."""

    def __init__(
        self,
        database: duckdb.DuckDBPyConnection,
        table: pa.Table,
        by: str,
        sql: str,
        per: str | None = None,
        limit: int = 0,
    ) -> None:
        self.database, self.table, self.sql, self.per, self.limit = database, table, sql, per, limit
        self.key, _, direction = by.partition(":")
        self.descending = direction == "desc"

    @cached_property
    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(self.table).rechunk()

    @cached_property
    def loaded(self) -> str:
        self.database.execute("RESET memory_limit")
        self.database.register("arrow", self.table)
        self.database.execute("CREATE OR REPLACE TABLE loaded AS FROM arrow")
        return "loaded"

    def query(self, source: str, ordering: str) -> str:
        if not self.per:
            return f"FROM {source} ORDER BY {ordering}"
        place = f'row_number() OVER (PARTITION BY "{self.per}" ORDER BY {ordering})'
        return f'FROM {source} QUALIFY {place} <= {self.limit} ORDER BY "{self.per}", {ordering}'

    @cached_property
    def expected(self) -> pa.Table:
        self.database.register("given", self.table)
        ids = self.database.sql(self.query("given", f"{self.sql}, id")).project("id").fetchnumpy()
        return self.table.take(ids["id"])

    def ways(self, peer: str) -> list[Callable[[], Any]]:
        """All the ways that are tried, of which the fastest counts."""
        if peer == "DuckDB":
            query = self.query(self.loaded, self.sql)
            return [lambda: self.database.sql(query).materialize()]
        rows, key, descending = self.frame.lazy(), self.key, self.descending
        if not self.per:
            return [rows.sort(key, descending=descending, maintain_order=True).collect]
        others = [name for name in self.frame.columns if name != self.per]
        groups, column = rows.group_by(self.per), pl.col(key)
        best = pl.all().top_k_by(key, self.limit, reverse=not descending)
        plans = [
            groups.agg(best).explode(others),
            rows.filter(column.rank("ordinal", descending=descending).over(self.per) <= self.limit),
        ]
        if self.limit == 1:
            plans.append(
                groups.agg(pl.all().get(column.arg_max() if descending else column.arg_min()))
            )
        return [plan.sort(self.per, key, descending=[False, descending]).collect for plan in plans]

    def verify_keys(self, result: Any) -> None:
        """A peer need not keep ties in order."""
        table = result.to_arrow_table() if isinstance(result, duckdb.DuckDBPyRelation) else result
        if not pl.DataFrame(table)[self.key].equals(pl.Series(self.expected[self.key])):
            raise ValueError("The result's keys are not in order")
