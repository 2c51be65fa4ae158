"""Schemathesis generates requests from openapi.yaml, and holds a live server to it."""

import os
import subprocess
import sys
from pathlib import Path

from servers import ROOT

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
]


def test_no_5xx_and_no_response_outside_the_spec(launch, tmp_path):
    # With no list of what jobs may read and write, no generated path is ever opened.
    server = launch(memory="256MiB")
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        ROOT / "openapi.yaml",
        f"--url={server.url}",
        f"--checks={','.join(CHECKS)}",
        "--seed=7420",
        "--max-examples=60",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--max-redirects=0",
        "--no-color",
    ]
    env = os.environ | {"no_proxy": "127.0.0.1"}
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert {"done", "failed"} <= {job["state"] for job in server.logged("job")}
    assert server.sort(b"[3,1,2]").json() == [1, 2, 3]
