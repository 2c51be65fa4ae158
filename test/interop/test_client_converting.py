"""The options that convert, as the Python client passes them on."""

from decimal import Decimal

import numpy as np
import pyarrow.parquet as pq
import pytest

import ogive


@pytest.fixture(scope="module")
def client(launch_shared, tmp_path_factory):
    root = tmp_path_factory.getbasetemp()
    return ogive.Client(launch_shared(read=root, write=root).url)


@pytest.fixture(params=["sort_file", "submit"])
def convert(request, client, tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("zip,price,note\n3,1.5,=1+1\n20,2,b\n")

    def run(name, **options):
        result = getattr(client, request.param)(source, str(tmp_path / name), "zip", **options)
        if isinstance(result, ogive.Job):
            result.wait()
        return tmp_path / name

    return run


@pytest.mark.parametrize(
    "schema",
    [
        {"zip": "string", "price": "decimal(5,2)"},
        ["zip:string", "price:decimal(5,2)"],
        "zip:string,price:decimal(5,2)",
    ],
)
def test_schema_fixes_types(convert, schema):
    assert pq.read_table(convert("out.parquet", schema=schema)).to_pydict() == {
        "zip": ["20", "3"],
        "price": [Decimal("2.00"), Decimal("1.50")],
        "note": ["b", "=1+1"],
    }


def test_formulas_are_escaped(convert):
    assert "\t'=1+1\n" in convert("out", to="tsv", formulas="escape").read_text()


def test_data_in_memory_is_not_converted(client):
    with pytest.raises(ogive.RequestError, match="sort_file"):
        client.sort(np.arange(3), to="csv")
