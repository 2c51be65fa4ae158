"""Reads a multipart/mixed response: the result, straight into its final memory, then the report."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse, parse_headers
from typing import Any

import pyarrow as pa

from ogive._errors import TransportError
from ogive._report import Report

_COPY_BYTES = 2**20


class Download:
    """A file for pyarrow and NumPy to read from.

    Both of their formats say where they end, so no byte is searched for the boundary, and a short
    read is always a failure.
    """

    def __init__(self, response: HTTPResponse, on_report: Callable[[Report], None]) -> None:
        self._response = response
        self._on_report = on_report
        self._boundary = f"--{response.headers.get_boundary()}".encode()
        with self._reading():
            self._enter_part()

    @property
    def closed(self) -> bool:
        return self._response.closed

    def close(self) -> None:
        self._response.close()

    def fill(self, target: Any) -> None:
        view = memoryview(target).cast("B")
        with self._reading():
            while view:
                count = self._response.readinto(view)
                if not count:
                    raise EOFError("it ends early")
                view = view[count:]

    def read_buffer(self, size: int) -> Any:
        buffer = pa.allocate_buffer(size)
        self.fill(buffer)
        return buffer

    def read(self, size: int = 0) -> bytes:
        return bytes(self.read_buffer(size))

    def copy_to(self, write: Callable[[Any], object]) -> None:
        """Writes out a result that does not say where it ends, and then does as `finish`.

        The report follows it, and is far shorter than what is held back. So only the last bytes
        are searched for the boundary.
        """
        held, fresh = bytearray(), bytearray(_COPY_BYTES)
        while (count := self._read_into(fresh)) == _COPY_BYTES:
            if held:
                write(held)
            held, fresh = fresh, held or bytearray(_COPY_BYTES)
        result, _, rest = (held + fresh[:count]).partition(b"\r\n" + self._boundary)
        with self._reading():
            self._take_report(bytes(rest.partition(b"\r\n\r\n")[2]))
        write(result)

    def _read_into(self, target: bytearray) -> int:
        """Falls short only at the end."""
        view = memoryview(target)
        with self._reading():
            while view and (count := self._response.readinto(view)):
                view = view[count:]
        return len(target) - len(view)

    def finish(self) -> None:
        """Reads what follows the result. Until this returns, the result may not be trusted."""
        with self._reading():
            self._enter_part()
            self._take_report(self._response.read())

    def _take_report(self, rest: bytes) -> None:
        report, end, _ = rest.rpartition(b"\r\n" + self._boundary + b"--")
        if not end:
            raise EOFError("its report is cut short")
        self._on_report(json.loads(report))
        self.close()

    def _enter_part(self) -> None:
        line = self._response.readline()
        if line == b"\r\n":
            line = self._response.readline()
        if line.rstrip() != self._boundary:
            raise EOFError("a part is missing")
        parse_headers(self._response)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, HTTPException) as error:
            self.close()
            job = self._response.headers.get("Sort-Job-Id")
            raise TransportError(
                f"The result broke off ({error!r}). GET /v1/jobs/{job} may have the cause."
            ) from error
