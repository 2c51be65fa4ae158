"""Text that becomes a typed table, held to Python's own readers, to pyarrow and to DuckDB."""

import csv
import gzip
import io
import json
import math
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from effort import draws
from parquet_oracle import assert_refused, form, groups_of, read
from servers import from_ipc

BOOL, INT, FLOAT, DATE, STRING = pa.bool_(), pa.int64(), pa.float64(), pa.date32(), pa.string()
LOCAL, ZONED = pa.timestamp("us"), pa.timestamp("us", "UTC")
NOON = datetime(2024, 3, 5, 12)
NOON_NANOSECONDS = 1_709_640_000 * 10**9
PLAIN = {"format": "csv", "delimiter": ",", "header": "true", "by": "id"}
LETTERS = "aab \t,;|\"'\\é€😀\n\r"


def converted(server, body, **options):
    body = body.encode() if isinstance(body, str) else body
    return from_ipc(server.sort(body, to="arrow", **options))


def column_csv(fields, delimiter=","):
    """Columns `id` and `v`. The fields are written as they are."""
    rows = [("id", "v"), *enumerate(fields)]
    return "".join(f"{first}{delimiter}{field}\n" for first, field in rows).encode()


def column_json(values):
    return "".join(f'{{"id":{row},"v":{value}}}\n' for row, value in enumerate(values)).encode()


def assert_column(column, kind, values):
    """Reprs tell the zeros apart, and let NaN equal itself."""
    assert column.type == kind
    expected = pa.array(values, kind)
    assert len(column) == len(expected)
    if pa.types.is_floating(kind):
        assert list(map(repr, column.to_pylist())) == list(map(repr, expected.to_pylist()))
    else:
        assert column.combine_chunks().equals(expected), (column, expected)


TYPED = [
    (["true", "FALSE", "True", "", "NA"], BOOL, [True, False, True, None, None]),
    (["0", "-7", '"12"', " 3 ", "null"], INT, [0, -7, 12, 3, None]),
    (["1", "N/A", "#N/A", "None", "\\N", "-"], INT, [1, *[None] * 5]),
    ([str(2**63 - 1), str(-(2**63))], INT, [2**63 - 1, -(2**63)]),
    (["1", "2.5", "-0.0", "1e3", "1E-3", ".5", "5."], FLOAT, [1, 2.5, -0.0, 1e3, 1e-3, 0.5, 5]),
    (["1.5", "NaN", "inf", "-Infinity", "NA"], FLOAT, [1.5, math.nan, math.inf, -math.inf, None]),
    (["0.30000000000000004", str(2**53)], FLOAT, [0.1 + 0.2, float(2**53)]),
    (["5e-324", "1.7976931348623157e308"], FLOAT, [5e-324, 1.7976931348623157e308]),
    (["0.000000000000000000000000001"], FLOAT, [1e-27]),
    (["2024-02-29", "0001-01-01", "NaT"], DATE, [date(2024, 2, 29), date.min, None]),
    (["9999-12-31", "1969-12-31"], DATE, [date.max, date(1969, 12, 31)]),
    (["2024-03-05T12:00:00", "2024-03-05 12:00"], LOCAL, [NOON, NOON]),
    (["2024-03-05", "2024-03-05T12:00:00.000000000"], LOCAL, [datetime(2024, 3, 5), NOON]),
    (["1969-12-31T23:59:59.999999", "9999-12-31 23:59:59.999999"], LOCAL, [-1, datetime.max]),
    (
        [
            f"2024-03-05T{time}"
            for time in ["12:00:00Z", "13:00+01:00", "06:30:00-0530", "14:00+02"]
        ],
        ZONED,
        [NOON.replace(tzinfo=UTC)] * 4,
    ),
    (
        ["2024-03-05T12:00:00.5", "2024-03-05T12:00:00.000000001"],
        pa.timestamp("ns"),
        [NOON_NANOSECONDS + 5 * 10**8, NOON_NANOSECONDS + 1],
    ),
    (["1969-12-31T23:59:59.999999999Z"], pa.timestamp("ns", "UTC"), [-1]),
    (["a", "", '""', "NA", " b ", '"c ""d"""'], STRING, ["a", None, "", "NA", " b ", 'c "d"']),
    (["", ""], STRING, [None, None]),
]
# In each, some value would be changed by any type that holds the others.
KEPT = [
    *(["1", odd] for odd in ["00501", "+1", "$5", "5%", "0x1F", "1_000", "1 000", "true", "--1"]),
    *(["1", odd] for odd in [str(2**63), str(-(2**63) - 1), "1" * 25, "٣"]),
    *(["1.5", odd] for odd in ["01.5", "+1.5", "1e999", "1e-999", "1e", ".", "1.2.3", "-nan"]),
    *(["1.5", odd] for odd in [str(2**53 + 1), f"{2**53 + 1}.0", "0.123456789012345678"]),
    ["1.5", "1.2345e-323"],
    *(["true", odd] for odd in ["yes", "t", "0", "truer"]),
    *(["2024-03-05", odd] for odd in ["2023-02-29", "2024-13-01", "05.03.2024", "2024-3-5", "1"]),
    *(
        ["2024-03-05T12:00:00", f"2024-03-05T12:00:00{end}"]
        for end in ["Z", "+01", "+0100", "-01:00"]
    ),
    ["2024-03-05T12:00", "2024-03-05T12:00+01"],
    ["2024-03-05T12:00:00Z", "2024-03-05"],
    ["2024-03-05T12:00:00Z", "2024-03-05T12:00:00+25:00"],
    ["2024-03-05T12:00:00", "2024-03-05T25:00:00"],
    ["2024-03-05T12:00:00", "2024-03-05T12:00:00.0000000001"],
    ["2024-03-05T12:00:00.000000001", "9999-01-01T00:00:00"],
    ["12:00:00", "13:30:00"],
    ["Nan", "NA"],
]


