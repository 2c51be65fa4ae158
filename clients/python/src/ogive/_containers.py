"""Hands each container to the module for its library, which returns the same kind, sorted."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from ogive._arrow import sort_arrow
from ogive._duckdb import sort_relation
from ogive._formats import Options, Send
from ogive._numpy import sort_numpy
from ogive._pandas import sort_pandas
from ogive._polars import sort_polars


def _is(data: object, module: str, name: str) -> bool:
    """`isinstance` without an import: nobody holds an object from a library that is not loaded."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def sort_container(data: Any, options: Options, send: Send) -> Any:
    if isinstance(data, np.ndarray):
        return sort_numpy(data, options, send)
    if isinstance(
        data, pa.Table | pa.RecordBatch | pa.RecordBatchReader | pa.Array | pa.ChunkedArray
    ):
        return sort_arrow(data, options, send)
    if _is(data, "pandas", "DataFrame") or _is(data, "pandas", "Series"):
        return sort_pandas(data, options, send)
    if _is(data, "polars", "DataFrame") or _is(data, "polars", "Series"):
        return sort_polars(data, options, send)
    if _is(data, "duckdb", "DuckDBPyRelation"):
        return sort_relation(data, options, send)
    if hasattr(data, "__arrow_c_stream__"):
        return sort_arrow(pa.RecordBatchReader.from_stream(data), options, send)
    raise TypeError(
        f"Cannot sort a {type(data).__name__}. Pass a pyarrow, Polars, pandas or NumPy container, "
        "or an object with __arrow_c_stream__. For a file, use sort_file."
    )
