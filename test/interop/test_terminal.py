"""What `ogive sort` shows on a real terminal: a job's progress, and a table of any values."""

import datetime as dt
import json
import os
import pty
import re
import subprocess
import termios
import threading
import time
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

MAIN = Path(__file__).parents[2] / "dist/cli/main.js"
MOMENT = "1969-12-31T23:59:58.123456789"

CELLS = [
    (pa.array([2**64 - 1], pa.uint64()), "18446744073709551615"),
    (pa.array([0.1], pa.float32()), "0.1"),
    (pa.array(np.array([-1.5], "f2")), "-1.5"),
    (pa.array([-0.0]), "-0"),
    (pa.array([Decimal("-0.05")], pa.decimal32(5, 2)), "-0.05"),
    (pa.array([Decimal("-12345.678")], pa.decimal64(12, 3)), "-12345.678"),
    (pa.array([Decimal("1" * 30 + ".5")], pa.decimal128(38, 1)), "1" * 30 + ".5"),
    (pa.array([Decimal("-" + "7" * 50)], pa.decimal256(60, 0)), "-" + "7" * 50),
    (pa.array(np.array([MOMENT], "M8[ns]")), MOMENT.replace("T", " ")),
    (pa.array([0], pa.timestamp("s", "Asia/Tokyo")), "1970-01-01 00:00:00Z"),
    (pa.array([dt.date(1, 2, 3)]), "0001-02-03"),
    (pa.array([dt.date(2024, 2, 29)], pa.date64()), "2024-02-29"),
    (pa.array([dt.time(7, 5, 1, 500)]), "07:05:01.000500"),
    (pa.array([dt.time(7, 5)], pa.time32("s")), "07:05:00"),
    (pa.array([-5], pa.duration("ms")), "-00:00:00.005"),
    (pa.array([172_800_000_000], pa.duration("us")), "2 days"),
    (pa.array([(1, -2, 3)], pa.month_day_nano_interval()), "1 months -2 days 00:00:00.000000003"),
    (pa.array([True]), "true"),
    (pa.nulls(1), "null"),
    (pa.array([b"\x00\xff"]), "0x00ff"),
    (pa.array(["longer than twelve"], pa.string_view()), "longer than twelve"),
    (pa.array([dt.date(2020, 1, 1)]).dictionary_encode(), "2020-01-01"),
    (pa.array([["a", None]], pa.large_list(pa.string())), '["a", null]'),
    (pa.array([[1, 2]], pa.list_(pa.int8(), 2)), "[1, 2]"),
    (pa.array([{"a": Decimal("1.5"), "b": [1]}]), "{a: 1.5, b: [1]}"),
    (pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int8())), '{"k": 1}'),
]


def run_on_terminal(*words):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (50, 2000))
    env = {name: value for name, value in os.environ.items() if not name.startswith("OGIVE_")}
    command = ["node", MAIN, "sort", *words]
    done = subprocess.run(command, stdout=theirs, stderr=theirs, env=env, timeout=30, check=False)
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as screen:
        try:
            while chunk := screen.read(65536):
                shown += chunk
        except OSError:
            pass
    return done.returncode, shown.decode()


def on_terminal(*words):
    code, shown = run_on_terminal("-q", *words)
    return code, [re.split(" {2,}", line.strip()) for line in shown.splitlines()]


def saved(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write(table)
    return path


def test_each_type_is_written_out_exactly(tmp_path):
    columns = {
        f"c{at}": pa.concat_arrays([values, pa.nulls(1, values.type)])
        for at, (values, _) in enumerate(CELLS)
    }
    path = saved(pa.table({"id": [2, 1], **columns}), tmp_path / "t.arrows")
    code, (_, _, nulls, values) = on_terminal(path, "--by", "id")
    assert code == 0
    assert nulls == ["1"] + ["null"] * len(CELLS)
    assert values == ["2"] + [text for _, text in CELLS]


@pytest.mark.parametrize("dtype", ["M8[ns]", ">M8[D]", "M8[M]", "M8[10s]", "f2", "u8"])
def test_npy_is_shown_as_numpy_shows_it(tmp_path, dtype):
    values = np.array([1000, 7] if dtype == "u8" else [1001, -7]).astype(dtype)
    np.save(tmp_path / "a.npy", values)
    _, (_, _, *rows) = on_terminal(tmp_path / "a.npy")
    assert rows == [
        [str(value).replace("T", " ").replace("1.001e+03", "1001").removesuffix(".0")]
        for value in np.sort(values)
    ]


def test_text_that_would_be_parquet_is_shown_as_a_table(tmp_path):
    (tmp_path / "t.csv").write_text("k,v\n2,a\n1,b\n")
    code, (names, _, *rows) = on_terminal(tmp_path / "t.csv", "--by", "k", "--to", "parquet")
    assert (code, names, rows) == (0, ["k", "v"], [["1", "b"], ["2", "a"]])


def test_a_type_that_cannot_be_shown_is_said_to_be(tmp_path):
    views = pa.array([[1]], pa.list_view(pa.int8()))
    code, [[message]] = on_terminal(
        saved(pa.table({"id": [1], "v": views}), tmp_path / "t"), "-b", "id"
    )
    assert code == 2
    assert "cannot be shown. Use -o" in message


def test_a_job_shows_a_bar_and_then_its_summary(tmp_path):
    (tmp_path / "in.csv").write_text("key\n2\n1\n")
    words = [tmp_path / "in.csv", "--by", "key", "--overwrite", "-o", f"{tmp_path}/out/"]
    code, shown = run_on_terminal(*words)
    assert code == 0
    assert re.search(r"Starting ░{30}.*\x1b\[2KSorted 2 rows .* wrote 1 file\r\n$", shown, re.S)
    assert run_on_terminal("-q", *words) == (0, "")


def test_the_bar_follows_a_remote_job():
    progress = {"bytes_read": 1024, "bytes_total": 2048, "rows_written": 1000}
    report = {"id": "job", "rows": 3000, "rows_out": 3000, "progress": progress, "warnings": []}
    report |= {"model": {"kind": "rmi", "reason": "fits"}, "spill": {"bytes": 0}}
    states = iter(["queued", "receiving", "sorting", "sending", "done"])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("content-length", 0)))
            # The bar is drawn at most ten times a second.
            time.sleep(0.25)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({**report, "state": next(states)}).encode())

        def do_POST(self):
            self.do_GET()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        code, shown = run_on_terminal("/in", "-o", "/out/", "--remote", "--url", url)
        server.shutdown()
    assert code == 0
    assert re.search("Reading  █{15}░{15} 1 KiB of 2 KiB", shown)
    assert re.search("Sorting  █{30} 3,000 rows", shown)
    assert re.search("Writing  █{10}░{20} 1,000 of 3,000 rows", shown)
