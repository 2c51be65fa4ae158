"""The two formats that the client speaks: Arrow streams and .npy."""

import io
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy
from numpy.typing import NDArray

from ogive._download import Download
from ogive._upload import Upload

# A strided array is made contiguous this many values at a time.
_STRIDE_VALUES = 2**20


class Body(NamedTuple):
    """An upload, and how to read its result."""

    media_type: str
    write: Callable[[Upload], None]
    read: Callable[[Download], Any]
    length: int | None
    """None for a source that can be read only once. A length lets the server plan its memory."""
    accept: str = "multipart/mixed"


Options = dict[str, Any]
Send = Callable[[Body, Options], Any]
"""Makes one request, and gives what the body's `read` makes of the result."""


def arrow_body(source: Any) -> Body:
    """For a Table or a RecordBatchReader. The result is a RecordBatchReader."""
    write = partial(_write_arrow, source)
    length = None
    if isinstance(source, pa.Table):
        counter = pa.MockOutputStream()
        write(counter)
        length = counter.size()
    return Body("application/vnd.apache.arrow.stream", write, _read_arrow, length)


def npy_body(array: NDArray[Any]) -> Body:
    """For a one-dimensional array of numbers, bools or times."""
    header = io.BytesIO()
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(array))
    write = partial(_write_npy, header.getvalue(), array)
    return Body("application/x-npy", write, _read_npy, header.tell() + array.nbytes)


def _write_arrow(source: Any, upload: Upload) -> None:
    writer = pa.ipc.new_stream(upload, source.schema)
    for batch in source.to_batches() if isinstance(source, pa.Table) else source:
        writer.write_batch(batch)
        # A slow source must not look like a stalled client while its batches wait here.
        if not isinstance(source, pa.Table):
            upload.flush()
    writer.close()


def _read_arrow(download: Download) -> Any:
    reader = pa.ipc.open_stream(download)

    def next_batch() -> Any:
        try:
            return reader.read_next_batch()
        except StopIteration:
            download.finish()
            return None

    # A generator would seem to end normally when it is read again after a failure.
    return pa.RecordBatchReader.from_batches(reader.schema, iter(next_batch, None))


def _write_npy(header: bytes, array: NDArray[Any], upload: Upload) -> None:
    upload.write(header)
    for start in range(0, len(array), _STRIDE_VALUES):
        upload.write(np.ascontiguousarray(array[start : start + _STRIDE_VALUES]).view(np.uint8))


def _read_npy(download: Download) -> NDArray[Any]:
    with closing(download):
        npy.read_magic(download)
        shape, _, dtype = npy.read_array_header_1_0(download)
        result = np.empty(shape, dtype)
        download.fill(result.view(np.uint8))
        download.finish()
    return result
