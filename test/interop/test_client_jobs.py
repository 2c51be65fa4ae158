"""ogive.Client.submit against a real server, and through a proxy that fails."""

import socket
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from servers import until

import ogive

MOST_RUNNING = 256
TABLE = pa.table({"city": ["Oslo", "Lima", "Oslo", "Bern"], "price": [3, 2, 9, 5]})


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.getbasetemp()


@pytest.fixture(scope="module")
def server(launch_shared, root):
    return launch_shared(read=root, write=root)


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    # A tiny job would never wait in the queue.
    padded = TABLE[:2].replace_schema_metadata({"padding": "x" * 2**17})
    pq.write_table(padded, tmp_path / "in/a.parquet")
    pq.write_table(TABLE[2:], tmp_path / "in/b.parquet")
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return f"{tmp_path}/out/"


def prices(path):
    return pq.read_table(path)["price"].to_pylist()


@contextmanager
def busy(server, token=""):
    """Further jobs stay in the queue, behind as many unfinished uploads as may run at once."""
    url = urlsplit(server.url)
    head = (
        "POST /v1/sort?dtype=int64 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 80000\r\n"
        f"Authorization: Bearer {token}\r\nExpect: 100-continue\r\n\r\n"
    )
    with ExitStack() as uploads:
        for _ in range(MOST_RUNNING):
            upload = uploads.enter_context(socket.create_connection((url.hostname, url.port), 60))
            upload.sendall(head.encode())
            assert upload.recv(100).startswith(b"HTTP/1.1 100")
        yield


class Handler(BaseHTTPRequestHandler):
    """Passes a request on, and then does to the answer what the next of `faults` says."""

    def relay(self):
        proxy = self.server.state
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.seen.append((self.command, self.path, self.headers.get("Idempotency-Key")))
        fault = proxy.faults.pop(0) if proxy.faults else proxy.always
        with closing(HTTPConnection(proxy.upstream, timeout=proxy.timeout)) as upstream:
            upstream.request(self.command, self.path, body, dict(self.headers))
            try:
                response = upstream.getresponse()
            except TimeoutError:
                proxy.timeouts += 1
                return self.send_error(504)
            answer = response.read()
        if isinstance(fault, int):
            return self.send_error(fault)
        if fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return self.connection.close()
        if fault == "silence":
            return self.rfile.read(1)
        self.send_response(response.status)
        self.send_header("Content-Type", response.headers["Content-Type"])
        if fault != "cut unmarked":
            self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(answer[:20] if fault else answer)
        return None

    do_GET = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy(server):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        listener.state = state = SimpleNamespace(
            url=f"http://127.0.0.1:{listener.server_port}",
            upstream=urlsplit(server.url).netloc,
            faults=[],
            always=None,
            timeout=60,
            timeouts=0,
            seen=[],
        )
        threading.Thread(target=listener.serve_forever, args=[0.01]).start()
        yield state
        listener.shutdown()


def test_a_folder_is_sorted_into_a_folder(client, source, out):
    job = client.submit(source, out, by={"price": "desc"}, limit=np.int64(3), compression="zstd")
    report = job.wait()
    assert prices(out) == [9, 5, 3]
    assert isinstance(job, ogive.Job)
    assert (report["id"], report["state"]) == (job.id, "done")
    assert (report["files_in"], report["files_out"]) == (2, 1)
    size = sum(file.stat().st_size for file in source.iterdir())
    assert report["progress"] == {"bytes_read": size, "bytes_total": size, "rows_written": 3}
    assert set(report) <= set(ogive.Report.__annotations__)
    assert job.wait() == job.cancel() == report


@pytest.mark.parametrize(
    "name",
    [
        lambda folder: f"{folder}/*.parquet",
        lambda folder: [folder / "a.parquet", f"{folder}/b.parquet"],
        lambda folder: folder.glob("*"),
        lambda folder: set(folder.iterdir()),
    ],
    ids=["pattern", "list", "generator", "set"],
)
def test_ways_to_name_the_source(client, source, out, name):
    client.submit(name(source), out, "price").wait()
    assert prices(out) == [2, 3, 5, 9]


