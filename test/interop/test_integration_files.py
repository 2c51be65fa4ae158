"""Apache Arrow's integration files, from the folder that OGIVE_ARROW_INTEGRATION names."""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from oracle import assert_rows, check_sort
from servers import from_ipc, to_ipc

FOLDER = os.environ.get("OGIVE_ARROW_INTEGRATION")
FILES = (
    sorted(path for end in ("stream", "arrow_file") for path in Path(FOLDER).rglob(f"*.{end}"))
    if FOLDER
    else []
)
BIG_ENDIAN = [path for path in FILES if "bigendian" in path.parent.name]
READABLE = [path for path in FILES if path not in BIG_ENDIAN]

pytestmark = pytest.mark.skipif(not FOLDER, reason="OGIVE_ARROW_INTEGRATION is not set")


def each(paths):
    names = [f"{path.parent.name}/{path.name}" for path in paths]
    return pytest.mark.parametrize("path", paths, ids=names)


def read(path):
    opener = pa.ipc.open_stream if path.suffix == ".stream" else pa.ipc.open_file
    return opener(path.read_bytes()).read_all()


def has_order(kind):
    if isinstance(kind, pa.BaseExtensionType):
        return has_order(kind.storage_type)
    if pa.types.is_dictionary(kind):
        return has_order(kind.value_type)
    days_and_time = str(kind) in ("day_time_interval", "month_day_nano_interval")
    return not pa.types.is_nested(kind) and not days_and_time


def test_the_folder_has_files():
    assert READABLE, f"no *.stream or *.arrow_file under {FOLDER}"


@each(READABLE)
def test_by_a_shuffled_key(server, path):
    table = read(path)
    key = np.random.default_rng(31).permutation(table.num_rows)
    table = table.append_column("shuffled", pa.array(key))
    body = to_ipc(table, file=path.suffix != ".stream")
    assert_rows(from_ipc(server.sort(body, by="shuffled")), table, np.argsort(key))


@each(READABLE)
def test_as_written_by_each_column(server, path):
    """The file's own bytes go up, since pyarrow would rewrite what makes some of them special."""
    table, body = read(path), path.read_bytes()
    for place, field in enumerate(table.schema):
        if table.column_names.count(field.name) > 1:
            assert server.post(body, by=field.name).status_code == 400
        elif has_order(field.type):
            order = ["asc", "desc"][place % 2]
            check_sort(server, table, [field.name], body=body, order=order)
        else:
            assert server.post(body, by=field.name).json()["code"] == "unsortable_column"


@each(BIG_ENDIAN)
def test_big_endian_is_refused(server, path):
    response = server.post(path.read_bytes(), by="int32_nullable")
    assert response.status_code == 415
    assert "big-endian" in response.json()["detail"].lower()
