"""A result says what its columns mean, in Parquet as its specification asks, and in Arrow."""

import json
import struct

import duckdb
import fastparquet
import pandas as pd
import pyarrow as pa
import pytest
from parquet_oracle import TO_PARQUET, groups_of, hint_of, opened, read
from servers import STREAM, from_ipc, to_ipc
from thrift_oracle import footer_of

CONVERTED = [
    *((pa.string(), 0), (pa.decimal128(20, 3), 5), (pa.date32(), 6), (pa.date64(), 6)),
    *((pa.time32("s"), 7), (pa.time64("us"), 8), (pa.time64("ns"), None)),
    *((pa.timestamp("s"), 9), (pa.timestamp("us", "UTC"), 10), (pa.timestamp("us"), 10)),
    *((pa.uint8(), 11), (pa.uint64(), 14), (pa.int16(), 16), (pa.json_(), 19)),
]


def duckdb_file(folder, query, options=""):
    settings = f"GEOPARQUET_VERSION NONE, CODEC uncompressed{options}"
    duckdb.sql(f"COPY ({query}) TO '{folder}/given.parquet' ({settings})")
    return (folder / "given.parquet").read_bytes()


def test_each_logical_type_has_its_converted_type(server):
    table = pa.table({f"c{at}": pa.nulls(1, kind) for at, (kind, _) in enumerate(CONVERTED)})
    elements = footer_of(server.sort(to_ipc(table), TO_PARQUET, by="c0").content)[2][1:]
    assert [element.get(6) for element in elements] == [number for _, number in CONVERTED]
    assert all(10 in element for element in elements)
    assert (elements[1][7], elements[1][8]) == (3, 20)


def test_lists_and_maps_have_the_specified_names(server):
    pairs = pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8()))
    body = to_ipc(pa.table({"l": [[1]], "m": pairs}))
    content = server.sort(body, TO_PARQUET, by="l").content
    paths = [leaf.path for leaf in opened(content).schema]
    assert paths == ["l.list.element", "m.key_value.key", "m.key_value.value"]
    assert [element.get(6) for element in footer_of(content)[2] if 10 in element][:2] == [3, 1]


def test_meanings_become_extension_types_and_come_back(server, tmp_path):
    query = """SELECT 1 AS k, INTERVAL 14 MONTH AS span, {'n': 1}::VARIANT AS anything,
        'POINT (1 2)'::GEOMETRY AS place"""
    body = duckdb_file(tmp_path, query)
    response = server.sort(body, {"Accept": STREAM}, by="k")
    schema = from_ipc(response).schema

    def extension(field):
        return (
            getattr(field.type, "extension_name", None)
            or field.metadata[b"ARROW:extension:name"].decode()
        )

    assert [*map(extension, list(schema)[1:])] == [
        "arrow.opaque",
        "arrow.parquet.variant",
        "geoarrow.wkb",
    ]
    assert (schema.field("span").type.vendor_name, schema.field("span").type.type_name) == (
        "Parquet",
        "INTERVAL",
    )
    assert json.loads(schema.field("place").metadata[b"ARROW:extension:metadata"]) == {
        "crs": "OGC:CRS84"
    }
    (tmp_path / "back.parquet").write_bytes(
        server.sort(response.content, TO_PARQUET, by="k").content
    )
    given, back = (
        duckdb.sql(f"SELECT span, anything FROM '{tmp_path}/{name}.parquet'")
        for name in ("given", "back")
    )
    assert (back.types, back.fetchall()) == (given.types, given.fetchall())


def test_each_row_group_has_the_box_and_the_types_of_its_geometries(server, tmp_path):
    shapes = [
        "POINT (1 2)",
        "MULTIPOLYGON (((0 0, 9 -4, 3 3, 0 0)))",
        "LINESTRING Z (5 6 7, 8 9 -1)",
        "POINT EMPTY",
        "GEOMETRYCOLLECTION M (POINT M (2 3 4))",
    ]
    rows = ", ".join(f"({-at}, '{shape}'::GEOMETRY)" for at, shape in enumerate(shapes))
    body = duckdb_file(tmp_path, f"FROM (VALUES {rows}) AS t(k, place)")
    content = server.sort(body, by="k", order="desc", row_group_rows=2).content
    found = [group.column(1).geo_statistics for group in groups_of(content)]
    assert [(it.xmin, it.xmax, it.ymin, it.ymax, it.zmin, it.mmax) for it in found] == [
        (0, 9, -4, 3, None, None),
        (5, 8, 6, 9, -1, None),
        (2, 2, 3, 3, None, 4),
    ]
    assert [it.geospatial_types for it in found[:2]] == [[1, 6], [1, 1002]]
    broken = body.replace(struct.pack("<BI", 1, 6), struct.pack("<BI", 1, 99))
    assert broken != body
    assert not groups_of(server.sort(broken, by="k").content)[0].column(1).is_geo_stats_set


@pytest.mark.parametrize("rows", [3, 20_000])
def test_integers_that_a_hint_calls_seconds_keep_their_values(server, tmp_path, rows):
    hint = f", KV_METADATA {{'ARROW:schema': '{hint_of('v', pa.timestamp('s'))}'}}"
    body = duckdb_file(
        tmp_path, f"SELECT (3 - i % 3)::BIGINT AS v FROM range({rows}) AS t(i)", hint
    )
    assert read(server.sort(body).content) == read(body).sort_by("v")


def test_fastparquets_own_annotations(server, tmp_path):
    frame = pd.DataFrame({"fixed": ["bb", "aa"], "doc": [{"a": 1}, {"b": 2}]}, dtype=object)
    fastparquet.write(str(tmp_path / "given"), frame, fixed_text={"fixed": 2})
    body = (tmp_path / "given").read_bytes()
    assert read(server.sort(body, by="fixed").content)["fixed"].to_pylist() == [b"aa", b"bb"]
    assert from_ipc(server.sort(body, {"Accept": STREAM}, by="fixed"))["doc"].type == pa.string()
