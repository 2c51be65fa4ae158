"""The client: options in, one request, retries."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypedDict, TypeVar, cast, overload

from ogive._attempt import Attempt
from ogive._connection import Endpoint, backoff
from ogive._containers import sort_container
from ogive._download import Download
from ogive._errors import OgiveError, invalid_option
from ogive._files import File, file_body
from ogive._formats import Body, Options
from ogive._job_body import Location, job_body
from ogive._jobs import Job, submit_job
from ogive._keys import settled
from ogive._query import file_options, query_and_body
from ogive._report import Report, log_warnings

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack

_DEFAULT_URL = "http://127.0.0.1:7420"


class _HasNumpy(Protocol):
    def to_numpy(self) -> Any: ...


# Frames and series, recognised without importing their libraries.
_Frame = TypeVar("_Frame", bound=_HasNumpy)
_By = Hashable | Sequence[Hashable] | Mapping[Any, str]
_Format = Literal[
    "csv", "tsv", "ndjson", "json", "lines", "parquet", "arrow", "feather", "npy", "raw"
]


class _Options(TypedDict, total=False):
    order: Literal["asc", "desc"]
    nulls: Literal["last", "first"]
    nans: Literal["largest", "with_nulls"]
    output: Literal["rows", "indices"]
    distinct: bool
    limit: int | None
    per: _By
    cluster: _By
    locale: str | None
    model: Literal["auto", "rmi", "tree", "radix"]
    threads: int | None
    strict: bool


class _FileOptions(_Options, total=False):
    format: _Format
    union_by_name: bool
    compression: Literal["none", "snappy", "zstd", "gzip", "lz4"]
    row_group_rows: int
    bloom_filter: str | Sequence[str]
    schema: str | Sequence[str] | Mapping[str, str]
    formulas: Literal["keep", "escape"]
    delimiter: str
    quote: str
    escape: str
    header: bool
    header_line: int
    header_rows: int
    footer_rows: int
    charset: str
    decimal: Literal[".", ","]
    dayfirst: bool
    time_format: str
    century_start: int
    misfits: Literal["error", "null"]
    terminator: Literal["newline", "nul"]
    na: str | Sequence[str]
    type: Literal["number", "time", "text", "size", "month", "natural", "nocase"]
    dtype: str
    endian: Literal["little", "big"]


class _JobOptions(_FileOptions, total=False):
    file_size: int | str
    partition_by: str | Sequence[str]
    overwrite: bool


@dataclass
class _Sort:
    report: Report | None = None

    def finish(self, report: Report) -> None:
        self.report = report
        log_warnings(report)


class Client:
    """Sorts on an Ogive server. It holds no connection between calls, and threads may share it.

    Args:
        url: `http://host:port`, `https://…` or `unix:///path/to.sock`. The default is the variable
            OGIVE_URL, or else http://127.0.0.1:7420.
        token: The server's bearer token. The default is the variable OGIVE_TOKEN.
        retries: How often to try again after a 503 or a failure to connect.
        timeout: Seconds to wait for any one step on the socket, the wait for the sort included.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        retries: int = 3,
        timeout: float | None = None,
    ) -> None:
        self._endpoint = Endpoint(url or os.environ.get("OGIVE_URL") or _DEFAULT_URL, timeout)
        self._token = (os.environ.get("OGIVE_TOKEN", "") if token is None else token).strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise ValueError("The token must be one line of printable ASCII characters.")
        self._retries = retries
        self._thread = threading.local()

    @property
    def last_report(self) -> Report | None:
        """The report of this thread's latest upload. None until its result is read in full."""
        job: _Sort = getattr(self._thread, "job", _Sort())
        return job.report

    @overload
    def sort(
        self, data: NDArray[Any], by: _By = None, **options: Unpack[_Options]
    ) -> NDArray[Any]: ...
    @overload
    def sort(self, data: _Frame, by: _By = None, **options: Unpack[_Options]) -> _Frame: ...
    @overload
    def sort(self, data: object, by: _By = None, **options: Unpack[_Options]) -> Any: ...

    def sort(self, data: Any, by: _By = None, **options: Unpack[_Options]) -> Any:
        """Sorts `data` stably, and returns the same kind of container.

        Args:
            data: A pyarrow Table, RecordBatch, RecordBatchReader or array, a Polars or pandas
                DataFrame or Series, or a NumPy array of shape (n,), (n, 1) or (1, n). Any other
                object with `__arrow_c_stream__`, such as a DuckDB relation, comes back as a
                RecordBatchReader. A reader streams from the server as it is read.
            by: Keys, each `name[:asc|:desc][:nulls_first|:nulls_last][:nocase][:natural]`, where
                `a.b` names a field of a struct. A lone column needs none, nor does a structured
                array. For pandas, a key may also be a label of any type. A dict maps whole names
                to `asc`, `desc`, `ascending` or `descending`.
            locale: A BCP 47 tag, such as `sv`. Strings then compare as in that language.
            order: The direction of keys that do not say. The default is ascending.
            nulls: Where keys that do not say put nulls, in both directions. The default is last.
            nans: NaN is above infinity, or with `with_nulls`, between the values and the nulls.
            output: `indices` gives the row numbers in sorted order, as uint64.
            distinct: Keep only the first row of each key.
            limit: Keep only this many rows, after `distinct`. If they are few, a table in memory
                sends only its keys.
            per: Keys, as for `by`, that make groups in each of which `limit` counts. The result is
                ordered by them first, ascending unless they say otherwise.
            cluster: Two to four keys, as for `by`. The rows follow a curve through them, so that a
                filter on any one skips most row groups. `by` then breaks ties.
            model: Forces a partitioning model. It changes the speed, never the result.
            threads: The most workers that the job may use.

        Raises:
            OgiveError: The sort failed. A reader raises it while it is being read.
        """
        if options.get("to"):
            raise invalid_option("sort keeps the kind of its data. To convert, use sort_file.")
        job = self._thread.job = _Sort()
        return sort_container(data, settled({"by": by, **options}), partial(self._send, job))

    def sort_file(
        self,
        source: File | Sequence[File],
        target: File,
        by: str | int | Iterable[str | int] | Mapping[Any, str] | None = None,
        *,
        to: _Format | None = None,
        **options: Unpack[_FileOptions],
    ) -> Report:
        """Sorts a file into another. Records of text keep their bytes, unless they are converted.

        Args:
            source: A path or a binary file, which may be compressed with gzip or zstd. Several
                files of text, Parquet or Arrow, or a folder of them, are one table.
            target: A path or a binary file. A path gets the whole result or stays as it was, and
                is compressed if it ends in .gz or .zst.
            by: Keys, as for `sort`. Those of text may be positions from 1, and may say their type
                with `:number`, `:time`, `:text`, `:size` or `:month`.
            to: The target's format. Otherwise it is what its extension says, or else the source's.
            schema: The types of some columns of text that is converted, as `name:type` or a dict
                such as `{"zip": "string", "price": "decimal(10,2)"}`. The others are inferred.
            formulas: With `escape`, a table that becomes CSV or TSV gets ' before each string that
                a spreadsheet would run.
            compression: The codec of a result in Parquet.
            row_group_rows: The most rows in one of its row groups.
            bloom_filter: The columns that get a Bloom filter in each of those.
            format: The source's, which is otherwise told by its extension or its bytes.
            union_by_name: Let files of Parquet or Arrow differ in their columns. A missing column
                is null, and a number takes the wider type.
            delimiter: One character, `tab` or `blanks`. This and the next six are detected.
            quote: One character, or `none`.
            escape: One character that makes the next ordinary, or `none`.
            header: Whether the first record names the columns.
            charset: A WHATWG label, such as `windows-1252`.
            decimal: The decimal mark.
            dayfirst: Whether 3/5/2024 is in May.
            time_format: How times are spelled, as a pattern of `strptime`.
            misfits: With `null`, a value that does not fit its key sorts as a null.
            terminator: With `nul`, the source is plain lines that end in NUL.
            century_start: Years of two digits fall in the hundred from this one.
            header_line: The line of the header, from 1. The lines above it stay there.
            header_rows: The records that stay on top, counted from the header.
            footer_rows: The records that stay at the bottom.
            strict: Fail where a guess would give a warning. Otherwise warnings are in the report,
                and go to the logger `ogive`.
            na: Further spellings of null.
            type: The type of keys that do not say.
            dtype: The type of a raw column, whose byte order is `endian`.

        The other options are those of `sort`.

        Raises:
            OgiveError: The sort failed.
            OSError: A file could not be read or written.
        """
        job = self._thread.job = _Sort()
        body = file_body(source, target, to, is_raw=options.get("dtype") is not None)
        self._send(job, body, file_options({"by": by, **options}))
        return cast(Report, job.report)

    def submit(
        self,
        source: Location | Iterable[Location],
        destination: Location,
        by: str | int | Iterable[str | int] | Mapping[Any, str] | None = None,
        *,
        to: _Format | None = None,
        idempotency_key: str | None = None,
        **options: Unpack[_JobOptions],
    ) -> Job:
        """Starts a job on files that the server reads and writes itself. Nothing is uploaded.

        Args:
            source: A file, a folder or a pattern, or several, as absolute paths on the server or
                s3:// URLs.
            destination: One file, or with a closing slash a folder. A `pathlib.Path` keeps no such
                slash, so it is a folder with `file_size` or `partition_by`, otherwise a file if it
                has a format's extension, and otherwise refused. `f"{path}/"` is always a folder.
            to: The result's format. Otherwise it is what a file's extension says, or else the
                source's.
            file_size: For a folder, where a file ends: bytes, or a size such as `256MiB`.
            partition_by: For a folder, the columns that become `name=value` subfolders.
            overwrite: Replace the file, or the folder's earlier result.
            idempotency_key: A further call with this key and the same arguments gives the same
                job, for as long as the server keeps its report. The default is a random one.

        The other options are those of `sort_file`.

        Raises:
            OgiveError: The job was refused. What fails later is raised by `Job.wait`.
        """
        body = job_body(source, destination, {"by": by, "to": to, **options})
        return submit_job(self._endpoint, self._token, self._retries, body, idempotency_key)

    def _send(self, job: _Sort, body: Body, options: Options) -> Any:
        query, body = query_and_body(options, body)
        target = f"{self._endpoint.base_path}/v1/sort?{query}"
        retries_made = 0
        while True:
            attempt = Attempt(self._endpoint, body)
            try:
                response = attempt.run(target, self._token)
                return body.read(Download(response, job.finish))
            except OgiveError:
                if attempt.retry_after is None or retries_made >= self._retries:
                    raise
            time.sleep(backoff(retries_made, attempt.retry_after))
            retries_made += 1
