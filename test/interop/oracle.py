"""The expected result of a sort, from pyarrow's stable sort, and an exact comparison with it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types
from servers import from_ipc, to_ipc

# pyarrow can take, compare and write columns of these types, but has no array class for them.
OPAQUE = {"month_interval", "day_time_interval"}
WITHOUT_VIEWS = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def key_values(array):
    """The same order in a type that pyarrow sorts."""
    kind = array.type
    if kind == pa.bool8():
        return pc.not_equal(array.storage, 0)
    if isinstance(kind, pa.BaseExtensionType):
        return key_values(array.storage)
    if types.is_dictionary(kind):
        return array.indices if kind.ordered else key_values(array.dictionary).take(array.indices)
    if types.is_null(kind):
        return array.cast(pa.int8())
    if types.is_float16(kind):
        return array.cast(pa.float32())
    if types.is_decimal(kind):
        return array.cast(pa.decimal256(kind.precision, kind.scale))
    return array.cast(WITHOUT_VIEWS.get(kind, kind))


def plain_list(array, convert):
    """A large list of the converted items, with none under a null."""
    kind, rows = array.type, len(array)
    if types.is_fixed_size_list(kind):
        starts = (array.offset + np.arange(rows)) * kind.list_size
        sizes = np.full(rows, kind.list_size)
    elif types.is_list_view(kind) or types.is_large_list_view(kind):
        starts, sizes = array.offsets.to_numpy(), array.sizes.to_numpy()
    else:
        starts, sizes = array.offsets.to_numpy()[:-1], np.diff(array.offsets.to_numpy())
    sizes = sizes * array.is_valid().to_numpy(zero_copy_only=False)
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    items = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])
    return pa.LargeListArray.from_arrays(
        offsets, convert(array.values).take(items), mask=array.is_null()
    )


def plain_union(array):
    def buffer(place, dtype):
        return np.frombuffer(array.buffers()[place] or b"", dtype)[array.offset :][: len(array)]

    codes = buffer(1, np.int8)
    rows = buffer(2, np.int32) if array.type.mode == "dense" else np.arange(len(array))
    members = [
        plain(array.field(place)).take(pa.array(rows, mask=codes != code))
        for place, code in enumerate(array.type.type_codes)
    ]
    return numbered_struct([pa.array(codes), *members])


def numbered_struct(children, mask=None):
    return pa.StructArray.from_arrays(children, list(map(str, range(len(children)))), mask=mask)


def plain(array):
    """The same values with no encodings, and floats as their bits, so that `equals` is exact."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return plain(array.storage)
    if types.is_dictionary(kind):
        return plain(array.dictionary).take(array.indices)
    if types.is_run_end_encoded(kind):
        rows = array.offset + np.arange(len(array))
        return plain(array.values).take(np.searchsorted(array.run_ends, rows, side="right"))
    if types.is_floating(kind):
        return array.view(pa.type_for_alias(f"uint{kind.bit_width}"))
    if types.is_struct(kind):
        children = [plain(array.field(place)) for place in range(kind.num_fields)]
        return numbered_struct(children, array.is_null()) if children else array
    if types.is_union(kind):
        return plain_union(array)
    if types.is_nested(kind):
        return plain_list(array, plain)
    return array.cast(WITHOUT_VIEWS[kind]) if kind in list(WITHOUT_VIEWS) else array


def by_chunk(convert, column):
    if str(column.type) in OPAQUE:
        return column
    chunks = [convert(chunk) for chunk in column.chunks if len(chunk)]
    return pa.chunked_array(chunks) if chunks else pa.chunked_array([], pa.int8())


def starts_group(columns):
    """For sorted key columns, whether each row differs from the one before."""
    differs = np.zeros(len(columns[0]) - 1, bool)
    for column in columns:
        before, after = column[:-1], column[1:]
        same = pc.or_kleene(pc.equal(before, after), pc.and_(before.is_null(), after.is_null()))
        differs |= ~same.fill_null(False).to_numpy()
    return np.concatenate([[True], differs])


def expected_order(
    table, by, *, order="asc", nulls="last", nans="largest", distinct=False, limit=None, **_
):
    """The row numbers of the result. `by` is a list of keys."""
    columns, keys = [], []

    def add(column, descending, first):
        direction = "descending" if descending else "ascending"
        keys.append((str(len(keys)), direction, "at_start" if first else "at_end"))
        columns.append(column)

    for key in by:
        name, *words = [key] if key in table.column_names else key.split(":")
        descending = "desc" in words or (order == "desc" and "asc" not in words)
        first = "nulls_first" in words or (nulls == "first" and "nulls_last" not in words)
        column = by_chunk(key_values, table[name])
        if types.is_floating(column.type):
            # NaN gets a key of its own, which also lets `starts_group` use equality.
            nan = pc.is_nan(column)
            add(nan, descending if nans == "largest" else first, first)
            column = pc.if_else(nan, pa.scalar(0, column.type), column)
        add(column, descending, first)

    flat = pa.table(columns, names=[name for name, *_ in keys])
    rows = pc.sort_indices(flat, sort_keys=keys).to_numpy()
    if distinct and len(rows):
        rows = rows[starts_group(flat.take(rows).columns)]
    return rows[:limit]


def assert_rows(result, table, rows, note=""):
    """`result` is exactly those rows of `table`, bit for bit, under the same schema."""
    assert result.schema.equals(table.schema, check_metadata=True), (result.schema, table.schema)
    assert result.num_rows == len(rows), note
    wrong = [
        f"{field.name}: {field.type}"
        for field, found, source in zip(table.schema, result.columns, table.columns, strict=True)
        if not by_chunk(plain, found).equals(by_chunk(plain, by_chunk(plain, source).take(rows)))
    ]
    assert not wrong, f"{note}: these columns differ"


def check_sort(server, table, by, *, body=None, headers=None, output="rows", **options):
    """Sorts `table`, or a `body` that holds it, and returns the response once it is verified."""
    response = server.sort(body or to_ipc(table), headers, by=by, output=output, **options)
    result, rows = from_ipc(response), expected_order(table, by, **options)
    assert int(response.headers["Sort-Rows"]) == table.num_rows
    note = f"by={by} {options}"
    if output == "indices":
        assert result.schema.names == ["index"]
        np.testing.assert_array_equal(result["index"].to_numpy(), rows, note, strict=True)
    else:
        assert_rows(result, table, rows, note)
    return response
