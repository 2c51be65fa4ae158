"""The benchmark's tables. Those that are generated are seeded."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

FLIGHTS = Path(__file__).parents[2] / "node_modules/vega-datasets/data/flights-3m.parquet"
SEED = 1
HOSTS = 5_000
WORDS = 20_000


def flights(rows: int) -> pa.Table:
    """US flights, from the Bureau of Transportation Statistics by way of vega-datasets."""
    return pq.read_table(FLIGHTS).slice(0, rows)


def payload(rows: int) -> pa.Table:
    """32 bytes a row: a random 64-bit key and three more columns."""
    random = np.random.default_rng(SEED)
    return pa.table(
        {
            "key": random.integers(-(2**63), 2**63, rows, dtype=np.int64),
            "id": np.arange(rows, dtype=np.int64),
            "price": random.random(rows),
            "time": random.integers(0, 2**50, rows).view("datetime64[us]"),
        }
    )


def urls(rows: int) -> pa.Table:
    """Addresses of about 50 bytes, in which a few hosts and folders are far the most common."""
    random = np.random.default_rng(SEED)
    letters = random.integers(ord("a"), ord("z") + 1, (WORDS, 10), dtype=np.uint8)
    lengths = random.integers(4, 11, WORDS)
    words = pa.array([bytes(word[:n]).decode() for word, n in zip(letters, lengths, strict=True)])

    def popular(choices: int) -> pa.Array:
        return words.take((choices ** random.random(rows)).astype(np.int64) - 1)

    page = pa.array(random.integers(0, 10**9, rows)).cast(pa.string())
    parts = ["https://www.", popular(HOSTS), ".example/", popular(50), "/", popular(WORDS), "/"]
    url = pc.binary_join_element_wise(*parts, page, "")
    return pa.table({"url": url, "id": np.arange(rows, dtype=np.int64)})


TABLES: dict[str, Callable[[int], pa.Table]] = {
    "flights": flights,
    "payload": payload,
    "urls": urls,
}
