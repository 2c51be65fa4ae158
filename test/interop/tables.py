"""Seeded random arrays of every Arrow type, rich in ties, nulls and extreme values."""

import numpy as np
import pyarrow as pa
from pyarrow import types

UNITS = ["s", "ms", "us", "ns"]
INTEGERS = [pa.type_for_alias(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)]
WORDS = pa.dictionary(pa.int16(), pa.string())

KEY_TYPES = [
    *INTEGERS,
    *(pa.float16(), pa.float32(), pa.float64(), pa.bool_(), pa.null()),
    *(pa.date32(), pa.date64(), pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns")),
    *(pa.timestamp("s"), pa.timestamp("ns"), pa.timestamp("us", "Europe/Lisbon")),
    *(pa.duration("ms"), pa.duration("ns")),
    *(pa.decimal32(9, 2), pa.decimal64(18, 0), pa.decimal128(38, 10), pa.decimal256(76, 20)),
    *(pa.string(), pa.large_string(), pa.string_view()),
    *(pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(3), pa.binary(19)),
    *(pa.uuid(), pa.json_(), pa.bool8()),
    WORDS,
    pa.dictionary(pa.int8(), pa.large_string(), ordered=True),
    pa.dictionary(pa.uint8(), pa.float64()),
    pa.dictionary(pa.uint32(), pa.string_view()),
    pa.dictionary(pa.int64(), pa.decimal128(30, 2)),
]

MEMBERS = [pa.field("n", pa.float32()), pa.field("s", pa.string()), pa.field("b", pa.bool_())]
COMPOSITE_TYPES = [
    pa.month_day_nano_interval(),
    pa.list_(pa.float64()),
    pa.large_list(pa.list_(pa.string_view())),
    pa.list_(WORDS),
    pa.list_(pa.null()),
    pa.list_(pa.bool_(), 3),
    pa.list_view(pa.string()),
    pa.large_list_view(pa.struct(MEMBERS)),
    pa.struct([("word", WORDS), ("inner", pa.struct([("list", pa.list_(pa.int8()))]))]),
    pa.map_(pa.string(), pa.list_(pa.int64())),
    pa.sparse_union(MEMBERS, [5, 0, 127]),
    pa.dense_union(MEMBERS, [9, 3, 4]),
    pa.list_(pa.dense_union(MEMBERS)),
    pa.dictionary(pa.int16(), pa.list_(WORDS)),
    pa.fixed_shape_tensor(pa.float32(), [2, 2]),
]
RUN_END_TYPES = [
    pa.run_end_encoded(pa.int32(), pa.string()),
    pa.run_end_encoded(pa.int64(), pa.float64()),
]
ALL_TYPES = KEY_TYPES + COMPOSITE_TYPES + RUN_END_TYPES

PREFIXES = ["", "", "a", "https://example.org/a/long/shared/path/", "é", "12345678", "123456789012"]
ENDINGS = ["", "", "\0", "\0\0", "a", "\x7f", "\ufffd", "\U0001f600", "Z" * 9]
PER_DAY = {unit: 86_400 * 1000**power for power, unit in enumerate(UNITS)}
MAX_DICTIONARY = 100


def has_order(kind):
    if isinstance(kind, pa.BaseExtensionType):
        return has_order(kind.storage_type)
    if types.is_dictionary(kind):
        return has_order(kind.value_type)
    children = (kind.field(place).type for place in range(kind.num_fields))
    return not types.is_map(kind) and not types.is_union(kind) and all(map(has_order, children))


def integers(rng, dtype, count):
    """Of every magnitude, with both ends of the range."""
    info = np.iinfo(dtype)
    values = rng.integers(info.min, info.max, count, dtype, endpoint=True)
    values >>= rng.choice([0, 0, info.bits // 2, info.bits - 3], count).astype(dtype)
    return with_some(rng, values, np.array([info.min, info.max, info.max - 1, 0], dtype))


def floats(rng, dtype, count):
    info = np.finfo(dtype)
    special = [np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, info.max, info.min, info.tiny / 4]
    # Random bits bring NaNs with payloads.
    noise = np.frombuffer(rng.bytes(count * info.bits // 8), dtype)
    values = np.where(rng.random(count) < 0.2, noise, rng.normal(size=count).astype(dtype))
    return with_some(rng, values, np.array(special, dtype))


def with_some(rng, values, special):
    return np.where(rng.random(len(values)) < 0.15, rng.choice(special, len(values)), values)


def decimals(rng, kind, count):
    """Below 10**precision in size, many of them differing only in their low bytes."""
    raw = rng.integers(0, 256, (count, kind.byte_width), np.uint8)
    used = rng.choice([1, (int(kind.precision * np.log2(10)) - 1) // 8], (count, 1))
    raw[rng.random(count) < 0.3, 2:] = 7
    sign = rng.choice(np.array([0, 255], np.uint8), (count, 1))
    return np.where(np.arange(kind.byte_width) < used, raw, sign)


def fixed_values(rng, kind, count):
    if types.is_floating(kind):
        return floats(rng, f"f{kind.byte_width}", count)
    if types.is_decimal(kind):
        return decimals(rng, kind, count)
    if types.is_time(kind):
        return rng.integers(0, PER_DAY[kind.unit], count, f"i{kind.byte_width}")
    if types.is_date64(kind):
        return rng.integers(-(10**6), 10**6, count) * PER_DAY["ms"]
    if types.is_fixed_size_binary(kind) or types.is_interval(kind):
        alphabet = np.array([0, 1, 128, 255], np.uint8)
        return rng.choice(alphabet, (count, kind.byte_width), p=[0.7, 0.1, 0.1, 0.1])
    sign = "u" if types.is_unsigned_integer(kind) else "i"
    return integers(rng, f"{sign}{kind.byte_width}", count)


def strings(rng, kind, count):
    parts = rng.integers(0, [len(PREFIXES), count + 1, len(ENDINGS), 4], (count, 4)).tolist()
    texts = [
        PREFIXES[prefix] + (f"{number:x}" if numbered else "") + ENDINGS[ending]
        for prefix, number, ending, numbered in parts
    ]
    if "binary" in str(kind):
        return pa.array([text.encode().replace(b"a", b"\xff") for text in texts], kind)
    return pa.array(texts, kind)


def random_array(rng, kind, rows, *, distinct=None, null_share=0.1, words=None):
    """`rows` values out of about `distinct`. Null slots keep whatever value they were drawn.

    Strings are drawn from `words`, if that is given.
    """
    count = distinct or max(1, rows)
    picks = rng.integers(0, count, rows)
    nulls = rng.random(rows) < null_share

    def build(*buffers, children=None):
        validity = pa.py_buffer(np.packbits(~nulls, bitorder="little")) if nulls.any() else None
        rest = [pa.py_buffer(buffer) for buffer in buffers]
        return pa.Array.from_buffers(kind, rows, [validity, *rest], children=children)

    def child(field, length):
        share = null_share if field.nullable else 0
        drawing = {"distinct": distinct, "null_share": share, "words": words}
        return random_array(rng, field.type, int(length), **drawing)

    if isinstance(kind, pa.BaseExtensionType):
        return kind.wrap_array(child(pa.field("", kind.storage_type), rows))
    if types.is_null(kind):
        return pa.nulls(rows)
    if types.is_boolean(kind):
        return build(rng.bytes(rows // 8 + 1))
    if types.is_dictionary(kind):
        values = child(pa.field("", kind.value_type, not kind.ordered), MAX_DICTIONARY)
        if kind.ordered:
            values = values.unique()
        indices = pa.array(picks % len(values), kind.index_type, mask=nulls)
        return pa.DictionaryArray.from_arrays(indices, values, ordered=kind.ordered)
    if types.is_run_end_encoded(kind):
        ends = np.unique(np.append(picks[::3] % max(1, rows) + 1, rows))[: rows or 0]
        values = child(pa.field("", kind.value_type), len(ends))
        return pa.RunEndEncodedArray.from_arrays(pa.array(ends, kind.run_end_type), values, kind)
    if types.is_nested(kind):
        return nested_array(rng, kind, rows, build, child)
    if "string" in str(kind) or str(kind) in ("binary", "large_binary", "binary_view"):
        source = pa.large_string() if "string" in str(kind) else pa.large_binary()
        pool = strings(rng, source, count) if words is None else pa.array(words, source)
        taken = pool.take(pa.array(picks % len(pool), mask=nulls))
        return taken.cast(kind)
    return build(fixed_values(rng, kind, count)[picks])


def nested_array(rng, kind, rows, build, child):
    fields = [kind.field(place) for place in range(kind.num_fields)]
    if types.is_struct(kind):
        return build(children=[child(field, rows) for field in fields])
    if types.is_fixed_size_list(kind):
        return build(children=[child(fields[0], rows * kind.list_size)])
    if types.is_union(kind):
        buffers = [rng.choice(np.array(kind.type_codes, np.int8), rows)]
        if kind.mode == "dense":
            buffers.append(np.arange(rows, dtype=np.int32))
        children = [child(field, rows) for field in fields]
        buffers = [None, *map(pa.py_buffer, buffers)]
        return pa.Array.from_buffers(kind, rows, buffers, children=children)
    width = np.int64 if str(kind).startswith("large") else np.int32
    sizes = rng.integers(0, 4, rows, width)
    if types.is_list_view(kind) or types.is_large_list_view(kind):
        # Views may overlap, and come in any order.
        starts = rng.integers(0, rows + 1, rows, width)
        return build(starts, sizes, children=[child(fields[0], rows + 4)])
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(width)
    return build(offsets, children=[child(fields[0], offsets[-1])])


def random_table(seed, kinds, rows, **arguments):
    """Columns c0, c1, … of those types, and `row`, which shows any tie that lost its order."""
    rng = np.random.default_rng(seed)
    arrays = [random_array(rng, kind, rows, **arguments) for kind in kinds]
    fields = [pa.field(f"c{n}", kind, metadata={"place": str(n)}) for n, kind in enumerate(kinds)]
    fields.append(pa.field("row", pa.int64(), nullable=False))
    schema = pa.schema(fields, metadata={"seed": str(seed), "naïve": "✓"})
    table = pa.table([*arrays, np.arange(rows)], schema=schema)
    table.validate(full=True)
    return table


def random_request(seed, key_count):
    """Keys among the first `key_count` columns, and options."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    places = rng.choice(key_count, rng.integers(1, 5), replace=False)
    by = [
        f"c{n}" + pick("", ":asc", ":desc") + pick("", ":nulls_first", ":nulls_last")
        for n in places
    ]
    return {
        "by": by,
        "order": pick("asc", "desc"),
        "nulls": pick("last", "first"),
        "nans": pick("largest", "with_nulls"),
        "output": pick("rows", "rows", "rows", "indices"),
        "distinct": pick(False, False, True),
        "limit": pick(None, None, None, None, 0, 1, 77, 20_000, 10**12),
        "model": pick("auto", "rmi", "tree", "radix"),
        "threads": pick(None, 1, 2),
    }
