"""Nested keys, other orders of strings, and groups: alone and combined, in memory and spilled."""

import io
import sys
import unicodedata

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from effort import draws
from order_oracle import check_order
from servers import from_ipc, to_ipc
from tables import WORDS, random_array

SYLLABLES = [
    *"aAbZz_- .\0",
    *("aa", "ch", "Ch", "h", "i", "I", "İ", "\u0131", "ß", "SS", "ss", "ẞ", "ΐ"),
    *("Σ", "ς", "\u03c3"),
    *("å", "Å", "a\u030a", "ä", "ae", "é", "ö", "Ö", "ǅ", "ﬁ", "中", "文", "𐐀", "𐐨", "😀"),
    *("0", "00", "1", "01", "2", "9", "10", "123456789", "0" * 20, "9" * 19),
]
ROWS, BATCHES = 24_000, 6
SEEDS = range(draws(20, 80))

POINT = pa.struct([("n", pa.int8()), ("s", pa.string()), ("f", pa.float32())])
LEVELS = pa.dictionary(pa.int8(), pa.string(), ordered=True)
KINDS = {
    "string": pa.string(),
    "view": pa.string_view(),
    "large": pa.large_string(),
    "words": WORDS,
    "level": LEVELS,
    "small": pa.int8(),
    "float": pa.float64(),
    "point": POINT,
    "deep": pa.struct([("p", POINT), ("l", pa.list_(pa.int16())), ("w", WORDS), ("z", pa.null())]),
    "coded": pa.dictionary(pa.int16(), POINT),
    "integers": pa.list_(pa.int64()),
    "floats": pa.large_list(pa.float64()),
    "flags": pa.list_(pa.bool_(), 3),
    "nothing": pa.list_(pa.null()),
    "strings": pa.list_view(pa.string()),
    "points": pa.large_list_view(POINT),
    "pairs": pa.list_(pa.struct([("a", pa.uint8()), ("d", pa.decimal128(30, 2))])),
    "tags": pa.list_(WORDS),
    "levels": pa.list_(LEVELS),
    "nested": pa.list_(pa.large_list(pa.string_view())),
    "binaries": pa.list_(pa.binary(2)),
    "lists": pa.dictionary(pa.int16(), pa.list_(WORDS)),
    "runs": pa.run_end_encoded(pa.int32(), pa.string()),
    "floatruns": pa.run_end_encoded(pa.int64(), pa.float64()),
    "pointruns": pa.run_end_encoded(pa.int16(), POINT),
    "runlists": pa.list_(pa.run_end_encoded(pa.int32(), pa.int8())),
    "tensor": pa.fixed_shape_tensor(pa.bool_(), [2, 2]),
}
FIELDS = ["point.s", "point.f", "deep.p", "deep.p.s", "deep.l", "deep.w", "coded.s", "pointruns.s"]
WITHOUT_STRINGS = {
    *("small", "float", "integers", "floats", "flags", "pairs", "binaries", "floatruns"),
    *("runlists", "tensor", "point.f", "deep.l"),
}


def draw_words(seed, count):
    rng = np.random.default_rng(seed)
    picks = [rng.integers(len(SYLLABLES), size=size) for size in rng.integers(0, 5, count)]
    return tuple(dict.fromkeys("".join(SYLLABLES[at] for at in some) for some in picks))


POOL = draw_words(1, 3000)


@pytest.fixture(scope="module")
def servers(server, small_server):
    return [server, small_server]


@pytest.fixture(scope="module")
def table():
    """Batches with few and with many values in turn. All but the first have nulls at every depth.

    All batches have the same ordered dictionaries.
    """
    rng, size = np.random.default_rng(2), ROWS // BATCHES
    columns = {}
    for name, kind in KINDS.items():
        if name.startswith("level"):
            whole = random_array(rng, kind, ROWS, distinct=50, words=POOL)
            chunks = [whole.slice(at * size, size) for at in range(BATCHES)]
        else:
            draws = [
                {"distinct": [4, 3000][at % 2], "null_share": at / 20} for at in range(BATCHES)
            ]
            chunks = [random_array(rng, kind, size, words=POOL, **draw) for draw in draws]
        columns[name] = pa.chunked_array(chunks)
    # Wide rows make even a few of these columns outgrow the least budget.
    columns["filler"] = random_array(rng, pa.binary(400), ROWS, distinct=100)
    return pa.table(columns | {"row": np.arange(ROWS)})


