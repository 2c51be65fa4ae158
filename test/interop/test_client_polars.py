"""Polars columns and names that do not survive a plain trip through Arrow."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal, assert_series_equal

import ogive


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


def test_objects_come_back_as_themselves(client):
    things = [object(), {"a": 1}, None]
    frame = pl.DataFrame({"key": [2, 3, 1], "thing": pl.Series(things, dtype=pl.Object)})
    result = client.sort(frame, "key:desc")
    assert result.schema == frame.schema
    assert list(map(id, result["thing"])) == [id(things[row]) for row in (1, 0, 2)]


def test_objects_as_a_key(client):
    series = pl.Series("big", [2**200, None, -1, 0.5, -1], dtype=pl.Object)
    result = client.sort(series, distinct=True)
    assert (result.name, result.dtype) == ("big", pl.Object)
    assert result.to_list() == [-1, 0.5, 2**200, None]
    assert client.sort(series, output="indices", nulls="first").to_list() == [1, 2, 4, 3, 0]
    assert client.sort(series, limit=0).dtype == pl.Object


@pytest.mark.parametrize("wide", [pl.Int64, pl.Int128, pl.UInt128], ids=str)
def test_nested_keys(client, wide):
    big = 2**62 if wide == pl.Int64 else 2**100
    ascending = {
        pl.List(wide): [[], [1], [1, 2], [1, big], [1, None], [big], [None], None],
        pl.Array(wide, 2): [[1, 2], [1, big], [big, 0], [None, 0], None],
        pl.Struct({"^a$": pl.List(wide), "b": wide}): [
            {"^a$": [1], "b": 2},
            {"^a$": [1], "b": big},
            {"^a$": [big], "b": 1},
            {"^a$": None, "b": None},
            None,
        ],
    }
    for dtype, values in ascending.items():
        series = pl.Series("key", values[::-1], dtype=dtype)
        assert client.sort(series).to_list() == values
    assert client.sort(series, "key.b:desc", output="indices").to_list() == [3, 4, 2, 0, 1]


@pytest.mark.parametrize("payload", [pl.Int64, pl.Int128])
def test_a_key_without_an_order_is_refused_by_name(client, payload):
    key = pl.Series([object(), object()], dtype=pl.Object)
    frame = pl.DataFrame({"other": pl.Series([1, 2], dtype=payload), "mine": key})
    with pytest.raises(ogive.RequestError, match=r"""['"]mine['"]""") as caught:
        client.sort(frame, "mine")
    assert caught.value.code == "unsortable_column"


@pytest.mark.parametrize("name", ["", "a\0b", "a,b:desc"])
def test_names_are_kept(client, name):
    assert_series_equal(client.sort(pl.Series(name, [3, 1, 2])), pl.Series(name, [1, 2, 3]))
    frame = pl.DataFrame({"x": [2, 1], "column_0": [3, 4]}).rename({"x": name})
    assert_frame_equal(client.sort(frame, name), frame.reverse())


@pytest.mark.parametrize("dtype", [pl.Int128, pl.UInt128])
def test_128_bit_integers(client, dtype):
    wide = pl.Series("wide", [2**100, 1, None, 2**64], dtype=dtype)
    frame = pl.DataFrame({"key": [3, 2, 1, 0], "wide": wide}).with_columns(
        items=pl.concat_list("wide"), record=pl.struct("wide")
    )
    assert_frame_equal(client.sort(frame, "key"), frame.reverse())
    assert_frame_equal(client.sort(frame, "wide"), frame[[1, 3, 0, 2]])


@pytest.mark.parametrize("payload", [pl.Int64, pl.Int128])
def test_no_column_stays_flagged_as_sorted(client, payload):
    frame = pl.DataFrame({"key": [2, 3, 1], "id": pl.Series([1, 2, 3], dtype=payload)}).sort("id")
    ids = client.sort(frame, "key")["id"]
    assert (ids.to_list(), ids.max(), ids.sort().to_list()) == ([3, 1, 2], 3, [1, 2, 3])


@pytest.mark.parametrize("name", ["^a$", "*", ""])
@pytest.mark.parametrize("dtype", [pl.Int128, pl.Extension("test.wide", pl.Int128)], ids=str)
def test_a_wide_key_whose_name_looks_like_a_pattern(client, name, dtype):
    key = pl.Series([2**100, -1, 2], dtype=pl.Int128)
    key = key if dtype == pl.Int128 else key.ext.to(dtype)
    frame = pl.DataFrame({name: key, "row": [0, 1, 2]})
    result = client.sort(frame, name)
    assert (result.schema, result["row"].to_list()) == (frame.schema, [1, 2, 0])
