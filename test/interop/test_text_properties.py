"""Seeded random text, cut anywhere, against Python's own readers and GNU sort."""

import json
import os
import subprocess
from datetime import UTC, datetime, timedelta, timezone
from decimal import Context, Decimal
from functools import cache
from random import Random

import pytest
from text_oracle import assert_same, csv_records, exact_json, stable_order

EXACT = Context(prec=500)
LETTERS = "aab \t,;|\"'\\#§é€Ω😀\n\r"
# Small texts are one chunk. Middling ones are many under the least budget, and the last ones spill.
CASES = [(seed, "server", 1 + seed**2) for seed in range(24)]
CASES += [(seed, "small_server", 12_000) for seed in range(24, 32)]
CASES += [(32, "server", 150_000), (33, "small_server", 150_000), (34, "small_server", 150_000)]
MOST_MADE = 20_000
each_case = pytest.mark.parametrize(("seed", "where", "rows"), CASES)


def word(random, letters=LETTERS, longest=6):
    length = random.randrange(200 if random.random() < 0.02 else longest)
    return "".join(random.choices(letters, k=length))


def repeating(random, make, count):
    """`count` results of `make`. Making them is most of a large case's time, so those repeat."""
    made = [make() for _ in range(min(count, MOST_MADE))]
    return made + random.choices(made, k=count - len(made))


def in_pieces(random, data):
    at = 0
    while at < len(data):
        size = random.choice([1, 2, 3, 17, 4096, 70_000][: 4 if len(data) < 5000 else 6])
        yield data[at : at + size]
        at += size


def check(request, where, random, data, keys, columns, records, frame, spelt=None, **options):
    """`frame` makes the expected bytes from the records in their order.

    `spelt` has the texts of the only key, if its type is left to be detected.
    """
    server = request.getfixturevalue(where)
    descending = [place for place in range(len(keys)) if random.random() < 0.5]
    is_large = len(records) > 100_000
    rules = {
        "nulls_first": random.random() < 0.5,
        "distinct": not is_large and random.random() < 0.2,
        "limit": random.randrange(len(records) + 2)
        if not is_large and random.random() < 0.2
        else None,
    }
    if spelt and rules["distinct"]:
        columns, descending = [*columns, spelt], descending and [0, 1]
    order = stable_order(columns, descending=descending, **rules)
    options |= {
        "by": [key + (":desc" if place in descending else "") for place, key in enumerate(keys)],
        "nulls": "first" if rules["nulls_first"] else "last",
        "distinct": rules["distinct"],
        "limit": rules["limit"],
    }
    response = server.sort(in_pieces(random, data), **options)
    assert_same(response.content, frame([records[row] for row in order]))
    if is_large and where == "small_server":
        assert server.report(response)["spill"]["runs"] > 1
    indices = server.sort(data, {"Accept": "application/json"}, output="indices", **options)
    assert_same(indices.json(), order)


def csv_field(random, delimiter, quote):
    text = word(random)
    bare = "".join(letter for letter in text if letter not in delimiter + "\r\n").lstrip(quote)
    quoted = quote + text.replace(quote, 2 * quote) + quote
    style = random.random()
    if style < 0.1 and not set(text) & set("\r\n"):
        return quoted + bare
    return bare if style < 0.6 else quoted


@each_case
def test_delimited_text_is_read_as_csv_reads_it(request, seed, where, rows):
    random = Random(seed)
    delimiter, quote = random.choice(",;\t|§"), random.choice('""\'')
    end = random.choice(["\n", "\r\n", "\r"])
    charset = random.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "gb18030"])
    if charset == "gb18030" and delimiter == "§":
        delimiter = ","
    header = delimiter.join(f"c{place}" for place in range(12)) + end
    width = lambda: random.choice([0, 1, 4, 12, 12, 14])  # noqa: E731

    def record():
        return delimiter.join(csv_field(random, delimiter, quote) for _ in range(width())) + end

    body = "".join(repeating(random, record, rows))
    parsed = csv_records(body, delimiter=delimiter, quotechar=quote)
    places = random.sample(range(12), random.randint(1, 3))
    columns = [["".join(f[place : place + 1]) or None for _, f in parsed] for place in places]
    check(
        request,
        where,
        random,
        (header + body.removesuffix(random.choice(["", end]))).encode(charset),
        [f"c{place}:text" for place in places],
        columns,
        [text for text, _ in parsed],
        lambda records: (header + "".join(records)).encode(charset),
        delimiter=delimiter,
        quote=quote,
        charset=charset if charset == "gb18030" else None,
    )


