"""Tables several times the server's memory come back as they do from memory."""

import io

import numpy as np
import pyarrow as pa
import pytest
from oracle import check_sort
from servers import to_ipc
from tables import ALL_TYPES, KEY_TYPES, WORDS, random_request, random_table


def assert_spilled(server, response):
    spill = server.report(response)["spill"]
    assert spill["runs"] > 1
    assert spill["bytes"] > 0


@pytest.fixture(scope="module")
def wide():
    """Every type, in batches that each bring dictionaries of their own."""
    kinds = [pa.int8() if getattr(kind, "ordered", False) else kind for kind in ALL_TYPES]
    parts = [random_table(seed, kinds, 2500, distinct=[6, 900][seed % 2]) for seed in range(8)]
    return pa.concat_tables(parts)


@pytest.mark.parametrize("seed", range(200, 212))
def test_random_options(small_server, wide, seed):
    request = random_request(seed, len(KEY_TYPES))
    response = check_sort(small_server, wide, **request)
    if request["limit"] is None and request["output"] == "rows" and not request["distinct"]:
        assert_spilled(small_server, response)


@pytest.mark.parametrize(
    "options",
    [{}, {"compression": "lz4"}, {"file": True}, {"file": True, "compression": "zstd"}],
    ids=["stream", "lz4", "file", "zstd-file"],
)
def test_one_batch_larger_than_memory(small_server, options):
    table = random_table(21, ALL_TYPES, 16_000, distinct=500)
    response = check_sort(small_server, table, ["c28", "c10:desc"], body=to_ipc(table, **options))
    assert_spilled(small_server, response)


@pytest.mark.parametrize(
    "kind",
    [pa.float64(), pa.string(), pa.binary_view(), pa.decimal256(76, 0), pa.bool_(), WORDS],
    ids=str,
)
def test_many_rows(small_server, kind):
    table = random_table(22, [kind, pa.binary(32)], 400_000, distinct=30_000)
    assert_spilled(small_server, check_sort(small_server, table, ["c0:desc:nulls_first"]))
    check_sort(small_server, table, ["c0"], distinct=True, output="indices")


ROWS = 1_500_000
PATTERNS = {
    "sorted": lambda rng: np.arange(ROWS),
    "reversed": lambda rng: -np.arange(ROWS) // 3,
    "drifting": lambda rng: np.arange(ROWS) + rng.integers(0, ROWS // 10, ROWS),
    "dominant": lambda rng: rng.integers(-1000, 1000, ROWS) * (rng.random(ROWS) < 0.05),
}


@pytest.mark.parametrize("pattern", PATTERNS)
def test_patterns(small_server, pattern):
    table = pa.table({"key": PATTERNS[pattern](np.random.default_rng(23)), "row": np.arange(ROWS)})
    body = to_ipc(table.to_batches(max_chunksize=65_536))
    assert_spilled(small_server, check_sort(small_server, table, ["key"], body=body))


def test_a_small_limit_does_not_spill(small_server):
    table = random_table(24, [pa.float64(), pa.string()], 400_000, distinct=50_000)
    body = to_ipc(table.to_batches(max_chunksize=5000))
    response = check_sort(small_server, table, ["c0:desc", "c1"], body=body, limit=100)
    assert small_server.report(response)["spill"] == {"runs": 0, "bytes": 0}


@pytest.mark.parametrize("output", ["rows", "indices"])
def test_a_numpy_column(small_server, output):
    keys = np.random.default_rng(25).normal(size=3_000_000).round(4) + 0.0
    saved = io.BytesIO()
    np.save(saved, keys)
    response = small_server.sort(saved.getvalue(), output=output)
    expected = np.sort(keys) if output == "rows" else np.argsort(keys, stable=True)
    np.testing.assert_array_equal(np.load(io.BytesIO(response.content)), expected)
    assert_spilled(small_server, response)
