"""Several Parquet or Arrow files as one table."""

from functools import partial

import polars as pl
import pyarrow as pa
import pytest
from parquet_oracle import (
    TO_PARQUET,
    assert_refused,
    form,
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


def table_with_ids(**changes):
    ids = {"k": 1, "s": 2, "inner": 3, "l": 4, "element": 5, "m": 6, "value": 7} | changes

    def field(name, kind):
        return pa.field(name, kind, metadata=ids[name] and {"PARQUET:field_id": str(ids[name])})

    number = pa.int64()
    fields = [
        field("k", number),
        field("s", pa.struct([field("inner", number)])),
        field("l", pa.list_(field("element", number))),
        field("m", pa.map_(number, field("value", number))),
    ]
    return pa.table([[1], [{"inner": 1}], [[1]], [[(1, 1)]]], schema=pa.schema(fields))


@pytest.mark.parametrize("write", [to_parquet, partial(to_parquet, store_schema=False), to_ipc])
@pytest.mark.parametrize("name", ["k", "s", "inner", "l", "element", "m", "value"])
def test_files_whose_field_ids_differ_are_not_joined(server, write, name):
    same, none, odd = (write(table_with_ids(**ids)) for ids in ({}, {name: None}, {name: 9}))
    joined = server.sort(None, TO_PARQUET, files=form(same, none, same), by="k")
    assert read(joined.content).num_rows == 3
    for files in (form(same, odd), form(none, same, odd)):
        response = server.post(files=files, by="k")
        assert_refused(response, 400, "invalid_option", f'{name}"', "field id")


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY"])
def test_categories_in_other_pages_keep_their_index(server, encoding):
    words = pa.DictionaryArray.from_arrays(pa.array([1, 0] * 200, pa.int8()), ["a", "b"])
    body = to_parquet(pa.table({"w": words}), use_dictionary=False, column_encoding=encoding)
    found = from_ipc(server.sort(body, {"Accept": STREAM}))["w"]
    assert (found.type, found.to_pylist()) == (words.type, ["a"] * 200 + ["b"] * 200)


# The two have one CRC-32, and their first 70 bytes in common.
TWINS = [
    "https://example.com/" + "x" * 50 + end for end in ("d64dc7d4ea2a8b31", "682c4d5ea4a84813")
]


@pytest.mark.parametrize(("shared", "index"), [(126, pa.int8()), (127, pa.int32())])
def test_an_index_is_widened_only_for_more_categories_than_it_can_name(server, shared, index):
    lists = [[*map(str, range(shared)), twin] for twin in TWINS] * 20
    codes = pa.array(range(shared + 1), pa.int8())
    tables = [pa.table({"w": pa.DictionaryArray.from_arrays(codes, own)}) for own in lists]
    found = from_ipc(server.sort(headers={"Accept": STREAM}, files=form(*map(to_parquet, tables))))
    assert found["w"].type.index_type == index
    assert found["w"].to_pylist() == sorted(word for own in lists for word in own)
    stored = read(server.sort(files=form(*map(to_parquet, tables))).content)
    assert stored["w"].to_pylist() == found["w"].to_pylist()
