"""INT96, the timestamp of Hive, Impala and Spark, keeps its whole range."""

import io
from datetime import UTC, datetime

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from parquet_oracle import assert_refused, check_parquet, form, hinted, opened, read, to_parquet
from servers import STREAM, from_ipc

FIRST, LAST = datetime.min, datetime.max
TIMES = [LAST, datetime(1969, 12, 31, 23, 59, 59, 5), None, FIRST, datetime(2024, 5, 1)]
IN_ORDER = [TIMES[at] for at in (3, 1, 4, 0, 2)]
TO_ARROW = {"Accept": STREAM}


def file_of(times, **options):
    table = pa.table({"t": times, "l": pa.ListArray.from_arrays(range(len(times) + 1), times)})
    return to_parquet(table, use_deprecated_int96_timestamps=True, **options)


def int64_file(times, kind):
    times = pa.array(times, kind)
    lists = pa.ListArray.from_arrays(range(len(times) + 1), times)
    return to_parquet(pa.table({"t": times, "l": lists}))


@pytest.mark.parametrize("use_dictionary", [True, False])
def test_nanoseconds_stay_nanoseconds(server, use_dictionary):
    times = pa.array([2**63 - 1, -1, None, 1 - 2**63, 0], pa.timestamp("ns"))
    body = file_of(times, use_dictionary=use_dictionary)
    check_parquet(server, body, ["t"])
    assert from_ipc(server.sort(body, TO_ARROW, by="t"))["t"].chunk(0) == times.sort()


@pytest.mark.parametrize("use_dictionary", [True, False])
@pytest.mark.parametrize("by", ["t", "l"])
def test_the_ends_of_the_calendar_are_kept(server, tmp_path, use_dictionary, by):
    body = file_of(pa.array(TIMES, pa.timestamp("us")), use_dictionary=use_dictionary)
    content = server.sort(body, by=by).content
    assert opened(content).schema.column(0).physical_type == "INT96"
    (tmp_path / "sorted.parquet").write_bytes(content)
    assert duckdb.sql(f"SELECT t FROM '{tmp_path}/sorted.parquet'").fetchall() == [*zip(IN_ORDER)]
    assert read(content) == read(body).take([3, 1, 4, 0, 2])
    found = from_ipc(server.sort(body, TO_ARROW, by=by))
    assert (found["t"].type, found["t"].to_pylist()) == (pa.timestamp("us"), IN_ORDER)


def test_what_no_timestamp_holds_stays_in_parquet(server):
    files = form(
        file_of(pa.array([LAST], pa.timestamp("us"))), file_of(pa.array([1], pa.timestamp("ns")))
    )
    content = server.sort(files=files, by="t").content
    coarse = pq.read_table(io.BytesIO(content), coerce_int96_timestamp_unit="us")["t"]
    assert (read(content)["t"][0].value, coarse[1].as_py()) == (1, LAST)
    assert_refused(server.post(content, TO_ARROW, by="t"), 406, "not_acceptable", "INT96", '"t"')


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("unit", ["ms", "us"])
def test_a_mix_with_int64_is_read_as_timestamps(server, step, unit):
    extra = datetime(2000, 1, 1, tzinfo=UTC)
    bodies = [
        file_of(pa.array(TIMES, pa.timestamp("us"))),
        int64_file([extra], pa.timestamp(unit, "UTC")),
    ]
    expected = [time and time.replace(tzinfo=UTC) for time in IN_ORDER]
    expected.insert(2, extra)
    files = form(*bodies[::step])
    for found in (
        read(server.sort(files=files, by="t").content),
        from_ipc(server.sort(None, TO_ARROW, files=files, by="t")),
    ):
        assert found["t"].type == pa.timestamp("us", "UTC")
        assert found.to_pydict() == {"t": expected, "l": [[time] for time in expected]}


def test_a_mix_that_no_unit_holds_is_refused(server):
    far = pa.array([LAST], pa.timestamp("us"))
    fine = pa.array([1], pa.timestamp("ns"))
    for files in (
        form(file_of(far), int64_file(fine, fine.type)),
        form(file_of(fine), int64_file(far, far.type)),
    ):
        response = server.post(files=files, by="t")
        assert_refused(response, 400, "invalid_option", "INT96")


@pytest.mark.parametrize("step", [1, -1])
def test_a_mix_with_seconds_that_only_the_hint_names(server, step):
    seconds = hinted(pa.table({"t": [1_600_000_000]}), pa.timestamp("s"))
    earlier = pa.table({"t": pa.array([1_500_000_000], pa.timestamp("s"))})
    files = form(*[seconds, to_parquet(earlier, use_deprecated_int96_timestamps=True)][::step])
    for found in (
        read(server.sort(files=files).content),
        from_ipc(server.sort(None, TO_ARROW, files=files)),
    ):
        assert found["t"].cast(pa.timestamp("s")).cast(pa.int64()).to_pylist() == [
            15 * 10**8,
            16 * 10**8,
        ]
