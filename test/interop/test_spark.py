"""ogive.spark on a real cluster: a master, two workers and two executor processes on loopback."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import fastparquet
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from folders import run, write
from parquet_oracle import to_parquet
from pyspark import TaskContext
from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as f
from servers import PATIENCE_SECONDS, until
from thrift_oracle import with_only_page

import ogive
import ogive.spark

ROWS = 6000


@pytest.fixture(scope="module")
def spark(server, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        # These JVMs live for seconds: optimising compilers would cost more than they save.
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        settings = {
            "spark.master": "local-cluster[2,1,1024]",
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.local.dir": str(tmp_path_factory.mktemp("spark")),
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
            "spark.sql.shuffle.partitions": "3",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "500",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime": f"{PATIENCE_SECONDS}s",
            "spark.executorEnv.OGIVE_URL": server.url,
        }
        with SparkSession.builder.config(map=settings).getOrCreate() as session:
            yield session


@pytest.fixture(scope="module")
def frame(spark):
    rng = np.random.default_rng(61)

    def column(values):
        return pa.array(values, mask=rng.random(ROWS) < 0.1)

    special = [np.nan, np.inf, -np.inf, 0.0, -0.0, *rng.normal(size=20)]
    words = np.array(["", "a", "a\0", "B", "é", "\ufffd", "\U0001f600", "long " * 5], object)
    table = pa.table(
        {
            "id": rng.permutation(ROWS),
            "x": column(rng.choice(special, ROWS)),
            "text": column(rng.choice(words, ROWS)),
            "skewed": column(rng.integers(-(2**62), 2**62, ROWS) * (rng.random(ROWS) < 0.05)),
        }
    )
    extra = {
        "flag": f.expr("skewed > 0"),
        "amount": f.expr("cast(id % 7 - 3.25 as decimal(20, 2))"),
        "day": f.expr("date_add(date'1969-12-30', cast(id % 5 as int))"),
        "moment": f.expr("timestamp_micros(id % 3 - 1)"),
        "span": f.expr("make_dt_interval(cast(id % 4 - 2 as int))"),
        "bytes": f.expr("unhex(hex(id % 6 * 50))"),
        "collated": f.expr("text collate UTF8_LCASE"),
        "odd.name, `too`": f.expr("named_struct('items', array(id), 'pairs', map('k', text))"),
    }
    return spark.createDataFrame(table).withColumns(extra).repartition(2).cache()


def rows_of(frame):
    """As text, so that NaN equals NaN and -0.0 differs from 0.0."""
    return list(map(repr, frame.collect()))


@pytest.mark.parametrize(
    ("by", "options", "order_by"),
    [
        (["x:desc", "id"], {}, lambda: [f.desc_nulls_last("x")]),
        ("text,x:nulls_first,id", {"partitions": 5}, lambda: [f.asc_nulls_last("text"), "x"]),
        (
            ["skewed", "id:asc"],
            {"order": "desc", "nulls": "first", "partitions": 6},
            lambda: [f.desc_nulls_first("skewed")],
        ),
        (
            "flag,amount:desc,day,moment,span,bytes,id",
            {"partitions": 4},
            lambda: [f.asc_nulls_last("flag"), f.desc("amount"), "day", "moment", "span", "bytes"],
        ),
        (
            ["x:desc", "id"],
            {"nans": "with_nulls", "partitions": 4},
            lambda: [f.isnull("x"), f.isnan("x"), f.desc("x")],
        ),
    ],
    ids=["floats", "strings", "skewed", "other types", "nans with nulls"],
)
def test_equals_order_by(frame, server, by, options, order_by):
    jobs_before = len(server.logged("job"))
    result = ogive.spark.sort(frame, by, **options)
    assert result.schema == frame.schema
    assert rows_of(result) == rows_of(frame.orderBy(*order_by(), "id"))
    until(lambda: sum(job["rows"] for job in server.logged("job")[jobs_before:]) == ROWS)


def test_nested_keys_equal_order_by(frame):
    nested = frame.selectExpr(
        "id",
        "if(id % 9 = 0, NULL, named_struct('a.b', text)) AS s",
        "if(id % 7 = 0, NULL, struct(nvl(x, 0) x, if(id % 2 = 0, array(1), array(1, 2)) n)) t",
    )
    result = ogive.spark.sort(nested, "t:desc,s.a.b,id", partitions=4)
    assert result.schema == nested.schema
    expected = nested.orderBy(f.desc_nulls_last("t"), f.asc_nulls_last("s.`a.b`"), "id")
    assert rows_of(result) == rows_of(expected)


def test_the_first_rows_of_each_group_equal_a_window(frame):
    columns = frame.select("id", "x", "text")
    result = ogive.spark.sort(columns, "text,id", per="x", limit=3, order="desc", partitions=4)
    within = [f.desc_nulls_last("text"), f.desc("id")]
    number = f.row_number().over(Window.partitionBy("x").orderBy(*within))
    kept = columns.withColumn("number", number).where("number <= 3").drop("number")
    assert rows_of(result) == rows_of(kept.orderBy(f.asc_nulls_last("x"), *within))


def test_distinct(frame):
    result = ogive.spark.sort(frame.select("text"), distinct=True, partitions=3)
    assert rows_of(result) == rows_of(
        frame.select("text").distinct().orderBy(f.asc_nulls_last("text"))
    )


def test_limit_holds_when_written(spark, frame, tmp_path):
    columns = frame.select("id", "x")
    ogive.spark.sort(columns, "x:desc,id", limit=3, partitions=4).write.parquet(
        str(tmp_path / "top")
    )
    expected = columns.orderBy(f.desc_nulls_last("x"), "id").limit(3)
    assert rows_of(spark.read.parquet(str(tmp_path / "top"))) == rows_of(expected)


@pytest.mark.parametrize(("limit", "kept"), [(0, 0), (40, 40), (2**40, 100)])
def test_limit_counts_distinct_keys_of_all_partitions(spark, limit, kept):
    repeats = spark.range(600, numPartitions=3).selectExpr("id * 7 % 100 AS key")
    result = ogive.spark.sort(repeats, order="desc", distinct=True, limit=limit)
    assert result.toArrow()["key"].to_pylist() == list(range(99, 99 - kept, -1))


@pytest.mark.parametrize("limit", [-1, 1.5, True])
def test_a_malformed_limit_is_refused(spark, limit):
    with pytest.raises(ogive.RequestError, match="whole number"):
        ogive.spark.sort(spark.range(1), limit=limit)


def test_head_and_tail_read_the_ranges_in_order(spark):
    shuffled = spark.range(90, numPartitions=2).selectExpr("id * 7 % 90 AS key")
    result = ogive.spark.sort(shuffled, partitions=3)
    assert [row.key for row in result.head(40)] == list(range(40))
    assert [row.key for row in result.tail(40)] == list(range(50, 90))


def test_empty_partitions(spark):
    two_keys = spark.range(20, numPartitions=2).selectExpr("id % 2 AS key")
    ranges = ogive.spark.sort(two_keys, "key:desc", partitions=6).rdd.glom().collect()
    assert [] in ranges
    assert [row.key for rows in ranges for row in rows] == [1] * 10 + [0] * 10
    assert ogive.spark.sort(spark.range(9, numPartitions=2).where("rand(1) > 2")).collect() == []


@pytest.mark.parametrize(
    ("expression", "options", "reason"),
    [
        ("'a' collate UTF8_LCASE", {}, "collation UTF8_LCASE"),
        ("array('a' collate UTF8_LCASE)", {}, "collation UTF8_LCASE"),
        ("array(1, NULL)", {}, "array<int>.*null inside"),
        ("named_struct('a', int(NULL))", {}, "struct<a:int>.*null inside"),
        ("map(1, 2)", {}, "map<int,int>"),
        ("make_ym_interval(1)", {}, "interval year to month"),
        ("'a'", {"by": "key:nocase"}, ":nocase"),
        ("'a'", {"per": "key:natural", "limit": 1}, ":natural"),
        ("array('a')", {"locale": "sv"}, "ICU"),
    ],
)
def test_keys_that_spark_orders_differently_are_refused(spark, expression, options, reason):
    with pytest.raises(ogive.RequestError, match=f"'key'.*{reason}"):
        ogive.spark.sort(spark.sql(f"SELECT {expression} AS key"), **options)


@pytest.mark.parametrize(
    ("options", "ids"),
    [
        ({"by": "s:nocase:natural", "limit": 3}, [3, 2, 0]),
        ({"by": "s:natural", "locale": "sv", "per": "g", "limit": 1}, [2, 3]),
        ({"by": "l", "per": "g", "limit": 1}, [2, 1]),
    ],
)
def test_a_key_that_makes_no_ranges_may_have_any_order(spark, options, ids):
    rows = "(0, 0, 'B10', array(NULL)), (1, 1, 'c', array(1)), (2, 0, 'b2', array(9))"
    frame = spark.sql(f"SELECT * FROM VALUES {rows}, (3, 1, 'a', array(2)) AS t(id, g, s, l)")
    assert [row.id for row in ogive.spark.sort(frame, **options).collect()] == ids


def test_groups_need_a_limit(spark):
    with pytest.raises(ogive.RequestError, match="per needs limit"):
        ogive.spark.sort(spark.range(1), per="id")


def test_a_restarted_sidecar_costs_only_a_task_retry(spark, launch, tmp_path):
    sidecar = launch(max_batch="256KiB")
    # Each of the two ranges is far more than the sockets on its way can buffer.
    rows, resume = 120_000, tmp_path / "resume"

    def hold_then_label(batches):
        """Keeps a task in the middle of its result until the sidecar has been killed."""
        task = TaskContext.get()
        for batch in batches:
            (tmp_path / f"executor-{os.getppid()}").touch()
            while not resume.exists():
                time.sleep(0.01)
            tries = [task.attemptNumber()] * len(batch)
            yield pa.record_batch({"key": batch["key"], "attempt": tries})

    data = spark.range(rows, numPartitions=2).selectExpr(
        f"id * 7919 % {rows} AS key", "repeat(string(id % 10), 1000) AS payload"
    )
    result = ogive.spark.sort(data, "key", url=sidecar.url, partitions=2)
    labelled = result.mapInArrow(hold_then_label, "key long, attempt long")
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(labelled.toArrow)
        try:
            until(lambda: job.done() or len(list(tmp_path.glob("executor-*"))) == 2)
            sidecar.kill()
        finally:
            resume.touch()
        # Both tasks fail, and their next attempts find no sidecar until it is back.
        tracker = spark.sparkContext.statusTracker()

        def failures():
            stages = map(tracker.getStageInfo, tracker.getActiveStageIds())
            return sum(stage.numFailedTasks for stage in stages if stage)

        until(lambda: job.done() or failures() == 2)
        sidecar.start()
        table = job.result(PATIENCE_SECONDS)
    assert table["key"].to_pylist() == list(range(rows))
    assert table["attempt"].unique().to_pylist() == [1]


@pytest.mark.parametrize("codec", ["snappy", "zstd", "gzip", "lz4", "lz4_raw", "none"])
def test_a_folder_that_spark_wrote_reads_back_equal(server, spark, frame, tmp_path, codec):
    folder, out = str(tmp_path / "table"), str(tmp_path / "sorted.parquet")
    frame.write.parquet(folder, compression=codec)
    ogive.Client(server.url).sort_file(folder, out, by="moment:desc,id")
    given, result = spark.read.parquet(folder), spark.read.parquet(out)
    assert result.schema == given.schema
    assert rows_of(result) == rows_of(given.orderBy(f.desc("moment"), "id"))


def test_spark_skips_pages_by_the_indexes(server, spark, tmp_path):
    """It can answer only if it skips them, since all other pages are wiped."""
    keys = np.random.default_rng(5).permutation(100_000)
    body = to_parquet(pa.table({"key": keys, "text": keys.astype(str)}))
    content = server.sort(body, by="key", bloom_filter="text").content
    (tmp_path / "wiped.parquet").write_bytes(with_only_page(content, 2))
    found = spark.read.parquet(str(tmp_path / "wiped.parquet")).where(
        "key = 50000 AND text = '50000'"
    )
    assert found.toArrow().to_pylist() == [{"key": 50_000, "text": "50000"}]


def test_five_libraries_read_what_each_of_them_wrote(server, spark, tmp_path):
    rng = np.random.default_rng(6)
    keys = rng.permutation(30_000)
    columns = {
        "key": keys,
        "x": np.where(keys % 9 == 0, None, keys / 4),
        "word": np.array(["a" * 30, "é", None, ""])[keys % 4],
        "text": [f"{key:x}" for key in keys],
        "flag": keys % 3 == 0,
    }
    table = pa.table({name: list(values) for name, values in columns.items()})
    writers = {
        "pyarrow": lambda path: pq.write_table(table, path),
        "duckdb": lambda path: duckdb.from_arrow(table).write_parquet(path),
        "polars": pl.DataFrame(table).write_parquet,
        "spark": spark.createDataFrame(table).write.parquet,
        "fastparquet": lambda path: fastparquet.write(path, table.to_pandas()),
    }
    readers = {
        "pyarrow": pq.read_table,
        "duckdb": lambda path: duckdb.read_parquet(path).to_arrow_table(),
        "polars": lambda path: pl.read_parquet(path).to_arrow(),
        "spark": lambda path: spark.read.parquet(path).toArrow(),
        "fastparquet": lambda path: pa.table(fastparquet.ParquetFile(path).to_pandas()),
    }
    expected = table.sort_by("key").to_pydict()
    for writer, save in writers.items():
        given, out = str(tmp_path / writer), str(tmp_path / f"{writer}.parquet")
        save(given)
        ogive.Client(server.url).sort_file(given, out, by="key", bloom_filter=["text", "word"])
        for reader, read in readers.items():
            assert read(out).to_pydict() == expected, (writer, reader)


def test_spark_reads_partitions_and_its_own_become_columns(spark, server, tmp_path):
    cities = ["a/b", "../x", "100%", "a b+c", "é", "NULL", None]
    rows = [(at, cities[at % 7], at % 3, at / 4) for at in range(100)]
    frame = spark.createDataFrame(rows, "id long, city string, day long, x double")
    frame.write.partitionBy("city").parquet(str(tmp_path / "in"))
    write(tmp_path / "in" / "city=z" / "more", pa.table({"id": [100], "day": [0], "y": ["y"]}))
    expected = [(*row, None) for row in rows] + [(100, "z", 0, None, "y")]
    for at, partitions in enumerate([["day"], ["day", "city"]]):
        out = tmp_path / str(at)
        run(server, tmp_path / "in", out, by="x", partition_by=partitions, union_by_name=True)
        found = spark.read.parquet(str(out)).select("id", "city", "day", "x", "y").orderBy("id")
        assert [tuple(row) for row in found.collect()] == expected
