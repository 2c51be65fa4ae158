"""Opens connections to the server that a URL names."""

import socket
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import unquote, urlsplit


class _UnixConnection(HTTPConnection):
    def __init__(self, path: str, timeout: float | None) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class Endpoint:
    def __init__(self, url: str, timeout: float | None) -> None:
        self.url = url
        self._timeout = timeout
        self._parts = parts = urlsplit(url)
        unix = parts.scheme == "unix" and parts.path and not parts.netloc
        if not unix and not (parts.scheme in ("http", "https") and parts.hostname):
            raise ValueError(
                f"The URL is {url!r}, but must look like http://127.0.0.1:7420 or "
                "unix:///run/ogive.sock."
            )
        self._port = parts.port or (443 if parts.scheme == "https" else 80)
        self.base_path = "" if unix else parts.path.rstrip("/")

    def connection(self) -> HTTPConnection:
        """A connection that is not yet open."""
        if self._parts.scheme == "unix":
            return _UnixConnection(unquote(self._parts.path), self._timeout)
        kind = HTTPSConnection if self._parts.scheme == "https" else HTTPConnection
        return kind(self._parts.hostname or "", self._port, timeout=self._timeout)
