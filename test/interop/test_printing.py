"""Tables that become text, read back by Python's own readers, by pyarrow and by DuckDB."""

import base64
import csv
import io
import json
import math
import re
from decimal import Decimal
from fractions import Fraction

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from parquet_oracle import to_parquet
from pyarrow import types
from servers import from_ipc, to_ipc
from tables import ALL_TYPES, INTEGERS, WORDS, random_table
from text_oracle import exact_json

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


def printed(server, table, to, **options):
    """In the table's own order."""
    body = to_ipc(table.append_column("row", [np.arange(table.num_rows)]))
    return server.sort(body, by="row", to=to, **options).content.decode()


def fields_of(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True))


def seconds_in(text):
    """Of a date, a time of day or both, for any year."""
    pattern = r"(?:([+-]?\d{4,})(-\d\d-\d\d))?T?(?:(\d\d):(\d\d):(\d\d(?:\.\d+)?))?Z?"
    year, day, *clock = re.fullmatch(pattern, text).groups()
    eras, year = divmod(int(year or 1970) - 1600, 400)
    days = int(np.datetime64(f"{year + 1600}{day or '-01-01'}").astype(int)) + 146_097 * eras
    hours, minutes, seconds = (Fraction(part or 0) for part in clock)
    return 86_400 * days + 3600 * hours + 60 * minutes + seconds


def inner(scalar):
    """Past dictionaries, runs, unions and extensions that have no spelling of their own."""
    while scalar is not None and scalar.is_valid and scalar.type not in (pa.uuid(), pa.bool8()):
        kind = scalar.type
        wraps = types.is_dictionary(kind) or types.is_run_end_encoded(kind) or types.is_union(kind)
        if not wraps and not isinstance(kind, pa.BaseExtensionType):
            break
        scalar = scalar.value
    return scalar if scalar is not None and scalar.is_valid else None


def is_spelt(found, scalar):
    """Whether a value of JSON, whose numbers are decimals, is the scalar."""
    scalar = inner(scalar)
    if scalar is None or found is None:
        return scalar is found
    kind = scalar.type
    if types.is_map(kind):
        pairs = [(entry[0].as_py(), entry[1]) for entry in scalar.values]
        return list(found) == list(dict(pairs)) and all(
            is_spelt(found[name], value) for name, value in dict(pairs).items()
        )
    if types.is_struct(kind):
        return list(found) == list(scalar) and all(is_spelt(found[n], scalar[n]) for n in found)
    if types.is_nested(kind):
        return len(found) == len(scalar) and all(map(is_spelt, found, scalar.values))
    if types.is_floating(kind):
        value, narrow = float(scalar.as_py()), np.dtype(f"f{kind.byte_width}").type
        if not math.isfinite(value):
            return found == NOT_FINITE[repr(value)]
        return repr(float(narrow(found))) == repr(value)
    if types.is_interval(kind):
        months, days, seconds = re.fullmatch(r"P(.+)M(.+)DT(.+)S", found).groups()
        return (int(months), int(days), Fraction(seconds) * 10**9) == tuple(scalar.as_py())
    if types.is_duration(kind):
        return Fraction(re.sub("PT|S", "", found)) * PER_SECOND[kind.unit] == scalar.value
    if types.is_date(kind):
        return seconds_in(found) == Fraction(scalar.value) * (
            86_400 if types.is_date32(kind) else Fraction(1, 1000)
        )
    if types.is_temporal(kind):
        is_marked = found.endswith("Z") == bool(getattr(kind, "tz", None))
        return is_marked and seconds_in(found) * PER_SECOND[kind.unit] == scalar.value
    value = scalar.as_py()
    if isinstance(value, bytes):
        return found == base64.b64encode(value).decode()
    if types.is_decimal(kind):
        return found == value and found.as_tuple().exponent == -kind.scale
    return found == (str(value) if kind == pa.uuid() else value)


