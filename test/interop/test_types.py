"""Every Arrow type as a key and as payload, under every option."""

import pyarrow as pa
import pytest
from oracle import check_sort
from servers import to_ipc
from tables import ALL_TYPES, KEY_TYPES, has_order, random_request, random_table

# Past the 100,000 keys from which the learned model is considered.
MANY_ROWS = 130_000


def rebatch(table, rows):
    return pa.Table.from_batches(table.to_batches(max_chunksize=rows))


@pytest.mark.parametrize("kind", KEY_TYPES, ids=str)
def test_one_key(server, kind):
    table = rebatch(random_table(1, [kind], 3000), 1100)
    check_sort(server, table, ["c0"])
    check_sort(server, table, ["c0:desc"], nans="with_nulls")
    check_sort(server, table, ["c0:desc:nulls_first"], distinct=True)
    check_sort(server, table, ["c0"], nulls="first", nans="with_nulls", limit=500)
    check_sort(server, table.select([0]), ["c0"], order="desc", output="indices")


@pytest.mark.parametrize("kind", KEY_TYPES, ids=str)
def test_ties_go_to_the_next_key(server, kind):
    table = random_table(2, [kind, kind, kind], 3000, distinct=12)
    check_sort(server, table, ["c0:desc", "c1:nulls_first", "c2"])
    check_sort(server, table, ["c2", "c0:desc"], distinct=True)


@pytest.mark.parametrize("kind", KEY_TYPES, ids=str)
def test_one_key_of_many_rows(server, kind):
    share = 0.05 * (KEY_TYPES.index(kind) % 2)
    check_sort(server, random_table(3, [kind], MANY_ROWS, null_share=share), ["c0"])


@pytest.mark.parametrize("kind", ALL_TYPES, ids=str)
def test_payload(server, kind):
    table = random_table(4, [pa.int16(), kind], 2000)
    check_sort(server, table, ["c0"])
    check_sort(server, rebatch(table[3:1990], 333), ["c0:desc"], limit=1500)


@pytest.mark.parametrize("kind", [kind for kind in ALL_TYPES if not has_order(kind)], ids=str)
def test_a_key_with_no_order_is_refused(server, kind):
    response = server.post(to_ipc(random_table(5, [kind], 10)), by="c0")
    assert (response.status_code, response.json()["code"]) == (400, "unsortable_column")
    assert '"c0"' in response.json()["detail"]


@pytest.mark.parametrize("seed", range(60))
def test_random_tables_and_options(server, seed):
    rows = [0, 1, 2, 65, 700, 4000][seed % 6]
    table = random_table(seed, ALL_TYPES, rows, distinct=[2, 9, 300, None][seed // 6 % 4])
    check_sort(server, table, **random_request(seed, len(KEY_TYPES)))


@pytest.mark.parametrize("seed", range(100, 112))
def test_random_options_on_many_rows(server, seed):
    kinds = KEY_TYPES[seed % 11 :: 11]
    table = random_table(seed, kinds, MANY_ROWS, distinct=[3, 500, None][seed % 3])
    check_sort(server, rebatch(table, 50_000), **random_request(seed, len(kinds)))


def test_a_result_in_many_batches(launch):
    table = random_table(6, ALL_TYPES, 1500)
    check_sort(launch(max_batch="32KiB"), table, ["c10", "c28"])


def test_runs_that_outgrow_their_run_end_type(server):
    kind = pa.run_end_encoded(pa.int16(), pa.int8())
    parts = [random_table(seed, [pa.int32(), kind], 30_000) for seed in range(3)]
    check_sort(server, pa.concat_tables(parts), ["c0"])


def test_odd_and_repeated_column_names(server):
    names = ["a,b", "x:desc", "", "näme ✓", "twin", "twin"]
    table = random_table(7, [pa.int8()] * 5, 300).rename_columns(names)
    for name in ["a,b", "x:desc", "näme ✓"]:
        check_sort(server, table, [name])
    assert server.post(to_ipc(table), by="twin").status_code == 400
