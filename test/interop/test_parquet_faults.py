"""Parquet that is damaged, encrypted or past the limits."""

import base64
from random import Random

import numpy as np
import pyarrow as pa
import pyarrow.parquet.encryption as pe
import pytest
from effort import draws
from oracle import assert_rows, expected_order
from parquet_oracle import PARQUET, assert_refused, check_parquet, read, to_parquet
from servers import STREAM
from tables import random_table

ROUNDS = draws(120, 480)
KINDS = [
    pa.int32(),
    pa.string(),
    pa.timestamp("ns"),
    pa.decimal128(7, 2),
    pa.map_(pa.string(), pa.list_(pa.bool_())),
]
TABLE = random_table(9, KINDS, 40).append_column(
    "word", pa.array(["b", "a"] * 20).dictionary_encode()
)


def test_a_truncated_file_is_called_so(server):
    body = to_parquet(TABLE)
    for end in (4, 5, 11, 12, len(body) // 2, len(body) - 1):
        response = server.post(body[:end], {"Content-Type": PARQUET}, by="c0")
        assert_refused(response, 400, "malformed_data", "truncated")
    assert_refused(server.post(b"a,b\n", format="parquet"), 400, "malformed_data", "PAR1")


def test_a_page_that_fails_its_checksum_is_refused(server):
    table = pa.table({"word": ["abcdef", "uvwxyz"]})
    body = to_parquet(table, compression="none", write_page_checksum=True)
    response = server.post(body.replace(b"abcdef", b"abcdeg", 1))
    assert_refused(response, 400, "malformed_data", "checksum", '"word"')


@pytest.mark.parametrize(
    "field",
    [
        b"\x08\xff\xff\x01\x03abc",
        b"\x08\xfe\xff\x03\x03abc",
        b"\x0b\xc8\x01\x00",
        b"\x0b\xc8\x01\x02\x85\x01a\x02\x01b\x04",
        b"\x0d\xc8\x01" + bytes(range(16)),
    ],
    ids=["negative id", "highest id", "empty map", "map", "uuid"],
)
def test_an_unknown_field_in_the_footer_is_no_damage(server, field):
    sound = to_parquet(TABLE)
    length = int.from_bytes(sound[-8:-4], "little") + len(field)
    body = sound[:-9] + field + b"\0" + length.to_bytes(4, "little") + b"PAR1"
    response = server.post(body, by="c0")
    assert response.status_code == 200, response.text
    assert response.content == server.post(sound, by="c0").content


@pytest.mark.parametrize("column", [{"a\0b": [1, 2]}, {"s": [{"a\0b": 1}, {"a\0b": 2}]}])
def test_a_name_may_hold_a_nul(server, column):
    check_parquet(server, to_parquet(pa.table({"k": [2, 1], **column})), ["k"])


class Keys(pe.KmsClient):
    def wrap_key(self, key, _):
        return base64.b64encode(key)


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_an_encrypted_file_is_called_so(server, plaintext_footer):
    settings = pe.EncryptionConfiguration(
        "footer", column_keys={"key": ["c1"]}, plaintext_footer=plaintext_footer
    )
    factory = pe.CryptoFactory(lambda _: Keys())
    properties = factory.file_encryption_properties(pe.KmsConnectionConfig(), settings)
    body = to_parquet(TABLE, encryption_properties=properties)
    assert_refused(server.post(body, by="c0"), 415, "unsupported_format", "encrypted")


def test_a_file_that_expands_past_the_limit_is_refused_by_its_footer(launch):
    server = launch(max_upload="4MiB")
    body = to_parquet(pa.table({"zero": np.zeros(3_000_000, np.int64)}))
    assert len(body) < 50_000
    assert_refused(server.post(body), 413, "upload_too_large")
    words = pa.table({"word": ["x" * 1000] * 10_000})
    assert_refused(server.post(to_parquet(words), {"Accept": STREAM}), 413, "upload_too_large")


def test_a_page_past_the_limit_is_refused(small_server):
    body = to_parquet(pa.table({"blob": [bytes(20 * 2**20)]}), compression="zstd")
    assert_refused(small_server.post(body), 413, "limit_exceeded", '"blob"', "page", "OGIVE_MEMORY")


def test_too_many_row_groups_are_refused(server):
    body = to_parquet(pa.table({"zero": np.zeros(600_000, np.int8)}))
    assert_refused(server.post(body, row_group_rows=1), 400, "invalid_option", "row_group_rows")


def agrees_with_pyarrow(body, result):
    """False if pyarrow refuses the file, and so has no say."""
    try:
        given = read(body)
        given.validate(full=True)
    except (pa.ArrowException, OSError, ValueError):
        return False
    assert_rows(read(result), given, expected_order(given, ["c0"]), body.hex())
    return True


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "none", "store_schema": False, "write_statistics": False},
        {
            "compression": "none",
            "use_dictionary": False,
            "data_page_version": "2.0",
            "use_deprecated_int96_timestamps": True,
            "column_encoding": {"c0": "DELTA_BINARY_PACKED", "c1": "DELTA_BYTE_ARRAY"},
        },
        {"compression": "snappy", "row_group_size": 25},
    ],
)
def test_a_damaged_file_gives_a_refusal_or_what_pyarrow_reads(server, options):
    sound = to_parquet(TABLE, **options)
    random = Random(len(sound))
    statuses, compared = set(), 0
    for _ in range(ROUNDS):
        body = bytearray(sound)
        for _ in range(random.randint(1, 3)):
            at = random.randrange(4, len(body) - 4)
            body[at] = random.choice(
                [0, 255, 127, body[at] ^ 1, body[at] ^ 2, random.randrange(256)]
            )
        response = server.post(bytes(body), by="c0")
        statuses.add(response.status_code)
        assert response.status_code in (200, 400, 406, 413, 415), (response.text, body.hex())
        if response.status_code == 200:
            assert response.headers["Sort-Rows"] == "40"
            compared += agrees_with_pyarrow(bytes(body), response.content)
    assert {200, 400} <= statuses
    assert compared > 0
    check_parquet(server, sound, ["c0"])
