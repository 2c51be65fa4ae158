"""Files that differ in their columns, held to pyarrow's own joining of schemas."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from effort import draws
from folders import assert_fails, read, read_all, run, submit, values, write
from parquet_oracle import form, to_parquet
from tables import ALL_TYPES, WORDS, random_table

KINDS = ["parquet", "arrow"]
IN_PARQUET = [
    *(pa.int8(), pa.uint32(), pa.float64(), pa.bool_(), pa.string(), pa.large_binary(), WORDS),
    *(pa.date32(), pa.timestamp("us", "CET"), pa.decimal128(20, 3), pa.binary(3), pa.uuid()),
    pa.list_(pa.string()),
    pa.map_(pa.string(), pa.list_(pa.int64())),
    pa.struct([pa.field("a", pa.int32(), nullable=False), ("b", pa.list_(pa.bool_()))]),
]
IN_ARROW = [kind for kind in ALL_TYPES if "union" not in str(kind) and "run_end" not in str(kind)]


def joined(server, folder, tables, kind, **options):
    for at, table in enumerate(tables):
        write(folder / "in" / f"{at}", table, kind, **options)
    return submit(server, folder / "in", folder / "out", by="row", union_by_name=True)


def numbered(*arrays):
    starts = np.cumsum([0, *map(len, arrays)])
    return [
        pa.table({"v": array, "row": np.arange(len(array)) + starts[at]})
        for at, array in enumerate(arrays)
    ]


@pytest.mark.parametrize("seed", range(draws(4, 20)))
@pytest.mark.parametrize("kind", ["parquet", "arrow", "feather"])
def test_a_missing_column_is_null(server, small_server, tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    pool = IN_PARQUET if kind == "parquet" else IN_ARROW
    kinds = [pool[at] for at in rng.choice(len(pool), 8)]
    rows = 40_000 if seed % 2 else 50
    table = random_table(seed, kinds, 3 * rows, distinct=30)
    table = table.set_column(8, "row", pa.array(rng.permutation(3 * rows)))
    names = [
        [*rng.permutation(table.column_names[:8])[: rng.integers(0, 9)], "row"] for _ in range(3)
    ]
    files = [
        table.slice(at * rows, rows).select(list(rng.permutation(own)))
        for at, own in enumerate(names)
    ]
    options = {"compression": "zstd"} if seed % 4 == 3 else {}
    report = joined(small_server if seed % 2 else server, tmp_path, files, kind, **options)
    assert report["state"] == "done", report["error"]

    given = [read(path) for path in sorted((tmp_path / "in").iterdir())]
    result = read_all(tmp_path / "out")
    assert result.column_names == list(
        dict.fromkeys(name for own in given for name in own.column_names)
    )
    for own in given:
        places = own["row"].to_numpy()
        for name in result.column_names:
            found = values(values(result[name]).take(places))
            if name in own.column_names:
                assert result[name].type == own[name].type
                assert found.equals(values(own[name])), name
            else:
                assert found.null_count == rows, name


@pytest.mark.parametrize(
    ("first", "second", "wider"),
    [
        (pa.array([-128, None], pa.int8()), pa.array([2**40]), pa.int64()),
        (pa.array([2**32 - 1], pa.uint32()), pa.array([-1], pa.int8()), pa.int64()),
        (pa.array([255], pa.uint8()), pa.array([-128], pa.int8()), pa.int16()),
        (pa.array([65535], pa.uint16()), pa.array([2**64 - 1], pa.uint64()), pa.uint64()),
        (pa.array([0.1, float("inf")], pa.float32()), pa.array([0.1]), pa.float64()),
        (pa.array([1.5], pa.float16()), pa.array([0.1], pa.float32()), pa.float32()),
        (pa.array([-(2**53), None, 2**60]), pa.array([0.5], pa.float32()), pa.float64()),
        (pa.array([-(2**31)], pa.int32()), pa.array([0.5]), pa.float64()),
        (pa.array([Decimal("-1.5")]), pa.array([Decimal("123.25")]), pa.decimal128(5, 2)),
        (
            pa.array([Decimal("1.5")]),
            pa.array([Decimal("-" + "9" * 30 + ".5")]),
            pa.decimal128(31, 1),
        ),
        (pa.array([-7], pa.int32()), pa.array([Decimal("0.25")]), pa.decimal128(12, 2)),
        (pa.array([Decimal("-" + "9" * 38)]), pa.array([Decimal("0.5")]), pa.decimal256(39, 1)),
        (
            pa.array([[1, None], None], pa.list_(pa.int16())),
            pa.array([[0.5]]),
            pa.list_(pa.float64()),
        ),
        (pa.nulls(2), pa.array([{"a": "x"}]), pa.struct([("a", pa.string())])),
        (pa.nulls(2), pa.array(["x"]).dictionary_encode(), pa.dictionary(pa.int32(), pa.string())),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("kind", KINDS)
def test_a_number_takes_the_wider_type(server, tmp_path, first, second, wider, step, kind):
    arrays = [first, second][::step]
    report = joined(server, tmp_path, numbered(*arrays), kind)
    assert report["state"] == "done", report["error"]
    result = read_all(tmp_path / "out")["v"]
    assert result.type == wider
    assert result.to_pylist() == [value for array in arrays for value in array.to_pylist()]


def test_repeated_unsigned_values_stay_whole(server, tmp_path):
    arrays = [pa.array([2**32 - 1] * 40_000, pa.uint32()), pa.array([-1] * 40_000)]
    assert joined(server, tmp_path, numbered(*arrays), "parquet")["state"] == "done"
    assert read_all(tmp_path / "out")["v"].to_pylist() == [2**32 - 1] * 40_000 + [-1] * 40_000


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (pa.array([2**53 + 1]), pa.array([0.5]), "would round"),
        (pa.array([1], pa.uint64()), pa.array([-1]), "another type"),
        (pa.array([Decimal(1)]), pa.array([0.5]), "another type"),
        (pa.array(["1"]), pa.array([1]), "another type"),
        (pa.array([1], pa.timestamp("ms")), pa.array([1], pa.timestamp("us")), "another type"),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_no_value_is_changed(server, tmp_path, first, second, words, kind):
    assert_fails(
        joined(server, tmp_path, numbered(first, second), kind), "invalid_option", '"v"', words
    )
    assert not (tmp_path / "out").exists()


def test_int96_joins_wherever_it_stands(server, tmp_path):
    times = pa.array([1, 2], pa.timestamp("ns"))
    write(tmp_path / "in" / "0", pa.table({"row": [0]}))
    write(
        tmp_path / "in" / "1",
        pa.table({"t": times, "row": [1, 2]}),
        use_deprecated_int96_timestamps=True,
    )
    run(server, tmp_path / "in", tmp_path / "a", by="t:nulls_first", union_by_name=True)
    assert read_all(tmp_path / "a")["t"].cast("int64").to_pylist() == [None, 1, 2]
    write(
        tmp_path / "in" / "2",
        pa.table({"row": [3], "x": [1], "t": pa.array([3], pa.timestamp("us"))}),
    )
    run(server, tmp_path / "in", tmp_path / "b", by="row", union_by_name=True)
    assert read_all(tmp_path / "b")["t"].cast("int64").to_pylist() == [None, 1, 2, 3000]


def test_pandas_follows_the_wider_type(server, tmp_path):
    (tmp_path / "in").mkdir()
    pd.DataFrame({"row": [0], "v": pd.array([1], "Int8")}).to_parquet(tmp_path / "in" / "0")
    pd.DataFrame({"row": [1], "v": [1000.5], "w": ["x"]}).to_parquet(tmp_path / "in" / "1")
    run(server, tmp_path / "in", tmp_path / "out", by="row", union_by_name=True)
    frame = pd.read_parquet(tmp_path / "out")
    assert (frame.v.tolist(), frame.w.isna().tolist()) == ([1, 1000.5], [True, False])


def test_an_upload_has_the_option_too(server):
    files = form(to_parquet(pa.table({"a": [2]})), to_parquet(pa.table({"b": ["x"], "a": [1]})))
    assert "union_by_name" in server.post(files=files, by="a").json()["detail"]
    response = server.sort(files=files, by="a", union_by_name="true")
    assert pq.read_table(pa.BufferReader(response.content)).to_pydict() == {
        "a": [1, 2],
        "b": ["x", None],
    }