@pytest.mark.parametrize(
    ("fields", "kind", "values"), TYPED + [(fields, STRING, fields) for fields in KEPT], ids=str
)
def test_a_column_has_the_first_type_that_holds_it(server, fields, kind, values):
    for step in (1, -1):
        table = converted(server, column_csv(fields[::step]), **PLAIN)
        assert_column(table["v"], kind, values[::step])


def test_a_late_value_gives_the_same_type_as_an_early_one(small_server):
    """Each column repeats one value for many chunks, and then has its others far apart."""
    cases = TYPED + [(fields, STRING, fields) for fields in KEPT]
    count = 6000
    for step in (1, -1):
        picks = []
        for place, (fields, _, _) in enumerate(cases):
            order = list(range(len(fields)))[::step]
            picks.append([order[0]] * count)
            for nth, pick in enumerate(order[1:]):
                picks[-1][count - 1 - 37 * place - 400 * nth] = pick
        lines = [",".join(["id", *(f"c{place}" for place in range(len(cases)))])]
        for row, own in enumerate(zip(*picks, strict=True)):
            fields = (case[0][pick] for case, pick in zip(cases, own, strict=True))
            lines.append(",".join([str(row), *fields]))
        table = converted(small_server, "\n".join(lines), **PLAIN)
        for place, (_, kind, values) in enumerate(cases):
            assert_column(table[f"c{place}"], kind, [values[pick] for pick in picks[place]])


def random_floats(seed, dtype, count):
    rng = np.random.default_rng(seed)
    values = np.frombuffer(rng.bytes(count * np.dtype(dtype).itemsize), dtype)
    return values[np.isfinite(values)]


@pytest.mark.parametrize("seed", range(draws(1, 10)))
def test_floats_are_parsed_exactly(server, seed):
    random = Random(seed)
    texts = [f"{value:.16e}" for value in random_floats(seed, "f8", 5000).tolist()]
    texts += [repr(random.uniform(-1, 1) * 10 ** random.randint(-30, 15)) for _ in range(5000)]
    for _ in range(10_000):
        digits = random.randrange(10 ** random.randint(1, 17))
        texts.append(f"{digits}e{random.randint(-25, 25)}")
        texts.append(f"{Decimal(digits).scaleb(-random.randint(2, 25)):f}")
    commas = column_csv([text.replace(".", ",") for text in texts], ";")
    for body, options in [
        (column_csv(texts), {}),
        (column_csv(texts), {"schema": "v:float64"}),
        (commas, {}),
        (column_json(texts), {}),
    ]:
        table = converted(server, body, by="id", **options)
        assert_column(table["v"], FLOAT, list(map(float, texts)))


