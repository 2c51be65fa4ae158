"""Three million real flights: U.S. Bureau of Transportation Statistics, from vega-datasets."""

import pyarrow.parquet as pq
import pytest
from servers import ROOT, from_ipc, to_ipc

KEYS = [
    [("delay", "descending")],
    [("origin", "ascending"), ("destination", "descending"), ("date", "ascending")],
]


@pytest.fixture(scope="module")
def flights():
    return pq.read_table(ROOT / "node_modules/vega-datasets/data/flights-3m.parquet")


@pytest.mark.parametrize("keys", KEYS, ids=["one key", "three keys"])
def test_equals_pyarrows_sort(server, launch, flights, keys):
    by = [f"{name}:{order.removesuffix('ending')}" for name, order in keys]
    body, expected = to_ipc(flights), flights.sort_by(keys)
    assert expected.num_rows == 3_000_000
    for target, spills in [(server, False), (launch(memory="32MiB"), True)]:
        response = target.sort(body, by=by)
        assert from_ipc(response).equals(expected, check_metadata=True)
        assert (target.report(response)["spill"]["runs"] > 0) == spills
