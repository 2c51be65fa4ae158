"""Results in files and in Hive's partitions, and such folders as sources."""

import datetime as dt
from decimal import Decimal
from urllib.parse import unquote

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from folders import assert_fails, parts, read, read_all, run, submit, values, write
from oracle import expected_order
from tables import WORDS, random_table

KINDS = ["parquet", "feather", "arrow"]
NULL = "__HIVE_DEFAULT_PARTITION__"
ODD = ["a/b", "../x", "..", "a=b", "100%", "%41", "a b", "a+b", "é", "\U0001f600", "a\nb", "A", "a"]


def folders_of(out):
    return sorted(path.name for path in out.iterdir() if path.is_dir())


def trips(rows, cities, seed=1):
    rng = np.random.default_rng(seed)
    city = pa.array(cities).take(rng.integers(0, len(cities), rows))
    day = rng.integers(0, 3, rows)
    return pa.table({"id": np.arange(rows), "city": city, "x": rng.random(rows), "day": day})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("memory", ["2GiB", "8MiB"])
def test_each_partition_is_its_rows_in_order(server, small_server, tmp_path, kind, memory):
    kinds = [pa.int8(), WORDS, pa.float64(), pa.list_(pa.string()), WORDS, pa.string()]
    table = random_table(5, kinds, 120_000, distinct=4, words=["a", "b c", "é"])
    for at in range(4):
        write(tmp_path / "in" / f"{at}", table.slice(30_000 * at, 30_000), kind)
    options = {"by": "c2:desc", "partition_by": ["c1", "c0"], "file_size": "200KiB"}
    own = server if memory == "2GiB" else small_server
    report = run(own, tmp_path / "in", tmp_path / "out", **options)
    assert (report["spill"]["runs"] > 0) == (memory == "8MiB")
    assert report["files_out"] == len(parts(tmp_path / "out"))

    expected = {}
    words, numbers = table["c1"].to_pylist(), table["c0"].to_pylist()
    for row in expected_order(table, ["c2:desc"]):
        names = [NULL if value is None else str(value) for value in (words[row], numbers[row])]
        expected.setdefault("c1={}/c0={}".format(*names), []).append(row)
    found = {}
    for path in parts(tmp_path / "out"):
        found.setdefault(unquote(str(path.parent.relative_to(tmp_path / "out"))), []).append(path)
    assert found.keys() == expected.keys()
    for name, paths in found.items():
        result = pa.concat_tables(map(read, paths))
        assert result.column_names == ["c2", "c3", "c4", "c5", "row"]
        for column in result.column_names:
            assert values(result[column]).equals(values(values(table[column]).take(expected[name])))
        assert all(path.stat().st_size >= 200 * 1024 for path in paths[:-1])