def test_a_path_object_is_a_file_or_a_folder_only_where_that_is_clear(client, source, tmp_path):
    client.submit(source, tmp_path / "one.parquet", "price").wait()
    assert pq.ParquetFile(tmp_path / "one.parquet").metadata.num_rows == 4
    client.submit(source, tmp_path / "cut.parquet", "price", file_size="1MiB").wait()
    assert (tmp_path / "cut.parquet/_SUCCESS").exists()
    client.submit(source, tmp_path / "cities", "price", partition_by=("city",)).wait()
    assert prices(tmp_path / "cities/city=Oslo") == [3, 9]

    with pytest.raises(ogive.RequestError, match=r"'.*/v1\.2/' for a folder"):
        client.submit(source, tmp_path / "v1.2", "price")
    client.submit(source, f"{tmp_path}/v1.2", "price", to="feather").wait()
    assert pa.ipc.open_file(tmp_path / "v1.2").read_all()["price"].to_pylist() == [2, 3, 5, 9]


def test_places_in_s3_are_named_by_their_urls(client, out):
    class CloudPath:
        def __str__(self):
            return "s3://closed/raw"

        def __fspath__(self):
            raise AssertionError("this would download it")

    with pytest.raises(ogive.RequestError, match="s3://closed/raw") as caught:
        client.submit(CloudPath(), out, "price")
    assert caught.value.code == "forbidden_path"
    with pytest.raises(ogive.RequestError, match="slash of 's3://closed/raw'"):
        client.submit(Path("s3://closed/raw"), out, "price")


@pytest.mark.parametrize("data", [b"/in", TABLE, None])
def test_data_is_no_source(client, out, data):
    with pytest.raises(TypeError, match="use sort or sort_file"):
        client.submit(data, out)


@pytest.mark.parametrize(
    "arguments",
    [
        {"source": "relative"},
        {"source": []},
        {"filesize": 1},
        {"partition_by": {"city", "price"}},
        {"idempotency_key": "two\nlines"},
        {"idempotency_key": ""},
    ],
)
def test_refusals_come_from_submit(client, source, out, arguments):
    with pytest.raises(ogive.RequestError) as caught:
        client.submit(**{"source": source, "destination": out, "by": "price"} | arguments)
    assert caught.value.code == "invalid_option"


def test_a_taken_destination_needs_overwrite(client, source, out):
    client.submit(source, out, "price").wait()
    with pytest.raises(ogive.RequestError) as caught:
        client.submit(source, out, "price:desc")
    assert (caught.value.status, caught.value.code) == (409, "destination_exists")
    client.submit(source, out, "price:desc", overwrite=True).wait()
    assert prices(out) == [9, 5, 3, 2]


def test_wait_raises_the_jobs_error_each_time(client, source, out):
    job = client.submit(source, out, "absent")
    for _ in range(2):
        with pytest.raises(ogive.RequestError, match="absent") as caught:
            job.wait()
        assert (caught.value.status, caught.value.code) == (400, "invalid_option")
    assert not Path(out).exists()


def test_warnings_are_logged_once(client, tmp_path, out, caplog):
    (tmp_path / "in.csv").write_text("a,b\n2,x\n1,y,more\n3,z\n")
    job = client.submit(tmp_path / "in.csv", out, "a")
    job.wait()
    codes = [warning["code"] for warning in job.wait()["warnings"]]
    assert "ragged_rows" in codes
    assert [message.partition(":")[0] for message in caplog.messages] == codes


def test_a_key_gives_the_same_job(client, source, out):
    first, second = (client.submit(source, out, "price", idempotency_key=out) for _ in range(2))
    assert first.id == second.id
    with pytest.raises(ogive.RequestError) as caught:
        client.submit(source, out, "city", idempotency_key=out)
    assert caught.value.code == "key_reused"


def test_union_by_name(client, source, out, tmp_path):
    pq.write_table(pa.table({"price": [4.5]}), source / "c.parquet")
    with pytest.raises(ogive.RequestError):
        client.submit(source, out, "price").wait()
    client.submit(source, out, "price", union_by_name=True).wait()
    client.sort_file(source, tmp_path / "one.parquet", "price", union_by_name=True)
    expected = {"city": ["Lima", "Oslo", None, "Bern", "Oslo"], "price": [2, 3, 4.5, 5, 9]}
    assert pq.read_table(out).to_pydict() == expected
    assert pq.read_table(tmp_path / "one.parquet").to_pydict() == expected


