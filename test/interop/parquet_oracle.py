"""Parquet through a server, held to what pyarrow reads from the same bytes."""

import base64
import io

import pyarrow as pa
import pyarrow.parquet as pq
from oracle import assert_rows, expected_order

PARQUET = "application/vnd.apache.parquet"
TO_PARQUET = {"Accept": PARQUET}


def to_parquet(table, **options):
    sink = io.BytesIO()
    pq.write_table(table, sink, **options)
    return sink.getvalue()


def hint_of(name, kind):
    return base64.b64encode(pa.schema([(name, kind)]).serialize()).decode()


def hinted(table, kind):
    """The lone column as it is, with a hint that gives it another type."""
    sink = io.BytesIO()
    with pq.ParquetWriter(sink, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"ARROW:schema": hint_of(table.column_names[0], kind)})
    return sink.getvalue()


def opened(content):
    return pq.ParquetFile(pa.BufferReader(content))


def read(content):
    """Group by group, since pyarrow cannot join nested dictionaries."""
    file = opened(content)
    groups = [file.read_row_group(at) for at in range(file.num_row_groups)]
    return pa.concat_tables(groups) if groups else file.read()


def groups_of(content):
    metadata = opened(content).metadata
    return [metadata.row_group(at) for at in range(metadata.num_row_groups)]


def form(*contents):
    return [(f"f{at}", ("data", content)) for at, content in enumerate(contents)]


def check_parquet(server, body, by, **options):
    """Returns the response, once its rows and both of its schemas are verified."""
    table = read(body)
    response = server.sort(body, by=by, **options)
    assert response.headers["Content-Type"] == PARQUET
    rows = expected_order(table, by, **options)
    assert_rows(read(response.content), table, rows, f"by={by} {options}")
    assert opened(response.content).schema.equals(opened(body).schema)
    return response


def assert_refused(response, status, code, *words):
    assert (response.status_code, response.json()["code"]) == (status, code), response.text
    assert all(word in response.json()["detail"] for word in words), response.text