@pytest.mark.parametrize("bits", [16, 32])
def test_narrow_floats_are_read_from_their_shortest_spelling(server, bits):
    values = (
        np.arange(2**16, dtype="u2").view("f2") if bits == 16 else random_floats(1, "f4", 20_000)
    )
    values = values[~np.isnan(values)]
    texts = [np.format_float_scientific(value, trim="-") for value in values]
    table = converted(server, column_csv(texts), schema=f"v:float{bits}", **PLAIN)
    assert table["v"].to_numpy().tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("fields", "options", "kind", "values"),
    [
        (["1,5", "2"], {}, FLOAT, [1.5, 2]),
        (["1.5", "2"], {}, FLOAT, [1.5, 2]),
        (["1,5", "2.5"], {}, STRING, ["1,5", "2.5"]),
        (["1.234,5", "2,5"], {}, STRING, ["1.234,5", "2,5"]),
        (["1.234", "2"], {"decimal": ","}, STRING, ["1.234", "2"]),
        (["1,234", "2"], {"decimal": ","}, FLOAT, [1.234, 2]),
        (["1,234", "2"], {"decimal": "."}, STRING, ["1,234", "2"]),
        (["1", "unknown"], {"na": "unknown"}, INT, [1, None]),
        (["1", '"""?"""'], {"na": '"?"'}, INT, [1, None]),
        (["a", "unknown"], {"na": "unknown"}, STRING, ["a", None]),
    ],
    ids=str,
)
def test_decimal_marks_and_further_nulls(server, fields, options, kind, values):
    assert_column(converted(server, column_csv(fields, ";"), by="id", **options)["v"], kind, values)


def random_rows(random, count, letters):
    """Each column's first value shows its type."""
    moment = lambda: NOON + timedelta(microseconds=random.randint(-(10**15), 10**15))  # noqa: E731
    makers = {
        "flag": lambda: random.random() < 0.5,
        "count": lambda: random.randint(-(2**63), 2**63 - 1) >> random.randrange(64),
        "amount": lambda: random.gauss(0, 1e3),
        "day": lambda: moment().date(),
        "local": moment,
        "zoned": lambda: moment().replace(tzinfo=UTC),
        "note": lambda: "x" + "".join(random.choices(letters, k=random.randrange(9))),
    }
    return [
        {"id": random.randrange(count)}
        | {name: None if row and random.random() < 0.1 else make() for name, make in makers.items()}
        for row in range(count)
    ]


