"""Takes each library's container apart for the upload, and puts the result into the same kind."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from ogive._errors import unsortable_column
from ogive._formats import Body, arrow_body, npy_body
from ogive._keys import choose, place_name, resolve_keys

Options = dict[str, Any]
Send = Callable[[Body, Options], Any]

_LONE_COLUMN = "values"


def _is(data: object, module: str, name: str) -> bool:
    """`isinstance` without an import: nobody holds an object from a library that is not loaded."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name))


def sort_container(data: Any, options: Options, send: Send) -> Any:
    def sort_table(table: Any) -> Any:
        return send(arrow_body(table), options).read_all()

    if isinstance(data, np.ndarray):
        return send(npy_body(data), options)
    if isinstance(data, pa.Table):
        return sort_table(data)
    if isinstance(data, pa.RecordBatch):
        table = sort_table(pa.Table.from_batches([data]))
        columns = [column.combine_chunks() for column in table.columns]
        return pa.RecordBatch.from_arrays(columns, schema=table.schema)
    if isinstance(data, pa.Array | pa.ChunkedArray):
        column = sort_table(pa.table({_LONE_COLUMN: data})).column(0)
        return column.combine_chunks() if isinstance(data, pa.Array) else column
    if _is(data, "pandas", "DataFrame") or _is(data, "pandas", "Series"):
        return _sort_pandas(data, options, send)
    if _is(data, "polars", "Series"):
        return sort_container(data.to_frame(), options, send).to_series()
    if _is(data, "polars", "DataFrame"):
        # The C stream keeps Polars' own string layout, which `to_arrow` would copy.
        table = sort_table(pa.table(data))
        return sys.modules["polars"].from_arrow(table, rechunk=False)
    if isinstance(data, pa.RecordBatchReader):
        return send(arrow_body(data), options)
    if hasattr(data, "__arrow_c_stream__"):
        return send(arrow_body(pa.RecordBatchReader.from_stream(data)), options)
    raise TypeError(
        f"Cannot sort a {type(data).__name__}. Pass a pyarrow, Polars, pandas or NumPy container, "
        "or an object with __arrow_c_stream__."
    )


def _sort_pandas(data: Any, options: Options, send: Send) -> Any:
    """Only the keys travel, so the index and columns of any dtype stay exactly as they are."""
    frame = data.to_frame() if data.ndim == 1 else data
    names = [str(label) for label in frame.columns]
    levels = [name for name in frame.index.names if name is not None and str(name) not in names]
    names += map(str, levels if options["by"] else [])
    keys = resolve_keys(options["by"], names, options.get("order"), options.get("nulls"))
    output = choose("output", options.get("output"), "rows", "indices")

    def column(place: int) -> Any:
        level = place - frame.shape[1]
        values = frame.iloc[:, place] if level < 0 else frame.index.get_level_values(levels[level])
        return _pandas_key(names[place], values)

    table = pa.table({place_name(key.place): column(key.place) for key in keys})
    by_place = options | {"by": [key.text for key in keys], "output": "indices"}
    rows = send(arrow_body(table), by_place).read_all().column(0).to_numpy()
    if output == "rows":
        return data.take(rows.view(np.int64))
    indices = sys.modules["pandas"].Series(rows, name="index")
    return indices if data.ndim == 1 else indices.to_frame()


def _pandas_key(name: str, values: Any) -> Any:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError) as error:
        raise unsortable_column(name, f"has no Arrow type: {error}") from error
    if pa.types.is_nested(getattr(array.type, "storage_type", array.type)):
        raise unsortable_column(name, f"is of type {array.type}, which has no order")
    return array
