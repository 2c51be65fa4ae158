"""Every type and encoding keeps its values through Parquet, and to and from Arrow."""

import numpy as np
import pyarrow as pa
import pytest
from oracle import assert_rows, expected_order
from parquet_oracle import TO_PARQUET, assert_refused, check_parquet, groups_of, read, to_parquet
from servers import FILE, STREAM, from_ipc, to_ipc
from tables import ALL_TYPES, KEY_TYPES, RUN_END_TYPES, random_request, random_table

LACKING = [
    kind
    for kind in ALL_TYPES
    if kind in RUN_END_TYPES
    or any(word in str(kind) for word in ("union", "interval", "values=list"))
]
HELD = [kind for kind in ALL_TYPES if kind not in LACKING]
# pyarrow itself writes no dictionary of views, and cannot read a null list of a fixed size.
OWN = [
    kind
    for kind in HELD
    if not any(
        w in str(kind) for w in ("values=string_view", "_view<", "fixed_size_list", "tensor")
    )
]
OWN_KEYS = [kind for kind in OWN if kind in KEY_TYPES]
NESTED = [
    pa.list_(pa.int32()),
    pa.map_(pa.string(), pa.list_(pa.int64())),
    pa.struct([("a", pa.string()), ("b", pa.float64())]),
]


def values_of(column):
    """Times may lie beyond Python's, and NaN is unequal to itself."""
    if pa.types.is_temporal(column.type):
        column = column.cast(pa.int64() if column.type.bit_width == 64 else pa.int32())
    return [repr(value) for value in column.to_pylist()]


def without_null_entries(array):
    if pa.types.is_dictionary(array.type):
        entries = array.dictionary.drop_null().unique()
        indices = pa.compute.index_in(array.dictionary_decode(), entries)
        return pa.DictionaryArray.from_arrays(
            indices.cast(array.type.index_type), entries, ordered=array.type.ordered
        )
    if pa.types.is_struct(array.type):
        children = [without_null_entries(array.field(at)) for at in range(array.type.num_fields)]
        return pa.StructArray.from_arrays(children, fields=list(array.type), mask=array.is_null())
    if pa.types.is_list(array.type):
        return pa.ListArray.from_arrays(
            array.offsets, without_null_entries(array.values), mask=array.is_null()
        )
    return array


def writable(table):
    """pyarrow writes no dictionary that holds a null, and seconds must fit as milliseconds."""
    for at, field in enumerate(table.schema):
        if "dictionary" in str(field.type) and field.type in OWN:
            table = table.set_column(at, field, without_null_entries(table[at].combine_chunks()))
        if field.type == pa.timestamp("s"):
            seconds = pa.compute.divide(table[at].cast(pa.int64()), 2**20)
            table = table.set_column(at, field, seconds.cast(field.type))
    return table