@pytest.mark.parametrize(
    ("array", "names"),
    [
        (pa.array([True, False, None]), ["true", "false", NULL]),
        (pa.array([-(2**63), 0]), [str(-(2**63)), "0"]),
        (pa.array([2**64 - 1], pa.uint64()), [str(2**64 - 1)]),
        (pa.array([0.1, 2024, float("nan")], pa.float32()), ["0.1", "2024.0", "NaN"]),
        (pa.array([Decimal("-0.05"), Decimal("12.30")]), ["-0.05", "12.30"]),
        (pa.array([dt.date(2024, 2, 29), dt.date(1, 1, 1)]), ["2024-02-29", "0001-01-01"]),
        (pa.array([dt.time(1, 2, 3)]), ["01%3A02%3A03"]),
        (pa.array([1500], pa.timestamp("ms")), ["1970-01-01%2000%3A00%3A01.500"]),
        (pa.array([-1], pa.timestamp("us", "CET")), ["1969-12-31%2023%3A59%3A59.999999Z"]),
        (pa.array(["", NULL, "NULL", "../x"]), ["", "%5F" + NULL[1:], "%4EULL", "..%2Fx"]),
        (
            pa.array(["short", "a string past a view"], pa.string_view()),
            ["short", "a%20string%20past%20a%20view"],
        ),
        (pa.array(["b", None, "a"]).dictionary_encode(), ["b", NULL, "a"]),
        (pa.nulls(1), [NULL]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
@pytest.mark.parametrize("kind", ["parquet", "arrow"])
def test_a_value_becomes_a_name(server, tmp_path, array, names, kind):
    table = pa.table({"p": array, "at": np.arange(len(array))})
    run(server, write(tmp_path / "in", table, kind), tmp_path / "out", partition_by="p")
    found = {read(path)["at"][0].as_py(): path.parent.name for path in parts(tmp_path / "out")}
    assert found == {at: f"p={name}" for at, name in enumerate(names)}


def test_narrowly_held_values_have_their_names(server, tmp_path):
    days = pa.array(np.tile([-3, 100], 20_000).astype("int32"), pa.date32())
    table = pa.table({"day": days, "n": np.tile([-128, 127], 20_000), "at": np.arange(40_000)})
    run(server, write(tmp_path / "in", table), tmp_path / "out", partition_by="day,n")
    found = [str(path.parent.relative_to(tmp_path / "out")) for path in parts(tmp_path / "out")]
    assert found == ["day=1969-12-29/n=-128", "day=1970-04-11/n=127"]


def test_libraries_read_the_folder_as_it_is(server, tmp_path):
    table = trips(5000, [*ODD, "", None])
    out = tmp_path / "out"
    pd.DataFrame(table.to_pandas()).astype({"day": "Int64"}).to_parquet(tmp_path / "in.parquet")
    run(server, tmp_path / "in.parquet", out, by="x", partition_by="city,day", file_size="2KiB")
    assert len(folders_of(out)) == len(ODD) + 2
    dataset = ds.dataset(out, partitioning="hive").to_table()
    results = {
        "pyarrow": dataset,
        "pandas": pa.table(dataset.to_pandas()),
        "duckdb": duckdb.sql(f"FROM '{out}/**/*.parquet'").to_arrow_table(),
        "polars": pl.read_parquet(out).to_arrow(),
    }
    expected = table.to_pydict()
    for reader, result in results.items():
        assert result.sort_by("id").to_pydict() == expected, reader


def test_files_state_their_order_and_end_at_their_size(server, tmp_path):
    table = trips(300_000, ["a", "b"])
    out = tmp_path / "out"
    run(
        server,
        write(tmp_path / "in", table),
        out,
        by="x:desc",
        partition_by="city",
        file_size="512KiB",
    )
    for folder in out.glob("city=*"):
        *full, last = [pq.ParquetFile(path).metadata for path in sorted(folder.iterdir())]
        assert len(full) > 2
        for metadata in [*full, last]:
            groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
            sizes = [
                sum(group.column(at).total_compressed_size for at in range(3)) for group in groups
            ]
            assert max(sizes) <= 140 * 1024
            assert sum(sizes[:-1]) < 512 * 1024
            assert metadata is last or sum(sizes) + 4 >= 512 * 1024
            assert {group.sorting_columns for group in groups} == {(pq.SortingColumn(1, True),)}


@pytest.mark.parametrize("memory", ["2GiB", "8MiB"])
def test_row_groups_count_from_a_partitions_start(server, small_server, tmp_path, memory):
    source = write(tmp_path / "in", trips(400_000, ["a", "b", "c"]), row_group_size=20_000)
    own = server if memory == "2GiB" else small_server
    run(own, source, tmp_path / "out", by="x", partition_by="city", row_group_rows=7000)
    for path in parts(tmp_path / "out"):
        metadata = pq.ParquetFile(path).metadata
        assert {metadata.row_group(at).num_rows for at in range(metadata.num_row_groups - 1)} == {
            7000
        }


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{"rows": 0}, {"rows": 9, "limit": 0}])
def test_an_empty_table_is_one_file_with_all_columns(server, tmp_path, kind, options):
    table = trips(9, ["a"]).slice(0, options["rows"])
    source = write(tmp_path / "in", table, kind)
    run(server, source, tmp_path / "out", partition_by="city", limit=options.get("limit"))
    [path] = parts(tmp_path / "out")
    assert path.parent == tmp_path / "out"
    assert read(path).equals(table.slice(0, 0))


def test_partitions_come_first_for_distinct_limit_and_per(server, tmp_path):
    table = trips(1000, ["a", "b"])
    source, frame = write(tmp_path / "in", table), table.to_pandas()

    def ids(name, **options):
        run(server, source, tmp_path / name, partition_by="city", **options)
        return read_all(tmp_path / name)["id"].to_pylist()

    by_day = frame.sort_values(["city", "day"], kind="stable")
    assert ids("1", by="day", distinct=True) == by_day.drop_duplicates(["city", "day"]).id.tolist()
    assert ids("2", by="day", limit=600) == by_day.id.tolist()[:600]
    least = frame.sort_values(["city", "day", "x"]).drop_duplicates(["city", "day"])
    assert ids("3", by="x", per="day,city", limit=1) == least.id.tolist()
    refused = submit(
        server, source, tmp_path / "4", partition_by="city", per="day", by="x", limit=1
    )
    assert_fails(refused, "invalid_option", "per", '"city"')


def test_a_collation_keeps_partitions_apart(server, tmp_path):
    table = trips(100, ["\u00e9", "e\u0301", "E"])
    run(
        server,
        write(tmp_path / "in", table),
        tmp_path / "out",
        by="x",
        partition_by="city",
        locale="fr",
    )
    assert len(parts(tmp_path / "out")) == 3


def test_what_cannot_be_partitioned_leaves_nothing(server, tmp_path):
    table = pa.table(
        {"n": np.arange(100_001), "b": [b"x"] * 100_001, "s": ["secreté" * 33] * 100_001}
    )
    source = write(tmp_path / "in", table)
    for column, code, word in [
        ("n", "limit_exceeded", "100000 partitions"),
        ("s", "limit_exceeded", "255 bytes"),
        ("b", "invalid_option", "Binary"),
        ("m", "invalid_option", '"m"'),
    ]:
        report = submit(server, source, tmp_path / "out", partition_by=column)
        assert_fails(report, code, word)
        assert "secret" not in str(report)
        assert report["files_out"] == 0
    lone = write(tmp_path / "lone", table.select(["n"]))
    assert_fails(
        submit(server, lone, tmp_path / "out", partition_by="n"), "invalid_option", "every"
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.parquet", "lone.parquet"]


@pytest.mark.parametrize("writer", ["pyarrow", "duckdb", "polars", "ogive", "feather"])
def test_hive_folders_become_columns(server, tmp_path, writer):
    table = trips(3000, [*ODD, None])
    given = tmp_path / "in"
    if writer == "duckdb":
        duckdb.from_arrow(table).write_parquet(str(given), partition_by=["city", "day"])
    elif writer == "polars":
        pl.DataFrame(table).write_parquet(given, partition_by=["city", "day"])
    elif writer == "ogive":
        run(server, write(tmp_path / "whole", table), given, partition_by=["city", "day"])
    else:
        kind = "parquet" if writer == "pyarrow" else writer
        ds.write_dataset(
            table, given, format=kind, partitioning=["city", "day"], partitioning_flavor="hive"
        )
    run(server, given, tmp_path / "out", by="day:desc,city,id")
    result = read_all(tmp_path / "out")
    assert (
        result.to_pydict()
        == table.take(expected_order(table, ["day:desc", "city", "id"])).to_pydict()
    )
    # Polars writes the columns into the files too.
    assert result.column_names == (
        table.column_names if writer == "polars" else ["id", "x", "city", "day"]
    )


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["-5", str(2**63 - 1), NULL], pa.array([-5, 2**63 - 1, None])),
        (["01", "2"], pa.array(["01", "2"])),
        ([str(2**63)], pa.array([str(2**63)])),
        (["1969-12-31", "2024-02-29"], pa.array([dt.date(1969, 12, 31), dt.date(2024, 2, 29)])),
        (["2023-02-29"], pa.array(["2023-02-29"])),
        (["", "100%", "%FF", "a%2Fb=c"], pa.array(["", "100%", "%FF", "a/b=c"])),
        ([NULL], pa.array([None], pa.string())),
    ],
)
@pytest.mark.parametrize("kind", ["parquet", "arrow"])
def test_a_folders_type_holds_all_its_values(server, tmp_path, names, expected, kind):
    for at, name in enumerate(names):
        write(tmp_path / "in" / f"_p={name}" / "f", pa.table({"at": [at]}), kind)
    run(server, tmp_path / "in", tmp_path / "out", by="at")
    assert read_all(tmp_path / "out")["_p"].combine_chunks().equals(expected)


