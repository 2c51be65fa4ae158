"""The many ways in which the same table can be written down."""

import gzip

import numpy as np
import pyarrow as pa
import pytest
from oracle import assert_rows, check_sort, expected_order
from servers import FILE, STREAM, from_ipc, to_ipc
from tables import ALL_TYPES, random_table

BY = ["c0", "c28:desc"]
V4 = pa.ipc.MetadataVersion.V4


@pytest.fixture(scope="module")
def table():
    whole = random_table(11, ALL_TYPES, 1200, distinct=40)
    return pa.Table.from_batches(whole.to_batches(max_chunksize=501))


@pytest.mark.parametrize("file", [False, True], ids=["stream", "file"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "lz4"},
        {"compression": "zstd"},
        {"compression": pa.Codec("zstd", 19)},
        {"use_legacy_format": True},
        {"use_legacy_format": True, "metadata_version": V4},
    ],
    ids=["plain", "lz4", "zstd", "zstd-19", "legacy", "legacy-v4"],
)
def test_writer_options(server, table, file, options):
    response = check_sort(server, table, BY, body=to_ipc(table, file=file, **options))
    assert response.headers["Content-Type"] == (FILE if file else STREAM)


@pytest.mark.parametrize(
    ("encoding", "compress"),
    [("gzip", gzip.compress), ("zstd", lambda body: pa.compress(body, "zstd", asbytes=True))],
)
@pytest.mark.parametrize("file", [False, True], ids=["stream", "file"])
def test_content_encoding(server, table, encoding, compress, file):
    body = compress(to_ipc(table, file=file))
    check_sort(server, table, BY, body=body, headers={"Content-Encoding": encoding})


@pytest.mark.parametrize("file", [False, True], ids=["stream", "file"])
def test_chunked_upload_of_the_other_declared_type(server, table, file):
    body = to_ipc(table, file=file)
    chunks = (body[start : start + 4099] for start in range(0, len(body), 4099))
    other = STREAM if file else FILE
    headers = {"Content-Type": other, "Accept": other}
    response = check_sort(server, table, BY, body=chunks, headers=headers)
    assert response.headers["Content-Type"] == other


def test_multipart_form(server, table):
    files = [("data", ("t.arrow", to_ipc(table))), ("by", (None, ",".join(BY)))]
    assert_rows(from_ipc(server.sort(files=files)), table, expected_order(table, BY))


@pytest.mark.parametrize(("start", "rows"), [(1, 7), (13, 400), (499, 5), (1199, 1), (600, 0)])
def test_slices(server, table, start, rows):
    check_sort(server, table.slice(start, rows), BY)


def test_empty_batches_among_full_ones(server, table):
    batches = [part for batch in table.to_batches() for part in (batch[:0], batch, batch[5:5])]
    check_sort(server, table, BY, body=to_ipc(batches))


def test_a_hundred_thousand_tiny_batches(server):
    table = random_table(12, [pa.int16(), pa.string()], 100_000)
    check_sort(server, table, ["c0", "c1"], body=to_ipc(table.to_batches(max_chunksize=1)))


def test_tiny_batches_of_every_type(server):
    table = random_table(13, ALL_TYPES, 200, distinct=9)
    check_sort(server, table, BY, body=to_ipc(table.to_batches(max_chunksize=3)))


def coded_batches(dictionaries, index_type, *, ordered=False):
    """A batch for each dictionary, with it as a column of its own and inside a list."""
    rng = np.random.default_rng(14)
    batches = []
    for number, values in enumerate(dictionaries):
        indices = pa.array(rng.integers(0, len(values), 400), index_type, rng.random(400) < 0.1)
        word = pa.DictionaryArray.from_arrays(indices, values, ordered=ordered)
        words = pa.ListArray.from_arrays(np.arange(401) // 2 * 2, word)
        row = 400 * number + np.arange(400)
        batches.append(pa.record_batch({"word": word, "words": words, "row": row}))
    return batches


def words(count):
    return pa.array([f"word {number}" for number in np.random.default_rng(15).permutation(count)])


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("file", [False, True], ids=["stream", "file"])
def test_delta_dictionaries(server, ordered, file):
    batches = coded_batches([words(120)[:n] for n in (5, 40, 40, 120)], pa.int8(), ordered=ordered)
    body = to_ipc(batches, file=file, emit_dictionary_deltas=True)
    check_sort(server, pa.Table.from_batches(batches), ["word:desc"], body=body)


@pytest.mark.parametrize("accept", [STREAM, FILE])
def test_replacement_dictionaries(server, accept):
    batches = coded_batches([words(90)[n : n + 50] for n in (0, 30, 10, 40)], pa.int16())
    table = pa.Table.from_batches(batches)
    check_sort(server, table, ["word"], headers={"Accept": accept})
    check_sort(server, table, ["word"], headers={"Accept": accept}, distinct=True)


@pytest.mark.parametrize("index_type", [pa.int8(), pa.uint8()], ids=str)
@pytest.mark.parametrize("by", [["word"], ["row:desc"]], ids=str)
def test_dictionaries_that_outgrow_their_index_type(server, index_type, by):
    batches = coded_batches([words(600)[n : n + 120] for n in range(0, 600, 100)], index_type)
    table = pa.Table.from_batches(batches)
    check_sort(server, table, by)
    assert server.post(to_ipc(table), {"Accept": FILE}, by=by).status_code == 406


def test_a_dictionary_repeated_in_every_batch_still_fits_a_file(server):
    batches = coded_batches([words(100), words(100)[::-1]] * 3, pa.int8())
    check_sort(server, pa.Table.from_batches(batches), ["word"], headers={"Accept": FILE})
