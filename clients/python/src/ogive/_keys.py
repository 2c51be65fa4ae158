"""Reads `by` as the server does, for callers that must know the keys before any upload."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from ogive._errors import RequestError, invalid_option

_DIRECTIONS = ("asc", "desc")
_PLACEMENTS = ("nulls_first", "nulls_last")
_MAPPED_DIRECTIONS = {"asc": "asc", "ascending": "asc", "desc": "desc", "descending": "desc"}


class Key(NamedTuple):
    place: int
    descending: bool
    nulls_first: bool

    def on(self, column: str) -> str:
        """The text that asks the server for this key's order on `column`."""
        order = "desc" if self.descending else "asc"
        return f"{column}:{order}:nulls_{'first' if self.nulls_first else 'last'}"


@dataclass(frozen=True)
class _Directed:
    """An entry of a mapping. Its label is a whole label, and never text to take apart."""

    label: Hashable
    direction: str


def place_name(place: int) -> str:
    """A name that needs no quoting anywhere, and that no other column shares."""
    return f"c{place}"


def unused_name(name: str, taken: Sequence[str]) -> str:
    while name in taken:
        name += "_"
    return name


def choose(option: str, value: str | None, *choices: str) -> str:
    """The option's value, or its first choice by default."""
    chosen = choices[0] if value is None else value.lower()
    if chosen not in choices:
        raise invalid_option(f"{option} is {value!r}, but must be one of {', '.join(choices)}.")
    return chosen


def wants_indices(output: str | None) -> bool:
    return choose("output", output, "rows", "indices") == "indices"


def settled(by: Any) -> Any:
    """`by` in a form that has a truth value and can be read twice. A label stays as it is."""
    if isinstance(by, Mapping):
        return [_directed(label, direction) for label, direction in by.items()]
    if isinstance(by, set):
        _refuse_unordered(by)
    is_collection = isinstance(by, Iterable) and not isinstance(by, Hashable)
    return list(by) if is_collection or isinstance(by, Iterator) else by


def spelled(by: Any, names: Sequence[str]) -> Any:
    """A settled `by` as the server must get it, for an upload whose columns have these names."""
    _refuse_unordered(by)
    if not (isinstance(by, list) and by and isinstance(by[0], _Directed)):
        return by
    texts = []
    for key in resolve_keys(by, names, None, None):
        # The text "a:desc" would mean a column of that name, if there is one. "a:desC" would not.
        cases = product(*((c, c.upper()) for c in ("desc" if key.descending else "asc")))
        spellings = (f"{names[key.place]}:{''.join(letters)}" for letters in cases)
        text = next((text for text in spellings if text not in names), None)
        if text is None:
            raise invalid_option(f"Other columns' names hide the key {names[key.place]!r}.")
        texts.append(text)
    return texts


def spelled_blindly(by: Any) -> Any:
    """The same for a file, whose columns' names only the server learns."""
    _refuse_unordered(by)
    if not isinstance(by, list):
        return by
    return [f"{key.label}:{key.direction}" if isinstance(key, _Directed) else key for key in by]


def _directed(label: Hashable, direction: object) -> _Directed:
    if isinstance(direction, str) and direction.lower() in _MAPPED_DIRECTIONS:
        return _Directed(label, _MAPPED_DIRECTIONS[direction.lower()])
    raise invalid_option(
        f"by maps {label!r} to {direction!r}, but a direction must be one of "
        f"{', '.join(_MAPPED_DIRECTIONS)}."
    )


def _refuse_unordered(by: object) -> None:
    if isinstance(by, set | frozenset) and len(by) > 1:
        raise invalid_option("by is a set, whose keys come in no fixed order. Pass a list.")


def names_no_key(by: Any) -> bool:
    """Not the same as `not by`, since 0 can be a label."""
    return by is None or (isinstance(by, list | tuple) and not by)


def resolve_keys(
    by: Any, labels: Sequence[Hashable], order: str | None, nulls: str | None
) -> list[Key]:
    """The keys that `by` names. A column's second mention could break no tie, and is dropped."""
    parser = _KeyParser(labels, order, nulls)
    if by is None:
        items = []
    elif isinstance(by, str) or not isinstance(by, Iterable) or parser.is_label(by):
        items = [by]
    else:
        _refuse_unordered(by)
        items = list(settled(by))
    if not items and len(labels) != 1:
        raise invalid_option(f"Say which columns to sort by, with by. {parser.listing()}")
    keys: dict[int, Key] = {}
    for item in items or labels:
        for key in parser.keys(item):
            keys.setdefault(key.place, key)
    return list(keys.values())


class _KeyParser:
    """Labels may hold commas and colons, so a whole label is tried before text is taken apart."""

    def __init__(self, labels: Sequence[Hashable], order: str | None, nulls: str | None) -> None:
        self._labels = labels
        self._direction = choose("order", order, *_DIRECTIONS)
        self._placement = "nulls_" + choose("nulls", nulls, "last", "first")
        own: dict[Hashable, list[int]] = {}
        as_text: dict[Hashable, list[int]] = {}
        for place, label in enumerate(labels):
            own.setdefault(label, []).append(place)
            as_text.setdefault(str(label), []).append(place)
        # A label such as pandas' 7 also answers to "7", unless another column is called that.
        self._places = as_text | own

    def listing(self) -> str:
        return f"The columns are {', '.join(map(repr, self._labels))}."

    def is_label(self, item: object) -> bool:
        try:
            return item in self._places
        except TypeError:  # It has no hash.
            return False

    def keys(self, item: Any) -> list[Key]:
        if isinstance(item, _Directed):
            label = item.label if self.is_label(item.label) else str(item.label)
            if not self.is_label(label):
                raise self._mismatch(item.label, "no column")
            return [self._key(label, item.direction)]
        if self.is_label(item):
            return [self._key(item)]
        whole = self._single(str(item))
        if whole:
            return [whole]
        keys = []
        for part in item.split(",") if isinstance(item, str) else [item]:
            key = self._single(str(part)) or self._single(str(part).strip())
            if not key:
                raise self._mismatch(part, "no column")
            keys.append(key)
        return keys

    def _single(self, name: str) -> Key | None:
        direction = placement = None
        while name not in self._places:
            name, colon, word = name.rpartition(":")
            if colon and not direction and word.lower() in _DIRECTIONS:
                direction = word.lower()
            elif colon and not placement and word.lower() in _PLACEMENTS:
                placement = word.lower()
            else:
                return None
        return self._key(name, direction, placement)

    def _key(
        self, label: Hashable, direction: str | None = None, placement: str | None = None
    ) -> Key:
        place, *others = self._places[label]
        if others:
            raise self._mismatch(label, "several columns")
        descending = (direction or self._direction) == "desc"
        return Key(place, descending, (placement or self._placement) == "nulls_first")

    def _mismatch(self, item: object, found: str) -> RequestError:
        return invalid_option(f"by names {item!r}, which matches {found}. {self.listing()}")
