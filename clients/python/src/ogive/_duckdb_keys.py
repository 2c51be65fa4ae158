"""SQL for the keys of a DuckDB relation that its export to Arrow would put in another order."""

from collections.abc import Iterator
from typing import Any

from ogive._errors import invalid_option, unsortable_column
from ogive._key_parser import Key, Path
from ogive._keys import place_name

# Types whose Arrow form has another order, or none.
_RANKED = {"bignum", "varint", "bit", "geometry", "time with time zone"}
# The export changes the largest of these. Only a sort that returns them looks for such values.
_RANKED_FOR_INDICES = {"interval", "uhugeint"}
# Types that are exported as text, but are no strings to `locale`.
_SPELT_OUT = {"enum", "uuid"}
_UNORDERED = {"map", "union", "variant"}

# In the order of their bytes. Every collation changes it: by case, accent or normal form.
_COLLATION_PROBES = ["B", "a", "e\u0301", "f", "\u00e9"]


def field_names(kind: Any, path: Path) -> list[str]:
    for place in path:
        kind = kind.children[place][1]
    return [name for name, _ in kind.children] if kind.id == "struct" else []


def stand_in(relation: Any, key: Key, *, has_locale: bool, indices: bool) -> str | None:
    """SQL for a value in the key's order, or None if its column can go as it is."""
    kind, value = relation.types[key.place], place_name(key.place)
    for place in key.path:
        kind, value = kind.children[place][1], f"struct_extract_at({value}, {place + 1})"
    leaves = list(_leaves(kind, value))
    if any(leaf.id in _UNORDERED for leaf, _ in leaves):
        reason = f"is of type {kind}, and maps, unions and variants have no order in Ogive"
        raise unsortable_column(key.label, reason)

    def needs_duckdb(leaf: Any, sql: str) -> bool:
        if leaf.id == "varchar":
            # An order that the caller asks for replaces the column's collation.
            return not (key.folds or has_locale) and _is_collated(relation, key.place, sql)
        if leaf.id in _SPELT_OUT:
            return not key.folds and (leaf.id == "enum" or has_locale)
        return leaf.id in _RANKED or (indices and leaf.id in _RANKED_FOR_INDICES)

    own = next((leaf for leaf, sql in leaves if needs_duckdb(leaf, sql)), None)
    if own is None:
        return value if key.path else None
    if key.folds or (has_locale and any(leaf.id == "varchar" for leaf, _ in leaves)):
        asked = f":{key.folds[0]}" if key.folds else "locale"
        raise invalid_option(
            f"The key {key.label!r} holds values of type {own}, so DuckDB must rank it, and "
            f"{asked} cannot apply. Drop that, or make its strings keys of their own."
        )
    if kind.id == "enum":
        return f"enum_code({value})"
    return f"CASE WHEN {value} IS NOT NULL THEN dense_rank() OVER (ORDER BY {value} ASC) END"


def _leaves(kind: Any, value: str) -> Iterator[tuple[Any, str]]:
    """The types within lists and structs, each with SQL for one value of it."""
    if kind.id in ("list", "array"):
        yield from _leaves(kind.children[0][1], f"list_extract({value}, 1)")
    elif kind.id in ("struct", "tuple"):
        for number, (_, child) in enumerate(kind.children, 1):
            yield from _leaves(child, f"struct_extract_at({value}, {number})")
    else:
        yield kind, value


def _is_collated(relation: Any, place: int, value: str) -> bool:
    """A type does not show its collation, but passes it on in a union. This reads no rows."""
    column = relation.project(f"#{place + 1} AS {place_name(place)}")
    empty = column.project(f"{value} AS text").limit(0)
    if str(empty.types[0]) != "VARCHAR":  # It is JSON, which the probes are not.
        empty = empty.project("text::VARCHAR AS text")
    probes = empty.aggregate("count(*)").project(f"unnest({_COLLATION_PROBES!r})")
    ordered = empty.union(probes).order("text ASC").fetchall()
    return [text for (text,) in ordered] != _COLLATION_PROBES
