"""pandas' categorical columns have the same labels for fastparquet and for pyarrow."""

import io

import fastparquet
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from parquet_oracle import TO_PARQUET, form, groups_of, read, to_parquet
from servers import to_ipc

WORDS = ["low", "unused", "mid", "high"]
DAYS = ["2021-01-01", "2019-01-01", "2030-01-01", "2000-01-01"]


def frame_of(categories, rows=3000, ordered=False):
    """Sorted by k, each stretch of rows has other labels, and the last has only nulls."""
    keys = np.random.default_rng(1).permutation(rows)
    codes = np.array([3, 0, 2, 0, -1])[5 * keys // rows]
    return pd.DataFrame({"k": keys, "c": pd.Categorical.from_codes(codes, categories, ordered)})


@pytest.fixture
def by_fastparquet(tmp_path):
    def write(frame):
        fastparquet.write(str(tmp_path / "given"), frame, row_group_offsets=len(frame) // 3 + 1)
        return (tmp_path / "given").read_bytes()

    return write


@pytest.fixture(params=["fastparquet", "pyarrow", "arrow"])
def write(request, by_fastparquet):
    return {
        "fastparquet": by_fastparquet,
        "pyarrow": lambda frame: to_parquet(pa.table(frame), row_group_size=len(frame) // 3 + 1),
        "arrow": lambda frame: to_ipc(pa.table(frame)),
    }[request.param]


def labels(column):
    return [None if pd.isna(label) else label for label in column]


def check_labels(response, expected):
    """Returns the column as fastparquet reads it."""
    column = fastparquet.ParquetFile(io.BytesIO(response.content)).to_pandas()["c"]
    assert labels(column) == labels(expected)
    assert labels(read(response.content).to_pandas()["c"]) == labels(expected)
    return column


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("group_rows", [70, 1100, 5000])
def test_strings_keep_their_categories(server, write, ordered, group_rows):
    frame = frame_of(WORDS, ordered=ordered)
    response = server.sort(write(frame), TO_PARQUET, by="k", row_group_rows=group_rows)
    column = check_labels(response, frame.sort_values("k")["c"])
    assert (list(column.cat.categories), column.cat.ordered) == (WORDS, ordered)


@pytest.mark.parametrize(
    "categories",
    [
        [30, 5, 20, 10],
        [2.5, 0.5, 9.0, 1.0],
        pd.to_datetime(DAYS),
        pd.to_datetime(DAYS, utc=True),
        [word.encode() for word in WORDS],
    ],
)
def test_other_categories_keep_their_labels(server, write, categories):
    frame = frame_of(categories, ordered=True)
    response = server.sort(write(frame), TO_PARQUET, by="k", row_group_rows=500)
    check_labels(response, frame.sort_values("k")["c"])


def test_a_dictionary_too_large_to_repeat_keeps_its_labels(server, write):
    frame = frame_of(WORDS + [f"{at:01000}" for at in range(1100)])
    response = server.sort(write(frame), TO_PARQUET, by="k", row_group_rows=1100)
    check_labels(response, frame.sort_values("k")["c"])


def test_an_ordered_key_follows_its_categories_in_a_second_sort_too(server, write):
    frame = frame_of(WORDS, ordered=True)
    once = server.sort(write(frame), TO_PARQUET, by="k", row_group_rows=700).content
    for body in (write(frame), once):
        check_labels(server.sort(body, TO_PARQUET, by="c"), frame["c"].sort_values())


@pytest.mark.parametrize("write", ["fastparquet", "pyarrow"], indirect=True)
def test_several_files_unite_their_categories(server, write):
    frames = [frame_of([f"{file}-{at}" for at in range(100)]) for file in range(3)]
    files = form(*map(write, frames))
    response = server.sort(None, TO_PARQUET, files=files, by="k", row_group_rows=1100)
    column = check_labels(response, pd.concat(frames).sort_values("k", kind="stable")["c"])
    assert len(column.cat.categories) == 300


@pytest.mark.parametrize("step", [1, -1])
def test_categories_are_joined_with_plain_strings(server, by_fastparquet, step):
    frames = [frame_of(WORDS, ordered=True), frame_of(list("abcd")).astype({"c": object})][::step]
    response = server.sort(files=form(*map(by_fastparquet, frames)), by="k", row_group_rows=1100)
    check_labels(response, pd.concat(frames).sort_values("k", kind="stable")["c"])


def test_an_uncompressed_row_group_of_nulls_is_read_by_all(server):
    table = pa.table({"k": [2, 1], "c": [None, "a"], "n": [None, 1], "l": [[None], [1]]})
    response = server.sort(to_parquet(table), by="k", row_group_rows=1, compression="none")
    check_labels(response, ["a", None])
    expected = table.sort_by("k").to_pydict()
    assert read(response.content).to_pydict() == expected
    assert pl.read_parquet(response.content).to_dict(as_series=False) == expected


def test_a_job_that_spills(small_server, by_fastparquet):
    frame = frame_of(WORDS, rows=600_000)
    response = small_server.sort(by_fastparquet(frame), by="k")
    assert small_server.report(response)["spill"]["runs"] > 0
    assert len(groups_of(response.content)) > 1
    column = fastparquet.ParquetFile(io.BytesIO(response.content)).to_pandas()["c"]
    assert column.equals(frame.sort_values("k", ignore_index=True)["c"])
