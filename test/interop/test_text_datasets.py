"""Every table of text in vega-datasets, by each of its scalar columns."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache

import pytest
from servers import ROOT
from text_oracle import assert_same, csv_records, exact_json, json_items, stable_order

DATA = ROOT / "node_modules/vega-datasets/data"
NULLS = {"", "na", "n/a", "#n/a", "null", "none", "\\n", "-"}
NUMBER = re.compile(r"[-+]?\$?(?=\.?\d)(\d{1,3}(,\d{3})+|\d*)(\.\d*)?(e[-+]?\d+)?%?", re.IGNORECASE)
TIME_FORMATS = ["%Y/%m/%d", "%Y/%m/%d %H:%M", "%Y/%m/%d %H:%M:%S", "%b %d %Y", "%Y-%m", "%H:%M:%S"]


def is_table(path):
    return path.suffix in (".csv", ".tsv") or (
        path.suffix == ".json" and path.read_bytes().lstrip().startswith(b"[")
    )


@cache
def as_number(value):
    if isinstance(value, Decimal):
        return value
    if isinstance(value, str) and NUMBER.fullmatch(value):
        return Decimal(re.sub("[$,%]", "", value))
    return None


@cache
def as_time(value):
    if not (isinstance(value, str) and re.search(r"\d[-/: ]\d", value)):
        return None
    readers = [datetime.fromisoformat] + [
        lambda v, f=f: datetime.strptime(v, f) for f in TIME_FORMATS
    ]
    for read in readers:
        try:
            time = read(value)
        except ValueError:
            continue
        return time if time.tzinfo else time.replace(tzinfo=UTC)
    return None


def keys_of(values, nothing):
    """The column as what most of it is, and the row of the first value that is not so."""
    trimmed = [value.strip() if isinstance(value, str) else value for value in values]
    given = [None if isinstance(v, str) and v.lower() in NULLS else v for v in trimmed]
    sample = [value for value in given if value is not None][:20_000]
    if sample and all(isinstance(value, bool) for value in sample):
        return given, None
    for read in (as_number, as_time):
        if 2 * sum(read(value) is not None for value in sample) > len(sample):
            keys = [read(value) for value in given]
            misfits = (
                row for row, key in enumerate(keys) if key is None and given[row] is not None
            )
            return keys, next(misfits, None)
    return [None if value in nothing else str(value) for value in values], None


@pytest.mark.parametrize("path", sorted(filter(is_table, DATA.iterdir())), ids=lambda p: p.name)
def test_a_table_sorts_by_each_scalar_column(server, path):
    data = path.read_bytes()
    text = data.decode("utf-8-sig")
    if path.suffix == ".json":
        records = json_items(text)
        rows = [exact_json(record) for record in records]
        names = list(dict.fromkeys(name for row in rows for name in row))
    else:
        (top, names), *parsed = csv_records(text, delimiter="," if path.suffix == ".csv" else "\t")
        end = top[len(top.rstrip("\r\n")) :]
        records = [record if record[-1] in "\r\n" else record + end for record, _ in parsed]
        rows = [dict(zip(names, fields, strict=False)) for _, fields in parsed]

    for name in names:
        values = [row.get(name) for row in rows]
        if any(isinstance(value, list | dict) for value in values):
            continue
        keys, misfit = keys_of(values, [None] if path.suffix == ".json" else [None, ""])
        response = server.post(data, by=name)
        if misfit is not None:
            detail = response.json()["detail"]
            line = int(re.search(r"line (\d+) does not fit", detail)[1])
            assert records[misfit].strip().splitlines()[0] in text.splitlines()[line - 1]
            continue
        assert response.status_code == 200, f"{name}: {response.text}"
        assert response.headers.get("Sort-Warnings") is None, name
        expected = [records[row] for row in stable_order([keys])]
        result = response.content.decode("utf-8-sig")
        if path.suffix == ".json":
            assert_same(json_items(result), expected)
        else:
            assert_same(result, top + "".join(expected))
