"""Forms as requests, aiohttp and Werkzeug write them. A part is a name with text or with bytes."""

import asyncio
import io

import aiohttp
import numpy as np
import pyarrow as pa
import pytest
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

CSV = b"n\n1\n3\n2\n"


def with_requests(server, parts):
    files = [(name, (None if isinstance(value, str) else "f", value)) for name, value in parts]
    response = server.post(files=files)
    return response.status_code, response.content


def with_aiohttp(server, parts):
    async def post():
        # aiohttp fails an assertion of its own when it quotes a name that is not ASCII.
        form = aiohttp.FormData(quote_fields=all(name.isascii() for name, _ in parts))
        for name, value in parts:
            form.add_field(name, value, filename=None if isinstance(value, str) else "f")
        async with (
            aiohttp.ClientSession() as session,
            session.post(f"{server.url}/v1/sort", data=form) as response,
        ):
            return response.status, await response.read()

    return asyncio.run(post())


def with_werkzeug(server, parts):
    values = {
        name: value if isinstance(value, str) else FileStorage(io.BytesIO(value), "f")
        for name, value in parts
    }
    boundary, body = encode_multipart(values)
    response = server.post(body, {"Content-Type": f'multipart/form-data; boundary="{boundary}"'})
    return response.status_code, response.content


pytestmark = pytest.mark.parametrize("send", [with_requests, with_aiohttp, with_werkzeug])
anywhere = pytest.mark.parametrize("place", range(5))


def form_with(part, place):
    parts = [("format", "csv"), ("by", "n"), ("data", CSV), ("order", "desc")]
    parts.insert(place, part)
    return parts


@anywhere
@pytest.mark.parametrize("part", [("na", ""), ("more", b"")], ids=["field", "file"])
def test_an_empty_part_hides_no_other(server, send, part, place):
    assert send(server, form_with(part, place)) == (200, b"n\n3\n2\n1\n")


@anywhere
def test_an_empty_field_is_checked(server, send, place):
    status, body = send(server, form_with(("limit", ""), place))
    assert status == 400
    assert b"limit is" in body


def test_a_charset_field(server, send):
    assert send(server, form_with(("_charset_", "UTF-8"), 0)) == (200, b"n\n3\n2\n1\n")


@pytest.mark.parametrize("name", ["unit price", "größe", "a\\b", "__proto__", "constructor"])
def test_columns_keep_their_names(server, send, name):
    keys = np.random.default_rng(1).permutation(50_000).astype("<i4")
    parts = [
        ("key", keys.tobytes()),
        (name, (-keys).astype("<i8").tobytes()),
        ("dtype.key", "int32"),
        (f"dtype.{name}", "int64"),
        ("by", "key"),
    ]
    status, body = send(server, parts)
    assert status == 200, body
    assert pa.ipc.open_stream(body).read_all().to_pydict() == {
        "key": list(range(50_000)),
        name: list(range(0, -50_000, -1)),
    }
