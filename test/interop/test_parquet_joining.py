"""Several Parquet or Arrow files as one table."""

import base64
import json

import polars as pl
import pyarrow as pa
import pytest
from parquet_oracle import (
    TO_PARQUET,
    assert_refused,
    check_parquet,
    form,
    opened,
    read,
    to_parquet,
)
from servers import STREAM, from_ipc, to_ipc


@pytest.mark.parametrize("write", [to_parquet, to_ipc])
def test_a_later_file_may_bring_nulls(server, write):
    def table(keys, nullable):
        item = pa.field("element", pa.int64(), nullable)
        fields = [pa.field("k", pa.int64(), nullable), pa.field("l", pa.list_(item), nullable)]
        return pa.table([keys, [[key] for key in keys]], schema=pa.schema(fields))

    files = form(write(table([2], False)), write(table([None, 1], True)))
    content = server.sort(headers=TO_PARQUET, files=files, by="k").content
    assert read(content) == table([1, 2, None], True)
    assert pl.read_parquet(content).to_dict(as_series=False) == read(content).to_pydict()


@pytest.mark.parametrize(
    ("counts", "index"), [([128], 8), ([100, 100, 100], 32), ([100, 200], 32), ([200, 100], 16)]
)
def test_categories_get_an_index_that_names_them_all(server, counts, index):
    def table(place, count):
        words = [f"{place}-{at:03}" for at in range(count)]
        indices = pa.array(range(count), pa.int8() if count <= 128 else pa.int16())
        return pa.table({"w": pa.DictionaryArray.from_arrays(indices, words)})

    tables = [table(*entry) for entry in enumerate(counts)]
    result = read(server.sort(files=form(*map(to_parquet, tables)), order="desc").content)
    words = [word for own in tables for word in own["w"].to_pylist()]
    assert result["w"].to_pylist() == words[::-1]
    assert result["w"].type.index_type.bit_width == index


@pytest.mark.parametrize("write", [to_parquet, to_ipc, lambda table: to_ipc(table, file=True)])
def test_several_files_are_one_table(server, write):
    def table(keys, words, **changes):
        return pa.table({"k": keys, "w": pa.array(words).dictionary_encode(), **changes})

    first, second = table([2, 1], ["a", "b"]), table([1, 2], ["c", "a"])
    files = form(write(first), write(first.slice(0, 0)), write(second))
    result = from_ipc(server.sort(headers={"Accept": STREAM}, files=files, by="k"))
    assert result.to_pydict() == {"k": [1, 1, 2, 2], "w": ["b", "c", "a", "a"]}
    for odd in (
        table([1], ["a"], k=[1.5]),
        table([1], ["a"], extra=[1]),
        second.rename_columns(["k", "v"]),
    ):
        response = server.post(files=form(write(first), write(odd)), by="k")
        assert_refused(response, 400, "invalid_option", '"f1"', "first file")


def test_files_of_other_formats_or_units_are_not_joined(server):
    seconds, nanoseconds = (
        pa.table({"d": pa.array([1], pa.duration(unit))}) for unit in ("s", "ns")
    )
    for other in (to_parquet(nanoseconds), to_ipc(seconds)):
        assert_refused(
            server.post(files=form(to_parquet(seconds), other)), 400, "invalid_option", '"f1"'
        )


def test_geoparquet_stays_true(server):
    def file_of(**column):
        geo = {
            "version": "1.1.0",
            "primary_column": "g",
            "columns": {"g": {"encoding": "WKB", **column}},
        }
        return to_parquet(
            pa.table({"k": [2, 1], "g": [b"a", b"b"]}, metadata={"geo": json.dumps(geo)})
        )

    points = file_of(bbox=[0, 0, 1, 1], geometry_types=["Point"])
    check_parquet(server, points, ["k"])
    content = server.sort(
        files=form(points, file_of(bbox=[5, 5, 6, 6], geometry_types=["Polygon"])), by="k"
    ).content
    stored = opened(content).metadata.metadata
    hint = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored[b"ARROW:schema"])))
    for metadata in (stored, hint.metadata):
        assert json.loads(metadata[b"geo"])["columns"]["g"] == {
            "encoding": "WKB",
            "geometry_types": ["Point", "Polygon"],
        }
    response = server.post(files=form(points, file_of(crs={"id": 3857})), by="k")
    assert_refused(response, 400, "invalid_option", "crs")
