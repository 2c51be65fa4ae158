"""Reads the keys as the server does, for callers that must know them before uploading."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from ogive._errors import RequestError, invalid_option
from ogive._key_parser import (
    KEY_OPTIONS,
    Directed,
    FieldNames,
    Key,
    KeyParser,
    choose,
    refuse_unordered,
)

_MAPPED_DIRECTIONS = {"asc": "asc", "ascending": "asc", "desc": "desc", "descending": "desc"}


def place_name(place: int) -> str:
    """A name that needs no quoting anywhere, and that no other column shares."""
    return f"c{place}"


def unused_name(name: str, taken: Sequence[str]) -> str:
    while name in taken:
        name += "_"
    return name


def wants_indices(output: str | None) -> bool:
    return choose("output", output, "rows", "indices") == "indices"


def settled(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with keys that have a truth value and can be read twice."""
    return {**options, **{option: _settled(option, options.get(option)) for option in KEY_OPTIONS}}


def is_absent(keys: Any) -> bool:
    """Not the same as `not keys`, since 0 can be a label."""
    return keys is None or (isinstance(keys, list | tuple) and not keys)


def names_no_key(options: Mapping[str, Any]) -> bool:
    return all(is_absent(options[option]) for option in KEY_OPTIONS)


def resolve_keys(
    options: Mapping[str, Any], labels: Sequence[Hashable], fields: FieldNames | None = None
) -> list[Key]:
    """The keys that settled options name, less any repeat that could break no tie."""
    parser = KeyParser(options, labels)
    if names_no_key(options):
        if len(labels) != 1:
            raise invalid_option(f"Say which columns to sort by, with by. {parser.listing()}")
        options = {**options, "by": list(labels)}
    try:
        keys = parser.keys(options)
    except RequestError:
        if fields is None:
            raise
        # A field's name may hold commas and colons too, and must not hide what the columns give.
        keys = KeyParser(options, labels, fields).keys(options)
    chosen: dict[Hashable, Key] = {}
    for key in keys:
        chosen.setdefault((key.place, key.path, key.folds, key.option == "cluster"), key)
    return list(chosen.values())


def key_options(keys: Iterable[tuple[Key, str]]) -> dict[str, list[str]]:
    """The options that name these keys, each on the column that is named beside it."""
    options: dict[str, list[str]] = {option: [] for option in KEY_OPTIONS}
    for key, column in keys:
        options[key.option].append(key.on(column))
    return options


def spelled(
    options: Mapping[str, Any], names: Sequence[str], fields: FieldNames | None = None
) -> dict[str, Any]:
    """Settled options as the server must get them, for an upload whose columns have these names."""
    parser: KeyParser | None = None

    def spell(option: str, entry: Directed) -> str:
        nonlocal parser
        parser = parser or KeyParser({}, names, fields)
        name = parser.directed(option, entry).label
        # The text "a:desc" would mean a column of that name, if there is one. "a:desC" would not.
        for letters in product(*((c, c.upper()) for c in entry.direction)):
            if not parser.find(text := f"{name}:{''.join(letters)}"):
                return text
        raise invalid_option(f"Other columns' names hide the key {name!r}.")

    return _with_entries_spelled(options, spell)


def spelled_blindly(options: Mapping[str, Any]) -> dict[str, Any]:
    """The same for a file, whose columns' names only the server learns."""
    return _with_entries_spelled(options, lambda _, entry: f"{entry.label}:{entry.direction}")


def _with_entries_spelled(
    options: Mapping[str, Any], spell: Callable[[str, Directed], str]
) -> dict[str, Any]:
    result = dict(options)
    for option in KEY_OPTIONS:
        refuse_unordered(option, keys := options[option])
        if isinstance(keys, list):
            result[option] = [spell(option, k) if isinstance(k, Directed) else k for k in keys]
    return result


def _settled(option: str, keys: Any) -> Any:
    """A label stays as it is."""
    if isinstance(keys, Mapping):
        return [_directed(option, label, direction) for label, direction in keys.items()]
    if isinstance(keys, set):
        refuse_unordered(option, keys)
    is_collection = isinstance(keys, Iterable) and not isinstance(keys, Hashable)
    return list(keys) if is_collection or isinstance(keys, Iterator) else keys


def _directed(option: str, label: Hashable, direction: object) -> Directed:
    if isinstance(direction, str) and direction.lower() in _MAPPED_DIRECTIONS:
        return Directed(label, _MAPPED_DIRECTIONS[direction.lower()])
    raise invalid_option(
        f"{option} maps {label!r} to {direction!r}, but a direction must be one of "
        f"{', '.join(_MAPPED_DIRECTIONS)}."
    )
