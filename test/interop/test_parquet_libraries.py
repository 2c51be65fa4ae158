"""Parquet from pandas, Polars and DuckDB reads back equal in the library that wrote it."""

import io
import json

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from parquet_oracle import TO_PARQUET, assert_refused, check_parquet, form, opened
from polars.testing import assert_frame_equal
from servers import STREAM, from_ipc

ROWS = 3000
KEYS = np.random.default_rng(8).integers(0, 50, ROWS)


def through(server, write, **options):
    sink = io.BytesIO()
    write(sink)
    return io.BytesIO(server.sort(sink.getvalue(), **options).content)


def pandas_frame():
    grades = pd.CategoricalDtype(["unused", "low", "mid", "high"], ordered=True)
    return pd.DataFrame(
        {
            "key": KEYS,
            "grade": pd.Series(np.array(["high", "low", None, "mid"])[KEYS % 4], dtype=grades),
            "city": pd.Categorical.from_codes(KEYS % 3, ["Oslo", "Bern", "Lima", "Apia"]),
            "count": pd.array([None if key < 5 else key for key in KEYS], "UInt8"),
            "when": pd.to_datetime(KEYS, unit="D", utc=True).tz_convert("Asia/Tokyo"),
            "span": pd.to_timedelta(KEYS, unit="s"),
            "month": pd.PeriodIndex.from_ordinals(KEYS, freq="M"),
            "bin": pd.arrays.IntervalArray.from_arrays(KEYS, KEYS + 1),
            "text": [f"é{key}" for key in KEYS],
        }
    )


@pytest.mark.parametrize("compression", ["snappy", "gzip", "brotli", "lz4", "zstd", None])
@pytest.mark.parametrize("by", ["key", "grade"])
def test_pandas(server, compression, by):
    frame = pandas_frame().set_index(pd.Index(np.arange(ROWS) ** 2, name="label"))
    result = through(
        server,
        lambda sink: frame.to_parquet(sink, compression=compression),
        by=by,
        row_group_rows=1000,
    )
    pd.testing.assert_frame_equal(pd.read_parquet(result), frame.sort_values(by, kind="stable"))


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(3), pd.RangeIndex(10, 16, 2), pd.RangeIndex(3, name="id")]
)
@pytest.mark.parametrize("limit", [3, 2])
def test_a_range_of_labels_is_not_put_on_other_rows(server, index, limit):
    body = pd.DataFrame({"key": [3, 1, 2]}, index).to_parquet()
    expected = pd.DataFrame({"key": [1, 2, 3][:limit]})
    content = server.sort(body, limit=limit).content
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(content)), expected)
    stated = json.loads(opened(content).metadata.metadata[b"pandas"])["index_columns"]
    assert [(it["start"], it["stop"], it["name"]) for it in stated] in ([], [(0, limit, None)])
    arrow = from_ipc(server.sort(body, {"Accept": STREAM}, limit=limit))
    pd.testing.assert_frame_equal(arrow.to_pandas(), expected)


def polars_frame():
    key = pl.col("key")
    word = key.mod(3).replace_strict({0: "mid", 1: "high", 2: "low"})
    some = pl.when(key > 4)
    return pl.DataFrame({"key": KEYS}).with_columns(
        grade=some.then(word).cast(pl.Enum(["unused", "low", "mid", "high"])),
        word=word.cast(pl.Categorical),
        text=some.then(word + " and a tail that no view holds"),
        pair=some.then(pl.concat_arr(key, key)),
        items=some.then(pl.int_ranges(key % 4)),
        record=some.then(pl.struct(key, word=word.cast(pl.Categorical))),
        price=(key - 25).cast(pl.Decimal(10, 2)),
        huge=(key - 25).cast(pl.Int128),
        day=key.cast(pl.Date),
        time=key.cast(pl.Time),
        when=key.cast(pl.Datetime("ms", "Asia/Tokyo")),
        span=key.cast(pl.Duration("us")),
        nothing=pl.lit(None),
    )


@pytest.mark.parametrize("compression", ["zstd", "snappy", "gzip", "brotli", "lz4", "uncompressed"])
@pytest.mark.parametrize("by", ["key", "grade", "word"])
def test_polars(server, compression, by):
    frame = polars_frame()
    result = through(
        server,
        lambda sink: frame.write_parquet(
            sink, compression=compression, row_group_size=7 if compression == "lz4" else 1000
        ),
        by=by,
        row_group_rows=500,
    )
    expected = frame.sort(by, nulls_last=True, maintain_order=True)
    assert_frame_equal(pl.read_parquet(result), expected)
    for kept in (pl.col("huge") < 0, pl.col("price") < 0, pl.col("key") == 7):
        assert_frame_equal(
            pl.scan_parquet(result.getvalue()).filter(kept).collect(), expected.filter(kept)
        )


