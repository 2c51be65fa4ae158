"""Reads and sorts text with nothing but Python's own `csv`, `json` and `decimal`."""

import csv
import io
import json
from decimal import Decimal


def csv_records(text, **dialect):
    """Each record that is not blank, as its own text and its fields."""
    lines = list(io.StringIO(text, newline=""))
    reader = csv.reader(lines, **dialect)
    records, start = [], 0
    for fields in reader:
        if fields:
            records.append(("".join(lines[start : reader.line_num]), fields))
        start = reader.line_num
    return records


def exact_json(text):
    return json.loads(text, parse_float=Decimal, parse_int=Decimal, parse_constant=Decimal)


def json_items(text):
    """The text of each item of an array."""
    decoder = json.JSONDecoder()
    items, at = [], text.index("[") + 1
    while True:
        while text[at] in " \t\r\n,":
            at += 1
        if text[at] == "]":
            return items
        end = decoder.raw_decode(text, at)[1]
        items.append(text[at:end])
        at = end


def stable_order(columns, *, descending=(), nulls_first=False, distinct=False, limit=None):
    """Row numbers. None is null, and `descending` lists the places of the columns that are so."""
    order = list(range(len(columns[0])))
    for place, column in reversed(list(enumerate(columns))):
        nulls = [row for row in order if column[row] is None]
        values = [row for row in order if column[row] is not None]
        values.sort(key=column.__getitem__, reverse=place in descending)
        order = nulls + values if nulls_first else values + nulls
    if distinct:
        firsts = {}
        for row in order:
            firsts.setdefault(tuple(column[row] for column in columns), row)
        order = list(firsts.values())
    return order[:limit]


def assert_same(found, expected):
    """As ==, with a message that stays short for megabytes."""
    if found != expected:
        pairs = enumerate(zip(found, expected, strict=False))
        at = next((at for at, (a, b) in pairs if a != b), min(len(found), len(expected)))
        around = slice(max(0, at - 80), at + 80)
        raise AssertionError(f"at {at}: {found[around]!r} is not {expected[around]!r}")
