"""`:nocase`, `:natural`, `locale` and `per` in every container of ogive.Client."""

import re
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import ogive

WORDS = ["v10", "Öl", "V9", "Zon", "STRASSE", "v9", "orm", "Straße"]
GERMAN = ["Öl", "orm", "STRASSE", "Straße", "v10", "v9", "V9", "Zon"]
IDS = list(range(len(WORDS)))


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


def table():
    return pa.table({"word": WORDS, "id": IDS})


def pandas_of(dtype):
    return pd.DataFrame({"word": pd.Series(WORDS, dtype=dtype), "id": IDS})


def polars_of(dtype, ids=pl.Int128):
    return pl.DataFrame({"word": pl.Series(WORDS, dtype=dtype), "id": pl.Series(IDS, dtype=ids)})


def records_of(dtype):
    return np.array(list(zip(WORDS, IDS, strict=True)), [("word", dtype), ("id", "i4")])


def relation_of(word):
    return duckdb.from_arrow(table()).project(f"{word} AS word, id")


def labelled():
    return pa.Table.from_pandas(pandas_of("str").set_axis(pd.RangeIndex(5, 5 + len(WORDS))))


PLAIN = {
    "table": table,
    "reader": lambda: table().to_reader(),
    "table with a range index": labelled,
    "polars": lambda: polars_of(pl.String, pl.Int64),
    "polars keys": lambda: polars_of(pl.Categorical),
    "polars objects": lambda: polars_of(pl.Object),
    "pandas": lambda: pandas_of("str"),
    "pandas objects": lambda: pandas_of(object),
    "pandas categories": lambda: pandas_of("category"),
    "pandas index": lambda: pandas_of(object).set_index("word"),
    "records": lambda: records_of("U8"),
    "records of objects": lambda: records_of(object),
    "duckdb": lambda: relation_of("word"),
    "duckdb collated": lambda: relation_of("word COLLATE noaccent"),
}
ORDERED = {
    "polars enum": lambda: polars_of(pl.Enum(WORDS)),
    "pandas ordered": lambda: pandas_of(pd.CategoricalDtype(WORDS, ordered=True)),
    "duckdb enum": lambda: relation_of(f"word::ENUM{tuple(WORDS)}"),
}
CONTAINERS = PLAIN | ORDERED


def rows_of(client, data, by=None, **options):
    result = client.sort(data, by, output="indices", **options)
    return result.tolist() if isinstance(result, np.ndarray) else pa.table(result)[0].to_pylist()


def natural(word):
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), word)


@pytest.mark.parametrize("name", CONTAINERS)
def test_modifiers(client, name):
    for by, key in {
        "word:nocase": str.casefold,
        "word:natural": natural,
        "word:natural:asc:NOCASE:nulls_first": lambda word: natural(word.casefold()),
        "word:nocase,word:natural": lambda word: (word.casefold(), natural(word)),
    }.items():
        expected = sorted(IDS, key=[key(word) for word in WORDS].__getitem__)
        assert rows_of(client, CONTAINERS[name](), by) == expected, by


@pytest.mark.parametrize("name", CONTAINERS)
def test_locale(client, name):
    rows = rows_of(client, CONTAINERS[name](), "word", locale="de")
    assert [WORDS[row] for row in rows] == (WORDS if name in ORDERED else GERMAN)


@pytest.mark.parametrize("name", CONTAINERS)
def test_groups(client, name):
    groups = sorted({word.casefold() for word in WORDS})
    members = [[row for row in IDS if WORDS[row].casefold() == group] for group in groups]
    options = {"per": "word:nocase", "limit": 1, "order": "desc"}
    assert rows_of(client, CONTAINERS[name](), **options) == [rows[0] for rows in members]
    result = client.sort(CONTAINERS[name](), "id", **options)
    ids = result.read_all()["id"] if isinstance(result, pa.RecordBatchReader) else result["id"]
    assert [int(str(value)) for value in ids] == [rows[-1] for rows in members]


@pytest.mark.parametrize("dtype", ["U8", ">U8", "T", object])
def test_arrays_of_strings(client, dtype):
    words = np.array(WORDS, dtype)
    assert client.sort(words, locale="de").tolist() == GERMAN
    assert client.sort(words, "value:nocase").tolist() == sorted(WORDS, key=str.casefold)


def test_groups_of_numbers(client):
    result = client.sort(np.array([2, 1, 2, 3, 2]), per={"value": "desc"}, limit=2)
    assert result.tolist() == [3, 2, 2, 1]


def test_a_locale_leaves_other_keys_alone(client):
    assert rows_of(client, np.array([Decimal(10), Decimal(9)]), locale="de") == [1, 0]
    assert rows_of(client, np.array([b"a", b"B"]), locale="de") == [1, 0]


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (np.array([b"a"]), {"by": "value:nocase"}, ":nocase is for strings.*'value'"),
        (pd.DataFrame({"a": [Decimal(1)]}), {"by": "a:natural"}, ":natural is for strings.*'a'"),
        (pd.DataFrame({"a": [1, "x"], "b": 0}), {"by": "a,b", "locale": "sv"}, "'a'.*among"),
        (pd.DataFrame({"a": [("x", 1)]}), {"locale": "sv"}, "'a'.*inside other Python objects"),
        (np.array(["\ud800"]), {"by": "value:nocase"}, "surrogate.*:nocase cannot apply"),
        (np.zeros(1, [("a", "U1", 2)]), {"locale": "sv"}, "'a' has an array of strings"),
        (pd.DataFrame({"a": [1]}), {"per": "b", "limit": 1}, "per names 'b'"),
        (pd.DataFrame({"a": [1]}), {"per": "a"}, "per needs limit"),
    ],
)
def test_what_cannot_apply_is_refused(client, data, options, reason):
    with pytest.raises(ogive.RequestError, match=reason) as refusal:
        client.sort(data, **options)
    assert refusal.value.code == "invalid_option"


def test_a_file(client, tmp_path):
    source, target = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text("city,tag\nÖrebro,v10\nUppsala,v1\nÖrebro,v9\n", encoding="utf-8")
    client.sort_file(source, target, "tag:natural", per={"city": "asc"}, limit=1, locale="de")
    assert target.read_text(encoding="utf-8") == "city,tag\nÖrebro,v9\nUppsala,v1\n"
