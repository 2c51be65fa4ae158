"""The page indexes and the Bloom filters of a result say what is true, and readers use them."""

import decimal
import struct

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from parquet_oracle import TO_PARQUET, assert_refused, groups_of, read, to_parquet
from servers import STREAM, to_ipc
from thrift_oracle import chunks_of, struct_at, with_only_page

ROWS = 100_000
RANDOM = np.random.default_rng(3)
KEYS = RANDOM.permutation(ROWS)
TABLE = pa.table(
    {
        "key": KEYS,
        "falling": pa.array(-KEYS / 8, mask=KEYS > 70_000),
        "word": pa.array([f"é{key // 9000 * 7 % 11}" for key in KEYS], mask=KEYS % 5 == 0),
        "text": [f"{key * 7919 % ROWS:x}" * (1 + key % 11) for key in KEYS],
        "count": (KEYS * 40_009 % 2**32).astype(np.uint32),
        "price": pa.array(KEYS % 5003 - 2000).cast(pa.decimal128(19)).view(pa.decimal128(12, 2)),
        "items": pa.ListArray.from_arrays(np.arange(ROWS + 1) // 2 * 2, KEYS.astype(np.int32)),
    }
)
DECODERS = [
    *(lambda raw, code=code: struct.unpack(code, raw)[0] for code in ("<q", "<d")),
    *[bytes.decode] * 2,
    lambda raw: struct.unpack("<I", raw)[0],
    lambda raw: decimal.Decimal(int.from_bytes(raw, signed=True)).scaleb(-2),
    lambda raw: struct.unpack("<i", raw)[0],
]


@pytest.mark.parametrize("leaf", range(TABLE.num_columns), ids=TABLE.column_names)
def test_the_indexes_describe_each_page(server, leaf):
    content = server.sort(to_parquet(TABLE), by="key", row_group_rows=60_000).content
    column, first = read(content).column(leaf), 0
    for group, chunk in zip(groups_of(content), chunks_of(content, leaf), strict=True):
        assert group.column(leaf).has_column_index
        (offsets, offsets_size), (index, index_size) = (
            struct_at(content, chunk[at]) for at in (4, 6)
        )
        assert (offsets_size, index_size) == (chunk[5], chunk[7])
        starts = [*(page[3] for page in offsets[1]), group.num_rows]
        assert len(starts) > 2
        bounds = []
        for at, page in enumerate(offsets[1]):
            header, size = struct_at(content, page[1])
            assert size + header[3] == page[2]
            values = column.slice(first + starts[at], starts[at + 1] - starts[at])
            values = pc.list_flatten(values) if pa.types.is_list(values.type) else values
            present = len(values) - values.null_count
            assert (index[1][at], index[5][at]) == (present == 0, header[5][1] - present)
            if present > 0:
                bounds.append([DECODERS[leaf](index[end][at]) for end in (2, 3)])
                assert bounds[-1] == list(pc.min_max(values).as_py().values())
        ends = [list(end) for end in zip(*bounds, strict=True)]
        rises = all(end == sorted(end) for end in ends)
        falls = all(end == sorted(end, reverse=True) for end in ends)
        assert index[4] == (1 if rises else 2 if falls else 0)
        first += group.num_rows


def test_duckdb_skips_pages_by_the_indexes(server, tmp_path):
    content = server.sort(to_parquet(TABLE.select(["key"])), by="key").content
    (tmp_path / "wiped.parquet").write_bytes(with_only_page(content, 2))
    query = f"FROM '{tmp_path}/wiped.parquet' WHERE "
    assert duckdb.sql(query + "key = 50000").fetchall() == [(50_000,)]
    # The same row, by a filter that no bound can judge.
    with pytest.raises(duckdb.Error):
        duckdb.sql(query + "hash(key) = hash(50000::BIGINT)").fetchall()


@pytest.mark.parametrize(
    ("value", "low", "high"),
    [
        ("a" * 63 + "éz", "a" * 63, "a" * 62 + "b"),
        ("a" * 61 + "\ud7ffz", "a" * 61 + "\ud7ff", "a" * 61 + "\ue000"),
        ("\U0010ffff" * 17, "\U0010ffff" * 16, "\U0010ffff" * 17),
        (b"a" + b"\xff" * 70, b"a" + b"\xff" * 63, b"b"),
    ],
)
def test_long_bounds_are_cut_between_characters(server, value, low, high):
    enum = {"ARROW:extension:name": "arrow.opaque"}
    enum["ARROW:extension:metadata"] = '{"type_name":"ENUM","vendor_name":"Parquet"}'
    values = pa.array([value])
    schema = pa.schema([("plain", values.type), pa.field("enum", values.type, metadata=enum)])
    content = server.sort(to_ipc(pa.table([values] * 2, schema)), TO_PARQUET, by="plain").content
    expected = [end.encode() if isinstance(end, str) else end for end in (low, high)]
    for leaf in range(2):
        statistics = chunks_of(content, leaf)[0][3][12]
        assert [statistics[6], statistics[5]] == expected
        assert [statistics[8], statistics[7]] == [False, high == value]


def test_floats_count_their_nans_and_sign_their_zeros(server):
    table = pa.table({"k": range(4), "x": [0.0, None, np.nan, np.nan]})
    content = server.sort(to_parquet(table), by="k", row_group_rows=2).content
    zeros, nans = (chunk[3][12] for chunk in chunks_of(content, 1))
    assert (zeros[9], zeros[6], zeros[5]) == (0, struct.pack("<d", -0.0), struct.pack("<d", 0.0))
    assert nans == {3: 0, 9: 2}


@pytest.mark.parametrize("name", ["text", "word", "count", "falling", "price"])
def test_duckdb_skips_row_groups_by_their_bloom_filters(server, tmp_path, name):
    """It can answer only if it skips them, since their pages are wiped."""
    options = {"by": "key", "row_group_rows": 4000, "bloom_filter": f"items,{name}"}
    content = server.sort(to_ipc(TABLE), TO_PARQUET, **options).content
    path, leaf = tmp_path / "sorted.parquet", TABLE.column_names.index(name)
    path.write_bytes(content)
    column = read(content)[name]
    kind = duckdb.sql(f"SELECT {name} FROM '{path}'").types[0]
    probe = f"SELECT bloom_filter_excludes FROM parquet_bloom_probe('{path}', '{name}', ?::{kind})"
    for row in range(1, 70_000, 1715):
        value = column[row].as_py()
        assert value is None or not duckdb.execute(probe, [value]).fetchall()[row // 4000][0]
    value = column[50_001].as_py()
    excluded = [flag for [flag] in duckdb.execute(probe, [value]).fetchall()]
    holding = {row // 4000 for row in np.flatnonzero(pc.equal(column, value).fill_null(False))}
    assert sum(excluded) >= len(excluded) - len(holding) - 2
    wiped = bytearray(content)
    for chunk, is_excluded in zip(chunks_of(content, leaf), excluded, strict=True):
        start, size = chunk[3].get(11, chunk[3][9]), chunk[3][7]
        wiped[start : start + size * is_excluded] = b"\xff" * size * is_excluded
    (tmp_path / "wiped.parquet").write_bytes(wiped)
    query = f"SELECT {name} FROM '{tmp_path}/wiped.parquet' WHERE {name} = '{value}'::{kind}"
    assert len(duckdb.sql(query).fetchall()) == pc.sum(pc.equal(column, value)).as_py()


def test_only_the_named_columns_get_a_filter(server):
    table = pa.table({"a,b": [1], "a": [2], "s": [{"x": 1.5, "y": "t"}], "flag": [True]})
    for names, leaves in [("a,b", [0]), (["a", "s.y,flag"], [1, 3]), ("s", [2, 3]), (None, [])]:
        content = server.sort(to_parquet(table), by="a", bloom_filter=names).content
        assert [leaf for leaf in range(5) if 14 in chunks_of(content, leaf)[0][3]] == leaves
    unknown = server.post(to_parquet(table), by="a", bloom_filter="a,c")
    assert_refused(unknown, 400, "invalid_option", "bloom_filter", '"c"')
    in_arrow = server.post(to_parquet(table), {"Accept": STREAM}, by="a", bloom_filter="a")
    assert_refused(in_arrow, 400, "invalid_option", "bloom_filter", "Parquet")
