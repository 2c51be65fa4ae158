"""The oracle is held to results that are known by hand, and must notice wrong ones."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from oracle import assert_rows, expected_order
from tables import ALL_TYPES, random_table

VALUES = pa.table({"x": [np.nan, np.inf, None, 0.0, -np.nan, -0.0, 1.0]})


@pytest.mark.parametrize(
    ("key", "options", "rows"),
    [
        ("x", {}, [3, 5, 6, 1, 0, 4, 2]),
        ("x:desc", {}, [0, 4, 1, 6, 3, 5, 2]),
        ("x:nulls_first", {}, [2, 3, 5, 6, 1, 0, 4]),
        ("x", {"order": "desc", "distinct": True, "limit": 4}, [0, 1, 6, 3]),
    ],
)
def test_orders_known_by_hand(key, options, rows):
    assert expected_order(VALUES, [key], **options).tolist() == rows


@pytest.mark.parametrize("order", ["ascending", "descending"])
@pytest.mark.parametrize(("nulls", "placement"), [("first", "at_start"), ("last", "at_end")])
def test_nans_with_nulls_is_pyarrows_own_order(order, nulls, placement):
    key = f"x:{order.removesuffix('ending')}"
    found = expected_order(VALUES, [key], nulls=nulls, nans="with_nulls")
    assert found.tolist() == pc.sort_indices(VALUES, [("x", order, placement)]).to_pylist()


@pytest.mark.parametrize("kind", [kind for kind in ALL_TYPES if kind != pa.null()], ids=str)
def test_comparison_notices_misplaced_rows(kind):
    table = random_table(1, [kind], 60).select([0])
    rotated = pa.concat_tables([table[25:], table[:25]])
    assert_rows(rotated, table, np.roll(np.arange(60), -25))
    with pytest.raises(AssertionError, match="columns differ"):
        assert_rows(rotated, table, np.arange(60))


def test_comparison_tells_zeros_apart():
    with pytest.raises(AssertionError, match="columns differ"):
        assert_rows(pa.table({"x": [0.0]}), pa.table({"x": [-0.0]}), [0])
