"""Each library writes with its defaults, reads the result, and checks it by its own sort."""

import io

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pytest
from oracle import check_sort
from polars.testing import assert_frame_equal
from servers import STREAM, from_ipc, to_ipc
from tables import floats, integers, random_table

ROWS = 20_000
NUMBERS = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]


def written(write):
    sink = io.BytesIO()
    write(sink)
    return sink.getvalue()


def npy(array):
    return written(lambda sink: np.save(sink, array))


def loaded(response):
    return np.load(io.BytesIO(response.content))


def test_pyarrow_feather(server):
    table = random_table(41, [pa.int32(), pa.string(), pa.list_(pa.int8())], 150_000)
    body = written(lambda sink: pyarrow.feather.write_feather(table, sink))
    response = check_sort(server, table, ["c1", "c0:desc"], body=body)
    assert pyarrow.feather.read_table(io.BytesIO(response.content)).num_rows == table.num_rows


@pytest.fixture(scope="module")
def polars_frame():
    kinds = [pa.string(), pa.float64(), pa.int8(), pa.decimal128(20, 2), pa.binary(), pa.bool_()]
    frame = pl.DataFrame(random_table(42, [*kinds, pa.list_(pa.string())], ROWS, distinct=300))
    level = pl.Series(
        ["low", "mid", "high", None] * (ROWS // 4), dtype=pl.Enum(["low", "mid", "high"])
    )
    return frame.with_columns(
        category=pl.col("c0").cast(pl.Categorical),
        level=level,
        day=pl.col("c2").cast(pl.Int32).cast(pl.Date),
        moment=(pl.col("row") * 7919 % 1000).cast(pl.Datetime("ns", "UTC")),
        pair=pl.struct("c0", "c1"),
        nothing=None,
    )


@pytest.mark.parametrize("kind", ["ipc", "ipc_stream"])
@pytest.mark.parametrize(
    "keys",
    [["c0"], ["c1"], ["c5", "c3"], ["c4"], ["category"], ["level", "day"], ["moment"]],
    ids=str,
)
def test_polars(server, polars_frame, kind, keys):
    frame = polars_frame[7:]
    body = written(getattr(frame, f"write_{kind}"))
    response = server.sort(body, by=keys, order="desc")
    from_ipc(response)
    expected = frame.sort(keys, descending=True, nulls_last=True, maintain_order=True)
    assert_frame_equal(getattr(pl, f"read_{kind}")(response.content), expected, check_exact=True)


DUCKDB_TABLE = f"""
    CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
    CREATE TABLE t AS SELECT
        i AS row,
        CASE WHEN i % 11 > 0 THEN md5((i % 700)::VARCHAR) END AS text,
        CASE i % 9 WHEN 0 THEN 'nan' WHEN 1 THEN NULL ELSE sin(i % 500) END::DOUBLE AS number,
        (hash(i) % 100000)::DECIMAL(30, 4) - 50000 AS amount,
        (hash(i) % 50)::HUGEINT * 100000000000000000000 AS huge,
        DATE '2020-01-01' + (hash(i) % 400)::INT AS day,
        TIMESTAMP '2020-01-01' + to_seconds((hash(i) % 9999)::INT) AS moment,
        md5(i::VARCHAR)::UUID AS id,
        ['sad', 'fine', 'glad'][i % 4]::mood AS mood,
        to_days(i::INT) AS span,
        [i, NULL, i % 3] AS items,
        {{'a': i, 'b': [i::VARCHAR]}} AS pair,
        MAP {{'k': i}} AS lookup,
        union_value(n := i)::UNION(n BIGINT, s VARCHAR) AS either
    FROM range({ROWS}) numbers(i)
"""


@pytest.mark.parametrize("keys", ["text", "number", "huge,day", "amount", "moment", "id"])
def test_duckdb(server, keys):
    with duckdb.connect() as database:
        database.execute(DUCKDB_TABLE)
        body = to_ipc(list(pa.RecordBatchReader.from_stream(database.table("t"))))
        result = from_ipc(server.sort(body, by=keys, order="desc"))
        order = ", ".join(f"{key} DESC" for key in keys.split(","))
        expected = pa.table(database.sql(f"FROM t ORDER BY {order}, row"))
        assert result.schema == expected.schema
        # As text, so that NaN equals NaN.
        rows = [
            database.from_arrow(table).project("COLUMNS(*)::VARCHAR")
            for table in (result, expected)
        ]
        assert pa.table(rows[0]).equals(pa.table(rows[1]))


@pytest.mark.parametrize("keys", [["text"], ["number"], ["size", "count"], ["moment"]], ids=str)
def test_pandas(server, keys):
    rng = np.random.default_rng(43)
    frame = pd.DataFrame(
        {
            "text": rng.choice(np.array(["b", "a", "é", "", None]), ROWS),
            "number": rng.choice([0.5, -1.0, np.nan, np.inf], ROWS),
            "count": pd.array(rng.choice(np.array([1, 2**62 + 1, 2**62, None]), ROWS), "Int64"),
            "size": pd.Categorical(rng.choice(list("SML"), ROWS), list("SML"), ordered=True),
            "moment": pd.to_datetime(rng.integers(0, 999, ROWS), utc=True),
        },
        index=pd.Index(rng.permutation(ROWS), name="label"),
    )
    response = server.sort(written(frame.to_feather), by=keys, order="desc")
    from_ipc(response)
    expected = frame.sort_values(keys, ascending=False, kind="stable")
    pd.testing.assert_frame_equal(pd.read_feather(io.BytesIO(response.content)), expected)


def numbers(dtype, seed=44):
    generate = floats if dtype[0] == "f" else integers
    return generate(np.random.default_rng(seed), dtype, ROWS)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", NUMBERS)
def test_numpy_save(server, dtype, order):
    keys = numbers(dtype).astype(order + dtype)
    expected = np.argsort(keys, stable=True)
    result = loaded(server.sort(npy(keys)))
    np.testing.assert_array_equal(result, keys[expected], strict=True)
    bits = f"u{keys.itemsize}"
    np.testing.assert_array_equal(np.sort(result.view(bits)), np.sort(keys.view(bits)))
    np.testing.assert_array_equal(loaded(server.sort(npy(keys), output="indices")), expected)


@pytest.mark.parametrize("dtype", ["M8[ns]", "M8[D]", "M8[Y]", ">M8[s]", "m8[us]", "m8[15m]", "?"])
def test_numpy_times_and_bools(server, dtype):
    keys = numbers("i8").astype(dtype)
    np.testing.assert_array_equal(loaded(server.sort(npy(keys))), np.sort(keys), strict=True)


@pytest.mark.parametrize(("order", "endian"), [("<", "little"), (">", "big")])
@pytest.mark.parametrize("dtype", [dtype for dtype in NUMBERS if dtype != "f2"])
def test_numpy_tobytes(server, dtype, order, endian):
    keys = numbers(dtype).astype(order + dtype)
    response = server.sort(keys.tobytes(), dtype=keys.dtype.name, endian=endian, order="desc")
    np.testing.assert_array_equal(np.frombuffer(response.content, keys.dtype), np.sort(keys)[::-1])


def test_numpy_columns_as_parts(server):
    group, score, day = numbers("i1"), numbers("f4"), np.arange(ROWS).astype("M8[D]")
    files = {"group": npy(group), "score": score.tobytes(), "day": npy(day)}
    response = server.sort({"dtype.score": "float32", "by": "group,score"}, files=files)
    result, rows = from_ipc(response), np.lexsort([score, group])
    for name, column in {"group": group, "score": score, "day": day}.items():
        np.testing.assert_array_equal(result[name].to_numpy(), column[rows], strict=True)


def test_numpy_to_arrow_and_back(server):
    keys = numbers("i8").astype("M8[us]")
    table = from_ipc(server.sort(npy(keys), {"Accept": STREAM}))
    assert table.column(0).equals(pa.chunked_array([np.sort(keys)]))
    result = loaded(server.sort(to_ipc(table), {"Accept": "application/x-npy"}))
    np.testing.assert_array_equal(result, np.sort(keys), strict=True)


def test_a_format_that_we_do_not_read_is_named(server):
    response = server.post(written(lambda sink: np.savez(sink, [2, 1])), by="a")
    assert response.status_code == 415
    assert ".npz" in response.json()["detail"]