def draw_request(seed):
    rng = np.random.default_rng(seed)
    names = [*KINDS, *FIELDS]

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def key(name):
        folding = (
            "" if name in WITHOUT_STRINGS else pick("", ":nocase", ":natural", ":natural:nocase")
        )
        return name + pick("", ":asc", ":desc") + folding + pick("", ":nulls_first", ":nulls_last")

    # Each name leads in its turn, and a key after it may name it again.
    first = names[seed % len(names)]
    keys = [key(name) for name in [first, pick(first, *names), pick(*names)][: pick(1, 2, 3)]]
    groups = pick(0, 0, 1, 1, 2)
    return {
        "per": keys[:groups],
        "by": keys[groups:],
        "limit": pick(1, 2, 5, 3000) if groups else pick(None, None, None, 77),
        "locale": pick(None, None, None, "sv", "cs"),
        "order": pick("asc", "desc"),
        "nulls": pick("last", "first"),
        "output": pick("rows", "rows", "rows", "indices"),
        "distinct": pick(False, False, False, True),
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_random_orders(servers, table, seed):
    request = draw_request(seed)
    named = {key.split(":")[0].split(".")[0] for key in request["per"] + request["by"]}
    _, small = check_order(servers, table.select([*sorted(named), "filler", "row"]), **request)
    if request["limit"] is None and request["output"] == "rows" and not request["distinct"]:
        assert servers[1].report(small)["spill"]["runs"] > 1


def test_nocase_is_case_folding_of_every_character(server):
    known = (chr(code) for code in range(sys.maxunicode + 1))
    characters = [c for c in known if unicodedata.category(c) not in ("Cn", "Cs", "Co", "Lo")]
    words = sorted({*characters, *(c.casefold() for c in characters)}, reverse=True)
    result = from_ipc(server.sort(to_ipc(pa.table({"w": words})), by="w:nocase"))
    assert result["w"].to_pylist() == sorted(words, key=str.casefold)


@pytest.mark.parametrize(
    ("kind", "by", "locale"),
    [
        (pa.list_(pa.bool_(), 64), "c", None),
        (pa.list_(pa.string()), "c", "sv"),
        (pa.string(), "c:natural:nocase", None),
    ],
    ids=str,
)
def test_one_batch_whose_keys_outgrow_memory(small_server, kind, by, locale):
    column = random_array(np.random.default_rng(3), kind, 120_000, words=POOL)
    check_order([small_server], pa.table({"c": column}), by=[by], locale=locale)


def test_few_groups_need_no_spill(small_server):
    rng = np.random.default_rng(4)
    rows = 1_000_000
    table = pa.table({"user": rng.integers(0, 500, rows), "time": np.arange(rows) // 3})
    body = to_ipc(table.to_batches(50_000))
    request = {"per": ["user"], "by": ["time:desc"], "limit": 3}
    [response] = check_order([small_server], table, body=body, **request)
    assert small_server.report(response)["spill"] == {"runs": 0, "bytes": 0}


@pytest.mark.parametrize("by", ["c:nocase", "c:natural"])
def test_shared_views_are_folded_once(small_server, by):
    words = tuple(f"{'Aa'[number % 2]}{number // 2}{'é' * 2500}" for number in range(40))
    picks = np.random.default_rng(5).integers(0, len(words), 20_000)
    column = pl.Series(words).gather(picks).to_arrow(compat_level=pl.CompatLevel.newest())
    body = to_ipc(pa.table({"c": column}))
    result = from_ipc(small_server.sort(body, by=by, output="indices"))
    numbers = np.arange(len(words))
    keys = [word.casefold() for word in words] if "nocase" in by else numbers % 2 * 100 + numbers
    expected = np.argsort(np.unique(keys, return_inverse=True)[1][picks], kind="stable")
    np.testing.assert_array_equal(result["index"], expected)


@pytest.mark.parametrize("by", ["c", "c:desc"])
def test_intervals_go_by_length(server, by):
    rng, day = np.random.default_rng(6), 86_400 * 10**9
    months = rng.choice([0, 1, -1, 2, 2**31 - 1, -(2**31)], 2000).tolist()
    days = rng.choice([0, 1, -1, 30, -30, 60, 2**31 - 1, -(2**31)], 2000).tolist()
    times = rng.choice([0, 1, -1, day, -day, 30 * day, 2**63 - 1, -(2**63)], 2000).tolist()
    values = list(zip(months, days, times, strict=True))
    lengths = [(30 * months + days) * day + time for months, days, time in values]
    expected = sorted(range(len(values)), key=lengths.__getitem__, reverse=by != "c")
    column = pa.array(values, pa.month_day_nano_interval())
    for keys in (column, pa.FixedSizeListArray.from_arrays(column, 1)):
        response = server.sort(to_ipc(pa.table({"c": keys})), by=by, output="indices")
        assert from_ipc(response)["index"].to_pylist() == expected


def test_a_null_among_empty_structs_of_a_replaced_dictionary_stays(server):
    values = pa.array([{}, None], pa.struct([]))
    columns = [([0], values[:1]), ([1, 0], values)]
    batches = [pa.record_batch({"a": pa.DictionaryArray.from_arrays(*c)}) for c in columns]
    result = from_ipc(server.sort(to_ipc(pa.Table.from_batches(batches)), by="a"))
    assert result["a"].to_pylist() == [{}, {}, None]


def test_parquet_of_duckdb(server, tmp_path):
    path = tmp_path / "in.parquet"
    rows = """SELECT n,
        to_months(n % 3) + to_days(n * 7 % 71) + to_hours(n * 13 % 901) AS i,
        {'a': nullif(n * 3 % 5, 0), 'i': i} AS s,
        range(n % 4, n % 5) AS l
    FROM (SELECT range::INT AS n FROM range(3000))"""
    duckdb.sql(rows).write_parquet(str(path))
    for by, ordering in {"i": "i", "s:desc": "s DESC", "l,s.a": "l, s.a"}.items():
        result = pq.ParquetFile(io.BytesIO(server.sort(path.read_bytes(), by=by).content))
        expected = duckdb.sql(f"SELECT n FROM '{path}' ORDER BY {ordering}, n").fetchnumpy()["n"]
        np.testing.assert_array_equal(result.read(["n"])["n"], expected, by)
        assert result.metadata.row_group(0).sorting_columns == ()


@pytest.mark.parametrize(("dtype", "least"), [(pl.Int128, -(2**127)), (pl.UInt128, 0)], ids=str)
def test_integers_of_128_bits(server, dtype, least):
    values = [least + step for step in (2**127, 256, 0, 2**128 - 1, 2**64, 2**127 - 1, 1)]
    frame = pl.DataFrame({"n": pl.Series(values, dtype=dtype)})
    frame = frame.with_columns(l=pl.concat_list("n"), s=pl.struct("n"))
    for write, read in (
        (frame.write_ipc_stream, pl.read_ipc_stream),
        (frame.write_parquet, pl.read_parquet),
    ):
        write(body := io.BytesIO())
        for by in ("n", "l", "s", "s.n"):
            result = read(io.BytesIO(server.sort(body.getvalue(), by=by).content))
            assert result["n"].to_list() == sorted(values), by


def test_parquet_claims_only_the_order_of_bytes(server):
    pq.write_table(pa.table({"n": [1, 1, 0], "s": ["B", "a", "c"]}), body := io.BytesIO())
    for options, count in [
        ({"by": "n,s"}, 2),
        ({"by": "n,s:nocase"}, 1),
        ({"by": "n,s", "locale": "en"}, 1),
        ({"per": "s:natural", "by": "n", "limit": 1}, 0),
    ]:
        result = pq.ParquetFile(io.BytesIO(server.sort(body.getvalue(), **options).content))
        assert len(result.metadata.row_group(0).sorting_columns) == count, options
