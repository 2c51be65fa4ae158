"""NumPy arrays. Plain numbers and times travel as .npy; of any other array, only the keys do."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ogive._errors import RequestError
from ogive._formats import Options, Send, npy_body
from ogive._key_parser import Key, Path
from ogive._keys import names_no_key, resolve_keys, spelled, wants_indices
from ogive._ranks import Mask, StringsOutOfReach, are_none, object_column, ranks_by_argsort
from ogive._row_numbers import KeyColumns, sorted_row_numbers

# The server's name for the column of a .npy upload.
_LONE_COLUMN = "value"


def sort_numpy(array: NDArray[Any], options: Options, send: Send) -> Any:
    if array.ndim == 2 and array.shape[0] == 1 and array.shape[1] != 1:
        return sort_numpy(array.T, options, send).T
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise RequestError(
            f"The array has shape {array.shape}, but must be one-dimensional, or a single row or "
            "column."
        )
    shape = (-1, *array.shape[1:])
    values = np.asarray(array).reshape(-1)
    # Any other subclass holds something more, such as a mask, which indexing it keeps.
    if _is_plain(array.dtype) and type(array) in (np.ndarray, np.memmap):
        result = send(npy_body(values), spelled(options, [_LONE_COLUMN]))
        return result if array.ndim == 1 else result.reshape(shape)

    mask = np.asarray(np.ma.getmaskarray(array)).reshape(-1)
    fields = array.dtype.names
    labels = fields or [_LONE_COLUMN]

    def columns_of(key: Key, collated: bool) -> KeyColumns:
        path = (key.place, *key.path) if fields else ()
        return _field_columns(_field_at(values, path), _field_at(mask, path), collated)

    def field_names(place: int, path: Path) -> tuple[str, ...]:
        field = _field_at(values, (place, *path) if fields else ())
        return (field.ndim == 1 and field.dtype.names) or ()

    if names_no_key(options):
        options = options | {"by": labels}
    keys = resolve_keys(options, labels, field_names)
    indices = wants_indices(options.get("output"))
    rows = sorted_row_numbers(keys, columns_of, options, send)
    return rows.reshape(shape).copy() if indices else array[rows.view(np.int64)]


def numpy_columns(values: NDArray[Any], nulls: Mask, collated: bool) -> KeyColumns:
    """The order of `np.sort`, for a one-dimensional array without fields."""
    dtype = values.dtype
    if _is_plain(dtype):
        values = values.astype(dtype.newbyteorder("="), copy=False)
        if dtype.kind in "Mm":
            # Arrow lacks most of NumPy's units, and the unit has no bearing on the order.
            values, nulls = values.view(np.int64), nulls | np.isnat(values)
        return [pa.array(values, mask=nulls if nulls.any() else None)]
    if dtype.kind == "O":
        return [object_column(values, nulls | are_none(values), collated)]
    if dtype.kind == "T" or (dtype.kind == "U" and collated):
        texts = values.astype(object)
        missing = np.fromiter((not isinstance(text, str) for text in texts), bool, len(texts))
        return [object_column(texts, nulls | missing, collated)]
    if dtype.kind in "SU" or dtype.type is np.void:
        return [_padded_bytes(values, nulls)]
    ranks = ranks_by_argsort(values)
    if dtype.kind not in "fc":
        return [pa.array(ranks, mask=nulls)]
    columns = [np.where(np.isnan(values), np.nan, ranks)]
    if dtype.kind == "c":
        # NumPy also orders the complex numbers that have a NaN in them, among themselves.
        columns.append(ranks)
    return [pa.array(column, mask=nulls) for column in columns]


def _is_plain(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biufMm" and dtype.itemsize <= np.dtype(np.float64).itemsize


def _field_at(records: NDArray[Any], path: Path) -> NDArray[Any]:
    for place in path:
        records = records[(records.dtype.names or ())[place]]
    return records


def _has_strings(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "U" or any(_has_strings(dtype[name].base) for name in dtype.names or ())


def _field_columns(values: NDArray[Any], nulls: NDArray[Any], collated: bool) -> KeyColumns:
    if values.ndim > 1:
        if values.dtype.hasobject:
            raise TypeError("NumPy would compare this field's objects by their addresses")
        if collated and _has_strings(values.dtype):
            raise StringsOutOfReach("has an array of strings, which NumPy compares by its bytes")
        # NumPy compares a field that is itself an array by its bytes.
        masked = np.count_nonzero(_bytes_by_row(nulls), axis=1) > 0
        return [_fixed_binary(_bytes_by_row(values), masked)]
    if values.dtype.names is None:
        return numpy_columns(values, nulls, collated)
    inner = (_field_columns(values[name], nulls[name], collated) for name in values.dtype.names)
    return [column for columns in inner for column in columns] or [pa.nulls(len(values))]


def _padded_bytes(values: NDArray[Any], nulls: Mask) -> Any:
    """pyarrow would end a string at its first NUL. Big-endian UTF-32 compares as code points."""
    if values.dtype.kind == "U":
        values = values.astype(values.dtype.newbyteorder(">"), copy=False)
    return _fixed_binary(_bytes_by_row(values), nulls)


def _bytes_by_row(values: NDArray[Any]) -> NDArray[np.uint8]:
    if values.nbytes == 0:
        return np.zeros((len(values), 1), np.uint8)
    return np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1)


def _fixed_binary(rows: NDArray[np.uint8], nulls: Mask) -> Any:
    buffers = [pa.py_buffer(np.packbits(~nulls, bitorder="little")), pa.py_buffer(rows)]
    return pa.Array.from_buffers(pa.binary(rows.shape[1]), len(rows), buffers)
