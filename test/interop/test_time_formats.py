"""Patterns of times, against Python's own strptime."""

import csv
import io
import random
from datetime import datetime, timedelta, timezone

import pytest

import ogive

PATTERNS = [
    "%d/%m/%Y",
    "%m%d%Y",
    "%Y-%d-%m %H:%M",
    "%b-%y",
    "%A, %B %d, %Y %I:%M:%S %p",
    "%Y年%m月%d日 (%H.%M)",
    "%y%j",
    "%G-W%V-%u",
    "%Y %U %a",
    "%Y %W %w",
    "%d.%m.%Y %H:%M:%S,%f %z",
    "%c",
    "%x %X",
    "%I%p",
    "%M:%S%%",
]


def table(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([("t", "id"), *rows])
    return text.getvalue().encode()


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_order_is_that_of_strptime(server, pattern):
    draw = random.Random(pattern)

    def moment():
        zone = timezone(timedelta(minutes=30 * draw.randrange(-24, 25)))
        since = timedelta(days=draw.uniform(-9, 9) * draw.choice([1, 200]))
        return datetime(draw.randrange(1995, 2005), 1, 1, tzinfo=zone) + since

    def parsed(row):
        return datetime.strptime(row[0], pattern)

    rows = [(moment().strftime(pattern), at) for at in range(2000)]
    result = io.BytesIO()
    ogive.Client(server.url).sort_file(io.BytesIO(table(rows)), result, "t", time_format=pattern)
    assert result.getvalue() == table(sorted(rows, key=parsed))