def written(rows, **dialect):
    text = io.StringIO(newline="")
    writer = csv.DictWriter(text, list(rows[0]), **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize(
    ("dialect", "encoding", "letters", "options"),
    [
        ({}, "utf-8", LETTERS, {}),
        ({"delimiter": ";"}, "utf-8-sig", LETTERS, {}),
        ({"delimiter": "\t"}, "utf-16", LETTERS, {}),
        ({"delimiter": "|", "quotechar": "'"}, "utf-8", LETTERS, {"quote": "'"}),
        ({"escapechar": "\\", "doublequote": False}, "utf-8", LETTERS, {"escape": "\\"}),
        ({"lineterminator": "\r"}, "utf-8", 'ab,"é', {}),
        ({"lineterminator": "\n"}, "cp1252", 'ab,"ü€\n', {}),
        ({"delimiter": "§"}, "cp1252", 'ab§"é€', {"delimiter": "§", "charset": "windows-1252"}),
        ({}, "cp1251", 'ab,"жя', {"charset": "windows-1251"}),
        ({}, "shift_jis", 'ab,"表ソ', {"charset": "shift_jis"}),
    ],
    ids=repr,
)
def test_dialects_and_charsets(server, small_server, dialect, encoding, letters, options):
    for own, count in [(server, 30), (small_server, 4000)]:
        rows = random_rows(Random(count), count, letters)
        table = converted(own, written(rows, **dialect).encode(encoding), by="id", **options)
        assert table.schema.types == [INT, BOOL, INT, FLOAT, DATE, LOCAL, ZONED, STRING]
        assert table.to_pylist() == sorted(rows, key=lambda row: row["id"])


def test_pyarrow_and_duckdb_read_the_same_table_from_the_text(server, tmp_path):
    source, result = tmp_path / "in.csv", tmp_path / "out.parquet"
    source.write_bytes(written(random_rows(Random(1), 3000, LETTERS)).encode())
    result.write_bytes(server.sort(source.read_bytes(), by="id", to="parquet").content)
    table = read(result.read_bytes())
    theirs = pyarrow.csv.read_csv(
        source,
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(strings_can_be_null=True),
    )
    assert table.equals(theirs.sort_by("id").cast(table.schema))
    text, parquet = duckdb.read_csv(str(source)), duckdb.read_parquet(str(result))
    assert (parquet.types, len(parquet)) == (text.types, len(text))
    assert len(parquet.except_(text)) == 0


def test_a_late_character_tells_the_charset(small_server):
    fields = ["plain"] * 60_000 + ["café"]
    western = column_csv(fields).decode().encode("cp1252")
    assert_column(converted(small_server, western, by="id")["v"], STRING, fields)
    for mixed, line in [
        (column_csv(["é", *fields]) + b"0,caf\xe9\n", "60,004"),
        (b"id,v\n0,caf\xe9\n" + column_csv(fields)[5:], "60,003"),
    ]:
        response = small_server.post(mixed, by="id", to="arrow")
        assert_refused(response, 400, "malformed_data", "charset")
        assert line.replace(",", "") in response.json()["detail"].replace(",", "")


@pytest.mark.parametrize(
    ("text", "options", "columns"),
    [
        ("id,,a,a,a\n1,2,3,4,5\n", {}, {"id": 1, "column_2": 2, "a": 3, "a_2": 4, "a_3": 5}),
        ("id,a,a,a_2\n1,2,3,4\n", {}, {"id": 1, "a": 2, "a_3": 3, "a_2": 4}),
        ('id,"a ""é""\nb",__proto__\n1,2,3\n', {}, {"id": 1, 'a "é"\nb': 2, "__proto__": 3}),
        ("id,,column_2\n1,2,3\n", {}, {"id": 1, "column_2_2": 2, "column_2": 3}),
        ("id , a,a\n1,2,3\n", {"schema": "a:string"}, {"id": 1, "a": "2", "a_2": 3}),
        ("1,x\n", {"by": "1", "header": "false"}, {"column_1": 1, "column_2": "x"}),
        ("Sales\n\nid,a\n1,2\n", {}, {"id": 1, "a": 2}),
        ("id,a\nno,kg\n1,2\n", {"header_rows": 2}, {"id": 1, "a": 2}),
        ("id,a\n1,2\nTotal,two\n", {"footer_rows": 1}, {"id": 1, "a": 2}),
        ("id,a,b\n1,2\n", {}, {"id": 1, "a": 2, "b": None}),
    ],
)
def test_names_and_what_is_left_out(server, text, options, columns):
    [row] = converted(server, text, **{"by": "id", "format": "csv"} | options).to_pylist()
    assert list(row.items()) == list(columns.items())


def test_a_header_alone_gives_empty_strings(server):
    table = read(server.sort(b"id,v\n", to="parquet", schema="v:date", **PLAIN).content)
    assert (table.num_rows, table.schema) == (0, pa.schema({"id": STRING, "v": DATE}))


@pytest.mark.parametrize("count", [100, 60_000])
def test_a_long_row_is_refused(small_server, count):
    response = small_server.post(column_csv(["1"] * count + ["1,2"]), to="arrow", **PLAIN)
    assert_refused(response, 400, "malformed_data", "fields")
    assert f"line {count + 2}" in response.json()["detail"].replace(",", "")


def json_type(values):
    """None stands for JSON text."""
    present = [value for value in values if value is not None]
    kinds = {type(value) for value in present}
    if kinds == {dict}:
        names = dict.fromkeys(name for value in present for name in value)
        return {name: json_type([value.get(name) for value in present]) for name in names} or None
    if kinds == {list}:
        return [json_type([item for value in present for item in value])]
    plain = [(STRING, {str}), (BOOL, {bool}), (INT, {int}), (FLOAT, {int, float})]
    return next((kind for kind, held in plain if kinds <= held), None)


def arrow_type(kind):
    if isinstance(kind, dict):
        return pa.struct({name: arrow_type(own) for name, own in kind.items()})
    return pa.list_(arrow_type(kind[0])) if isinstance(kind, list) else kind or STRING


def held_as(kind, value, spell):
    if value is None:
        return None
    if isinstance(kind, dict):
        return {name: held_as(own, value.get(name), spell) for name, own in kind.items()}
    if isinstance(kind, list):
        return [held_as(kind[0], item, spell) for item in value]
    return spell(value) if kind is None else value


def json_maker(random, depth, oddness):
    """Makes values of one shape, but for the share `oddness`."""
    scalars = [
        lambda: random.randint(-(10**6), 10**6),
        lambda: random.gauss(0, 1),
        lambda: random.random() < 0.5,
        lambda: "".join(random.choices(LETTERS + "\0:{[", k=random.randrange(6))),
        lambda: random.choice(["1", "true", "2024-03-05", "NA"]),
        lambda: None,
    ]
    inner = [json_maker(random, depth - 1, oddness) for _ in range(3 if depth else 0)]
    members = list(zip(random.sample(["a", "é", 'q"', "", "a.b", "😀"], 3), inner, strict=False))
    nested = [
        lambda: [inner[0]() for _ in range(random.randrange(4) if inner else 0)],
        lambda: {
            name: make() for name, make in random.sample(members, random.randint(0, len(inner)))
        },
    ]
    usual = random.choice(scalars + nested * (4 if depth else 1))

    def make():
        draw = random.random()
        return (
            None if draw > 0.9 else random.choice(scalars + nested)() if draw < oddness else usual()
        )

    return make


@pytest.mark.parametrize("seed", range(draws(40, 400)))
def test_nested_and_mixed_json(server, small_server, seed):
    random = Random(seed)
    own, count = (small_server, 5000) if seed % 8 == 0 else (server, random.randint(1, 40))
    makers = {name: json_maker(random, 3, 0.7 / count) for name in "abcde"}
    starts = {name: random.choice([0, 0, random.randrange(count)]) for name in makers}
    records = [
        {"id": random.randrange(count)}
        | {name: make() for name, make in makers.items() if row >= starts[name]}
        for row in range(count)
    ]
    separators = random.choice([(",", ":"), (", ", ": "), (" ,\t", " : ")])
    spell = json.JSONEncoder(ensure_ascii=seed % 2 == 0, separators=separators).encode
    lines = list(map(spell, records))
    text = "\n".join(lines) if seed % 3 else "[\n" + ",\n".join(lines) + "\n]"
    kind = json_type(records)
    expected = [held_as(kind, row, spell) for row in sorted(records, key=lambda row: row["id"])]
    table = converted(own, text, by="id")
    assert table.schema == pa.schema(arrow_type(kind))
    assert table.to_pylist() == expected
    assert read(own.sort(text.encode(), by="id", to="parquet").content).to_pylist() == expected


@pytest.mark.parametrize(
    ("texts", "schema", "kind", "values"),
    [
        (["1", "1" * 25], None, STRING, ["1", "1" * 25]),
        (["1.5", str(2**53 + 1)], None, STRING, ["1.5", str(2**53 + 1)]),
        (["1.5", "NaN", "-Infinity"], None, FLOAT, [1.5, math.nan, -math.inf]),
        (["1", '"1"', "null"], None, STRING, ["1", '"1"', None]),
        (['{"a":"x","a":2}', '{"\\u0061":3}'], None, pa.struct({"a": INT}), [{"a": 2}, {"a": 3}]),
        (['"a\\n"', "1.50", '{"b": "\\n"}'], "v:string", STRING, ["a\n", "1.50", '{"b": "\\n"}']),
        (['"2024-03-05"', "null"], "v:date", DATE, [date(2024, 3, 5), None]),
        (
            ["1.234", '"$2.5"'],
            "v:decimal(5,3)",
            pa.decimal128(5, 3),
            [Decimal("1.234"), Decimal("2.5")],
        ),
        (['{"a":1}', "{}"], "v.a:int8", pa.struct({"a": pa.int8()}), [{"a": 1}, {"a": None}]),
        (['["7"]', "[]"], "v.item:int8", pa.list_(pa.int8()), [[7], []]),
        (['[{"a":1}]'], "v.item.a:string", pa.list_(pa.struct({"a": STRING})), [[{"a": "1"}]]),
        (['"1"'], " v : int8 ,", pa.int8(), [1]),
        (['"NaN"', '"-Infinity"', "1"], "v:float32", pa.float32(), [math.nan, -math.inf, 1]),
    ],
    ids=str,
)
def test_edges_of_json(server, texts, schema, kind, values):
    assert_column(converted(server, column_json(texts), by="id", schema=schema)["v"], kind, values)


@pytest.mark.parametrize(
    ("text", "schema"),
    [('"\\ud83d"', None), ('{"\\ude00":1}', None), ("[1]", "v:int8"), ('{"a":1}', "v:float64")],
)
def test_json_that_no_column_holds_is_refused(server, text, schema):
    response = server.post(column_json(["null", text]), by="id", to="arrow", schema=schema)
    assert_refused(response, 400, "malformed_data", "line 2", '"v"')


def integer_cases():
    for name in (f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)):
        least, most = int(np.iinfo(name).min), int(np.iinfo(name).max)
        fields = [least, most, "007", "+5", "1.0", "1e2", "NA"]
        misfits = [least - 1, most + 1, "1.5", "1e-1", "inf", "x", "1e999999999"]
        yield name, pa.type_for_alias(name), fields, [least, most, 7, 5, 1, 100, None], misfits


