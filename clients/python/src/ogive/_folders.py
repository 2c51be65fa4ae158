"""Folders that are given in place of files, as Spark and its like write a table."""

import os
from pathlib import Path
from typing import Any

from ogive._errors import RequestError, invalid_option

# Their logs say which of the files count.
_LOGS = ("_delta_log", ".hoodie")


def _is_partition(name: str) -> bool:
    return "=" in name[1:]


def _partitioned(folder: Path) -> RequestError:
    return invalid_option(
        f"The folder {str(folder)!r} holds a column's value in its name, as Hive's partitions do, "
        "and the result would lack that column. Sort each such folder by itself, or write the "
        "columns into the files."
    )


def _files_in(folder: Path) -> list[Path]:
    """By name, without what is hidden or empty, such as Spark's `_SUCCESS` and its checksums."""
    files = []
    for path in sorted(folder.iterdir()):
        if path.name in _LOGS:
            raise invalid_option(
                f"The folder {str(folder)!r} has a {path.name}, so some of its files may hold "
                "deleted rows. Export the table first."
            )
        if path.name.startswith((".", "_")):
            continue
        if path.is_dir() and _is_partition(path.name):
            raise _partitioned(path)
        if path.is_dir():
            files += _files_in(path)
        elif path.stat().st_size > 0:
            files.append(path)
    return files


def _partitions(path: Path) -> list[str]:
    return [name for name in path.absolute().parent.parts if _is_partition(name)]


def _is_table(path: Path) -> bool:
    """Hive gives its files no extension."""
    if path.suffix.lower() in (".arrow", ".arrows"):
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(6).startswith((b"PAR1", b"ARROW1"))


def with_folders_listed(sources: list[Any], target: object) -> list[Any]:
    """The sources, with each folder replaced by its files."""
    listed, tables = [], []
    for source in sources:
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        if path is None or not path.is_dir():
            listed.append(source)
            tables += [path] if path and len(sources) > 1 and _is_table(path) else []
            continue
        files = _files_in(path)
        if not files:
            raise invalid_option(f"The folder {str(path)!r} has no files to sort.")
        if isinstance(target, str | os.PathLike) and Path(target).resolve() in map(
            Path.resolve, files
        ):
            raise invalid_option("The target is one of the folder's files. Write it elsewhere.")
        listed += files
        tables += files
    # A pattern such as */*.parquet names the files of several partitions.
    for table in tables:
        if _partitions(table) != _partitions(tables[0]):
            raise _partitioned((table if _partitions(table) else tables[0]).parent)
    return listed
