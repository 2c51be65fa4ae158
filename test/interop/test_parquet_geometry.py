"""GeoParquet and GeoArrow: a geometry is no key, and the metadata holds for every row."""

import base64
import json

import pyarrow as pa
import pytest
from parquet_oracle import TO_PARQUET, assert_refused, form, opened, read, to_parquet
from servers import FILE, STREAM, from_ipc, to_ipc

POINTS = pa.array([{"x": 2.0, "y": 0.0}, {"x": 1.0, "y": 0.0}])
COVERING = {"bbox": {"xmin": ["box", "xmin"]}}
PLAIN = pa.table({"k": [2, 1], "g": [b"a", b"b"]})

each_format = pytest.mark.parametrize("write", [to_parquet, to_ipc])


def geo_of(**columns):
    described = {name: {"encoding": "WKB", **column} for name, column in columns.items()}
    return {"version": "1.1.0", "primary_column": next(iter(columns)), "columns": described}


def described(table=PLAIN, **columns):
    return table.replace_schema_metadata({"geo": json.dumps(geo_of(**columns))})


def crs(authority, code, **rest):
    return {"crs": {"id": {"authority": authority, "code": code}, **rest}}


def joined_geo(server, *contents):
    """The result's, which must be the same in Arrow, in Parquet and in Parquet's Arrow schema."""
    stored = opened(server.sort(None, TO_PARQUET, files=form(*contents), by="k").content)
    stored = stored.metadata.metadata
    hint = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored[b"ARROW:schema"])))
    arrow = from_ipc(server.sort(None, {"Accept": STREAM}, files=form(*contents), by="k")).schema
    (text,) = {(own or {}).get(b"geo") for own in (stored, hint.metadata, arrow.metadata)}
    return text and json.loads(text)


@each_format
def test_a_geometry_is_no_key(server, write):
    table = described(g={"bbox": [float("nan")] * 4})
    for response in (
        server.post(write(table), by="g"),
        server.post(write(table), by="k,g:desc", output="indices"),
        server.post(write(table), by="k", per="g", limit=1),
        server.post(write(table.select(["g"]))),
        server.post(files=form(write(PLAIN), write(table)), by="g"),
    ):
        assert_refused(response, 400, "unsortable_column", '"g"', "geometry")


@each_format
def test_a_coordinate_is_a_key(server, write):
    body = write(described(pa.table({"g": POINTS}), g={"encoding": "point"}))
    assert_refused(server.post(body, by="g"), 400, "unsortable_column")
    assert read(server.sort(body, TO_PARQUET, by="g.x").content)["g"].to_pylist()[0]["x"] == 1


@each_format
@pytest.mark.parametrize(
    ("name", "values"),
    [("geoarrow.wkb", PLAIN["g"]), ("ogc.wkb", PLAIN["g"]), ("geoarrow.point", POINTS)],
)
def test_a_geoarrow_type_is_carried_but_is_no_key(server, write, name, values):
    field = pa.field("g", values.type, metadata={"ARROW:extension:name": name})
    body = write(pa.table([PLAIN["k"], values], pa.schema([("k", pa.int64()), field])))
    assert_refused(server.post(body, by="g"), 400, "unsortable_column", name)
    for by in ["k", "g.x"] if values is POINTS else ["k"]:
        result = from_ipc(server.sort(body, {"Accept": STREAM}, by=by))
        assert result["g"].to_pylist() == values.to_pylist()[::-1]


@each_format
@pytest.mark.parametrize(
    ("first", "other", "both"),
    [
        ({"bbox": [0, 2, 1, 3]}, {"bbox": [5, -5, 6, 1]}, {"bbox": [0, -5, 6, 3]}),
        ({"bbox": [0, 0, 4, 1, 1, 5]}, {"bbox": [2, 2, 2, 3, 3, 3]}, {"bbox": [0, 0, 2, 3, 3, 5]}),
        ({"bbox": [0, 0, 1, 1]}, {}, {}),
        ({}, {"bbox": [0, 0, 1, 1]}, {}),
        ({"bbox": [0, 0, 1, 1]}, {"bbox": [170, 0, -170, 1]}, {}),
        ({"bbox": [0, 0, 1, 1]}, {"bbox": [0, 0, 0, 1, 1, 1]}, {}),
        ({"bbox": [float("nan")] * 4}, {"bbox": [0, 0, 1, 1]}, {}),
        ({"orientation": "counterclockwise"}, {}, {}),
        ({"covering": COVERING}, {}, {}),
        ({"covering": COVERING}, {"covering": COVERING, "other": 1}, {"covering": COVERING}),
        ({"geometry_types": ["A"]}, {"geometry_types": ["B", "A"]}, {"geometry_types": ["A", "B"]}),
        ({"geometry_types": ["Point"]}, {"geometry_types": []}, {"geometry_types": []}),
        ({"geometry_type": "Point"}, {"geometry_type": "Polygon"}, {"geometry_type": "Unknown"}),
        ({"edges": "planar"}, {}, {"edges": "planar"}),
        ({}, crs("OGC", "CRS84"), {}),
        (crs("EPSG", 3857), crs("EPSG", 3857, name="Mercator"), crs("EPSG", 3857)),
    ],
)
def test_several_files_keep_what_holds_for_all(server, write, first, other, both):
    files = [write(described(g=column)) for column in (first, other, first)]
    assert joined_geo(server, *files) == geo_of(g=both)


@each_format
def test_a_column_that_one_file_does_not_describe_is_not_described(server, write):
    assert joined_geo(server, write(described(g={})), write(PLAIN)) is None
    assert joined_geo(server, write(PLAIN), write(described(g={}))) is None
    two = PLAIN.append_column("h", PLAIN["g"])
    files = write(described(two, g={}, h={})), write(described(two, h={}))
    assert joined_geo(server, *files) == geo_of(h={})


@each_format
@pytest.mark.parametrize(
    "odd",
    [
        crs("EPSG", 3857),
        {"crs": None},
        {"edges": "spherical"},
        {"epoch": 2021},
        {"encoding": "WKT"},
    ],
)
def test_files_that_contradict_each_other_are_refused(server, write, odd):
    pair = [write(described(g={})), write(described(g=odd))]
    for contents in (pair, pair[::-1], [write(PLAIN), *pair]):
        response = server.post(files=form(*contents), by="k")
        assert_refused(response, 400, "invalid_option", '"g"', *odd)


def test_the_bounds_in_an_arrow_footer_are_widened(server):
    def file_of(bbox):
        sink = pa.BufferOutputStream()
        metadata = {"gdal:geo": json.dumps(geo_of(g={"bbox": bbox}))}
        with pa.ipc.new_file(sink, PLAIN.schema, metadata=metadata) as writer:
            writer.write(PLAIN)
        return sink.getvalue().to_pybytes()

    files = form(file_of([0, 0, 1, 1]), file_of([2, 2, 3, 3]))
    result = pa.ipc.open_file(server.sort(None, {"Accept": FILE}, files=files, by="k").content)
    assert json.loads(result.metadata[b"gdal:geo"]) == geo_of(g={"bbox": [0, 0, 3, 3]})