STATED = [
    *integer_cases(),
    ("bool", BOOL, ["TRUE", "no", "1", "f", ""], [True, False, True, False, None], ["2", "x"]),
    ("string", STRING, ["1", "", '""', "NA"], ["1", None, "", "NA"], []),
    (
        "float16",
        pa.float16(),
        ["0.5", "-inf", "65504"],
        [0.5, -math.inf, 65504.0],
        ["2049", "1e5", "1e-9"],
    ),
    (
        "float32",
        pa.float32(),
        ["0.1", "-0", "nan"],
        [0.1, -0.0, math.nan],
        [2**24 + 1, "0.123456789", "1e39"],
    ),
    (
        "float64",
        FLOAT,
        ['"$1,234.50"', "(2)", "007"],
        [1234.5, -2, 7],
        [2**53 + 1, "1e999", "1e-999", "x"],
    ),
    (
        "decimal(6,2)",
        pa.decimal128(6, 2),
        ['"$1,234.50"', "-9999.99", "0.010", "1e3", "-0.00"],
        list(map(Decimal, ["1234.5", "-9999.99", "0.01", "1000", "0"])),
        ["10000", "0.001", "inf"],
    ),
    (
        "DECIMAL( 76, 0 )",
        pa.decimal256(76, 0),
        ["-" + "9" * 76],
        [Decimal("-" + "9" * 76)],
        ["1e76"],
    ),
    (
        "date",
        DATE,
        ["05.03.2024", "2024-03-05", "5 Mar 2024", "2024-03-05 00:00:00"],
        [date(2024, 3, 5)] * 4,
        ["2024-03-05 00:00:01", "2023-02-29", "12:00"],
    ),
    (
        "timestamp",
        LOCAL,
        ["05.03.2024 12:00", "2024-03-05T12:00"],
        [NOON] * 2,
        ["2024-03-05T12:00Z"],
    ),
    ("timestamp", ZONED, ["2024-03-05T13:00+01:00"], [NOON_NANOSECONDS // 1000], ["2024-03-05"]),
    (
        "timestamp",
        pa.timestamp("ns"),
        ["2024-03-05 12:00", "2024-03-05 12:00:00.000000001"],
        [NOON_NANOSECONDS, NOON_NANOSECONDS + 1],
        ["9999-01-01", "2024-03-05 12:00:00.0000000001"],
    ),
]


@pytest.mark.parametrize(("name", "kind", "fields", "values", "misfits"), STATED, ids=str)
def test_schema_holds_values_exactly_or_refuses(server, name, kind, fields, values, misfits):
    options = PLAIN | {"schema": f"v:{name}", "to": "parquet", "dayfirst": True}
    assert_column(read(server.sort(column_csv(fields), **options).content)["v"], kind, values)
    for misfit in misfits:
        response = server.post(column_csv([*fields, misfit]), **options)
        assert_refused(response, 400, "malformed_data", f"line {len(fields) + 2}", '"v"')


@pytest.mark.parametrize("count", [2, 40_000])
@pytest.mark.parametrize(
    ("name", "usual", "last", "value"),
    [
        ("date", "03/04/2024", "13/04/2024", date(2024, 4, 3)),
        ("date", "03/04/2024", "04/13/2024", date(2024, 3, 4)),
        ("decimal(9,3)", "1,234", "1,5", Decimal("1.234")),
        ("decimal(9,3)", "1,234", "1.5", Decimal(1234)),
        ("int32", "1.234", "1.234.567", 1234),
        ("int32", "1,234", "1,234,567", 1234),
    ],
)
def test_a_later_value_tells_how_a_stated_column_is_read(
    small_server, count, name, usual, last, value
):
    body = column_csv([usual] * count + [last], "\t")
    table = converted(small_server, body, by="id", schema=f"v:{name}")
    assert table["v"][:count].unique().to_pylist() == [value]


@pytest.mark.parametrize(
    ("delimiter", "field", "name", "word"),
    [
        (",", "03/04/2024", "date", "dayfirst"),
        ("\t", "1,234", "float64", "decimal="),
        (",", "1.234", "int32", "line 2"),
        (",", "1.234", "decimal(9,2)", "line 2"),
        (";", "1,234", "int32", "line 2"),
    ],
)
def test_what_no_value_tells_is_refused(server, delimiter, field, name, word):
    response = server.post(
        column_csv([field] * 2, delimiter), by="id", to="arrow", schema=f"v:{name}"
    )
    assert response.status_code == 400
    assert word in response.json()["detail"]


@pytest.mark.parametrize(
    "schema",
    ["v", "v:int", "v:float8", "v:decimal(77,0)", "v:decimal(2,3)", "w:bool", "v:bool,v:date"],
)
def test_a_wrong_schema_is_refused(server, schema):
    for body in (column_csv(["1"]), column_json(["1"])):
        response = server.post(body, by="id", to="arrow", schema=schema)
        assert_refused(response, 400, "invalid_option", "schema")


def test_a_schema_of_many_spaces_does_not_hold_up_the_server(server):
    response = server.post(column_csv(["1"]), by="id", to="arrow", schema=" " * 8000 + "v")
    assert_refused(response, 400, "invalid_option", "schema")


@pytest.mark.parametrize(
    ("by", "schema", "fields", "values"),
    [
        ("v", "v:string", ["9", "10"], ["10", "9"]),
        ("2", "v:string", ["9", "10"], ["10", "9"]),
        ("v:number", "v:string", ["10", "9"], ["9", "10"]),
        ("v", "v:int8", ["010", "9"], [9, 10]),
        ("v", "v:bool", ["NA", "t", "no", "1", "False"], [False, False, True, True, None]),
        ("v", "v:date", ["01.02.2024", "20.01.2024"], [date(2024, 1, 20), date(2024, 2, 1)]),
    ],
)
def test_a_key_follows_the_schema(server, by, schema, fields, values):
    table = converted(server, column_csv(fields), **PLAIN | {"by": by, "schema": schema})
    assert table["v"].to_pylist() == values


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("x,9\nx,10\n", {"by": "2", "header": "false", "schema": "column_2:string"}, ["10", "9"]),
        ("a,a\n1,10\n2,9\n", {"by": "2", "schema": "a:string"}, [9, 10]),
        ("9\n10\n", {"schema": "value:string"}, ["10", "9"]),
        ('["10","9"]', {"schema": "value:int8"}, [9, 10]),
        ('{"value":9}\n{"value":10}\n', {"by": "value", "schema": "value:string"}, ["10", "9"]),
        (
            "[2]\n[1]\n",
            {"by": "1", "format": "ndjson", "schema": "value.item:string"},
            [["1"], ["2"]],
        ),
    ],
)
def test_schema_names_a_column_as_the_result_does(server, text, options, values):
    assert converted(server, text, **options).columns[-1].to_pylist() == values


