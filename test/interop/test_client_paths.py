"""`sort_file`: which files some paths stand for, and what the target's name promises."""

import io
import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ogive

PARQUET = [
    "delta/_delta_log/0.checkpoint.parquet",
    "delta/a.parquet",
    "delta/b.parquet",
    "delta/day=1/part",
    "hudi/2024/a.parquet",
    "ice/data/day=1/a.parquet",
    "ice/export/a.parquet",
    "plain/data/a.parquet",
    "a.parquet",
]
TEXT = {
    "delta/notes/list.csv": "k\n2\n1\n",
    "hudi/.hoodie/hoodie.properties": "",
    "ice/metadata/v1.metadata.json": "{}",
    "plain/metadata/notes.json": "{}",
    "day=1/a.csv": "k\n2\n",
    "day=1/b.csv": "k\n1\n",
    "day=2/a.csv": "k\n3\n",
    "day=1/full.csv": "day,k\n1,2\n",
    "day=2/full.csv": "day,k\n2,1\n",
    "day=1/a.log": '{"k":2}\n',
    "day=2/a.log": '{"k":1}\n',
    "in/a.csv": "k,v\n1,a\n",
    "in/sub/b.csv": "k,v\n1,b\n",
    "t.csv": "k,v\n2,a\n1,b\n",
    "t.log": '{"k":2}\n{"k":1}\n',
    "numbers.txt": "2\n1\n",
    "words.txt": "1\nb\n",
}
LINKS = {
    "into-delta": "delta/day=1",
    "part.parquet": "delta/a.parquet",
    "delta/linked.parquet": "../a.parquet",
    "second.csv": "day=2/a.csv",
    "link": "in/sub",
    "dangling": "in/new.csv",
    "twin.npy": "day=1/k.npy",
}


@pytest.fixture
def sort(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [*PARQUET, *TEXT]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
    for name in PARQUET:
        pq.write_table(pa.table({"k": [2, 1]}), name)
    for name, text in TEXT.items():
        Path(name).write_text(text)
    for name, target in LINKS.items():
        Path(name).symlink_to(target)
    os.link("in/a.csv", "hard.csv")
    np.save("day=1/k.npy", [2, 1])
    np.save("day=2/v.npy", [3, 4])

    def sort(names, target="out", by="k", **options):
        return ogive.Client(server.url).sort_file(names.split(), target, by, **options)

    return sort


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        ("delta/day=1", "_delta_log"),
        ("delta/a.parquet delta/b.parquet", "_delta_log"),
        ("delta/linked.parquet", "_delta_log"),
        ("into-delta/../a.parquet", "_delta_log"),
        ("part.parquet", "_delta_log"),
        ("hudi/2024", "hoodie"),
        ("ice", "Iceberg"),
        ("ice/data/day=1", "Iceberg"),
        ("day=1/a.csv day=2/a.csv", "would lack that column"),
        ("day=1/a.csv second.csv", "would lack that column"),
    ],
)
def test_files_that_are_no_table_as_they_stand_are_refused(sort, names, reason):
    with pytest.raises(ogive.RequestError, match=reason):
        sort(names)


def test_so_is_a_working_folder_inside_a_table(sort, monkeypatch):
    monkeypatch.chdir("delta/day=1")
    with pytest.raises(ogive.RequestError, match="deleted rows"):
        sort(".", io.BytesIO())


@pytest.mark.parametrize(
    "names",
    [
        "delta/notes",
        "delta/_delta_log/0.checkpoint.parquet",
        "delta/../plain/data",
        "ice/export",
        "day=1/full.csv day=2/full.csv",
        "day=1/a.log day=2/a.log",
        "day=1/a.csv day=2/../day=1/b.csv",
    ],
)
def test_their_neighbours_are_sorted(sort, names):
    assert sort(names)["rows"] == 2


def test_a_path_counts_once_at_its_first_place(sort):
    sort("in/sub/../sub/b.csv in hard.csv in link/b.csv")
    assert Path("out").read_text() == "k,v\n1,b\n1,a\n1,a\n1,b\n"


def test_columns_count_once_for_each_name_wherever_they_lie(sort):
    sort("day=1/k.npy twin.npy day=2/v.npy day=1/k.npy")
    table = pa.ipc.open_stream("out").read_all()
    assert table.to_pydict() == {"k": [1, 2], "twin": [1, 2], "v": [4, 3]}


@pytest.mark.parametrize("target", ["in/sorted.csv", "link/sorted.csv", "dangling"])
def test_a_folder_that_is_sorted_takes_no_target(sort, target):
    with pytest.raises(ogive.RequestError, match="next time"):
        sort("in", target)
    assert not Path(target).exists()
    with Path(target).open("wb") as opened, pytest.raises(ogive.RequestError, match="next time"):
        sort("in", opened)


def test_but_it_takes_one_that_its_listing_skips(sort):
    assert [sort("in", "in/_sorted.csv")["rows"] for _ in range(2)] == [2, 2]


@pytest.mark.parametrize(
    ("source", "target", "options", "reason"),
    [
        ("words.txt", "out.ndjson", {"by": None}, 'to="ndjson"'),
        *[("t.csv", f"out.{end}", {}, "does not write") for end in ["xlsx", "ORC", "avro", "npz"]],
        *[
            ("a.parquet", f"out.{end}", {"to": "parquet"}, "does not write")
            for end in ["bz2", "XZ", "lz4", "zip", "tar.gz", "7z", "br", "lzma", "gzip", "zstd"]
        ],
    ],
)
def test_a_name_that_would_be_false_is_refused(sort, source, target, options, reason):
    before = set(Path().iterdir())
    with pytest.raises(ogive.RequestError, match=reason):
        sort(source, target, **options)
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("source", "target", "options", "start"),
    [
        ("day=1/k.npy", "out.PQ", {"by": None}, b"PAR1"),
        ("day=1/k.npy", "out.json", {"by": None}, b"[1,2]"),
        ("a.parquet", "out.ipc", {}, b"ARROW1"),
        ("a.parquet", "out.csv", {"to": "parquet"}, b"PAR1"),
        ("a.parquet", "out.csv", {}, b"k\n"),
        ("t.csv", "out.tsv", {}, b"k\tv\n"),
        ("t.csv", "out.json", {}, b"["),
        ("t.csv", "out.jsonl", {}, b'{"k":1,"v":"b"}\n'),
        ("t.csv", "out.pq", {}, b"PAR1"),
        ("words.txt", "out.jsonl", {"by": None, "to": "ndjson"}, b'{"value":'),
        ("t.log", "out.jsonl", {}, b'{"k":1}\n'),
        ("numbers.txt", "out.jsonl", {"by": None}, b"1\n2\n"),
        ("words.txt", "out.jsonl", {"by": None, "to": "lines"}, b"1\nb\n"),
        ("t.csv", "out.jsonl", {"output": "indices"}, b"1\n0\n"),
        ("t.csv", "out.txt", {}, b"k,v\n1,b\n"),
    ],
)
def test_the_name_or_to_chooses_the_format(sort, source, target, options, start):
    sort(source, target, **options)
    assert Path(target).read_bytes().startswith(start)
