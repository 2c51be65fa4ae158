"""The files that some sources stand for. A folder stands for those in it."""

import os
from pathlib import Path
from typing import Any

from ogive._errors import invalid_option
from ogive._layouts import check_folder, check_logs, check_partitions, check_subfolder
from ogive._peek import is_column

_Identity = tuple[int, int]


def _identity(file: Any) -> _Identity | None:
    """The same under any name or link. None for what is missing, or is only in memory."""
    try:
        stats = (
            Path(file).stat() if isinstance(file, str | os.PathLike) else os.fstat(file.fileno())
        )
    except (OSError, AttributeError):
        return None
    # Some file systems give every file the number 0.
    return (stats.st_dev, stats.st_ino) if stats.st_ino else None


def _is_hidden(path: Path) -> bool:
    """Such as Spark's `_SUCCESS` and its checksums."""
    return path.name.startswith((".", "_"))


def _files_in(folder: Path, listed: set[_Identity | None]) -> list[Path]:
    """By name, without what is hidden or empty. Adds all that it meets to `listed`."""
    check_folder(folder)
    listed.add(_identity(folder))
    files = []
    for path in sorted(folder.iterdir()):
        if _is_hidden(path):
            continue
        if path.is_dir():
            check_subfolder(path)
            files += _files_in(path, listed)
        elif path.stat().st_size > 0:
            files.append(path)
        if path.is_file():
            listed.add(_identity(path))
    return files


def _would_be_listed(target: Any, listed: set[_Identity | None]) -> bool:
    if identity := _identity(target):
        return identity in listed
    if not isinstance(target, str | os.PathLike):
        return False
    path = Path(target).resolve()
    return path.parent != path and not _is_hidden(path) and _would_be_listed(path.parent, listed)


def _once_each(sources: list[Any]) -> list[Any]:
    """A file counts once for each path to it. After a link, ".." can give two files one path."""
    firsts: dict[object, Any] = {}
    for place, source in enumerate(sources):
        is_path = isinstance(source, Path)
        key = (_identity(source), os.path.normpath(source.absolute())) if is_path else place
        firsts.setdefault(key, source)
    return list(firsts.values())


def with_folders_listed(sources: list[Any], target: object, *, is_raw: bool) -> list[Any]:
    """Each path once, at its first place. Raises if they are no table as they stand."""
    entries: list[Any] = []
    listed: set[_Identity | None] = set()
    for given in sources:
        source = Path(given) if isinstance(given, str | os.PathLike) else given
        is_folder = isinstance(source, Path) and source.is_dir()
        found = _files_in(source, listed) if is_folder else [source]
        if not found:
            raise invalid_option(f"The folder {str(source)!r} has no files to sort.")
        entries += found
    if listed and _would_be_listed(target, listed):
        raise invalid_option(
            "The target lies in a folder that is being sorted, and would be read as one of the "
            "folder's files the next time. Write it elsewhere."
        )
    files = [entry for entry in entries if isinstance(entry, Path) and entry.is_file()]
    check_logs(files)
    # The server refuses a mix of columns and tables, so the first file speaks for all.
    are_columns = is_raw or (len(files) > 1 and is_column(files[0]))
    if not are_columns:
        check_partitions(files)
    return _once_each(entries)