KEY_POOLS = [
    ["1", "-2", "10", "9", "", "NA"],
    ["1", "1.0", "-0.0", "0", "1e1", "9.5", "inf", "NaN", "", "0.1", "0.10000000000000001"],
    ["9", "10", "010", "$5", ""],
    ["a", "B", "b", "A", "a10", "a9", "é", "😀", "\ufffd", " a", "a ", "NA", "", '""', " "],
    ["true", "False", "TRUE", "false", "NA", "", '""'],
    ["2024-03-05", "2023-12-31", "2024-03-05T00:00:00", "2024-03-04 23:59:59.999999999", "", "-"],
    ["2024-03-05T12:00Z", "2024-03-05T13:00+01:00", "2024-03-05T12:30+01:00", ""],
    ["1.234", "2", "1000", "1.5"],
    ["1", "1.0", "2", '"1"', '"a"', "true", "null", '""', "-0.0", "0"],
]
SUFFIXES = ["", "", "", "", ":desc", ":desc", ":text", ":number", ":nocase", ":natural"]


def is_in_order(table, claims):
    """NaN has no place in Parquet's order, so none may be claimed for it before another value."""
    rows = list(range(table.num_rows))
    for claim in reversed(claims):
        column = table.column(claim.column_index)
        values = (column.cast(INT) if pa.types.is_timestamp(column.type) else column).to_pylist()
        present = [row for row in rows if values[row] is not None and values[row] == values[row]]
        present.sort(key=values.__getitem__, reverse=claim.descending)
        nulls = [row for row in rows if values[row] is None]
        rows = nulls + present if claim.nulls_first else present + nulls
    return rows == sorted(rows)


