"""ogive.Client with each kind of container."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracle import assert_rows, expected_order
from polars.testing import assert_frame_equal, assert_series_equal
from tables import ALL_TYPES, KEY_TYPES, random_request, random_table

import ogive


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


@pytest.mark.parametrize("seed", range(8))
def test_table_with_random_options(client, seed):
    table = random_table(seed, ALL_TYPES, [0, 900][seed > 0], distinct=20)
    request = random_request(seed, len(KEY_TYPES)) | {"output": "rows"}
    assert_rows(client.sort(table, **request), table, expected_order(table, **request))


def test_report(client, server):
    assert client.last_report is None
    client.sort(np.random.default_rng(1).random(200_000), model="tree", limit=150_000, threads=1)
    report = client.last_report
    assert (report["state"], report["rows"], report["rows_out"]) == ("done", 200_000, 150_000)
    assert (report["model"]["kind"], report["threads"]) == ("tree", 1)
    assert report.keys() == ogive.Report.__required_keys__
    assert report["model"].keys() == ogive.Report.__annotations__["model"].__annotations__.keys()
    assert server.request("GET", f"/v1/jobs/{report['id']}").json()["rows"] == 200_000


def test_the_report_of_text_has_every_declared_field(client, tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("name,age\nb,10\n\na,9\n")
    report = client.sort_file(source, tmp_path / "out.csv", by="age")
    of_datasets = {"progress", "files_in", "files_out", "error"}
    assert report.keys() == ogive.Report.__annotations__.keys() - of_datasets
    assert (report["keys"], report["blank_lines"]) == ([{"name": "age", "type": "number"}], 1)


def test_threads_each_see_their_own_report(client):
    def rows_reported(count):
        assert client.sort(np.arange(count), order="desc")[0] == count - 1
        return client.last_report["rows"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rows_reported, range(1, 41))) == list(range(1, 41))
    assert client.last_report is None


def test_a_reader_is_read_lazily(client):
    table = random_table(2, [pa.string(), pa.float64()], 50_000)
    result = client.sort(table.to_reader(max_chunksize=999), by="c1:desc,c0")
    assert isinstance(result, pa.RecordBatchReader)
    assert client.last_report is None
    assert_rows(result.read_all(), table, expected_order(table, ["c1:desc", "c0"]))
    assert client.last_report["rows_out"] == 50_000


@pytest.mark.parametrize(
    "build",
    [pa.array, lambda x: pa.chunked_array([x[:1], x[1:]]), lambda x: pa.record_batch({"x": x})],
    ids=["Array", "ChunkedArray", "RecordBatch"],
)
def test_other_pyarrow_containers(client, build):
    assert client.sort(build(["b", None, "a"])).equals(build(["a", "b", None]))
    assert len(client.sort(build(["b", "a"]), limit=0)) == 0


def test_any_arrow_c_stream(client):
    with duckdb.connect() as database:
        result = client.sort(database.sql("SELECT i * 7 % 10 AS n FROM range(10) t(i)"), "n:desc")
        assert database.from_arrow(result).fetchall() == [(n,) for n in range(9, -1, -1)]


def test_polars(client):
    frame = pl.DataFrame(
        {
            "level": pl.Series(["high", "low", None, "low"], dtype=pl.Enum(["low", "high"])),
            "tag": pl.Series(["y", "x", "x", "z"], dtype=pl.Categorical),
            "text": ["a string longer than twelve bytes", "b", None, "c"],
            "items": [[1], [], None, [2, 3]],
        }
    )
    expected = frame.sort("level", "tag", descending=[False, True], nulls_last=True)
    assert_frame_equal(client.sort(frame, by=["level", "tag:desc"]), expected)
    assert_frame_equal(client.sort(frame.clear(), by="tag"), frame.clear())
    assert_series_equal(client.sort(frame["text"]), frame["text"].sort(nulls_last=True))


PANDAS = pd.DataFrame(
    {
        "a,b": [2.0, np.nan, 1.0, 2.0],
        7: ["x", "y", None, "z"],
        "anything": [object(), 1, "two", {3}],
        "when": pd.to_datetime([3, None, 1, 2], utc=True),
    },
    index=pd.Index([40, 10, 30, 20], name="label"),
)


@pytest.mark.parametrize(
    ("by", "columns", "ascending"),
    [
        ("a,b", ["a,b"], True),
        (["a,b:DESC", "7:desc"], ["a,b", 7], False),
        ("when:desc,7", ["when", 7], [False, True]),
        ("label", ["label"], True),
    ],
)
def test_pandas_keeps_the_index_and_every_dtype(client, by, columns, ascending):
    expected = PANDAS.sort_values(columns, ascending=ascending, kind="stable")
    pd.testing.assert_frame_equal(client.sort(PANDAS, by=by), expected)


def test_pandas_series_and_options(client):
    series = PANDAS["a,b"]
    expected = series.sort_values(na_position="first").drop_duplicates()
    pd.testing.assert_series_equal(client.sort(series, nulls="first", distinct=True), expected)
    assert client.sort(series, output="indices", limit=3).tolist() == [2, 0, 3]
    assert client.sort(PANDAS, "when", output="indices")["index"].tolist() == [2, 3, 0, 1]
    pd.testing.assert_frame_equal(client.sort(PANDAS[:0], "when"), PANDAS[:0])


@pytest.mark.parametrize("dtype", ["f8", ">f4", "i1", "u8", "?", "M8[ns]", "m8[D]"])
@pytest.mark.parametrize("rows", [0, 1, 1000])
def test_numpy(client, dtype, rows):
    keys = np.random.default_rng(3).integers(0, 100, rows).astype(dtype)
    result = client.sort(keys)
    np.testing.assert_array_equal(result, np.sort(keys), strict=True)
    assert result.flags.writeable
    indices = client.sort(keys, output="indices")
    np.testing.assert_array_equal(indices, np.argsort(keys, stable=True))


def test_numpy_with_strides(client):
    keys = np.random.default_rng(4).random((2_500_000, 2))[::-1, 1]
    np.testing.assert_array_equal(client.sort(keys), np.sort(keys))


COPIES = """
import sys, tracemalloc, numpy as np, pyarrow as pa, ogive
keys = np.random.default_rng(6).random(4_000_000)
batches = pa.table({"x": keys}).to_batches(100_000)
data = {
    "numpy": keys,
    "table": pa.Table.from_batches(batches),
    "reader": pa.RecordBatchReader.from_batches(batches[0].schema, batches),
}[sys.argv[2]]
tracemalloc.start()
result = ogive.Client(sys.argv[1]).sort(data)
assert (sum(map(len, result)) if sys.argv[2] == "reader" else len(result)) == len(keys)
print((tracemalloc.get_traced_memory()[1] + pa.default_memory_pool().max_memory()) / keys.nbytes)
"""


@pytest.mark.parametrize(("kind", "most"), [("numpy", 1.1), ("table", 1.1), ("reader", 0.6)])
def test_only_the_result_is_allocated(server, kind, most):
    copies = subprocess.check_output([sys.executable, "-c", COPIES, server.url, kind])
    assert float(copies) < most
