"""Sends Arrow rows: all of their columns, or for a small limit, only the keys of a table."""

from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from ogive._arrow_types import fields_of
from ogive._errors import RequestError
from ogive._formats import Options, Send, arrow_body
from ogive._keys import is_absent, resolve_keys, spelled, wants_indices
from ogive._take import can_take, take

# A limit is small if it keeps less than one row in this many. Picking a row out, for some types in
# Python, costs far more than sending it in bulk.
_ROWS_PER_KEPT_ROW = 64
# The other columns must be this share of the upload, and this large, to repay the picking.
_LEAST_SAVED_SHARE = 0.25
_LEAST_SAVED_BYTES = 64 * 2**10


def send_rows(source: Any, options: Options, send: Send) -> Any:
    """For a Table or a RecordBatchReader. The result is a RecordBatchReader."""
    options = spelled(options, source.schema.names, fields_of(source.schema))
    whole = arrow_body(source)
    if whole.length is not None and _is_small(options.get("limit"), source.num_rows):
        # A refusal may list the columns, so the one to raise is that of the whole table.
        with suppress(RequestError, pa.ArrowException):
            if (result := _send_keys(source, whole.length, options, send)) is not None:
                return result
    return send(whole, options)


def _is_small(limit: object, rows: int) -> bool:
    return isinstance(limit, Integral) and 0 <= int(limit) * _ROWS_PER_KEPT_ROW < rows


def _send_keys(table: Any, whole_bytes: int, options: Options, send: Send) -> Any:
    """None, with nothing sent, if the table had better travel whole."""
    output = options.get("output")
    if not isinstance(output, str | None):
        return None
    # With groups, a small limit may keep any number of rows.
    if not is_absent(options["per"]) and not wants_indices(output):
        return None
    # The columns keep their names and the keys their text, so the server reads both as it would.
    keys = resolve_keys(options, table.schema.names, fields_of(table.schema))
    body = arrow_body(table.select(sorted({key.place for key in keys})))
    saved = whole_bytes - (body.length or 0)
    if saved < max(_LEAST_SAVED_BYTES, _LEAST_SAVED_SHARE * whole_bytes):
        return None
    if wants_indices(output):
        return send(body, options)
    if not can_take(table):
        return None
    rows = send(body, options | {"output": "indices"}).read_all().column(0)
    return take(table, rows.to_numpy().astype(np.int64))
