"""With a small limit, ogive.Client sends only the keys of a table in memory."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracle import assert_rows, expected_order
from polars.testing import assert_frame_equal
from tables import ALL_TYPES, KEY_TYPES, RUN_END_TYPES, WORDS, random_request, random_table

import ogive

ROWS = 3000
PAD_BYTES = 1000
PAD = pa.array([b"%*d" % (PAD_BYTES, row) for row in range(ROWS)])
KEY = np.random.default_rng(1).permutation(ROWS)
LONG = [f"a text too long to lie within its view, {row}" for row in range(ROWS)]
SENT_WHOLE = [
    *RUN_END_TYPES,
    *(kind for kind in ALL_TYPES if "union" in str(kind) or "list_view" in str(kind)),
    pa.dictionary(pa.int16(), pa.list_(WORDS)),
]
NESTED_VIEWS = [
    pa.struct([("text", pa.string_view()), ("word", WORDS)]),
    pa.list_(pa.binary_view(), 2),
    pa.json_(pa.string_view()),
]


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


def sent_only_keys(client):
    return client.last_report["bytes_in"] < ROWS * PAD_BYTES / 5


def in_batches(table):
    return pa.Table.from_batches(table.append_column("pad", PAD).slice(3).to_batches(701))


@pytest.mark.parametrize("kind", ALL_TYPES + NESTED_VIEWS, ids=str)
def test_every_type(client, kind):
    table = in_batches(random_table(3, [pa.int32(), kind], ROWS))
    result = client.sort(table, "c0:desc", limit=40)
    assert sent_only_keys(client) == (kind not in SENT_WHOLE)
    result.validate(full=True)
    assert_rows(result, table, expected_order(table, ["c0:desc"], limit=40))


@pytest.mark.parametrize("seed", range(12))
def test_random_options(client, seed):
    table = in_batches(random_table(seed, KEY_TYPES, ROWS, distinct=20))
    request = random_request(seed, len(KEY_TYPES)) | {"limit": [0, 1, 45][seed % 3]}
    result, rows = client.sort(table, **request), expected_order(table, **request)
    assert sent_only_keys(client)
    assert client.last_report["rows_out"] == len(rows)
    whole = client.sort(table.to_reader(), **request).read_all()
    assert result.schema.equals(whole.schema, check_metadata=True)
    if request["output"] == "indices":
        assert result["index"].to_pylist() == rows.tolist()
    else:
        assert_rows(result, table, rows)


@pytest.mark.parametrize("limit", [0, 5])
@pytest.mark.parametrize("second", [["z", "unused", "a", "z"], ["b", "a", "c", "d"]])
def test_dictionaries_are_those_of_a_whole_upload(client, second, limit):
    first = ["z", "unused", "a", "z"]
    codes = pa.array([0, 2, 3] * (ROWS // 6), pa.int8())
    words = pa.chunked_array([pa.DictionaryArray.from_arrays(codes, d) for d in (first, second)])
    table = pa.table({"key": KEY, "word": words, "pad": PAD})
    result = client.sort(table, "key", limit=limit)
    assert sent_only_keys(client) == (first == second)
    whole = client.sort(table.to_reader(), "key", limit=limit).read_all()
    assert result.equals(whole)
    found, wanted = ([c.dictionary for c in t["word"].chunks] for t in (result, whole))
    assert found == wanted


@pytest.mark.parametrize("by", ["a,b", "a,b:desc", "a:desc", "b, a:DESC", ["a:desc:desc", "b"]])
def test_odd_and_repeated_names(client, by):
    names = ["a", "b", "a,b", "a:desc", "twice", "twice"]
    table = pa.table([KEY % 7, KEY % 5, KEY % 11, KEY % 13, KEY, PAD], names)
    result = client.sort(table, by, limit=9)
    assert sent_only_keys(client)
    assert result.equals(client.sort(table.to_reader(), by, limit=9).read_all())


@pytest.mark.parametrize(
    "options",
    [
        *({"by": by} for by in (None, "nothing", "twice", "map", "key,\x1ckey")),
        *({name: "odd"} for name in ("order", "output", "model", "misspelt")),
        *({"limit": limit} for limit in (-1, 1.5, True)),
    ],
    ids=repr,
)
def test_refusals_are_those_of_a_whole_upload(client, options):
    pairs = pa.array([[(1, 2)]] * ROWS, pa.map_(pa.int8(), pa.int8()))
    table = pa.table([KEY, pairs, KEY, PAD], ["key", "map", "twice", "twice"])
    refusals = []
    for data in (table, table.to_reader()):
        with pytest.raises(ogive.RequestError) as refusal:
            client.sort(data, **{"by": "key", "limit": 3} | options)
        refusals.append((refusal.value.status, refusal.value.code, str(refusal.value)))
    assert refusals[0] == refusals[1]


def test_the_result_shares_no_memory_with_the_table(client):
    views = pa.array(LONG, pa.string_view())
    words = pa.array(["x", "y"] * (ROWS // 2)).dictionary_encode()
    lists = pa.ListArray.from_arrays(np.arange(ROWS + 1, dtype=np.int32), views)
    batch = pa.record_batch([KEY, views, words, lists, PAD], list("kvwlp"))
    result = client.sort(batch, "k", limit=3)
    assert sent_only_keys(client)
    assert result.to_pylist() == [batch.slice(r, 1).to_pylist()[0] for r in np.argsort(KEY)[:3]]
    assert result.get_total_buffer_size() < 5 * PAD_BYTES
    assert result["w"].dictionary.buffers()[2].address != words.dictionary.buffers()[2].address


def test_range_labels_follow_their_rows(client):
    frame = pd.DataFrame({"key": KEY, "pad": PAD.to_pylist()}, pd.RangeIndex(9, 9 + ROWS, name="n"))
    result = client.sort(pa.Table.from_pandas(frame), "key", limit=5)
    assert sent_only_keys(client)
    pd.testing.assert_frame_equal(result.to_pandas(), frame.sort_values("key").head(5))


@pytest.mark.parametrize("limit", [0, 7])
def test_polars(client, limit):
    frame = pl.DataFrame(
        {
            "key": KEY,
            "level": pl.Series(["high", "low"] * (ROWS // 2), dtype=pl.Enum(["low", "high", "x"])),
            "tag": pl.Series(["y", "x", None] * (ROWS // 3), dtype=pl.Categorical),
            "": [[text] for text in LONG],
            "pad": PAD,
        }
    )
    result = client.sort(frame, "level,key", limit=limit)
    assert sent_only_keys(client)
    assert_frame_equal(result, frame.sort("level", "key").head(limit))


def test_pandas_and_records(client):
    frame = pd.DataFrame({"key": KEY, "pad": PAD.to_pylist()})
    assert client.sort(frame, "key", limit=3).equals(frame.sort_values("key").head(3))
    assert sent_only_keys(client)
    records = frame.to_records(index=False).astype([("key", "i8"), ("pad", f"S{PAD_BYTES}")])
    assert client.sort(records, "key", limit=3).tolist() == np.sort(records)[:3].tolist()
    assert sent_only_keys(client)


def test_fields_and_a_column_named_twice(client):
    user = pa.StructArray.from_arrays([pa.array([f"v{key}" for key in KEY])], ["name"])
    table = pa.table({"user": user, "pad": PAD})
    result = client.sort(table, "user.name:natural:nocase:desc,user.name", limit=3)
    assert sent_only_keys(client)
    assert result.equals(table.take(np.argsort(-KEY)[:3]))


def test_groups(client):
    table = pa.table({"group": KEY % 1000, "key": KEY, "pad": PAD})
    rows = np.argsort(KEY)[:1000]
    assert client.sort(table, "key", per="group", limit=1).equals(table.take(rows))
    result = client.sort(table, "key", per="group", limit=1, output="indices")
    assert sent_only_keys(client)
    assert result["index"].to_pylist() == rows.tolist()


def test_a_large_limit_or_a_small_saving_sends_everything(client):
    client.sort(pa.table({"key": KEY, "pad": PAD}), "key", limit=ROWS // 2)
    assert not sent_only_keys(client)
    client.sort(pa.table({"key": KEY, "other": KEY}), "key", limit=1)
    assert client.last_report["bytes_in"] > 2 * KEY.nbytes