@pytest.mark.parametrize("kind", ALL_TYPES, ids=str)
def test_every_type_is_printed_exactly(server, kind):
    table = random_table(7, [kind], 150)
    body = to_ipc(table.to_batches(max_chunksize=64))
    text = {
        to: server.sort(body, by="row:desc", to=to).content.decode()
        for to in ("csv", "tsv", "ndjson", "json")
    }
    records = exact_json(text["json"])
    assert records == [exact_json(line) for line in text["ndjson"].split("\n")[:-1]]
    assert [record["row"] for record in records] == list(range(149, -1, -1))
    header, *rows = fields_of(text["csv"])
    assert fields_of(text["tsv"], "\t") == [header, *rows]
    assert header == table.column_names
    for record, (field, row) in zip(records, rows, strict=True):
        found, scalar = record["c0"], table["c0"][int(row)]
        assert is_spelt(found, scalar), (found, row)
        assert found == (field if isinstance(found, str) else exact_json(field or "null"))


@pytest.mark.parametrize("unit", PER_SECOND)
def test_times_are_printed_as_numpy_does(server, unit):
    rng, per_second = np.random.default_rng(5), PER_SECOND[unit]
    least = max(-62_167_219_200 * per_second, 1 - 2**63)
    most = min(253_402_300_800 * per_second, 2**63) - 1
    ticks = rng.integers(least, most, 20_000)
    ticks -= np.fmod(ticks, rng.choice([1, 1000, 10**6, per_second], len(ticks)))
    times = np.append(ticks, [least, most, -1, 0]).view(f"M8[{unit}]")
    days = times.astype("M8[D]")[:-4]
    days = np.append(
        days, np.array(["0000-01-01", "0000-02-29", "1900-03-01", "9999-12-31"], "M8[D]")
    )
    zoned = pa.array(times.view("i8"), pa.timestamp(unit, "Asia/Tokyo"))
    rows = fields_of(printed(server, pa.table({"a": times, "b": zoned, "c": days}), "csv"))[1:]
    texts = [re.sub(r"\.(000)+$|(\.(\d{3})+?)(000)*$", r"\2", text) for text in times.astype(str)]
    expected = zip(texts, (f"{text}Z" for text in texts), days.astype(str), strict=True)
    assert [tuple(row[:3]) for row in rows] == list(expected)


def test_slices_of_a_large_batch_are_printed_as_in_json(server):
    """Other code prints JSON, and the types' own test holds that to pyarrow."""
    kinds = [*INTEGERS, pa.date32(), pa.timestamp("ms"), pa.string(), pa.large_string(), WORDS]
    table = random_table(9, kinds, 30_000).drop_columns("row")
    words = pa.array(["a", "b,c", "", "d"] * 7500, mask=np.arange(30_000) % 7 == 0)
    table = table.append_column("words", words.dictionary_encode())
    records = json.loads(printed(server, table, "json"))
    expected = [["" if value is None else str(value) for value in row.values()] for row in records]
    assert fields_of(printed(server, table, "csv"))[1:] == expected


def floats_of(bits):
    if bits == 16:
        return np.arange(2**16, dtype="u2").view("f2")
    rng, dtype = np.random.default_rng(bits), np.dtype(f"f{bits // 8}")
    info = np.finfo(dtype)
    powers = np.ldexp(1.0, np.arange(info.minexp - info.nmant, info.maxexp))
    usual = rng.normal(size=10_000) * 10.0 ** rng.integers(-8, 22, 10_000)
    noise = np.frombuffer(rng.bytes(10_000 * dtype.itemsize), dtype)
    return np.concatenate([noise, powers.astype(dtype), usual.astype(dtype)])


@pytest.mark.parametrize("bits", [16, 32, 64])
def test_floats_come_back_from_their_text(server, bits):
    values = floats_of(bits)
    values = values[~np.isnan(values)]
    text = printed(server, pa.table({"v": values}), "csv")
    fields = [field for field, _ in fields_of(text)[1:]]
    assert np.array(fields, float).astype(values.dtype).tobytes() == values.tobytes()
    schema = f"v:float{bits}" if bits < 64 else None
    back = from_ipc(server.sort(text.encode(), by="row", to="arrow", schema=schema))
    assert back["v"].to_numpy().tobytes() == values.tobytes()


