"""TPC-H's lineitem, drawn with a seed by the rules of its specification (clause 4.2.3).

Comments are cut from a text of random words, which stands in for the specification's grammar.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from tables import SEED

FIRST_DAY, LAST_ORDER_DAY, TODAY = np.array(["1992-01-01", "1998-08-02", "1995-06-17"], "M8[D]")
INSTRUCTIONS = ["DELIVER IN PERSON", "COLLECT COD", "NONE", "TAKE BACK RETURN"]
MODES = ["REG AIR", "AIR", "RAIL", "SHIP", "TRUCK", "MAIL", "FOB"]
TEXT_WORDS = 2_000_000
VOCABULARY = 200


def money(cents: Any) -> pa.Array:
    limbs = np.stack([cents, np.zeros_like(cents)], axis=1).astype(np.int64)
    return pa.Array.from_buffers(pa.decimal128(15, 2), len(cents), [None, pa.py_buffer(limbs)])


def comments(random: np.random.Generator, rows: int) -> pa.Array:
    """Of 10 to 43 characters."""
    letters = random.integers(ord("a"), ord("z") + 1, (VOCABULARY, 10), dtype=np.uint8)
    words = [bytes(word[: random.integers(3, 11)]) for word in letters]
    picks = (VOCABULARY ** random.random(TEXT_WORDS)).astype(np.int64) - 1
    text = b" ".join(words[pick] for pick in picks)
    starts, lengths = random.integers(0, len(text) - 43, rows), random.integers(10, 44, rows)
    cuts = zip(starts.tolist(), lengths.tolist(), strict=True)
    return pa.array([text[start : start + length] for start, length in cuts], pa.string())


def lineitem(rows: int) -> pa.Table:
    """Scale 1 has six million rows."""
    random = np.random.default_rng(SEED)
    lines = random.integers(1, 8, rows)
    order = np.repeat(np.arange(rows), lines)[:rows]
    part = random.integers(1, 200_001, rows)
    quantity = random.integers(1, 51, rows)
    price = 90_000 + part // 10 % 20_001 + 100 * (part % 1000)
    ordered = FIRST_DAY + random.integers(0, (LAST_ORDER_DAY - FIRST_DAY).astype(int), rows)[order]
    shipped = ordered + random.integers(1, 122, rows)
    received = shipped + random.integers(1, 31, rows)
    supplier = (part + random.integers(0, 4, rows) * (2500 + (part - 1) // 10_000)) % 10_000 + 1

    def chosen(names: list[str], picks: Any) -> pa.Array:
        return pa.array(names).take(picks)

    return pa.table(
        {
            "l_orderkey": order // 8 * 32 + order % 8 + 1,
            "l_partkey": part,
            "l_suppkey": supplier,
            "l_linenumber": (np.arange(rows) - (lines.cumsum() - lines)[order] + 1).astype(
                np.int32
            ),
            "l_quantity": money(100 * quantity),
            "l_extendedprice": money(price * quantity),
            "l_discount": money(random.integers(0, 11, rows)),
            "l_tax": money(random.integers(0, 9, rows)),
            "l_returnflag": chosen(
                ["R", "A", "N"], np.where(received <= TODAY, random.integers(0, 2, rows), 2)
            ),
            "l_linestatus": chosen(["F", "O"], (shipped > TODAY).astype(np.int8)),
            "l_shipdate": shipped,
            "l_commitdate": ordered + random.integers(30, 91, rows),
            "l_receiptdate": received,
            "l_shipinstruct": chosen(INSTRUCTIONS, random.integers(0, 4, rows)),
            "l_shipmode": chosen(MODES, random.integers(0, 7, rows)),
            "l_comment": comments(random, rows),
        }
    )
