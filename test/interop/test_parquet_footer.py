"""What the footer of a Parquet result says: its statistics, its order and its codec."""

import decimal

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from parquet_oracle import assert_refused, check_parquet, groups_of, to_parquet
from servers import STREAM


def test_a_filter_on_the_key_needs_only_the_row_groups_that_hold_it(server, tmp_path):
    keys = np.random.default_rng(2).permutation(400_000)
    table = pa.table({"name": (keys % 1000).astype(str), "key": keys})
    content = check_parquet(server, to_parquet(table), ["key"]).content
    assert [group.num_rows for group in groups_of(content)] == [122_880] * 3 + [31_360]
    (tmp_path / "sorted.parquet").write_bytes(content)
    [fragment] = ds.dataset(tmp_path / "sorted.parquet").get_fragments()
    wanted = (ds.field("key") >= 245_759) & (ds.field("key") < 300_000)
    assert [part.row_groups[0].id for part in fragment.split_by_row_group(wanted)] == [1, 2]


def test_statistics_are_those_of_the_values(server):
    cents = [decimal.Decimal(text) for text in ("-300.01", "2.50", "0.01")]
    table = pa.table(
        {
            "price": pa.array([*cents, None], pa.decimal128(7, 2)),
            "count": pa.array([1, 2**32 - 1, 5, 7], pa.uint32()),
            "word": pa.DictionaryArray.from_arrays([2, 1, 1, 2], ["a", "z", "m"]),
        }
    )
    [group] = groups_of(check_parquet(server, to_parquet(table), ["count"]).content)
    found = [group.column(at).statistics for at in range(3)]
    assert [(it.min, it.max, it.null_count) for it in found] == [
        (cents[0], cents[1], 1),
        (1, 2**32 - 1, 0),
        ("m", "z", 0),
    ]


@pytest.mark.parametrize(
    ("by", "stated"),
    [
        ("n:desc:nulls_first,x", [(2, True, True), (3, False, False)]),
        ("n,nan,x", [(2, False, False)]),
        ("grade,n", []),
        ("flag", []),
    ],
)
def test_the_order_is_stated_as_far_as_parquet_can(server, by, stated):
    table = pa.table(
        {
            "pair": [{"a": 1, "b": 2}] * 3,
            "n": [2, None, 1],
            "x": [0.5, float("inf"), None],
            "nan": [0.5, 1.0, float("nan")],
            "grade": pa.DictionaryArray.from_arrays([0, 1, 0], ["low", "high"], ordered=True),
            "flag": pa.array([2, 1, 0], pa.int8()).view(pa.bool8()),
        }
    )
    body = to_parquet(table, sorting_columns=[pq.SortingColumn(0)])
    for group in groups_of(server.sort(body, by=by, row_group_rows=1).content):
        assert group.sorting_columns == tuple(pq.SortingColumn(*column) for column in stated)


@pytest.mark.parametrize("rows", [4, 4000])
def test_no_bounds_leave_out_a_nan_or_are_cut_short(server, rows):
    x = pa.array(np.where(np.arange(rows) == rows - 1, np.nan, np.arange(rows) % 2))
    table = pa.table(
        {
            "k": range(rows),
            "x": x,
            "half": x.cast(pa.float16()),
            "items": pa.ListArray.from_arrays(range(rows + 1), x),
            "wide": pa.array([b"a" * 65] * rows, pa.binary(65)),
        }
    )
    groups = groups_of(server.sort(to_parquet(table), by="k", row_group_rows=rows // 2).content)
    bounded = [[group.column(at).statistics.has_min_max for at in range(5)] for group in groups]
    assert bounded[0][:3] == [True] * 3
    assert bounded[1] == [True, False, False, False, False]


def test_compression_is_the_uploads_unless_it_is_named(server):
    table = pa.table({"a": [2, 1], "b": [3, 4]})
    body = to_parquet(table, compression={"a": "brotli", "b": "gzip"})
    names = {
        None: "BROTLI",
        "none": "UNCOMPRESSED",
        "snappy": "SNAPPY",
        "zstd": "ZSTD",
        "gzip": "GZIP",
        "lz4": "LZ4",
    }
    for compression, name in names.items():
        [group] = groups_of(check_parquet(server, body, ["a"], compression=compression).content)
        assert [group.column(at).compression for at in range(2)] == [name, name]
    response = server.post(body, {"Accept": STREAM}, by="a", compression="zstd")
    assert_refused(response, 400, "invalid_option", "compression")
    assert_refused(server.post(body, by="a", row_group_rows=0), 400, "invalid_option")
