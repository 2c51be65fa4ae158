"""pyarrow's containers, which travel from their own buffers."""

from typing import Any

import pyarrow as pa

from ogive._arrow_types import fields_of
from ogive._formats import Options, Send
from ogive._keys import names_no_key, resolve_keys, wants_indices
from ogive._range_index import RangeIndexColumns
from ogive._rows import send_rows

_LONE_COLUMN = "values"


def sort_arrow(data: Any, options: Options, send: Send) -> Any:
    if isinstance(data, pa.RecordBatchReader):
        return _sort_rows(data, options, send)
    if isinstance(data, pa.Table):
        return _sort_rows(data, options, send).read_all()
    if isinstance(data, pa.RecordBatch):
        table = sort_arrow(pa.Table.from_batches([data]), options, send)
        columns = [column.combine_chunks() for column in table.columns]
        return pa.RecordBatch.from_arrays(columns, schema=table.schema)
    column = sort_arrow(pa.table({_LONE_COLUMN: data}), options, send).column(0)
    return column.combine_chunks() if isinstance(data, pa.Array) else column


def leading_columns(reader: Any, schema: Any) -> Any:
    """A reader of the first columns of `reader`, under the names and metadata of `schema`."""

    def narrow(batch: Any) -> Any:
        return pa.RecordBatch.from_arrays(batch.columns[: len(schema)], schema=schema)

    # A generator would seem to end normally when it is read again after a failure.
    return pa.RecordBatchReader.from_batches(schema, map(narrow, reader))


def _sort_rows(source: Any, options: Options, send: Send) -> Any:
    """For a Table or a RecordBatchReader. The result is a RecordBatchReader."""
    index = RangeIndexColumns.of(source.schema)
    if index is None:
        return send_rows(source, options, send)
    if names_no_key(options) and len(source.schema) == 1:
        options = options | {"by": source.schema.names}
    result = send_rows(index.added_to(source), options, send)
    # The result begins only after the upload, so by now the rows have been counted.
    if index.fits_the_rows:
        return result
    # The added labels are not those of these rows, so a key that names them is refused.
    resolve_keys(options, source.schema.names, fields_of(source.schema))
    if wants_indices(options.get("output")):
        return result
    return leading_columns(result, index.schema_without_ranges)