def test_only_folders_below_what_was_named_count(server, tmp_path):
    root = tmp_path / "in" / "year=1"
    files = [write(root / f"day={day}" / "f", pa.table({"n": [day]})) for day in (1, 2)]
    cases = [
        (root, ["n", "day"]),
        (root.parent, ["n", "year", "day"]),
        (root / "day=1", ["n"]),
        (files[0], ["n"]),
        (files, ["n", "day"]),
        ([root / "day=1", root / "day=2"], ["n", "day"]),
        (root / "day=[1]" / "*", ["n", "day"]),
    ]
    for at, (source, names) in enumerate(cases):
        run(server, source, tmp_path / str(at), by="n")
        assert read_all(tmp_path / str(at)).column_names == names, source


def test_no_folders_value_is_lost(server, tmp_path):
    write(tmp_path / "in" / "day=1" / "f", pa.table({"n": [1]}))
    write(tmp_path / "in" / "day=2" / "f", pa.table({"day": pa.array([2], pa.int8()), "n": [2]}))
    write(tmp_path / "in" / "g", pa.table({"n": [3]}))
    assert_fails(
        submit(server, tmp_path / "in", tmp_path / "out", by="n"), "invalid_option", "union_by_name"
    )
    run(server, tmp_path / "in", tmp_path / "out", by="n", union_by_name=True)
    assert read_all(tmp_path / "out").equals(pa.table({"n": [1, 2, 3], "day": [1, 2, None]}))

    (tmp_path / "text" / "day=1").mkdir(parents=True)
    (tmp_path / "text" / "day=1" / "f.csv").write_text("n\n1\n")
    assert_fails(
        submit(server, tmp_path / "text", tmp_path / "no", by="n"), "not_acceptable", '"day"'
    )


@pytest.mark.parametrize("kind", ["parquet", "arrow"])
def test_long_names_of_many_rows_fit_a_small_budget(small_server, tmp_path, kind):
    name = "x" * 200
    write(tmp_path / "in" / f"p={name}" / "f", pa.table({"n": np.arange(200_000)[::-1]}), kind)
    run(small_server, tmp_path / "in", tmp_path / "out", by="n")
    result = read_all(tmp_path / "out")
    assert result["n"].to_pylist() == list(range(200_000))
    assert result["p"].unique().to_pylist() == [name]