@pytest.mark.parametrize("seed", range(12))
def test_random_tables_and_requests(server, small_server, seed):
    rows = [0, 1, 300, 12_000][seed % 4]
    table = writable(random_table(seed, OWN, rows, distinct=[None, 3, 300][seed % 3]))
    body = to_parquet(
        table,
        row_group_size=[None, 5000, 77][seed % 3] if rows < 1000 or seed % 3 < 2 else None,
        compression=["snappy", "zstd", "gzip", "lz4", "brotli", "none"][seed % 6],
        data_page_version=["1.0", "2.0"][seed // 6],
        data_page_size=2000,
        write_page_checksum=seed % 5 == 0,
        store_decimal_as_integer=seed % 2 == 0,
    )
    request = random_request(seed, len(OWN_KEYS))
    del request["output"]
    check_parquet([server, small_server][seed // 2 % 2], body, **request)


@pytest.mark.parametrize("kind", HELD, ids=map(str, HELD))
def test_arrow_becomes_parquet_and_arrow_again(server, kind):
    table = writable(random_table(3, [kind], 500, null_share=0.1 * (kind in OWN)))
    rows = expected_order(table, ["row:desc"])
    content = server.sort(to_ipc(table), TO_PARQUET, by="row:desc").content
    assert groups_of(content)[0].column(0).compression == "SNAPPY"
    found = read(content)
    if kind in OWN:
        expected = read(to_parquet(table))
        assert found.schema.types == expected.schema.types
        assert found.schema.metadata == expected.schema.metadata
        assert_rows(pa.table(found.columns, schema=expected.schema), expected, rows)
    else:
        assert values_of(found[0]) == values_of(table[0])[::-1]
    back = from_ipc(server.sort(content, {"Accept": FILE}, by="row"))
    assert back.schema.metadata == table.schema.metadata
    assert back.schema.field(0).metadata == table.schema.field(0).metadata
    assert values_of(back[0]) == values_of(found[0])[::-1]
    if not any(word in str(kind) for word in ("view", "decimal", "values=large")):
        assert back.schema.types == found.schema.types


@pytest.mark.parametrize("kind", LACKING, ids=map(str, LACKING))
def test_a_type_that_parquet_lacks_is_named(server, kind):
    body = to_ipc(random_table(1, [kind], 5))
    assert_refused(server.post(body, TO_PARQUET, by="row"), 406, "not_acceptable", '"c0"')
    indices = server.sort(body, TO_PARQUET, by="row:desc", output="indices")
    assert read(indices.content).to_pydict() == {"index": [4, 3, 2, 1, 0]}


@pytest.mark.parametrize(
    "array",
    [
        pa.array([2**62], pa.timestamp("s")),
        pa.array([1]).view(pa.date64()),
        pa.array([2**40 + 5], pa.decimal128(20)).view(pa.decimal128(5)),
        pa.array([b"abcd"], pa.binary(4)).dictionary_encode(),
    ],
)
def test_a_value_that_parquet_would_change_is_refused(server, array):
    response = server.post(to_ipc(pa.table({"when": array})), TO_PARQUET)
    assert_refused(response, 406, "not_acceptable", '"when"')


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("use_dictionary", [True, False])
def test_one_huge_row_group_of_nested_rows_spills(small_server, version, use_dictionary):
    table = random_table(5, [pa.int16(), pa.string(), *NESTED], 70_000)
    body = to_parquet(
        table,
        data_page_version=version,
        use_dictionary=use_dictionary,
        data_page_size=30_000,
        max_rows_per_page=10**6,
        write_batch_size=333,
    )
    response = check_parquet(small_server, body, ["c0"], row_group_rows=1000)
    assert small_server.report(response)["spill"]["runs"] > 1
    assert {group.num_rows for group in groups_of(response.content)} == {1000}


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "RLE_DICTIONARY"])
def test_strings_that_expand_far_beyond_their_pages(small_server, encoding):
    rows = 6000
    words = [
        "x" * 20_000 if row % 2 == 0 or encoding != "RLE_DICTIONARY" else str(row)
        for row in range(rows)
    ]
    table = pa.table({"key": np.random.default_rng(1).permutation(rows), "word": words})
    delta = {"use_dictionary": False, "column_encoding": {"word": encoding}}
    body = to_parquet(table, **({} if encoding == "RLE_DICTIONARY" else delta))
    assert len(body) < 200_000
    check_parquet(small_server, body, ["key"], limit=50)


def test_field_ids_and_required_columns_survive(server):
    def field(name, kind, number):
        return pa.field(name, kind, nullable=False, metadata={"PARQUET:field_id": str(number)})

    schema = pa.schema(
        [field("n", pa.int8(), 7), field("l", pa.list_(field("element", pa.string(), 9)), 8)]
    )
    table = pa.table([[2, 1], [["a"], []]], schema=schema)
    body = to_parquet(table, store_schema=False)
    check_parquet(server, body, ["n"])
    for content in (
        server.sort(body, by="n").content,
        server.sort(to_ipc(table), TO_PARQUET, by="n").content,
    ):
        assert read(content).schema.equals(schema, check_metadata=True)
    assert from_ipc(server.sort(body, {"Accept": STREAM}, by="n")).schema.equals(
        schema, check_metadata=True
    )


def test_a_column_becomes_parquet_and_parquet_a_column(server):
    values = np.random.default_rng(4).random(300_000)
    content = server.sort(
        values.tobytes(), TO_PARQUET, dtype="float64", row_group_rows=200_000
    ).content
    assert [group.num_rows for group in groups_of(content)] == [200_000, 100_000]
    np.testing.assert_array_equal(read(content)["value"], np.sort(values))
    assert server.sort(content, {"Accept": "application/json"}, order="desc", limit=1).json() == [
        values.max()
    ]
