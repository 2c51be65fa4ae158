"""Random nested schemas: Ogive reads what pyarrow writes, and pyarrow reads what Ogive writes."""

from random import Random

import pyarrow as pa
import pytest
from effort import draws
from oracle import assert_rows
from parquet_oracle import TO_PARQUET, check_parquet, opened, read, to_parquet
from servers import STREAM, from_ipc, to_ipc
from tables import INTEGERS, random_table

LEAVES = [
    *INTEGERS,
    *(pa.bool_(), pa.float16(), pa.float32(), pa.float64(), pa.null(), pa.date32()),
    *(pa.string(), pa.large_string(), pa.binary(), pa.binary(3), pa.binary(20)),
    *(pa.decimal128(5, 2), pa.decimal128(16, 0), pa.decimal128(30, 4), pa.decimal256(60, 9)),
    *(pa.timestamp("us", "UTC"), pa.timestamp("ns"), pa.time32("ms"), pa.duration("s")),
]
ENCODINGS = {
    "BOOLEAN": ["RLE"],
    "INT32": ["DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
    "INT64": ["DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
    "FLOAT": ["BYTE_STREAM_SPLIT"],
    "DOUBLE": ["BYTE_STREAM_SPLIT"],
    "BYTE_ARRAY": ["DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"],
    "FIXED_LEN_BYTE_ARRAY": ["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"],
}


def random_type(random, depth):
    def field(name):
        kind = random_type(random, depth - 1)
        return pa.field(name, kind, nullable=kind == pa.null() or random.random() < 0.7)

    shapes = [
        lambda: random.choice(LEAVES),
        lambda: pa.list_(field("element")),
        lambda: pa.large_list(field("element")),
        lambda: pa.struct([field(f"f{at}") for at in range(random.randint(1, 3))]),
        lambda: pa.map_(random.choice([pa.string(), pa.int32()]), field("value")),
    ]
    return (random.choice(shapes) if depth > 0 else shapes[0])()


def random_layout(random, table):
    layout = {
        "compression": random.choice(["none", "snappy", "zstd"]),
        "data_page_version": random.choice(["1.0", "2.0"]),
        "data_page_size": random.choice([100, 10_000, 2**20]),
        "write_batch_size": random.choice([7, 1024]),
        "row_group_size": random.choice([None, max(1, table.num_rows // 3)]),
        "store_decimal_as_integer": random.random() < 0.5,
    }
    if random.random() < 0.5:
        return layout | {"dictionary_pagesize_limit": random.choice([50, 2**20])}
    leaves = opened(to_parquet(table.slice(0, 0), **layout)).schema
    encodings = {
        leaf.path: random.choice(["PLAIN", *ENCODINGS[leaf.physical_type]]) for leaf in leaves
    }
    return layout | {"use_dictionary": False, "column_encoding": encodings}


@pytest.mark.parametrize("seed", range(draws(24, 120)))
def test_a_random_schema_comes_through_in_both_directions(server, small_server, seed):
    random = Random(seed)
    # The longest are cut into several batches, in the middle of their pages.
    rows = [1, 70, 900, 900, 900, 30_000][seed % 6]
    kinds = [random_type(random, random.randint(0, 4)) for _ in range(3)]
    shares = {"distinct": random.choice([None, 4, 300]), "null_share": random.choice([0, 0.1, 0.9])}
    table = random_table(seed, kinds, rows, **shares)
    body = to_parquet(table, **random_layout(random, table))
    expected, backwards = read(body), list(range(rows))[::-1]
    own = small_server if rows > 1000 or seed % 2 else server

    def check(found):
        assert found.schema.types == expected.schema.types
        assert_rows(pa.table(found.columns, schema=expected.schema), expected, backwards)

    check(from_ipc(own.sort(body, {"Accept": STREAM}, by="row:desc")))
    groups = {"row_group_rows": random.choice([122_880, rows // 7 + 1])}
    check(read(own.sort(to_ipc(table), TO_PARQUET, by="row:desc", **groups).content))
    check_parquet(own, body, ["row:desc"], **groups)
