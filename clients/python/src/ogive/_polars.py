"""Polars. A frame goes as an Arrow table if Arrow can hold it; otherwise only its keys do."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from ogive._formats import Options, Send
from ogive._key_parser import Key, Path
from ogive._keys import place_name, resolve_keys, wants_indices
from ogive._ranks import are_none, object_column
from ogive._row_numbers import KeyColumns, sorted_row_numbers
from ogive._rows import send_rows

_WORD = 2**64


def sort_polars(data: Any, options: Options, send: Send) -> Any:
    pl = sys.modules["polars"]
    if isinstance(data, pl.Series):
        return sort_polars(data.to_frame(), options, send).to_series()
    table = _as_arrow(data)
    if table is None:
        return _sort_by_keys(data, options, send)
    result = send_rows(table, options, send).read_all()
    # `from_arrow` would invent a name for a column whose name is empty.
    placed = result.rename_columns([place_name(place) for place in range(result.num_columns)])
    frame = pl.from_arrow(placed, rechunk=False)
    frame.columns = result.column_names
    return frame


def _as_arrow(frame: Any) -> Any:
    """The frame as a Table over the same buffers, or None if that would not give it back."""
    pl = sys.modules["polars"]
    for name, dtype in _all_fields(frame.schema.items()):
        # Objects would leave as their addresses, and a NUL in a name makes Polars panic.
        if dtype == pl.Object or "\0" in name:
            return None
    # pyarrow knows no 128-bit integers, and is strict about the storage of extension types.
    with suppress(pa.ArrowException):
        # The C stream keeps Polars' own string layout, which `to_arrow` would copy.
        return pa.table(frame)
    return None


def _all_fields(fields: Any) -> Iterator[tuple[str, Any]]:
    """The names and dtypes of `fields`, and of everything nested in them."""
    for name, dtype in fields:
        yield name, dtype
        inner = [(field.name, field.dtype) for field in getattr(dtype, "fields", [])]
        inner += [
            ("", getattr(dtype, at)) for at in ("inner", "key", "value") if hasattr(dtype, at)
        ]
        if _is_extension(dtype):
            inner.append(("", dtype.ext_storage()))
        yield from _all_fields(inner)


def _is_extension(dtype: Any) -> bool:
    return isinstance(dtype, getattr(sys.modules["polars"], "BaseExtension", ()))


def _sort_by_keys(frame: Any, options: Options, send: Send) -> Any:
    pl = sys.modules["polars"]

    def fields(place: int, path: Path) -> list[str]:
        dtype = _storage(_field_at(frame.to_series(place), path)).dtype
        return [field.name for field in getattr(dtype, "fields", [])]

    def columns_of(key: Key, collated: bool) -> KeyColumns:
        return _key_columns(_field_at(frame.to_series(key.place), key.path), collated)

    keys = resolve_keys(options, frame.columns, fields)
    indices = wants_indices(options.get("output"))
    rows = sorted_row_numbers(keys, columns_of, options, send)
    return pl.DataFrame({"index": rows}) if indices else frame[pl.Series(rows)]


def _field_at(series: Any, path: Path) -> Any:
    # Polars computes on a series through its name, and would take "^a$" for a pattern.
    series = series.alias("key")
    for place in path:
        series = _storage(series).struct.unnest().to_series(place).alias("key")
    return series


def _storage(series: Any) -> Any:
    return _storage(series.ext.storage()) if _is_extension(series.dtype) else series


def _key_columns(series: Any, collated: bool) -> KeyColumns:
    pl = sys.modules["polars"]
    dtype, frame = series.dtype, series.to_frame()
    if dtype == pl.Object:
        objects = np.fromiter(series.to_list(), object, len(series))
        return [object_column(objects, are_none(objects), collated)]
    table = _as_arrow(frame)
    if table is None:
        key = pl.col("key")
        values = _words(key, dtype) if dtype.is_integer() else [_exportable(key, dtype)]
        table = _as_arrow(frame.select(values))
    if table is None:
        raise TypeError(f"it is of type {dtype}")
    return list(table.columns)


def _exportable(value: Any, dtype: Any) -> Any:
    """An expression of the same order, without the integers and names that pyarrow cannot hold."""
    pl = sys.modules["polars"]
    if _is_extension(dtype):
        return _exportable(value.ext.storage(), dtype.ext_storage())
    if isinstance(dtype, pl.List | pl.Array):
        items = value.arr.to_list() if isinstance(dtype, pl.Array) else value
        return items.list.eval(_exportable(pl.element(), dtype.inner))
    if isinstance(dtype, pl.Struct) and dtype.fields:
        names = [place_name(place) for place in range(len(dtype.fields))]
        placed = value.struct.rename_fields(names).struct
        fields = zip(names, dtype.fields, strict=True)
        parts = [_exportable(placed.field(name), field.dtype).alias(name) for name, field in fields]
    elif str(dtype) in ("Int128", "UInt128"):
        parts = _words(value, dtype)
    else:
        return value
    return pl.when(value.is_not_null()).then(pl.struct(parts))


def _words(value: Any, dtype: Any) -> list[Any]:
    """128 bits, as two words. Division rounds down, so the low word is never negative."""
    pl = sys.modules["polars"]
    word = pl.lit(_WORD, dtype=dtype)
    high = (value // word).cast(pl.Int64 if dtype.is_signed_integer() else pl.UInt64)
    return [high.alias("high"), (value % word).cast(pl.UInt64).alias("low")]
