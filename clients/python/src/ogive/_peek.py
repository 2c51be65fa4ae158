"""What a file's first bytes say of it, where that must be known before it is sent."""

import os
import re
from pathlib import Path

_HEAD_BYTES = 4096
# Stricter than an opening bracket, with which a log's line or a record may start too.
_JSON_NUMBERS = re.compile(rb"\s*\[\s*[\d-][\d\s,.eE+-]*(\]\s*)?")


def _head(file: object) -> bytes:
    """Empty for a stream or a pipe, which would lose these bytes."""
    if not isinstance(file, str | os.PathLike) or not Path(file).is_file():
        return b""
    with Path(file).open("rb") as opened:
        return opened.read(_HEAD_BYTES)


def is_parquet(path: Path) -> bool:
    return _head(path).startswith(b"PAR1")


def is_column(path: Path) -> bool:
    """Whether the file, among several, is a column of the table and not some of its rows."""
    if re.search(r"\.npy(\.gz|\.zst)?$", path.name.lower()):
        return True
    head = _head(path)
    return head.startswith(b"\x93NUMPY") or _JSON_NUMBERS.fullmatch(head) is not None


def first_fields(path: Path) -> list[str]:
    """Those of a text's first line, which in a table or a record of JSON include its names."""
    head = _head(path).decode("utf-8-sig", "replace")
    return [] if "\0" in head else re.split(r' *[,;|\t":]+ *', re.split(r"[\r\n]", head)[0])
