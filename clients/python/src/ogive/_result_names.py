"""What a file's name promises of its content. The command's result-names.ts has the same rules."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ogive._errors import invalid_option
from ogive._key_parser import choose

_Write = Callable[[bytes], object]

CODECS = {".gz": "gzip", ".zst": "zstd"}
_TYPES = {
    "parquet": "application/vnd.apache.parquet",
    "arrow": "application/vnd.apache.arrow.stream",
    "feather": "application/vnd.apache.arrow.file",
    "npy": "application/x-npy",
    "json": "application/json",
    "raw": "application/octet-stream",
    "csv": "text/csv",
    "tsv": "text/tab-separated-values",
    "ndjson": "application/x-ndjson",
    "lines": "text/plain",
}
_JSON_LINES = ["ndjson", "lines"]
# A result keeps whichever of these the source has.
_FORMATS_BY_EXTENSION = {
    "arrow": ["feather", "arrow"],
    "ipc": ["feather", "arrow"],
    "arrows": ["arrow"],
    "feather": ["feather"],
    "parquet": ["parquet"],
    "parq": ["parquet"],
    "pq": ["parquet"],
    "json": ["json", "ndjson"],
    "jsonl": _JSON_LINES,
    "ndjson": _JSON_LINES,
    "npy": ["npy"],
    "csv": ["csv", "lines"],
    "tsv": ["tsv", "lines"],
}
_OTHER_FORMATS = re.compile("npz|xlsx?|ods|orc|avro|h5|hdf5|pkl|pickle|sqlite")
# Archives and compressions. Only one .gz or .zst is written, as the last extension.
_WRAPPERS = re.compile(
    "zip|7z|rar|tar|tgz|tbz2?|txz|bz2|xz|lzma|lz4|lzo?|br|z|sz|snappy|bgz|gzip|zstd|gz|zst"
)
# The start of an object, after any byte order mark, in UTF-8 or UTF-16.
_OBJECT = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*\{")


def names_format(path: str) -> bool:
    return extension(path) in _FORMATS_BY_EXTENSION


def extension(file: object) -> str:
    """That of what is inside any compression that Ogive writes, with no dot."""
    path = Path(Path(file).name.lower() if isinstance(file, str | os.PathLike) else "")
    return (Path(path.stem) if path.suffix in CODECS else path).suffix[1:]


def formats_for(target: object, to: str | None) -> list[str]:
    """The formats that the result may have. With none, it has the source's."""
    ending = extension(target)
    if _WRAPPERS.fullmatch(ending):
        raise invalid_option(
            f"{str(target)!r} names an archive or a compression that Ogive does not write. "
            "To compress a file, end its name in one .gz or .zst."
        )
    if to:
        return [choose("to", to, *_TYPES)]
    if _OTHER_FORMATS.fullmatch(ending):
        raise invalid_option(
            f"Ogive does not write .{ending} files. Name a file such as .parquet or .csv, "
            "or choose the format with `to`."
        )
    return _FORMATS_BY_EXTENSION.get(ending, [])


def accept_header(formats: list[str]) -> str:
    types = [_TYPES[name] for name in formats]
    return ", ".join(["multipart/mixed", *types, *(["*/*;q=0"] if types else [])])


def _check_json(line: bytes) -> None:
    try:
        # Numbers are not converted, since Python refuses very long ones. `int` refuses a NaN.
        json.loads(line.strip() or b"0", parse_int=len, parse_constant=int)
    except ValueError:
        raise invalid_option(
            "The target's name says JSON lines, but the source's lines are not JSON. "
            'Add to="ndjson" to convert them, or to="lines" to keep them.'
        ) from None


@contextmanager
def held_to_name(formats: list[str], write: _Write) -> Iterator[_Write]:
    """Plain lines are JSON lines if each is a value, which only their bytes can tell."""
    rest = b""
    is_trusted: bool | None = None if formats == _JSON_LINES else True

    def checked(chunk: bytes) -> None:
        nonlocal rest, is_trusted
        if is_trusted is None:
            # Lines of objects are JSON by all signs, and too many to parse again.
            is_trusted = _OBJECT.match(chunk) is not None
        if not is_trusted:
            *lines, rest = re.split(rb"[\r\n]", rest + chunk)
            for line in lines:
                _check_json(line)
        write(chunk)

    yield checked
    _check_json(rest)
