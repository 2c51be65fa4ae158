"""`sort_file`: paths and streams, in and out."""

import gzip
import io
from random import Random

import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import ogive

SALES = b"city,price\r\nOslo,10\r\nBern,9\r\nLima,none given\r\n"
BY_PRICE = b"city,price\r\nBern,9\r\nOslo,10\r\nLima,none given\r\n"


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_bytes(SALES)
    return path


def test_a_path_is_sorted_into_a_path_with_a_report(client, sales, tmp_path):
    report = client.sort_file(sales, str(tmp_path / "out.csv"), by="price", na=["none given", "?"])
    assert (tmp_path / "out.csv").read_bytes() == BY_PRICE
    assert report["keys"] == [{"name": "price", "type": "number"}]
    assert report == client.last_report


def test_streams_are_read_and_written(client):
    out = io.BytesIO()
    client.sort_file(io.BytesIO(gzip.compress(SALES)), out, by=2, header=True, na="none given")
    assert out.getvalue() == BY_PRICE


@pytest.mark.parametrize(("extension", "codec"), [(".gz", "gzip"), (".zst", "zstd")])
def test_the_extension_compresses(client, sales, tmp_path, extension, codec):
    out = tmp_path / f"out.csv{extension}"
    client.sort_file(sales, out, by="price", na="none given")
    assert pa.input_stream(out, compression=codec).read() == BY_PRICE


def test_zstd_has_a_checksum(client, sales, tmp_path):
    out = tmp_path / "out.csv.zst"
    client.sort_file(sales, out, by="price", na="none given")
    frame = out.read_bytes()
    damaged = pa.BufferReader(frame[:-1] + bytes([frame[-1] ^ 1]))
    with pytest.raises(OSError, match="checksum"):
        pa.input_stream(damaged, compression="zstd").read()


def test_a_faulty_file_is_named_by_its_path(client, sales, tmp_path):
    odd = tmp_path / "odd.csv"
    odd.write_text("city,cost\nRome,1\n")
    with pytest.raises(ogive.RequestError) as caught:
        client.sort_file([sales, odd], io.BytesIO(), by="city")
    assert f'{tmp_path.name}/odd.csv"' in str(caught.value)


def test_several_files_are_one_table_in_their_order(client, sales, tmp_path):
    other = tmp_path / 'a "b".csv'
    other.write_bytes(b"city,price\r\nOslo,1")
    out = io.BytesIO()
    client.sort_file([other, sales], out, by="city:desc", limit=2)
    assert out.getvalue() == b"city,price\r\nOslo,1\r\nOslo,10\r\n"


def test_the_extension_tells_one_column_from_lines(client, tmp_path):
    path = tmp_path / "ids.csv"
    path.write_bytes(b"id\n10\n9\n")
    client.sort_file(path, path)
    assert path.read_bytes() == b"id\n9\n10\n"


def test_a_long_result_with_dashes_after_its_line_ends_comes_whole(client, tmp_path):
    random = Random(1)
    lines = [b"--ogive-%x\r\n" % random.getrandbits(40) for _ in range(200_000)]
    (tmp_path / "in").write_bytes(b"".join(lines))
    client.sort_file(tmp_path / "in", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"".join(sorted(lines))


@pytest.mark.parametrize(
    "by", [lambda: {"city": "desc"}, lambda: {1: "descending"}, lambda: iter(["city:desc"])]
)
def test_keys_may_be_a_mapping_or_an_iterator(client, sales, by):
    out = io.BytesIO()
    client.sort_file(sales, out, by=by(), header=True)
    assert [row[:4] for row in out.getvalue().splitlines()] == [b"city", b"Oslo", b"Lima", b"Bern"]


def test_a_set_of_keys_is_refused(client, sales):
    with pytest.raises(ogive.RequestError, match="set"):
        client.sort_file(sales, io.BytesIO(), by={"city", "price"})


def test_a_target_that_takes_a_little_at_a_time_gets_everything(client, sales):
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[:5])

    out = Narrow()
    client.sort_file(sales, out, by="price", na="none given")
    assert out.getvalue() == BY_PRICE


def test_the_extension_of_a_raw_column_says_that_it_is_compressed(client, tmp_path):
    (tmp_path / "keys.bin.gz").write_bytes(gzip.compress(bytes([3, 1, 2])))
    client.sort_file(tmp_path / "keys.bin.gz", tmp_path / "out.bin", dtype="uint8")
    assert (tmp_path / "out.bin").read_bytes() == bytes([1, 2, 3])


def test_a_failure_leaves_the_target_as_it_was(client, sales, tmp_path):
    out = tmp_path / "out.csv"
    out.write_bytes(b"earlier")
    with pytest.raises(ogive.RequestError, match="line 4"):
        client.sort_file(sales, out, by="price")
    with pytest.raises(FileNotFoundError):
        client.sort_file(tmp_path / "missing.csv", out)
    with pytest.raises(TypeError, match="binary"):
        client.sort_file(io.StringIO("a"), out)
    assert out.read_bytes() == b"earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "sales.csv"]


def test_a_folder_of_parquet_is_one_table(client, tmp_path):
    folder, out = tmp_path / "table", tmp_path / "out.parquet"
    folder.mkdir()
    (folder / "_SUCCESS").touch()
    for name in "ba":
        pq.write_table(pa.table({"key": [2, 1], "name": [name] * 2}), folder / f"{name}.parquet")
    client.sort_file(folder, out, by="key", compression="gzip", row_group_rows=3)
    assert pq.read_table(out).to_pydict() == {"key": [1, 1, 2, 2], "name": list("abab")}
    first = pq.read_metadata(out).row_group(0)
    assert (first.num_rows, first.column(0).compression) == (3, "GZIP")
    with pytest.raises(ogive.RequestError, match="one of the folder's files"):
        client.sort_file(folder, folder / "a.parquet", by="key")


def test_the_target_chooses_between_parquet_and_arrow(client, tmp_path):
    table = pa.table({"key": [2, 1], "name": ["b", "a"]})
    pq.write_table(table, tmp_path / "in.parquet")
    client.sort_file(tmp_path / "in.parquet", tmp_path / "out.arrow", by="key")
    assert pyarrow.feather.read_table(tmp_path / "out.arrow") == table.sort_by("key")
    out = io.BytesIO()
    client.sort_file(tmp_path / "out.arrow", out, by="key:desc", to="parquet")
    assert pq.read_table(out) == table


def test_partitions_are_refused_with_the_reason(client, tmp_path):
    folder, out = tmp_path / "table", tmp_path / "out.parquet"
    pq.write_to_dataset(
        pa.table({"key": [2, 1], "year": [23, 24]}),
        folder,
        partition_cols=["year"],
        basename_template="{i}",
    )
    for source in (folder, sorted(folder.glob("*/*"))):
        with pytest.raises(ogive.RequestError, match="would lack that column"):
            client.sort_file(source, out)
    assert not out.exists()