def test_parquet_claims_no_false_order(server):
    claimed = 0
    for seed in range(draws(400, 4000)):
        random = Random(seed)
        is_json = seed % 5 == 0
        pools = [random.choice(KEY_POOLS[-1:] if is_json else KEY_POOLS[:-1]) for _ in "ab"]
        pools = [random.sample(pool, random.randint(2, 4)) for pool in pools]
        line = '{{"a":{},"b":{}}}\n' if is_json else "{};{}\n"
        lines = [line.format(*map(random.choice, pools)) for _ in range(20)]
        body = ("" if is_json else "a;b\n") + "".join(lines)
        options = {"by": [name + random.choice(SUFFIXES) for name in "ab"], "to": "parquet"}
        options["nulls"] = random.choice(["first", "last"])
        options |= random.choice(
            [
                {},
                {},
                {"distinct": True},
                {"schema": "a:string"},
                {"na": "9"},
                {"per": "b", "limit": 3},
            ]
        )
        response = server.post(body.encode(), **options)
        assert response.status_code in (200, 400), response.text
        if response.ok:
            claims = groups_of(response.content)[0].sorting_columns
            assert is_in_order(read(response.content), claims), (seed, options, pools)
            claimed += len(claims)
    assert claimed > 100


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("a,b\n€,1\né,1\nz,1\nŒ,2\n".encode("cp1252"), {}),
        ("€\né\nz\nŒ\n".encode("cp1252"), {"by": None}),
        ("a,b\nё,1\nя,1\nЁ,1\nЖ,2\n".encode("cp1251"), {"charset": "windows-1251"}),
        (b"a,b\nb,1\nB,1\na,1\n", {"locale": "en"}),
        (b"a,b\n10,1\n9,1\n", {"type": "text"}),
        (b'a,b\n"a""",1\n"a#",1\n"a!",1\n"a"z,1\nab,1\n', {}),
        (b'{"a":1,"a":5}\n{"a":3,"a":2}\n', {}),
        (b'{"A":1,"a":2}\n{"A":2,"a":1}\n{"A":0}\n', {}),
        (b'{"a":{"b":2},"a.b":1}\n{"a":{"b":0}}\n{"a":{"b":1},"a.b":2}\n', {"by": "a.b"}),
        (b'{"value":2}\n{"value":10}\n5\n', {"by": "value"}),
        (b'{"a":"\\u00e9"}\n{"a":"z"}\n{"a":"\\ud83d\\ude00"}\n{"a":"\\uffff"}\n', {}),
        (b'{"a":"2024-01-02T00:00Z"}\n{"a":"2024-01-01T23:00-05:00"}\n', {}),
    ],
    ids=repr,
)
def test_no_false_order_where_a_key_is_not_its_column(server, body, options):
    content = server.sort(body, **{"by": "a", "to": "parquet"} | options).content
    assert is_in_order(read(content), groups_of(content)[0].sorting_columns)


@pytest.mark.parametrize("upload", ["plain", "gzip", "form"])
def test_a_type_changes_after_spilling(small_server, upload):
    count = 200_000
    keys = np.random.default_rng(1).integers(0, count, count).tolist()
    lines = [f"{key},{row},{row}\n".encode() for row, key in enumerate(keys)]
    header, last = b"id,a,b\n", b"-1,0.5,007\n"
    whole = b"".join([header, *lines, last])
    arguments = {
        "plain": {"body": whole},
        "gzip": {"body": gzip.compress(whole, 1), "headers": {"Content-Encoding": "gzip"}},
        "form": {"files": form(gzip.compress(whole[: -len(last)], 1), header + last)},
    }
    response = small_server.sort(by="id", to="parquet", **arguments[upload])
    report, table = small_server.report(response), read(response.content)
    assert (report["rows"], report["spill"]["runs"] > 1) == (count + 1, True)
    order = np.argsort(keys, kind="stable").tolist()
    assert table["a"].type == FLOAT
    assert table["a"].to_pylist() == [0.5, *order]
    assert table["b"].to_pylist() == ["007", *map(str, order)]
