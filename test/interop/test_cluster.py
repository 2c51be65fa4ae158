"""`cluster` on every type and in every format, and what it lets a reader skip."""

import io

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cluster_oracle import clustered_rows
from folders import parts, read, run, write
from oracle import assert_rows
from servers import from_ipc, to_ipc
from tables import ALL_TYPES, WORDS, has_order, random_table

import ogive

# DuckDB has no such types, or orders them otherwise.
UNRANKED = ("decimal256", "interval", "ordered=1", "halffloat", "duration")
KINDS = [
    kind for kind in ALL_TYPES if has_order(kind) and not any(n in str(kind) for n in UNRANKED)
]
KINDS.append(pa.struct([(name, pa.int8()) for name in "abcdef"]))


def check(server, table, cluster, by=(), *, spills=False, **options):
    body = to_ipc(table.to_batches(max_chunksize=3001))
    response = server.sort(body, cluster=cluster, by=by, **options)
    report = server.report(response)
    assert (report["spill"]["runs"] > 0) == spills
    rows = clustered_rows(table, cluster, by, options.get("locale"))
    assert_rows(from_ipc(response), table, rows, f"{cluster} {by}")


@pytest.mark.parametrize("first", range(0, len(KINDS), 3))
def test_every_type(server, small_server, first):
    rng = np.random.default_rng(first)
    kinds = [KINDS[(first + at) % len(KINDS)] for at in range(3 + first % 2)]
    words = ["", "", ":desc", ":nulls_first", ":desc:nulls_first"]
    cluster = [f"c{at}{rng.choice(words)}" for at in range(len(kinds))]
    check(server, random_table(first, kinds, 700), cluster)
    large = random_table(first, [*kinds, pa.binary(400)], 20_000, distinct=3000)
    check(server, large, cluster[::-1], ["row:desc"])
    check(small_server, large, cluster[1:3], spills=True)


@pytest.mark.parametrize("options", [{}, {"locale": "sv"}])
def test_folded_strings(server, small_server, options):
    words = [f"{word}{number}" for word in ["Ö", "z", "Z", "å", "a0"] for number in range(3000)]
    table = random_table(1, [pa.string(), pa.string(), pa.binary(400)], 20_000, words=words)
    for own in (server, small_server):
        check(own, table, ["c0:nocase", "c1:natural:desc"], spills=own is small_server, **options)


def test_ties_go_by_derived_keys_in_a_merge(small_server):
    kinds = [pa.string(), WORDS, pa.list_(pa.string()), pa.string(), pa.binary(400)]
    table = random_table(6, kinds, 20_000, distinct=7)
    check(small_server, table, ["c0:natural", "c1"], ["c2:desc", "c3:nocase", "c0"], spills=True)


