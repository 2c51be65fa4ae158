"""The forms that `by` may take in ogive.Client."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ogive

COLUMNS = {"a": [1, 2, 2], "a:desc": [0, 1, 2], "b": [5, 7, 6]}


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


@pytest.mark.parametrize("build", [pa.table, pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize(("down", "up"), [("desc", "asc"), ("descending", "Ascending")])
def test_a_mapping_gives_directions(client, build, down, up):
    result = client.sort(build(COLUMNS), {"a": down, "b": up}, order="desc")
    assert pa.table(result)["b"].to_pylist() == [6, 7, 5]


def test_a_mapping_with_other_containers(client):
    assert client.sort(np.arange(3), {"value": "desc"}).tolist() == [2, 1, 0]
    assert client.sort(pd.DataFrame({0: [1, 2], "0": [2, 1]}), {0: "desc"})[0].tolist() == [2, 1]
    with duckdb.connect() as database:
        result = client.sort(database.sql("FROM range(3) t(i)"), {"i": "desc"})
        assert result.read_all()["i"].to_pylist() == [2, 1, 0]


@pytest.mark.parametrize("build", [pa.table, pd.DataFrame])
@pytest.mark.parametrize(
    ("by", "message"),
    [
        ({"a": True}, "maps 'a' to True"),
        ({"a": "down"}, "maps 'a' to 'down'"),
        ({"a,b": "desc"}, "matches no column"),
        ({"a", "b"}, "is a set"),
        (frozenset("ab"), "is a set"),
    ],
)
def test_unclear_keys_are_refused(client, build, by, message):
    with pytest.raises(ogive.RequestError, match=message) as refusal:
        client.sort(build(COLUMNS), by)
    assert refusal.value.code == "invalid_option"


def test_a_set_of_one_key_is_clear(client):
    assert client.sort(pa.table(COLUMNS), {"b"})["b"].to_pylist() == [5, 6, 7]


def _as_pandas(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


def _as_wide_polars(table):
    return pl.from_arrow(table).with_columns(wide=pl.lit(1, pl.Int128))


@pytest.mark.parametrize("build", [pa.table, _as_pandas, _as_wide_polars, duckdb.from_arrow])
@pytest.mark.parametrize(
    ("by", "rows"),
    [
        ("s.a", [2, 1, 0]),  # A column, although there is such a field too.
        ("s.t.u:desc", [2, 0, 1]),
        ({"s.t.u": "desc"}, [2, 0, 1]),
        ("s.x,y:nulls_first", [1, 2, 0]),
        ("s.z,k", [1, 0, 2]),  # Two columns, although there is such a field too.
    ],
)
def test_fields_of_structs(client, build, by, rows):
    structs = [
        {"a": 1, "t": {"u": 1}, "x,y": 2, "z,k": 1},
        None,
        {"a": 2, "t": {"u": 2}, "x,y": 1, "z,k": 0},
    ]
    table = pa.table({"s": structs, "s.a": [3, 2, 1], "s.z": [1, 1, 2], "k": [1, 0, 0]})
    result = client.sort(build(table), by, output="indices")
    assert pa.table(result)["index"].to_pylist() == rows


def test_fields_of_records(client):
    records = np.array([((2, "a"),), ((1, "B"),), ((1, "a"),)], [("s", [("n", "i4"), ("t", "U1")])])
    assert client.sort(records, "s.t:nocase,s.n", output="indices").tolist() == [2, 0, 1]
    assert client.sort(records, "s:nocase", output="indices").tolist() == [2, 1, 0]


@pytest.mark.parametrize("build", [pa.table, pd.DataFrame])
def test_groups_with_keys_too_long_for_a_url(client, build):
    columns = {f"{i:030}": [0, 0, 0] for i in range(300)} | {"g": [2, 1, 2], "x": [1, 2, 3]}
    result = client.sort(build(columns), "x:desc", per=list(columns)[:-1], limit=1)
    assert pa.table(result)["x"].to_pylist() == [2, 3]


@pytest.mark.parametrize("count", [700, 4000])
def test_records_with_very_many_fields(client, count):
    records = np.zeros(3, [(f"f{i}", "i1") for i in range(count)])
    records[f"f{count - 1}"] = [2, 0, 1]
    records["f0"] = [0, 1, 0]
    assert client.sort(records).tobytes() == records[[2, 0, 1]].tobytes()


def test_very_many_keys_of_a_table_or_a_reader(client):
    names = [f'é, "column"\r\n{i}' for i in range(1100)]
    table = pa.table([[0, 0, 0]] * 999 + [[1, 3, 2]] * 101, names)
    by = [f"{name}:desc" for name in names]
    assert client.sort(table, by[:1023]).equals(table.take([1, 2, 0]))
    assert client.sort(table.to_reader(), by[:1023]).read_all().equals(table.take([1, 2, 0]))
    with pytest.raises(ogive.RequestError, match="by is too long"):
        client.sort(table, by)


def test_arrays_as_objects_are_refused_with_a_way_out(client):
    table = pa.table({"l": [[2, 1], [1, 3]]})
    with pytest.raises(ogive.RequestError, match="ArrowDtype"):
        client.sort(table.to_pandas(), "l")
    assert list(client.sort(table.to_pandas(types_mapper=pd.ArrowDtype), "l").index) == [1, 0]


def test_a_column_of_nulls_takes_any_order_of_strings(client):
    frame = pd.DataFrame({"s": [np.nan, np.nan], "n": [2, 1]})
    assert list(client.sort(frame, "s:nocase,n").index) == [1, 0]
