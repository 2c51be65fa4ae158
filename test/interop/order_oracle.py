"""The expected order of nested keys and of groups, from DuckDB.

Where strings have another order than their bytes', DuckDB gets their ranks, from plain code or from
Intl.Collator.
"""

import json
import re
import subprocess
from collections import defaultdict

import duckdb
import numpy as np
import pyarrow as pa
from oracle import assert_rows, numbered_struct, plain_list
from pyarrow import types
from servers import STREAM, from_ipc, to_ipc

COLLATE = """
const [words, locale, options] = JSON.parse(require("fs").readFileSync(0, "utf8"));
const { compare } = new Intl.Collator(locale, options);
let rank = 0;
words.sort(compare);
const ranks = words.map((word, at) => [word, (rank += at > 0 && compare(words[at - 1], word) < 0)]);
console.log(JSON.stringify(ranks));
"""
MODIFIERS = {"asc", "desc", "nulls_first", "nulls_last", "nocase", "natural"}
STRINGS = (pa.string(), pa.large_string(), pa.string_view())


def natural_key(text):
    """A number stands among the other characters where a digit does."""
    parts = re.findall(r"[0-9]+|.", text, re.DOTALL)
    return [("0", int(part)) if part[0] in "0123456789" else (part, 0) for part in parts]


def ranks_of(words, nocase, natural, locale):
    if locale and words:
        options = {"numeric": natural} | ({"sensitivity": "accent"} if nocase else {})
        request = json.dumps([words, locale, options])
        done = subprocess.run(
            ["node", "-e", COLLATE], input=request, capture_output=True, text=True, check=True
        )
        return dict(json.loads(done.stdout))
    keys = {word: word.casefold() if nocase else word for word in words}
    if natural:
        keys = {word: tuple(natural_key(key)) for word, key in keys.items()}
    places = {key: place for place, key in enumerate(sorted(set(keys.values())))}
    return {word: places[key] for word, key in keys.items()}


def comparable(array, ranks, by_value):
    """The same order with no encodings, in types that DuckDB reads as they are."""
    kind = array.type

    def inner(child):
        return comparable(child, ranks, by_value)

    if isinstance(kind, pa.BaseExtensionType):
        return inner(array.storage.cast(pa.bool_()) if kind == pa.bool8() else array.storage)
    if types.is_dictionary(kind):
        goes_by_value = by_value or not kind.ordered
        return inner(array.dictionary).take(array.indices) if goes_by_value else array.indices
    if types.is_run_end_encoded(kind):
        rows = array.offset + np.arange(len(array))
        return inner(array.values).take(np.searchsorted(array.run_ends, rows, side="right"))
    if types.is_struct(kind):
        return numbered_struct([inner(child) for child in array.flatten()], array.is_null())
    if types.is_nested(kind):
        return plain_list(array, inner)
    if kind in STRINGS:
        coded = array.cast(pa.large_string()).dictionary_encode()
        found = [ranks[word] for word in coded.dictionary.to_pylist()]
        return pa.array(found, pa.int64()).take(coded.indices)
    if types.is_null(kind):
        return array.cast(pa.int8())
    return array.cast(pa.large_binary()) if "binary" in str(kind) else array


def field_of(array, name):
    """The field of a struct, which may be encoded, with the struct's nulls."""
    kind = array.type
    if types.is_dictionary(kind):
        return pa.DictionaryArray.from_arrays(array.indices, field_of(array.dictionary, name))
    if types.is_run_end_encoded(kind):
        whole = pa.RunEndEncodedArray.from_arrays(array.run_ends, field_of(array.values, name))
        return whole.slice(array.offset, len(array))
    return array.flatten()[kind.get_field_index(name)]


def key_column(table, path, nocase, natural, locale):
    column, *fields = path.split(".")
    chunks = table[column].chunks
    for name in fields:
        chunks = [field_of(chunk, name) for chunk in chunks]
    # The first pass only collects the strings.
    words = defaultdict(int)
    for chunk in chunks:
        comparable(chunk, words, nocase or natural)
    ranks = ranks_of(list(words), nocase, natural, locale)
    return pa.chunked_array([comparable(chunk, ranks, nocase or natural) for chunk in chunks])


def expected_rows(
    table, by=(), per=(), *, order="asc", nulls="last", locale=None, distinct=False, **rest
):
    """The row numbers of the result."""
    columns, terms = {"place": np.arange(table.num_rows)}, []
    for number, key in enumerate([*per, *by]):
        path, *said = key.split(":")
        assert MODIFIERS.issuperset(said)
        columns[f"k{number}"] = key_column(table, path, "nocase" in said, "natural" in said, locale)
        direction = next(
            (w for w in said if w.endswith("sc")), "asc" if number < len(per) else order
        )
        placement = next((w[6:] for w in said if w.startswith("nulls_")), nulls)
        terms.append(f"k{number} {direction} NULLS {placement}")

    names = list(columns)[1:]
    ordering = ", ".join([*terms, "place"])
    query = "FROM keys"
    if distinct:
        query += f" QUALIFY row_number() OVER (PARTITION BY {', '.join(names)} ORDER BY place) = 1"
    limit = rest.get("limit")
    if per:
        window = f"PARTITION BY {', '.join(names[: len(per)])} ORDER BY {ordering}"
        query = f"FROM ({query}) QUALIFY row_number() OVER ({window}) <= {limit}"
    with duckdb.connect() as database:
        database.register("keys", pa.table(columns))
        rows = database.sql(f"SELECT place FROM ({query}) ORDER BY {ordering}").fetchnumpy()[
            "place"
        ]
    return rows if per else rows[:limit]


def check_order(servers, table, *, body=None, output="rows", **options):
    """Sorts on each server, and returns the responses once they are verified."""
    rows = expected_rows(table, **options)
    body = body or to_ipc(table)
    responses = [
        server.sort(body, {"Accept": STREAM}, output=output, **options) for server in servers
    ]
    for result in map(from_ipc, responses):
        if output == "indices":
            np.testing.assert_array_equal(result["index"].to_numpy(), rows, str(options))
        else:
            assert_rows(result, table, rows, str(options))
    return responses