def number(random):
    digits = random.choice([1, 2, 3, 7, 8, 9, 17, 18, 19, 20, 40])
    value = Decimal(random.randrange(-(10**digits), 10**digits))
    if random.random() < 0.2:
        value = Decimal(random.choice([0, 1, -1]) * 10 ** (digits - 1) + random.randint(-1, 1))
    return value.scaleb(random.choice([0, 0, -1, -2, -3, -7, -25, 2, 30, -120]), EXACT)


def spell(random, value, mark):
    style = random.random()
    if style < 0.15:
        return f"{value:e}".replace(".", mark)
    plain = f"{value.copy_abs():{',f' if style < 0.3 else 'f'}}"
    plain = plain.translate({ord("."): mark, ord(","): "," if mark == "." else "."})
    if style > 0.9:
        plain = "00" + plain + ("0" if mark in plain else "")
    if value < 0:
        return random.choice(["-{}", "-{}", "-{}", "({})", "-${}", " -{} "]).format(plain)
    return random.choice(["{}", "{}", "{}", "+{}", "{} €", " {}"]).format(plain)


@each_case
def test_numbers_compare_exactly(request, seed, where, rows):
    random = Random(seed)
    mark = random.choice(".,")
    # The first values set a scale that later ones do not fit.
    narrow = seed % 3 == 0
    values = [
        Decimal(random.randint(-99, 99)) if narrow and row < 30_000 else number(random)
        for row in range(rows)
    ]
    values = [None if random.random() < 0.05 else value for value in values]
    texts = [
        random.choice(["", "NA", "null"]) if v is None else spell(random, v, mark) for v in values
    ]
    records = [f"{row}|{text}\n" for row, text in enumerate(texts)]
    frame = lambda records: ("row|x\n" + "".join(records)).encode()  # noqa: E731
    options = {"decimal": mark if rows < 1000 else None}
    check(request, where, random, frame(records), ["x:number"], [values], records, frame, **options)


SPELLINGS = [
    lambda t, ns: (
        t.isoformat(timespec="seconds").replace("+", f".{ns:09}+") if "+" in t.isoformat() else None
    ),
    lambda t, ns: f"{t.astimezone(UTC):%Y-%m-%d %H:%M:%S}.{ns:09}".rstrip("0").rstrip("."),
    lambda t, ns: None if ns else t.isoformat(timespec="seconds"),
    lambda t, ns: None if ns else f"{t.astimezone(UTC):%Y/%m/%d %H:%M:%S}",
    lambda t, ns: None if ns else f"{t.astimezone(UTC):%d.%m.%Y %H:%M:%S}",
    lambda t, ns: None if ns else f"{t.astimezone(UTC):%b %-d %Y %-I:%M:%S %p}",
    lambda t, ns: None if ns else f"{t:%a, %d %b %Y %H:%M:%S %z}",
]


@each_case
def test_times_compare_by_instant(request, seed, where, rows):
    random = Random(seed)
    start, span = random.choice(
        [(datetime(1001, 1, 1), 2 * 10**11), (datetime(2024, 2, 28), 10**5)]
    )
    values, records = [], []
    while len(values) < rows:
        seconds, nanoseconds = random.randrange(span), random.choice([0, 0, 0, 5 * 10**8, 1, 999])
        zone = timezone(timedelta(minutes=random.choice([0, 60, -330, 765])))
        time = (start + timedelta(seconds=seconds)).replace(tzinfo=UTC).astimezone(zone)
        if text := random.choice(SPELLINGS)(time, nanoseconds):
            records.append(f"{len(values)}\t{text}\n")
            values.append((seconds, nanoseconds))
    frame = lambda records: ("row\tat\n" + "".join(records)).encode()  # noqa: E731
    spelt = [record.strip().partition("\t")[2] for record in records]
    options = {"dayfirst": True if rows < 1000 else None, "spelt": spelt}
    check(request, where, random, frame(records), ["at"], [values], records, frame, **options)


