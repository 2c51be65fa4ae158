"""A failure after the first byte is an error to Python's readers, never a short result."""

import http.client
import urllib.request

import numpy as np
import pyarrow as pa
import pytest
import requests
import urllib3
from servers import to_ipc

# Far more than the sockets buffer, so that the server is still sending when it is interrupted.
KEYS = np.random.default_rng(51).random(8_000_000)
ARROW = to_ipc(pa.table({"key": KEYS}))


@pytest.fixture(params=["cancelled", "killed"])
def victim(request, server, launch):
    """A server, and a function that makes it fail the job with the given response headers."""
    if request.param == "killed":
        doomed = launch()
        return doomed, lambda _: doomed.kill()

    def cancel(headers):
        report = server.request("DELETE", f"/v1/jobs/{headers['Sort-Job-Id']}")
        assert report.status_code == 200

    return server, cancel


@pytest.mark.parametrize("kind", ["raw", "arrow"])
def test_requests(victim, kind):
    server, interrupt = victim
    body, options = (ARROW, {}) if kind == "arrow" else (KEYS.tobytes(), {"dtype": "float64"})
    response = server.sort(body, stream=True, **options)
    interrupt(response.headers)
    with pytest.raises(requests.exceptions.ChunkedEncodingError):
        _ = response.content


def test_pyarrow_reading_from_requests(victim):
    server, interrupt = victim
    response = server.sort(ARROW, stream=True)
    reader = pa.ipc.open_stream(response.raw)
    interrupt(response.headers)
    with pytest.raises((OSError, urllib3.exceptions.ProtocolError)):
        reader.read_all()


def test_pyarrow_reading_from_urllib(victim):
    server, interrupt = victim
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{server.url}/v1/sort", ARROW) as response:
        reader = pa.ipc.open_stream(response)
        interrupt(response.headers)
        with pytest.raises((OSError, http.client.IncompleteRead)):
            reader.read_all()


def test_an_early_error_reaches_a_client_that_is_still_uploading(server):
    response = server.post(ARROW, by="missing")
    assert response.status_code == 400
    assert '"missing"' in response.json()["detail"]
