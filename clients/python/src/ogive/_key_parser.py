"""Takes the text of keys apart, by the server's rules."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ogive._errors import RequestError, invalid_option

KEY_OPTIONS = ("per", "cluster", "by")
"""The options that name keys, in the order in which their keys count."""

_DIRECTIONS = ("asc", "desc")
# What may follow a name, in any order, and one of each kind.
_MODIFIERS = {
    "asc": "direction",
    "desc": "direction",
    "nulls_first": "placement",
    "nulls_last": "placement",
    "nocase": "nocase",
    "natural": "natural",
}

Path = tuple[int, ...]
"""The place of each field on the way down from a column."""
FieldNames = Callable[[int, Path], Sequence[str]]
"""The names of the fields of a column, or of a field in it. Only a struct has any."""


class Key(NamedTuple):
    option: str
    label: Hashable
    """The caller's name for the column or field."""
    place: int
    path: Path
    descending: bool
    nulls_first: bool
    folds: tuple[str, ...]
    """Whichever of `nocase` and `natural` it has."""

    def on(self, column: str) -> str:
        """The text that asks the server for this key's order on `column`."""
        order = "desc" if self.descending else "asc"
        placement = "nulls_first" if self.nulls_first else "nulls_last"
        return ":".join([column, order, placement, *self.folds])


@dataclass(frozen=True)
class Directed:
    """An entry of a mapping. Its label is a whole label, and never text to take apart."""

    label: Hashable
    direction: str


def choose(option: str, value: str | None, *choices: str) -> str:
    """The option's value, or its first choice by default."""
    chosen = choices[0] if value is None else value.lower()
    if chosen not in choices:
        raise invalid_option(f"{option} is {value!r}, but must be one of {', '.join(choices)}.")
    return chosen


def refuse_unordered(option: str, keys: object) -> None:
    if isinstance(keys, set | frozenset) and len(keys) > 1:
        raise invalid_option(f"{option} is a set, whose keys come in no fixed order. Pass a list.")


class KeyParser:
    """Labels may hold commas and colons, so a whole label is tried before text is taken apart."""

    def __init__(
        self,
        options: Mapping[str, Any],
        labels: Sequence[Hashable],
        fields: FieldNames | None = None,
    ) -> None:
        self._labels, self._fields = labels, fields
        order = choose("order", options.get("order"), *_DIRECTIONS)
        self._directions = {"per": "asc", "cluster": order, "by": order}
        self._placement = "nulls_" + choose("nulls", options.get("nulls"), "last", "first")
        own: dict[Hashable, list[int]] = {}
        as_text: dict[Hashable, list[int]] = {}
        for place, label in enumerate(labels):
            own.setdefault(label, []).append(place)
            as_text.setdefault(str(label), []).append(place)
        # A label such as pandas' 7 also answers to "7", unless another column is called that.
        self._places = as_text | own

    def listing(self) -> str:
        return f"The columns are {', '.join(map(repr, self._labels))}."

    def keys(self, options: Mapping[str, Any]) -> list[Key]:
        return [
            key
            for option in KEY_OPTIONS
            for item in self._items(option, options[option])
            for key in self._keys_in(option, item)
        ]

    def directed(self, option: str, entry: Directed) -> Key:
        label = entry.label if self._is_label(entry.label) else str(entry.label)
        if not self.find(label):
            raise self._mismatch(option, entry.label, "no column")
        return self._key(option, label, {"direction": entry.direction})

    def find(self, label: Hashable) -> list[tuple[int, Path]]:
        """Every column that has the label, or else every field."""
        if label in self._places:
            return [(place, ()) for place in self._places[label]]
        return [
            (place, path)
            for outer, rest in _partings(str(label))
            for place in self._places.get(outer, [])
            for path in self._find_field(place, (), rest)
        ]

    def _find_field(self, place: int, path: Path, name: str) -> list[Path]:
        names = list(enumerate(self._fields(place, path))) if self._fields else []
        return [(*path, at) for at, field in names if field == name] or [
            found
            for outer, rest in _partings(name)
            for at, field in names
            if field == outer
            for found in self._find_field(place, (*path, at), rest)
        ]

    def _is_label(self, item: object) -> bool:
        try:
            return item in self._places
        except TypeError:  # It has no hash.
            return False

    def _items(self, option: str, keys: Any) -> list[Any]:
        if keys is None:
            return []
        if isinstance(keys, str) or not isinstance(keys, Iterable) or self._is_label(keys):
            return [keys]
        refuse_unordered(option, keys)
        return list(keys)

    def _keys_in(self, option: str, item: Any) -> list[Key]:
        if isinstance(item, Directed):
            return [self.directed(option, item)]
        if self._is_label(item):
            return [self._key(option, item, {})]
        whole = self._single(option, str(item))
        if whole:
            return [whole]
        keys = []
        for part in item.split(",") if isinstance(item, str) else [item]:
            key = self._single(option, str(part)) or self._single(option, str(part).strip())
            if not key:
                raise self._mismatch(option, part, "no column")
            keys.append(key)
        return keys

    def _single(self, option: str, name: str) -> Key | None:
        modifiers: dict[str, str] = {}
        while not self.find(name):
            name, colon, word = name.rpartition(":")
            kind = _MODIFIERS.get(word.lower())
            if not colon or not kind or kind in modifiers:
                return None
            modifiers[kind] = word.lower()
        return self._key(option, name, modifiers)

    def _key(self, option: str, label: Hashable, modifiers: dict[str, str]) -> Key:
        (place, path), *others = self.find(label)
        if others:
            raise self._mismatch(option, label, "several columns")
        return Key(
            option,
            label if path else self._labels[place],
            place,
            path,
            descending=modifiers.get("direction", self._directions[option]) == "desc",
            nulls_first=modifiers.get("placement", self._placement) == "nulls_first",
            folds=tuple(fold for fold in ("nocase", "natural") if fold in modifiers),
        )

    def _mismatch(self, option: str, item: object, found: str) -> RequestError:
        return invalid_option(f"{option} names {item!r}, which matches {found}. {self.listing()}")


def _partings(name: str) -> Iterator[tuple[str, str]]:
    """What stands before and after each dot."""
    return ((name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == ".")