def any_json(random, depth=0):
    kind = random.randrange(7 if depth < 3 else 5)
    if kind == 5:
        return [any_json(random, depth + 1) for _ in range(random.randrange(3))]
    if kind == 6:
        names = random.choices(["s", "é", "o", word(random)], k=random.randrange(3))
        return {name: any_json(random, depth + 1) for name in names}
    return [None, True, random.random() * 1e30, word(random), -7][kind]


def json_record(random):
    def dump(value):
        return json.dumps(value, ensure_ascii=random.random() < 0.5)

    colon, comma = random.choice([(":", ",")] * 6 + [(": ", ", "), (" :\t", " , ")])
    amount = random.choice(["null", f"{number(random):e}", f"{number(random):f}"])
    inner = "{" + dump("é") + colon + amount + "}"
    members = [("s", dump(word(random) + random.choice(["", "\x01"]))), ("o", inner)]
    members += [("s", dump(word(random)))] * (random.random() < 0.1)
    members += [("x" + word(random), dump(any_json(random))) for _ in range(random.randrange(3))]
    if random.random() < 0.3:
        random.shuffle(members)
        members = members[random.randrange(2) :]
    return "{" + comma.join(dump(name) + colon + text for name, text in members) + "}"


@each_case
@pytest.mark.parametrize("form", ["ndjson", "json"])
def test_json_is_read_as_json_reads_it(request, seed, where, rows, form):
    random = Random(seed)
    records = ['{"s":"a","o":{"é":1}}', *repeating(random, lambda: json_record(random), rows)]
    parsed = list(map(cache(exact_json), records))
    columns = {
        "s:text": [record.get("s") for record in parsed],
        "o.é": [record.get("o", {}).get("é") for record in parsed],
    }
    keys = random.sample(list(columns), random.randint(1, 2))

    def frame(records):
        if form == "json":
            return ("[\n  " + ",\n  ".join(records) + "\n]\n").encode()
        return "".join(record + "\n" for record in records).encode()

    check(request, where, random, frame(records), keys, [columns[k] for k in keys], records, frame)


@pytest.mark.parametrize("seed", range(4))
def test_a_line_is_refused_exactly_if_json_refuses_it(server, seed):
    random = Random(seed)
    for _ in range(150):
        sound = json_record(random)
        line = list(sound)
        at = random.randrange(len(line))
        line[at : at + random.randrange(2)] = random.choice(["", *'{}[]",:\\-.e01 \tu'])
        changed = "".join(line)
        # The sound line comes first, so that its names are remembered.
        body = f'{{"k":1}}\n{sound}\n{changed}\n'.encode()
        response = server.post(body, by="k", format="ndjson")
        try:
            json.loads(changed)
        except ValueError:
            assert (response.status_code, "Line 3 " in response.text) == (400, True), changed
        else:
            assert response.content == body, changed


@each_case
def test_lines_are_in_the_order_of_gnu_sort(request, seed, where, rows):
    random = Random(seed)
    server = request.getfixturevalue(where)
    prefix = random.choice(["", "2024-03-05T14:07:09 "])
    lines = [
        prefix[: random.randrange(60)] + word(random, "\0\t\r ab~é€😀", 60) for _ in range(rows)
    ]
    data = ("first\n" + "\n".join(lines)).encode()
    flags = [flag for flag in ["-r", "-u"] if random.random() < 0.4]
    expected = subprocess.run(
        ["sort", *flags], input=data, env=os.environ | {"LC_ALL": "C"}, capture_output=True
    ).stdout
    options = {"order": "desc" if "-r" in flags else "asc", "distinct": "-u" in flags}
    response = server.sort(in_pieces(random, data), format="lines", by="value:text", **options)
    assert_same(response.content, expected)
    if rows > 100_000 and where == "small_server":
        assert server.report(response)["spill"]["runs"] > 1