def test_the_job_outlives_a_wait_that_times_out(server, client, source, out):
    with busy(server):
        job = client.submit(source, out, "price")
        for timeout in [0, 0.3]:
            start = time.monotonic()
            with pytest.raises(TimeoutError, match=job.id):
                job.wait(timeout)
            assert time.monotonic() - start >= timeout
    assert job.wait()["state"] == "done"
    assert prices(out) == [2, 3, 5, 9]


def test_a_cancel_ends_the_wait_of_another_thread(server, client, source, out):
    with busy(server), ThreadPoolExecutor() as pool:
        job = client.submit(source, out, "price")
        waiting = pool.submit(job.wait)
        assert job.cancel()["state"] == "cancelled"
        with pytest.raises(ogive.ServerError) as caught:
            waiting.result()
    assert caught.value.code == "cancelled"
    assert not Path(out).exists()


@pytest.mark.parametrize("fault", ["reset", "cut", "cut unmarked", "silence", 502, 503, 504])
def test_lost_answers_give_one_job(proxy, source, out, fault):
    client = ogive.Client(proxy.url, retries=0, timeout=1 if fault == "silence" else None)
    proxy.faults = [fault, None] * 3
    job = client.submit(source, out, "price")
    assert job.wait()["rows"] == 4
    keys = [key for method, _, key in proxy.seen if method == "POST"]
    assert len(keys) >= 2
    assert len(set(keys)) == 1
    proxy.faults = [None, fault]
    assert client.submit(source, out, "price", idempotency_key=keys[0]).cancel()["id"] == job.id
    assert proxy.faults == []


def test_wait_asks_for_less_than_a_proxy_allows(server, proxy, source, out):
    with ThreadPoolExecutor() as pool:
        with busy(server):
            job = ogive.Client(proxy.url).submit(source, out, "price")
            proxy.timeout = 0.5
            waiting = pool.submit(job.wait)
            until(lambda: len(proxy.seen) >= 5 or waiting.done())
        assert waiting.result()["state"] == "done"
    holds = [float(path.partition("wait=")[2]) for _, path, _ in proxy.seen[1:]]
    assert proxy.timeouts >= 1
    assert holds[0] > proxy.timeout > holds[-1]


def test_patience_has_an_end_after_which_the_job_is_still_there(proxy, source, out, monkeypatch):
    monkeypatch.setattr("ogive._jobs._PATIENCE_SECONDS", 0.6)
    job = ogive.Client(proxy.url).submit(source, out, "price")
    proxy.always = "reset"
    with pytest.raises(ogive.TransportError):
        job.wait()
    proxy.always = "silence"
    with pytest.raises(TimeoutError) as caught:
        job.wait(0)
    assert isinstance(caught.value.__cause__, ogive.TransportError)
    proxy.always = None
    assert job.wait()["state"] == "done"


def test_a_proxys_refusal_is_final(proxy, source, out):
    proxy.always = 403
    with pytest.raises(ogive.RequestError, match="403"):
        ogive.Client(proxy.url).submit(source, out, "price")
    assert len(proxy.seen) == 1


def test_a_server_that_is_down_restarted_or_full(launch, root, source, out, monkeypatch):
    server = launch(read=root, write=root, token="sesame", max_queue=0)
    client = ogive.Client(server.url, "sesame", retries=2)
    with pytest.raises(ogive.AuthenticationError):
        ogive.Client(server.url, "barley").submit(source, out, "price")
    job = client.submit(source, out, "price")
    server.kill()

    pauses = []
    clock = SimpleNamespace(sleep=pauses.append, monotonic=time.monotonic)
    with monkeypatch.context() as patch:
        patch.setattr("ogive._jobs.time", clock)
        with pytest.raises(ogive.TransportError, match="Cannot reach"):
            client.submit(source, out, "price")
    assert len(pauses) == 2

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(job.wait)
        server.start()
        with pytest.raises(ogive.RequestError) as caught:
            waiting.result()
    assert caught.value.code == "job_not_found"

    with busy(server, "sesame"), monkeypatch.context() as patch:
        patch.setattr("ogive._jobs.time", clock)
        with pytest.raises(ogive.UnavailableError) as caught:
            client.submit(source, out, "price", overwrite=True)
    assert caught.value.code == "queue_full"
    assert len(pauses) == 4
