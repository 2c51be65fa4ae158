"""Reads `by` as the server does, for callers that must know the keys before any upload."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ogive._errors import invalid_option

_KEY = re.compile(r"(.*?)(?::(asc|desc))?(?::nulls_(first|last))?", re.IGNORECASE | re.DOTALL)


class Key(NamedTuple):
    place: int
    descending: bool
    nulls_first: bool

    @property
    def text(self) -> str:
        """The key for a table whose columns have their `place_name`."""
        order = "desc" if self.descending else "asc"
        return f"{place_name(self.place)}:{order}:nulls_{'first' if self.nulls_first else 'last'}"


def place_name(place: int) -> str:
    """A name that needs no quoting anywhere, and that no other column shares."""
    return f"c{place}"


def choose(option: str, value: str | None, *choices: str) -> str:
    """The option's value, or its first choice by default."""
    chosen = choices[0] if value is None else value.lower()
    if chosen not in choices:
        raise invalid_option(f"{option} is {value!r}, but must be one of {', '.join(choices)}.")
    return chosen


def resolve_keys(
    by: str | Sequence[str] | None, names: Sequence[str], order: str | None, nulls: str | None
) -> list[Key]:
    order = choose("order", order, "asc", "desc")
    nulls = choose("nulls", nulls, "last", "first")
    listing = f"The columns are {', '.join(map(repr, names))}."

    def resolve(text: str) -> list[Key]:
        match = None if text in names else _KEY.fullmatch(text)
        name, direction, placement = match.groups() if match else (text, None, None)
        if name not in names and "," in text:
            return [key for part in text.split(",") for key in resolve(part)]
        if names.count(name) != 1:
            found = "several columns" if name in names else "no column"
            raise invalid_option(f"by names {name!r}, which matches {found}. {listing}")
        descending = (direction or order).lower() == "desc"
        return [Key(names.index(name), descending, (placement or nulls).lower() == "first")]

    texts = [by] if isinstance(by, str) else list(by or [])
    if not texts and len(names) != 1:
        raise invalid_option(f"Say which columns to sort by, with by. {listing}")
    return [key for text in texts or names for key in resolve(str(text))]
