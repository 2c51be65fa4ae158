"""Files of apache/parquet-testing, from the folder that OGIVE_PARQUET_FILES names."""

import os
from pathlib import Path

import pyarrow as pa
import pytest
from oracle import assert_rows, expected_order
from order_oracle import check_order
from parquet_oracle import assert_refused, check_parquet, read
from servers import STREAM, from_ipc
from tables import has_order

FOLDER = os.environ.get("OGIVE_PARQUET_FILES")
FILES = sorted(Path(FOLDER).glob("*.parquet")) if FOLDER else []
OUT_OF_RANGE = "int96_from_spark"
# pyarrow refuses its map, whose keys are optional.
UNREADABLE = "incorrect_map_schema"
READABLE = [path for path in FILES if path.stem not in (OUT_OF_RANGE, UNREADABLE)]

pytestmark = pytest.mark.skipif(not FOLDER, reason="OGIVE_PARQUET_FILES is not set")


def test_the_folder_has_files():
    assert READABLE, f"no *.parquet under {FOLDER}"


@pytest.mark.parametrize("path", READABLE, ids=[path.name for path in READABLE])
def test_by_each_column(server, path):
    body = path.read_bytes()
    table = read(body)
    scalars = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    for at, name in enumerate(scalars):
        check_parquet(server, body, [name], order=["asc", "desc"][at % 2])
    for name in set(table.column_names) - set(scalars):
        if has_order(table[name].type):
            check_order([server], table, body=body, by=[name], output="indices")
        else:
            assert_refused(server.post(body, by=name), 400, "unsortable_column")
    for name in scalars[:1]:
        result = from_ipc(server.sort(body, {"Accept": STREAM}, by=name))
        assert result.schema.types == table.schema.types
        rows = expected_order(table, [name])
        assert_rows(pa.table(result.columns, schema=table.schema), table, rows)


def test_int96_from_spark_keeps_times_that_spark_let_wrap(server):
    body = (Path(FOLDER) / f"{OUT_OF_RANGE}.parquet").read_bytes()
    # As the notes of parquet-testing give them.
    stated = [1704070800000000, 1704141296123456, 1735599600000000, 253402225200000000]
    stated += [9089380393200000000, None]
    for given in (body, server.sort(body, order="desc").content):
        times = from_ipc(server.sort(given, {"Accept": STREAM}))["a"]
        assert (times.type.unit, times.cast(pa.int64()).to_pylist()) == ("us", stated)
    assert read(server.sort(body).content) == read(body).take([1, 0, 3, 2, 5, 4])