@pytest.mark.parametrize("bits", [16, 32, 64])
def test_floats_have_their_shortest_spelling(server, bits):
    values = floats_of(bits)
    # At a power of two, the shortest may not be the nearest of its length.
    values = values[np.isfinite(values)]
    values = values[abs(np.frexp(values)[0]) != 0.5]
    fields = fields_of(printed(server, pa.table({"v": values}), "csv"))[1:]
    digits = lambda text: len(Decimal(text).normalize().as_tuple().digits)  # noqa: E731
    longer = [
        (field, value)
        for (field, _), value in zip(fields, values, strict=True)
        if digits(field) > digits(np.format_float_scientific(value)) and not field.endswith(".0")
    ]
    assert longer[:5] == []


def test_quoting_tells_null_from_empty(server):
    table = pa.table({'a,"b"': [None, "", "x,y", "x\ty", 'q"', "x\ry", "x\ny", " é "]})
    assert printed(server, table, "csv") == (
        '"a,""b""",row\n,0\n"",1\n"x,y",2\nx\ty,3\n"q""",4\n"x\ry",5\n"x\ny",6\n é ,7\n'
    )
    for to in ("csv", "tsv", "ndjson", "json"):
        text = printed(server, table, to).encode()
        assert from_ipc(server.sort(text, by="row", to="arrow")).select([0]).equals(table)


@pytest.mark.parametrize(
    ("to", "text"), [("csv", "v,row\n"), ("tsv", "v\trow\n"), ("ndjson", ""), ("json", "[\n]\n")]
)
def test_an_empty_table(server, to, text):
    assert printed(server, pa.table({"v": pa.array([], pa.string())}), to) == text


def test_pyarrow_and_duckdb_read_back_a_spilled_table(small_server, tmp_path):
    count, rng = 120_000, np.random.default_rng(3)
    kinds = [pa.int64(), pa.string(), pa.bool_(), pa.decimal128(38, 10)]
    table = random_table(3, kinds, count, words=["", "a,b", 'q"', "x\ny", "é" * 40])
    micros = rng.integers(-(10**15), 10**16, count)
    table = table.append_column("float", [rng.normal(size=count)])
    table = table.append_column("time", pa.array(micros, pa.timestamp("us", "UTC")))
    expected = table.sort_by([("float", "ascending")])
    response = small_server.sort(to_parquet(table, row_group_size=5000), by="float", to="csv")
    assert small_server.report(response)["spill"]["runs"] > 1
    converting = pyarrow.csv.ConvertOptions(
        column_types=table.schema, strings_can_be_null=True, quoted_strings_can_be_null=False
    )
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=True)
    found = pyarrow.csv.read_csv(io.BytesIO(response.content), None, parsing, converting)
    assert found.columns == expected.columns
    (tmp_path / "out.csv").write_bytes(response.content)
    own = duckdb.from_arrow(expected)
    theirs = duckdb.read_csv(
        str(tmp_path / "out.csv"), dtype=list(map(str, own.types)), allow_quoted_nulls=False
    )
    assert (len(theirs), len(theirs.except_(own))) == (count, 0)


RUNNABLE = ["=1+1", "+a", "-a", "@a", "\ta", "\ra", "-1+1", "-", '=a,"b"']
HARMLESS = ["-1", "+1.5", "-1e5", "a=1", "'a", ""]


@pytest.mark.parametrize(
    "kind", [pa.string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())], ids=str
)
def test_formulas_are_escaped_on_request(server, kind):
    values = RUNNABLE + HARMLESS
    table = pa.table({"=v": pa.array(values, kind), "n": [-math.inf] * len(values)})
    escaped = ["'=v", *(f"'{value}" for value in RUNNABLE), *HARMLESS]
    for to, delimiter in [("csv", ","), ("tsv", "\t")]:
        for formulas, expected in [("escape", escaped), ("keep", ["=v", *values])]:
            rows = fields_of(printed(server, table, to, formulas=formulas), delimiter)
            assert [row[0] for row in rows] == expected
            assert rows[1][1] == "-Infinity"
    records = json.loads(printed(server, table, "json", formulas="escape"))
    assert [record["=v"] for record in records] == values


@pytest.mark.parametrize(
    ("value", "options", "codes"),
    [("=1", {}, ["formula_cells"]), ("-1", {}, []), ("=1", {"formulas": "keep"}, [])],
)
def test_a_formula_brings_a_warning(server, value, options, codes):
    response = server.sort(to_ipc(pa.table({"v": [value] * 2})), by="v", to="csv", **options)
    assert [warning["code"] for warning in server.report(response).get("warnings", [])] == codes
