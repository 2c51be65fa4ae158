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

    def copy_to(self, write: Callable[[bytes], object]) -> None:
        """Writes out a result that does not say where it ends, and then does as `finish`."""
        marker = b"\r\n" + self._boundary
        held = b""
        while (end := held.find(marker)) < 0:
            # Only an end that could begin the marker is held back, so most chunks pass uncopied.
            begun = held.find(b"\r", max(0, len(held) - len(marker)))
            write(held if begun < 0 else held[:begun])
            with self._reading():
                chunk = self._response.read(_COPY_BYTES)
                if not chunk:
                    raise EOFError("it ends early")
            held = chunk if begun < 0 else held[begun:] + chunk
        write(held[:end])
        with self._reading():
            self._take_report((held[end:] + self._response.read()).partition(b"\r\n\r\n")[2])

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
