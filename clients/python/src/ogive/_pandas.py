"""pandas. Only the keys travel, so the index and columns of any dtype stay exactly as they are."""

import sys
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from ogive._arrow_types import field_at, field_names
from ogive._formats import Options, Send
from ogive._key_parser import Key, Path
from ogive._keys import names_no_key, resolve_keys, wants_indices
from ogive._numpy import numpy_columns
from ogive._ranks import holds_strings, object_column, ranks_by_argsort
from ogive._row_numbers import KeyColumns, sorted_row_numbers

_NESTED_OBJECTS = (
    "it holds arrays or dicts as Python objects. Give it a list or struct type, as "
    "to_pandas(types_mapper=pd.ArrowDtype) does"
)


def sort_pandas(data: Any, options: Options, send: Send) -> Any:
    pd = sys.modules["pandas"]
    frame = data.to_frame() if data.ndim == 1 else data
    # Each label with its column's place. Levels of the index count on from the last column.
    named = list(zip(frame.columns, range(frame.shape[1]), strict=True))
    if not names_no_key(options):
        named += _further_labels(frame)

    def values_at(place: int) -> Any:
        column = named[place][1]
        level = column - frame.shape[1]
        return frame.iloc[:, column] if level < 0 else _level_values(frame.index, level)

    def fields(place: int, path: Path) -> list[str]:
        dtype = values_at(place).dtype
        return field_names(dtype.pyarrow_dtype, path) if isinstance(dtype, pd.ArrowDtype) else []

    keys = resolve_keys(options, [label for label, _ in named], fields)
    indices = wants_indices(options.get("output"))

    def columns_of(key: Key, collated: bool) -> KeyColumns:
        values = values_at(key.place)
        if key.path:
            return [field_at(pa.array(values.array), key.path)]
        if key.folds and isinstance(values.dtype, pd.CategoricalDtype):
            return _categorical_columns(values.array.as_unordered(), collated)
        try:
            return _key_columns(values, collated)
        except (TypeError, ValueError) as error:
            if any(isinstance(value, dict | np.ndarray) for value in values):
                raise TypeError(_NESTED_OBJECTS) from error
            if len(keys) == 1 or isinstance(error, ValueError):
                raise
            # This is how pandas compares several keys. It puts numbers before strings.
            return _categorical_columns(pd.Categorical(values, ordered=True), collated)

    rows = sorted_row_numbers(keys, columns_of, options, send)
    if not indices:
        return data.take(rows.view(np.int64))
    series = pd.Series(rows, name="index")
    return series if data.ndim == 1 else series.to_frame()


def _further_labels(frame: Any) -> list[tuple[Hashable, int]]:
    """What else `sort_values` takes for a key: a column's shorter label, or an index level."""
    short = list(_short_labels(frame.columns))
    taken = {*frame.columns, *(label for label, _ in short)}
    levels = enumerate(frame.index.names, frame.shape[1])
    return short + [(name, at) for at, name in levels if name is not None and name not in taken]


def _short_labels(columns: Any) -> Iterator[tuple[Hashable, int]]:
    """Such as "id" for the column ("id", ""), and "2020-01-31" for that day's midnight."""
    pd = sys.modules["pandas"]
    if isinstance(columns, pd.DatetimeIndex) and columns.dropna().is_normalized:
        yield from ((str(day.date()), at) for at, day in enumerate(columns) if day is not pd.NaT)
    for place, label in enumerate(columns if columns.nlevels > 1 else []):
        while len(label) > 1 and isinstance(label[-1], str) and not label[-1]:
            label = label[:-1]
            yield (label if len(label) > 1 else label[0]), place


def _level_values(index: Any, level: int) -> Any:
    # pandas would take the number for a name, if a level had that name.
    return index.set_names([None] * index.nlevels).get_level_values(level)


def _key_columns(values: Any, collated: bool) -> KeyColumns:
    """For a Series or an Index."""
    pd = sys.modules["pandas"]
    dtype, array = values.dtype, values.array
    if isinstance(dtype, pd.CategoricalDtype):
        return _categorical_columns(array, collated)
    if isinstance(dtype, pd.IntervalDtype):
        return _key_columns(array.left, collated) + _key_columns(array.right, collated)
    if isinstance(dtype, pd.StringDtype):
        # Only a lone surrogate has no UTF-8.
        with suppress(UnicodeError):
            return [pa.array(array)]
    nulls = np.asarray(values.isna())
    if isinstance(dtype, np.dtype | pd.SparseDtype | pd.StringDtype):
        return numpy_columns(np.asarray(array), nulls, collated)
    if isinstance(dtype, pd.DatetimeTZDtype | pd.PeriodDtype):
        return [pa.array(array.asi8, mask=nulls)]
    masked = pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray
    if isinstance(array, masked | pd.arrays.ArrowExtensionArray):
        return [pa.array(array)]
    if collated and holds_strings(array):
        return [object_column(np.fromiter(array, object, len(array)), nulls, collated)]
    ranks = np.zeros(len(array), np.int64)
    ranks[~nulls] = ranks_by_argsort(array[~nulls])
    return [pa.array(ranks, mask=nulls)]


def _categorical_columns(categorical: Any, collated: bool) -> KeyColumns:
    codes = pa.array(categorical.codes, mask=categorical.codes < 0)
    if not categorical.ordered:
        # Categories that cannot be compared have no order but the one they are listed in.
        with suppress(TypeError):
            columns = _key_columns(categorical.categories.to_flat_index(), collated)
            whole = [c.combine_chunks() if isinstance(c, pa.ChunkedArray) else c for c in columns]
            return [pa.DictionaryArray.from_arrays(codes, column) for column in whole]
    return [codes]