def test_strings_that_start_with_one_another(server):
    texts = ["x" * 500 + "ab"[at % 2] * (at // 2) + end for at in range(900) for end in ("", "\0")]
    table = random_table(2, [pa.string(), pa.string_view()], 30_000, words=texts)
    check(server, table, ["c0", "c1:desc"])


def test_long_keys_under_a_small_budget(small_server):
    rng = np.random.default_rng(5)
    words = [rng.bytes(500).hex() for _ in range(3000)]
    table = random_table(5, [pa.string(), pa.float64(), pa.binary(3000)], 10_000, words=words)
    check(small_server, table, ["c0", "c1"], ["c2"], spills=True)
    response = small_server.post(to_ipc(table), cluster="c0:nocase,c1,c2")
    assert response.status_code == 413
    assert "from which clustering learns" in response.json()["detail"]


def orders(rows):
    rng = np.random.default_rng(3)
    shops = np.char.add("https://example.org/shops/", rng.integers(0, 900, rows).astype(str))
    return pa.table(
        {
            "id": np.arange(rows),
            "time": np.arange(rows) * 1000 + rng.integers(0, 10**6, rows),
            "price": pa.array(rng.lognormal(3, 2, rows), mask=rng.random(rows) < 0.3),
            "shop": shops,
            "serial": np.char.mod("ORD-%09d", np.arange(rows)),
            "paid": rng.random(rows) < 0.5,
            "units": rng.zipf(1.5, rows),
        }
    )


ORDERS = orders(200_000)


def share_read(table, name):
    """Of 200 row groups, by a filter on a hundredth of the values."""
    ranks = pl.Series(table[name]).rank("dense").cast(pl.Float64).to_numpy().reshape(200, -1)
    lows, highs = np.fmin.reduce(ranks, 1), np.fmax.reduce(ranks, 1)
    filters = np.array_split(np.sort(ranks[~np.isnan(ranks)]), 100)
    return np.mean([(lows <= part[-1]) & (highs >= part[0]) for part in filters])


@pytest.mark.parametrize(
    ("most", "models"),
    [
        ({"time": 0.1, "price": 0.11}, ["rmi", "rmi"]),
        ({"shop": 0.11, "time": 0.11}, ["splitters", "rmi"]),
        ({"id": 0.011, "serial": 0.011}, ["rmi", "splitters"]),
        ({"paid": 0.52, "time": 0.03}, ["splitters", "rmi"]),
        ({"time": 0.24, "price": 0.26, "shop": 0.24}, ["rmi", "rmi", "splitters"]),
    ],
)
def test_a_filter_on_each_column_skips(server, most, models):
    response = server.sort(to_ipc(ORDERS), cluster=",".join(most))
    result = from_ipc(response)
    assert result.sort_by("id").equals(ORDERS)
    learned = server.report(response)["cluster"]
    assert [(own["column"], own["model"]) for own in learned] == list(
        zip(most, models, strict=True)
    )
    found = {name: share_read(result, name) for name in most}
    assert all(found[name] <= most[name] for name in most), found


def test_the_result_depends_only_on_the_rows(server, small_server, tmp_path):
    cluster = "shop,price,units"
    expected = ORDERS["id"].take(clustered_rows(ORDERS, cluster.split(",")))
    cuts = [0, 1, 70_001, 70_001, 150_000, ORDERS.num_rows]
    for at in range(5):
        own = ORDERS.slice(cuts[at], cuts[at + 1] - cuts[at])
        write(tmp_path / "in" / f"{at}", own, use_dictionary=at % 2 == 0)
    pq.write_table(ORDERS, tmp_path / "whole.parquet")
    for at, own in enumerate([server, small_server]):
        batches = to_ipc(ORDERS.to_batches(max_chunksize=997))
        response = own.sort(batches, cluster=cluster, output="indices", threads=1, model="radix")
        assert from_ipc(response)["index"].to_pylist() == expected.to_pylist()
        for source in ("in", "whole.parquet"):
            out = tmp_path / f"{at}-{source}.parquet"
            run(own, tmp_path / source, out, cluster=cluster)
            assert pq.read_table(out)["id"].equals(expected)


def test_partitions_are_each_clustered_and_claim_no_order(server, small_server, tmp_path):
    pq.write_table(ORDERS, tmp_path / "in.parquet")
    whole = ORDERS.take(clustered_rows(ORDERS, ["shop", "units"], ["time:desc"]))
    for at, own in enumerate([server, small_server]):
        options = {"cluster": ["shop", "units"], "by": "time:desc", "partition_by": "paid"}
        run(own, tmp_path / "in.parquet", tmp_path / f"{at}", **options)
        for path, paid in zip(parts(tmp_path / f"{at}"), [False, True], strict=True):
            assert read(path)["id"].equals(whole.filter(whole["paid"].to_numpy() == paid)["id"])
            assert pq.read_metadata(path).row_group(0).sorting_columns == ()


@pytest.mark.parametrize("form", ["csv", "ndjson"])
@pytest.mark.parametrize("to", [None, "parquet"])
def test_text(server, small_server, form, to):
    frame = pl.DataFrame(ORDERS)
    body = getattr(frame, f"write_{form}")().encode()
    expected = clustered_rows(ORDERS, ["shop", "price"], ["price:desc"])
    for own in (server, small_server):
        result = io.BytesIO(own.sort(body, cluster="shop,price", by="price:desc", to=to).content)
        ids = getattr(pl, f"read_{to or form}")(result)["id"]
        np.testing.assert_array_equal(ids, expected)


def test_the_client_clusters_each_kind_of_table(server):
    table, client = ORDERS.slice(0, 5000), ogive.Client(server.url)
    expected = clustered_rows(table, ["shop", "units:desc"], ["price"])
    options = {"by": "price", "cluster": ["shop", "units:desc"]}
    frame = table.to_pandas()
    for data in (table, pl.DataFrame(table), frame, frame.to_records(index=False)):
        np.testing.assert_array_equal(client.sort(data, **options)["id"], expected, str(type(data)))
    relation = client.sort(duckdb.from_arrow(table), **options)
    np.testing.assert_array_equal(pa.table(relation)["id"], expected)
    with pytest.raises(ogive.RequestError, match="cluster"):
        client.sort(pd.Series([2, 1]), cluster="a,b")
