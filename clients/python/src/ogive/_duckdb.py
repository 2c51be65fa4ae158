"""DuckDB relations, which stream through Arrow. The export can lose a key's order, or a value.

So DuckDB is asked for further columns: a stand-in for each key that is a field or whose order is
its own, and a flag for each column that the export may damage. The result has neither.
"""

from typing import Any

import pyarrow as pa

from ogive._arrow import leading_columns
from ogive._duckdb_keys import field_names, stand_in
from ogive._errors import RequestError, unsortable_column
from ogive._formats import Options, Send, arrow_body
from ogive._keys import key_options, place_name, resolve_keys, spelled, unused_name, wants_indices

_LOSSY = "NOT current_setting('arrow_lossless_conversion')"
# For each type, an SQL test for a value that the export changes.
_DAMAGED = {
    "uhugeint": f"{_LOSSY} AND {{}} > {2**127 - 1}::UHUGEINT",
    "time with time zone": f"{_LOSSY} AND date_part('timezone', {{}}) <> 0",
    # Arrow counts an interval's time in 64 bits of nanoseconds.
    "interval": f"abs(date_part('hour', {{}})) >= {2**63 // (3600 * 10**9)}",
}


def sort_relation(relation: Any, options: Options, send: Send) -> Any:
    names, types = relation.columns, relation.types
    keys = resolve_keys(options, names, lambda place, path: field_names(types[place], path))
    indices = wants_indices(options.get("output"))
    _check_exportable(names, types, {key.place for key in keys})

    # On a join, #2 would count the columns of both sides, with those that USING merges or a semi
    # join drops. On a projection it counts the columns that the caller sees.
    projected = relation.project("*")
    has_locale = options.get("locale") is not None
    stand_ins: dict[str, str] = {}
    named = []
    for key in keys:
        column = str(key.label)
        if expression := stand_in(projected, key, has_locale=has_locale, indices=indices):
            column = unused_name(column, [*names, *stand_ins])
            stand_ins[column] = expression
        named.append((key, column))
    tests = (_damage_test(kind, place_name(place)) for place, kind in enumerate(types))
    flags = {} if indices else {place: test for place, test in enumerate(tests) if test}
    if not stand_ins and not flags:
        options = spelled(options, names)
        return send(arrow_body(pa.RecordBatchReader.from_stream(relation)), options)

    reader = _export(projected, [*stand_ins.values(), *flags.values()])
    renamed = zip(reader.schema, [*names, *stand_ins], strict=False)
    schema = pa.schema([field.with_name(name) for field, name in renamed])

    def checked(batch: Any) -> Any:
        for place, flag in zip(flags, batch.columns[len(schema) :], strict=True):
            if flag.fill_null(0).to_numpy().any():
                raise _damaged(names[place], types[place], any(key.place == place for key in keys))
        return pa.RecordBatch.from_arrays(batch.columns[: len(schema)], schema=schema)

    upload = pa.RecordBatchReader.from_batches(schema, map(checked, reader))
    result = send(arrow_body(upload), options | key_options(named))
    return result if indices else leading_columns(result, pa.schema(list(schema)[: len(names)]))


def _export(relation: Any, added: list[str]) -> Any:
    """The relation's rows, in their order, with a further column for each expression."""
    own = [place_name(place) for place in range(len(relation.columns))]
    placed = [f"#{place} AS {name}" for place, name in enumerate(own, 1)]
    extra = [f"{expression} AS added_{number}" for number, expression in enumerate(added)]
    if any(" OVER " in expression for expression in added):
        # Ranking rearranges the rows, and ties must keep their order.
        numbered = relation.project(", ".join([*placed, "row_number() OVER () AS position"]))
        ranked = numbered.project(", ".join([*own, *extra, "position"])).order("position ASC")
        return pa.RecordBatchReader.from_stream(ranked.project("* EXCLUDE (position)"))
    extended = relation.project(", ".join(placed)).project(", ".join([*own, *extra]))
    return pa.RecordBatchReader.from_stream(extended)


def _damage_test(kind: Any, value: str, depth: int = 0) -> str | None:
    """SQL that gives 1 for a value that the export changes, or None if the type has none such."""
    if kind.id in _DAMAGED:
        return f"({_DAMAGED[kind.id].format(value)})::INTEGER"
    tests = []
    for number, (name, child) in enumerate(_children(kind), 1):
        if kind.id in ("list", "array", "map"):
            items = f"map_{name}s({value})" if kind.id == "map" else value
            test = _damage_test(child, f"item_{depth}", depth + 1)
            tests.append(test and f"list_max([{test} FOR item_{depth} IN {items}])")
        elif kind.id == "union":
            tag = name.replace("'", "''")
            tests.append(_damage_test(child, f"union_extract({value}, '{tag}')", depth))
        else:
            tests.append(_damage_test(child, f"struct_extract_at({value}, {number})", depth))
    return f"greatest({', '.join(filter(None, tests))})" if any(tests) else None


def _children(kind: Any) -> list[tuple[str, Any]]:
    if kind.id in ("list", "array"):
        return list(kind.children[:1])
    return list(kind.children) if kind.id in ("struct", "tuple", "map", "union") else []


def _check_exportable(names: list[str], types: list[Any], key_places: set[int]) -> None:
    def exportable(kind: Any) -> bool:
        return kind.id != "type" and all(exportable(child) for _, child in _children(kind))

    reason = "holds values of type TYPE, which DuckDB cannot export to Arrow. Cast it to VARCHAR"
    for place, kind in enumerate(types):
        if exportable(kind):
            continue
        if place in key_places:
            raise unsortable_column(names[place], reason)
        raise RequestError(f"The column {names[place]!r} {reason}.")


def _damaged(name: str, kind: Any, is_key: bool) -> RequestError:
    return RequestError(
        f"The column {name!r} has a value of type {kind} that DuckDB would change in exporting it "
        "to Arrow. Cast it to VARCHAR, or for UHUGEINT and TIMETZ, SET arrow_lossless_conversion "
        "= true.",
        code="unsortable_column" if is_key else None,
    )
