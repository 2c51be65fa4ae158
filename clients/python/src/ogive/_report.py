"""A job's report, as the server writes it."""

import logging
from typing import Literal, TypedDict

_log = logging.getLogger("ogive")


class Model(TypedDict):
    kind: Literal["rmi", "tree", "radix", "none"]
    reason: str
    sample_size: int
    duplicate_ratio: float
    bucket_sizes: list[int]


class Spill(TypedDict):
    runs: int
    bytes: int


class Key(TypedDict):
    name: str
    type: Literal["number", "time", "text", "boolean"]


class _Place(TypedDict, total=False):
    column: str
    line: int


class ReportWarning(_Place):
    code: str
    message: str


class _TextReport(TypedDict, total=False):
    keys: list[Key]
    blank_lines: int


class Progress(TypedDict):
    bytes_read: int
    bytes_total: int
    rows_written: int


class Problem(TypedDict):
    status: int
    title: str
    code: str
    detail: str


class _DatasetReport(TypedDict, total=False):
    progress: Progress
    files_in: int
    files_out: int
    error: Problem


class Report(_TextReport, _DatasetReport):
    """What a job did, and how long each phase took."""

    id: str
    request_id: str
    state: str
    started_at: str
    format: str
    rows: int
    rows_out: int
    bytes_in: int
    bytes_out: int
    threads: int
    timing_ms: dict[str, float]
    model: Model
    partitions: dict[str, int]
    spill: Spill
    warnings: list[ReportWarning]


def log_warnings(report: Report) -> None:
    # An older server sends none.
    for warning in report.get("warnings", []):
        _log.warning("%s: %s", warning["code"], warning["message"])
