"""The expected order of `cluster`, from DuckDB's ranks."""

import duckdb
import numpy as np
import pyarrow as pa
from order_oracle import key_column

BITS = 12
SAMPLE_ROWS = 2048


def sample_of(rows):
    count = min(rows, SAMPLE_ROWS)
    starts = np.arange(count + 1) * rows // count
    mixed = np.arange(1, count + 1, dtype=np.uint32) * np.uint32(0x9E3779B1)
    scrambled = (mixed ^ (mixed >> 15)) * np.uint32(0x85EBCA6B) >> 8
    return starts[:-1] + (np.diff(starts) * scrambled >> 24)


def dense_ranks(table, key, locale):
    path, *said = key.split(":")
    column = key_column(table, path, "nocase" in said, "natural" in said, locale)
    order = "DESC" if "desc" in said else "ASC"
    nulls = "FIRST" if "nulls_first" in said else "LAST"
    keys = pa.table({"k": column, "place": np.arange(table.num_rows)})
    query = f"SELECT dense_rank() OVER (ORDER BY k {order} NULLS {nulls}) FROM keys ORDER BY place"
    return duckdb.from_arrow(keys).query("keys", query).to_arrow_table()[0].to_numpy()


def places(ranks):
    """A sampled value starts the largest aligned stretch of its share, or ends the last share."""
    sample = np.sort(ranks[sample_of(len(ranks))])
    start, end = (
        np.searchsorted(sample, ranks, side) * 2**BITS // len(sample) for side in ("left", "right")
    )
    found = np.maximum(start - 1, 0)
    for size in (2**bits for bits in range(BITS + 1)):
        aligned = -(-start // size) * size
        found = np.where(aligned + size <= end, aligned, found)
    return np.where((start > 0) & (end == 2**BITS), end - 1, found)


def hilbert(axes):
    """Hamilton's algorithm, a level at a time."""
    count, codes = len(axes), np.arange(2 ** len(axes))
    gray = codes ^ (codes >> 1)
    entries = gray[np.maximum(codes - 1, 0) // 2 * 2]
    ones = np.array([(int(code) ^ int(code + 1)).bit_length() - 1 for code in codes])
    turns = np.where(codes == 0, 0, ones[(codes - 1) | 1])

    def rotated(bits, by):
        return (bits << by | bits >> (count - by)) % 2**count

    entry, direction = np.zeros((2, len(axes[0])), np.int64)
    index = np.zeros(len(entry), np.uint64)
    for level in reversed(range(BITS)):
        corner = sum((axis >> level & 1) << at for at, axis in enumerate(axes))
        step = np.argsort(gray)[rotated(corner ^ entry, count - direction - 1)]
        entry ^= rotated(entries[step], direction + 1)
        direction = (direction + turns[step] + 1) % count
        index = index << np.uint64(count) | step.astype(np.uint64)
    return index


def clustered_rows(table, cluster, by=(), locale=None):
    curve = hilbert([places(dense_ranks(table, key, locale)) for key in cluster])
    return np.lexsort([*(dense_ranks(table, key, locale) for key in reversed(by)), curve])