def test_polars_arrow_becomes_parquet(server):
    frame = polars_frame().drop("huge")
    result = through(server, frame.write_ipc, headers=TO_PARQUET, by="grade")
    assert_frame_equal(
        pl.read_parquet(result), frame.sort("grade", nulls_last=True, maintain_order=True)
    )


DUCKDB_ROWS = """
    SELECT i, hash(i) % 50 AS key, uuid() AS id, to_months(key::INT) + to_days(i::INT) AS span,
        (i - 99)::DECIMAL(4, 0) AS small, (i / 7)::DECIMAL(30, 5) AS large, i::HUGEINT AS huge,
        (['b', 'a'][i % 2 + 1])::ENUM('b', 'a') AS word, to_json({'i': i}) AS doc,
        TIMETZ '10:00:00+02' AS clock, to_timestamp(i) AS instant, make_timestamp_ns(i) AS nanos,
        CASE WHEN key > 4 THEN [{'a': i, 'b': MAP {'k': [key, NULL]}}] END AS nested,
        [i, key]::BIGINT[2] AS pair, {'n': i}::VARIANT AS anything,
        'POINT (1 2)'::GEOMETRY AS place
    FROM range(3000) AS numbers(i)
"""


@pytest.mark.parametrize("codec", ["snappy", "zstd", "gzip", "brotli", "lz4", "uncompressed"])
@pytest.mark.parametrize("version", ["V1", "V2"])
def test_duckdb(server, tmp_path, codec, version):
    given, result = tmp_path / "given.parquet", tmp_path / "result.parquet"
    database = duckdb.connect()
    database.execute(
        f"COPY ({DUCKDB_ROWS}) TO '{given}' (COMPRESSION {codec}, PARQUET_VERSION {version})"
    )
    by = "id" if version == "V1" else "key:desc,small"
    result.write_bytes(server.sort(given.read_bytes(), by=by, row_group_rows=500).content)

    def seen(query):
        return database.sql(query).types, database.sql(
            f"SELECT COLUMNS(*)::VARCHAR FROM ({query})"
        ).fetchall()

    for where in (
        "true",
        "small < 0 AND key = 7",
        "span > INTERVAL 40 MONTH",
        "id < '80000000-0000-0000-0000-000000000000'",
    ):
        assert seen(f"FROM '{result}' WHERE {where}") == seen(
            f"FROM '{given}' WHERE {where} ORDER BY {by.replace(':', ' ')}"
        )


def duckdb_file(folder, query, options="FORMAT parquet"):
    duckdb.sql(f"COPY ({query}) TO '{folder / 'given.parquet'}' ({options})")
    return (folder / "given.parquet").read_bytes()


@pytest.mark.parametrize("codec", ["snappy", "uncompressed"])
def test_duckdb_pages_of_deltas_are_read_in_slices(small_server, tmp_path, codec):
    query = """
        SELECT i, (hash(i) % 2000000000)::INT AS short, hash(i) AS long, md5(i::TEXT) AS text,
            CASE WHEN i % 7 > 0 THEN {'a': -i, 'b': range(i, i + i % 3)} END AS nested
        FROM range(100001) AS numbers(i)
    """
    body = duckdb_file(tmp_path, query, f"PARQUET_VERSION V2, COMPRESSION {codec}")
    assert "DELTA_BINARY_PACKED" in opened(body).metadata.row_group(0).column(0).encodings
    check_parquet(small_server, body, ["short"])


def test_duckdb_finds_a_nan_by_a_filter(server, tmp_path):
    query = "SELECT i, IF(i % 3 = 0, 'nan'::DOUBLE, i % 5) AS x FROM range(6000) AS numbers(i)"
    result = tmp_path / "result.parquet"
    result.write_bytes(server.sort(duckdb_file(tmp_path, query), by="i").content)
    assert duckdb.sql(f"SELECT count(*) FROM '{result}' WHERE x > 100").fetchall() == [(2000,)]


def test_types_that_differ_in_their_meaning_are_not_joined(server, tmp_path):
    def periods(length):
        return pd.DataFrame({"x": pd.period_range("2020-01", periods=1, freq=length)}).to_parquet()

    def categories(*names):
        sink = io.BytesIO()
        pl.DataFrame({"x": pl.Series(["a"], dtype=pl.Enum(names))}).write_parquet(sink)
        return sink.getvalue()

    def value(text):
        return duckdb_file(tmp_path, f"SELECT {text} AS x")

    for first, other in [
        (periods("D"), periods("M")),
        (categories("a", "b"), categories("c", "a")),
        (value("TIMETZ '10:00:00+00'"), value("TIME '10:00:00'")),
        (value("uuid()"), value("'sixteen bytes ...'::BLOB")),
    ]:
        assert opened(server.sort(files=form(first, first)).content).metadata.num_rows == 2
        assert_refused(server.post(files=form(first, other)), 400, "invalid_option", "another type")
