"""Sends a request's body straight from the caller's memory."""

import selectors
import socket
import ssl
from typing import IO, Any

# Writes below this size are gathered into one chunk. Larger ones are not copied.
_GATHER_BYTES = 64 * 2**10
# An early refusal is noticed within one chunk.
_CHUNK_BYTES = 8 * 2**20
# As in curl: a proxy that ignores Expect costs this much, and then the upload starts anyway.
_CONTINUE_SECONDS = 1.0
_CONTINUE = b"HTTP/1.1 100"
_PEEK_BYTES = 4096


class UploadStoppedError(Exception):
    """The server has answered or hung up. Its response, if there is one, says why."""


class Upload:
    """A file for pyarrow to write to. The body is complete only after `finish`.

    pyarrow ends its stream properly even when its source fails. The missing last chunk is what
    keeps the server from sorting half a table.
    """

    closed = False

    def __init__(self, sock: socket.socket, *, chunked: bool) -> None:
        self._chunked = chunked
        self._socket = sock
        self._gathered = bytearray()

    def await_continue(self) -> None:
        self._check_for_answer(_CONTINUE_SECONDS)

    def write(self, data: Any) -> int:
        view = memoryview(data)
        if len(view) < _GATHER_BYTES:
            self._gathered += view
            if len(self._gathered) >= _GATHER_BYTES:
                self.flush()
        else:
            self.flush()
            for start in range(0, len(view), _CHUNK_BYTES):
                self._send(view[start : start + _CHUNK_BYTES])
        return len(view)

    def write_file(self, file: IO[bytes], size: int) -> None:
        """Sends a file's first `size` bytes, or all that it has, with no copy where it can."""
        self.flush()
        for start in range(0, size, _CHUNK_BYTES):
            count = min(_CHUNK_BYTES, size - start)
            if self._chunked:
                self.write(file.read(count))
                continue
            self._check_for_answer(0)
            try:
                self._socket.sendfile(file, start, count)
            except (ConnectionError, TimeoutError, ssl.SSLError) as error:
                raise UploadStoppedError from error

    def flush(self) -> None:
        gathered, self._gathered = self._gathered, bytearray()
        if gathered:
            self._send(gathered)

    def finish(self) -> None:
        self.flush()
        if self._chunked:
            self._send(b"")

    def _send(self, data: bytes | bytearray | memoryview) -> None:
        pieces = [b"%x\r\n" % len(data), data, b"\r\n"] if self._chunked else [data]
        self._check_for_answer(0)
        try:
            for piece in pieces:
                self._socket.sendall(piece)
        except OSError as error:
            raise UploadStoppedError from error

    def _check_for_answer(self, seconds: float) -> None:
        """Skips a 100 Continue, and raises if any other response has begun."""
        # TLS cannot peek. There, a refusal shows when the server stops reading.
        if isinstance(self._socket, ssl.SSLSocket):
            return
        with selectors.DefaultSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            if not selector.select(seconds):
                return
        try:
            head = self._socket.recv(_PEEK_BYTES, socket.MSG_PEEK)
        except OSError as error:
            raise UploadStoppedError from error
        if not head or not _CONTINUE.startswith(head[: len(_CONTINUE)]):
            raise UploadStoppedError
        # If only a part of it has come, the next check takes it.
        if b"\r\n\r\n" in head:
            self._socket.recv(head.index(b"\r\n\r\n") + 4)
