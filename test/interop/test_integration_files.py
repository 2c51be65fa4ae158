"""Apache Arrow's integration files, from the folder that OGIVE_ARROW_INTEGRATION names."""

import os
import struct
from operator import mul
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from oracle import assert_rows, check_sort
from order_oracle import check_order
from servers import from_ipc, to_ipc
from tables import has_order

FOLDER = os.environ.get("OGIVE_ARROW_INTEGRATION")
FILES = (
    sorted(path for end in ("stream", "arrow_file") for path in Path(FOLDER).rglob(f"*.{end}"))
    if FOLDER
    else []
)
BIG_ENDIAN = [path for path in FILES if "bigendian" in path.parent.name]
READABLE = [path for path in FILES if path not in BIG_ENDIAN]
DAY = 86_400 * 10**9
INTERVALS = {
    "day_time_interval": ("<ii", [DAY, 10**6]),
    "month_day_nano_interval": ("<iiq", [30 * DAY, DAY, 1]),
}

pytestmark = pytest.mark.skipif(not FOLDER, reason="OGIVE_ARROW_INTEGRATION is not set")


def each(paths):
    names = [f"{path.parent.name}/{path.name}" for path in paths]
    return pytest.mark.parametrize("path", paths, ids=names)


def read(path):
    opener = pa.ipc.open_stream if path.suffix == ".stream" else pa.ipc.open_file
    return opener(path.read_bytes()).read_all()


def is_nested(kind):
    return pa.types.is_nested(kind.value_type if pa.types.is_dictionary(kind) else kind)


def interval_order(table, place):
    """pyarrow has no arrays of some intervals, so their bytes are read under another type."""
    kind = table.schema.field(place).type
    layout, scales = INTERVALS[str(kind)]
    schema = pa.schema({"bytes": pa.binary(kind.byte_width)})
    batches = (batch.serialize() for batch in table.select([place]).to_batches())
    values = [
        v for batch in batches for v in pa.ipc.read_record_batch(batch, schema)[0].to_pylist()
    ]
    lengths = [v and sum(map(mul, struct.unpack(layout, v), scales)) for v in values]
    return sorted(range(len(values)), key=lambda row: (values[row] is None, lengths[row] or 0))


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
        order = ["asc", "desc"][place % 2]
        if table.column_names.count(field.name) > 1:
            assert server.post(body, by=field.name).status_code == 400
        elif not has_order(field.type):
            assert server.post(body, by=field.name).json()["code"] == "unsortable_column"
        elif str(field.type) in INTERVALS:
            result = from_ipc(server.sort(body, by=field.name, output="indices"))
            assert result["index"].to_pylist() == interval_order(table, place)
        elif is_nested(field.type) and table.num_rows:
            check_order([server], table, body=body, by=[field.name], order=order)
        elif not is_nested(field.type):
            check_sort(server, table, [field.name], body=body, order=order)


@each(BIG_ENDIAN)
def test_big_endian_is_refused(server, path):
    response = server.post(path.read_bytes(), by="int32_nullable")
    assert response.status_code == 415
    assert "big-endian" in response.json()["detail"].lower()
