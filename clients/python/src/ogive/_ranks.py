"""Stands in for values that Arrow cannot hold, or would order differently, with their ranks."""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# A column of exactly one of these types converts without loss, or raises. Left to guess, pyarrow
# would also take mixtures and subclasses, and round, truncate or recode them.
_ARROW_TYPES = {
    str: pa.large_string(),
    bytes: pa.large_binary(),
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    datetime.date: pa.date32(),
}


class StringsOutOfReach(Exception):
    """Ranks would hide a collated key's strings from the server. The text says what the key has."""


def ranks_by_argsort(values: Any) -> NDArray[np.int64]:
    """Dense ranks in the order of the array's own stable `argsort`, which also decides ties."""
    order = values.argsort(kind="stable")
    # Two neighbours tie just if sorting the reversed array swaps them.
    places = np.empty(len(order), np.int64)
    places[len(order) - 1 - values[::-1].argsort(kind="stable")] = np.arange(len(order))
    return _dense_ranks(order, np.diff(places[order]) > 0)


def object_column(values: NDArray[Any], nulls: Mask, collated: bool) -> Any:
    """An Arrow array in the order that Python's `<` gives the objects, or of collated strings."""
    if collated and (nulls.all() or holds_strings(values[~nulls])):
        return _string_column(values, nulls)
    kinds = set(map(type, values[~nulls]))
    if len(kinds) == 1 and (kind := _ARROW_TYPES.get(kinds.pop())):
        with suppress(OverflowError, UnicodeError):
            return pa.array(values, kind, mask=nulls)
    comparable = ~nulls
    comparable[comparable] = values[comparable] == values[comparable]
    # What does not equal itself stays a NaN, for the option `nans` to place.
    ranks = np.full(len(values), np.nan)
    ranks[comparable] = _object_ranks(values[comparable])
    return pa.array(ranks, mask=nulls)


def are_none(values: NDArray[Any]) -> Mask:
    return np.fromiter((value is None for value in values), bool, len(values))


def holds_strings(values: Iterable[Any]) -> bool:
    return any(
        isinstance(value, str) or (isinstance(value, list | tuple) and holds_strings(value))
        for value in values
    )


def _string_column(values: NDArray[Any], nulls: Mask) -> Any:
    if not all(isinstance(value, str) for value in values[~nulls]):
        raise StringsOutOfReach("has strings among or inside other Python objects")
    try:
        return pa.array(values, pa.large_string(), mask=nulls)
    except UnicodeError:
        raise StringsOutOfReach("has a string with a lone surrogate, which UTF-8 lacks") from None


def _object_ranks(values: NDArray[Any]) -> NDArray[np.int64]:
    order = values.argsort(kind="stable")
    before, after = values[order[:-1]], values[order[1:]]
    rises = before < after
    # Sets, say, can be neither less nor equal, and `distinct` must not take them for repeats.
    with suppress(TypeError):
        rises[~rises] = ~(before[~rises] >= after[~rises])
    return _dense_ranks(order, rises)


def _dense_ranks(order: NDArray[Any], rises: Mask) -> NDArray[np.int64]:
    ranks = np.zeros(len(order), np.int64)
    ranks[order[1:]] = np.cumsum(rises)
    return ranks
