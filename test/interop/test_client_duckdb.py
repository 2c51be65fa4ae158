"""DuckDB relations whose order or values differ from those of their Arrow export."""

import duckdb
import pyarrow as pa
import pytest

import ogive


@pytest.fixture
def client(server):
    return ogive.Client(server.url)


@pytest.fixture
def database():
    with duckdb.connect() as connection:
        yield connection


@pytest.mark.parametrize("lossless", [False, True])
def test_hugeint(client, database, lossless):
    database.execute(f"SET arrow_lossless_conversion = {lossless}")
    result = client.sort(database.sql("SELECT unnest([1, -1, 256, 2])::HUGEINT AS n")).read_all()
    assert database.from_arrow(result).fetchall() == [(-1,), (1,), (2,), (256,)]


def test_an_enum_beside_awkward_names(client, database):
    relation = database.sql(
        """SELECT m::ENUM('sad', 'glad') AS "a "",b", m AS key_0, 1 AS twice, 2 AS twice
        FROM unnest(['glad', 'sad']) t(m)"""
    )
    result = client.sort(relation, 'a ",b').read_all()
    assert result.schema == pa.table(relation).schema
    assert result["key_0"].to_pylist() == ["sad", "glad"]


@pytest.mark.parametrize("key", ["name", "mood", "span", "price"])
@pytest.mark.parametrize("how", ["inner", "left", "right", "outer"])
def test_a_join_on_a_shared_column(client, database, how, key):
    left = database.sql("SELECT unnest([1, 2, 3, 4]) AS id").set_alias("l")
    right = database.sql(
        """SELECT id, name COLLATE nocase AS name, mood::ENUM('z', 'y', 'x', 'w') AS mood,
            to_days(10 - id) AS span, price
        FROM (VALUES (1, 'b', 'x', 30), (2, 'C', 'z', 10), (3, 'a', 'y', 40), (5, 'D', 'w', 20))
            t(id, name, mood, price)"""
    ).set_alias("r")
    joined = left.join(right, "id", how)
    expected = pa.table(joined.order(f"{key} ASC NULLS LAST"))
    assert client.sort(joined, key).read_all().to_pylist() == expected.to_pylist()


@pytest.mark.parametrize("default_order", ["ASC", "DESC"])
def test_the_default_collation(client, database, default_order):
    database.execute(f"SET default_collation = 'nocase'; SET default_order = '{default_order}'")
    result = client.sort(database.sql("SELECT unnest(['b', 'B', 'a', 'A']) AS s"), distinct=True)
    assert result.read_all()["s"].to_pylist() == ["a", "b"]


def test_ranking_keeps_ties_in_the_order_of_the_relation(client, database):
    relation = database.sql("SELECT to_days(i % 3) AS span, i FROM range(300000) t(i) ORDER BY -i")
    expected = sorted(range(299_999, -1, -1), key=lambda i: i % 3)
    assert client.sort(relation, "span").read_all()["i"].to_pylist() == expected


@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize(
    "value",
    [
        "['z', 'y', 'x'][i % 4]::ENUM('z', 'y', 'x')",
        "['b', 'C', 'a', 'B'][i % 5] COLLATE nocase",
        "[256, 1, 2][i % 4]::UHUGEINT",
        "[256, -1, 2][i % 4]::HUGEINT",
        "[to_months(1), to_days(31), to_hours(720), to_days(-1)][i % 5]",
        "[256, -1, 2][i % 4]::BIGNUM",
    ],
)
def test_nested_keys_sort_as_in_order_by(client, database, value, lossless):
    database.execute(f"SET arrow_lossless_conversion = {lossless}")
    relation = database.sql(
        f"SELECT i, v, [v] AS items, if(i = 3, NULL, {{'a': [v], 'b': v}}) AS s "
        f"FROM (SELECT i, {value} AS v FROM range(12) t(i))"
    )
    for key in ("v", "items", "s", "s.b"):
        expected = pa.table(relation.order(f"{key} DESC NULLS LAST, i"))["i"]
        assert client.sort(relation, f"{key}:desc").read_all()["i"].equals(expected), key


def test_indices_of_values_that_the_export_would_change(client, database):
    relation = database.sql(
        f"SELECT [unnest(['{2**127}', '1'])::UHUGEINT] AS n, to_hours(unnest([2562048, 1])) AS span"
    )
    for key in relation.columns:
        assert client.sort(relation, key, output="indices").read_all()[0].to_pylist() == [1, 0]


def test_a_locale_leaves_enums_and_uuids_in_their_order(client, database):
    relation = database.sql(
        """SELECT unnest(['a', 'z'])::ENUM('z', 'a') AS mood,
            unnest([repeat('b', 32), repeat('a', 32)])::UUID AS id"""
    )
    for key in relation.columns:  # In Danish, "aa" follows "z".
        result = client.sort(relation, key, locale="da", output="indices")
        assert result.read_all()[0].to_pylist() == [1, 0]


@pytest.mark.parametrize(
    ("value", "options"),
    [
        ("{'a': 'x'::ENUM('x'), 'b': 'y'}", {"locale": "sv"}),
        ("{'a': 1::BIGNUM, 'b': 'y'}", {"by": "mine:nocase"}),
    ],
)
def test_strings_inside_a_ranked_key_cannot_be_collated(client, database, value, options):
    with pytest.raises(ogive.RequestError, match=r"'mine'.*DuckDB must rank it"):
        client.sort(database.sql(f"SELECT {value} AS mine"), **options)


def test_a_source_that_can_be_read_once(client, database):
    relation = database.from_arrow(pa.table({"s": ["b", "a"]}).to_reader())
    assert client.sort(relation).read_all()["s"].to_pylist() == ["a", "b"]


@pytest.mark.parametrize(
    "value",
    [
        f"{2**127}::UHUGEINT",
        "'10:00:00+02'::TIMETZ",
        "to_hours(2562048)",
        f"[[NULL, {2**127}::UHUGEINT]]",
        "{'a': 1, 'b': ['10:00:00+02'::TIMETZ]}",
        "(1, to_hours(-2562048))",
        "MAP {'10:00:00+02'::TIMETZ: 1}",
        "union_value(t := '10:00:00+02'::TIMETZ)",
        "get_type(1)",
    ],
)
def test_a_value_that_the_export_would_change_is_refused_by_name(client, database, value):
    with pytest.raises(ogive.RequestError, match="'mine'"):
        client.sort(database.sql(f"SELECT 1 AS key, {value} AS mine"), "key")


@pytest.mark.parametrize(
    "value", ["[MAP {1: 2}]", "union_value(a := 1)", "1::VARIANT", "get_type(1)"]
)
def test_a_key_without_an_order_is_refused_by_name(client, database, value):
    with pytest.raises(ogive.RequestError, match=r"""['"]mine['"]""") as caught:
        client.sort(database.sql(f"SELECT {value} AS mine"))
    assert caught.value.code == "unsortable_column"
