"""pandas keys and labels, and the index of an Arrow table that was made from pandas."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from client_samples import EAST, WEST, objects
from pandas.testing import assert_frame_equal

import ogive


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


@pytest.mark.parametrize(
    "ascending",
    [
        [pd.Timestamp(10**18 + i) for i in (1, 2, 3)],
        [pd.Timedelta(i) for i in (1, 2, 3)],
        [2.0**53, 2**53 + 1, 2**53 + 2],
        [-(2**70), 2**70, 2**70 + 1],
        [Decimal("1E-90"), Decimal("1E+90"), Decimal("Infinity")],
        [dt.time(9, tzinfo=EAST), dt.time(12, tzinfo=EAST), dt.time(1, tzinfo=WEST)],
        ["a", "\ud800", "\ue000"],
        [False, 0.5, True],
        [(1, "a"), (1, "b"), (2,)],
        [[], [1], [1, 0]],
    ],
    ids=lambda values: type(values[0]).__name__,
)
def test_objects_sort_by_value(client, ascending):
    series = pd.Series(objects(*ascending)[[2, 0, 1, 0]], dtype=object)
    assert client.sort(series, distinct=True).index.tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    "values",
    [
        ["a", b"b"],
        [dt.date(2020, 1, 2), dt.datetime(2020, 1, 1, 5)],
        [dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1, tzinfo=EAST)],
        [np.zeros(2), np.ones(2)],
    ],
    ids=["str, bytes", "date, datetime", "naive, aware", "arrays"],
)
def test_what_pandas_cannot_sort_is_refused_by_name(client, values):
    frame = pd.DataFrame({"mine": pd.Series(values, dtype=getattr(values, "dtype", object))})
    with pytest.raises((TypeError, ValueError, NotImplementedError)):
        frame.sort_values("mine")
    with pytest.raises(ogive.RequestError, match="'mine'") as caught:
        client.sort(frame, "mine")
    assert caught.value.code == "unsortable_column"
    assert "c0" not in str(caught.value)


def test_distinct_keeps_sets_that_cannot_be_compared(client):
    assert client.sort(pd.Series([{1}, {1}, {2}]), distinct=True).tolist() == [{1}, {2}]


NUMBERED = pd.DataFrame({1: [1, 1, 0], 0: [3, 2, 9], "1": [0, 2, 1], pd.Timestamp(0): [2, 1, 0]})
LEVELS = pd.DataFrame(
    [[2, 1, 5], [1, 1, 6], [3, 0, 4]],
    columns=pd.MultiIndex.from_tuples([("r", "M"), ("r", "F"), ("id", "")]),
    index=pd.MultiIndex.from_tuples([(1, "c"), (2, "a"), (0, "b")], names=[1, 0]),
)


@pytest.mark.parametrize(
    ("frame", "by"),
    [
        (pd.DataFrame({"bin": pd.cut([50, 1, 7, 500, 2], [0, 5, 10, 100])}), "bin"),
        (pd.DataFrame({"bin": pd.qcut([4, 1, 3, 2], 2).astype("interval")}), "bin"),
        (pd.DataFrame({"a": ["x", 2, None, 1], "b": 0}), ["a", "b"]),
        *((NUMBERED, by) for by in (0, 1, "1", np.int64(0), [1, 0], pd.Timestamp(0))),
        *((LEVELS, by) for by in (("r", "M"), [("r", "F"), ("r", "M")], "id", 0, [1])),
    ],
)
def test_keys_and_labels_as_in_sort_values(client, frame, by):
    for order in ("asc", "desc"):
        expected = frame.sort_values(by, ascending=order == "asc", kind="stable")
        assert_frame_equal(client.sort(frame, by, order=order), expected)


def test_a_tuple_that_is_no_label_lists_keys(client):
    assert client.sort(NUMBERED, (1, "0:desc")).index.tolist() == [2, 0, 1]


def test_unordered_categories_sort_by_value(client):
    stamps = pd.Index([pd.Timestamp(i) for i in (3, 1, 2)], dtype=object)
    for categories in (["c", "a", "b"], stamps, pd.IntervalIndex.from_breaks(range(4))[[2, 0, 1]]):
        series = pd.Series(pd.Categorical.from_codes([0, 1, 2], categories))
        assert client.sort(series).index.tolist() == [1, 2, 0]


def test_an_extension_array_keeps_its_own_order(client):
    class Kind(pd.api.extensions.ExtensionDtype):
        name, type = "reversed", float
        construct_array_type = classmethod(lambda _: Array)

    class Array(pd.api.extensions.ExtensionArray):
        dtype = Kind()

        def __init__(self, values):
            self.values = np.asarray(values, float)

        def __len__(self):
            return len(self.values)

        def __getitem__(self, rows):
            return Array(self.values[rows])

        def copy(self):
            return self

        def isna(self):
            return np.isnan(self.values)

        def _values_for_argsort(self):
            return -self.values

    series = pd.Series(Array([1, np.nan, 3, 1, 2]))
    assert client.sort(series, output="indices").tolist() == [2, 4, 0, 3, 1]
    assert client.sort(series, output="indices", distinct=True).tolist() == [2, 4, 0, 1]


class Stream:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.to_reader(max_chunksize=2).__arrow_c_stream__


CONTAINERS = {
    "Table": lambda table: pa.Table.from_batches(table.to_batches(max_chunksize=2)),
    "RecordBatch": lambda table: table.to_batches()[0],
    "reader": lambda table: table.to_reader(max_chunksize=2),
    "C stream": Stream,
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(10, 15),
        pd.RangeIndex(5, name="id"),
        pd.RangeIndex(8, -7, -3, name="x"),
        pd.RangeIndex(0, 10, 2, name=7),
        pd.MultiIndex.from_arrays([range(5), list("abcde")]),
    ],
    ids=["from 10", "named", "named as a column", "named by a number", "a level"],
)
def test_a_range_index_follows_its_rows(client, container, index):
    frame = pd.DataFrame({"x": [3, 1, 2, 1, 0]}, index=index)
    table = pa.Table.from_pandas(frame)
    by = "x" if index.nlevels > 1 else None

    def sort(**options):
        return pa.table(client.sort(CONTAINERS[container](table), by, **options)).to_pandas()

    assert_frame_equal(sort(), frame.iloc[[4, 1, 3, 2, 0]])
    assert_frame_equal(sort(distinct=True, limit=3), frame.iloc[[4, 1, 2]])
    assert sort(output="indices").to_dict("list") == {"index": [4, 1, 3, 2, 0]}


@pytest.mark.parametrize("container", ["Table", "reader"])
def test_a_range_that_no_longer_fits_labels_no_rows(client, container):
    table = pa.Table.from_pandas(pd.DataFrame({"x": [3, 1]}, index=pd.RangeIndex(10, 12)))
    result = pa.table(client.sort(CONTAINERS[container](pa.concat_tables([table] * 2)), limit=2))
    assert_frame_equal(result.to_pandas(), pd.DataFrame({"x": [1, 1]}))


def test_the_default_index_leaves_the_schema_alone(client):
    table = pa.Table.from_pandas(pd.DataFrame({"x": [3, 1, 2]}))
    assert client.sort(table).equals(table.sort_by("x"), check_metadata=True)


@pytest.mark.parametrize("listed", [pd.Index, np.array, iter])
def test_keys_in_any_collection(client, listed):
    frame = pd.DataFrame({"a": [1, 1, 0], "b": [3, 2, 4]}, index=pd.RangeIndex(10, 13))
    for data in (frame, pa.Table.from_pandas(frame), frame.to_records(index=False)):
        assert np.asarray(client.sort(data, listed(["a", "b"]))["b"]).tolist() == [4, 2, 3]


@pytest.mark.parametrize("output", ["rows", "indices"])
def test_a_range_that_no_longer_fits_is_not_a_key(client, output):
    frame = pd.DataFrame({"x": [3, 1, 2]}, index=pd.RangeIndex(5, 8, name="id"))
    with pytest.raises(ogive.RequestError, match="'id:desc'"):
        client.sort(pa.Table.from_pandas(frame).take([2, 0]), "id:desc", output=output)


@pytest.mark.parametrize(
    ("columns", "by"),
    [
        (pd.MultiIndex.from_tuples([("a", "y", "z"), ("a", "x", "")]), ("a", "x")),
        (pd.MultiIndex.from_tuples([("a", "y", "z"), ("id", "", "")]), ("id", "")),
        (pd.MultiIndex.from_tuples([("a", "y", "z"), ("id", "", "")]), "id"),
        (pd.to_datetime(["2020-01-01", "2020-01-02"]), "2020-01-02"),
        (pd.to_datetime([None, "2020-01-02"], utc=True), "2020-01-02"),
    ],
)
@pytest.mark.filterwarnings("ignore:indexing past lexsort depth")
def test_a_label_in_its_short_form(client, columns, by):
    frame = pd.DataFrame([[1, 5], [2, 3], [3, 4]], columns=columns)
    assert_frame_equal(client.sort(frame, by), frame.sort_values(by, kind="stable"))
