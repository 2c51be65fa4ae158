"""Sends only the keys, for containers that then take their own rows in the order that returns."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ogive._arrow_types import has_strings
from ogive._errors import RequestError, invalid_option, unsortable_column
from ogive._formats import Options, Send, arrow_body
from ogive._key_parser import Key
from ogive._keys import key_options, place_name
from ogive._ranks import StringsOutOfReach

KeyColumns = list[Any]
"""Arrow arrays that stand for one key. Compared one after another, they give its order."""

# What comparing or converting values raises. pyarrow's other errors are subclasses of these.
_NO_ORDER = (TypeError, ValueError, ArithmeticError, NotImplementedError)
# Keys in one comma-separated text. At under 40 bytes each, they fit in a form's field.
_KEYS_PER_TEXT = 1600


def sorted_row_numbers(
    keys: Sequence[Key], columns_of: Callable[[Key, bool], KeyColumns], options: Options, send: Send
) -> NDArray[np.uint64]:
    """`columns_of` is told whether the key is collated: whether its strings must go as strings."""
    named: list[tuple[Key, str]] = []
    columns, owners = {}, {}
    for key in keys:
        for column in _checked_columns(key, columns_of, options.get("locale") is not None):
            name = place_name(len(named))
            columns[name], owners[f'"{name}"'] = column, repr(key.label)
            named.append((key if has_strings(column.type) else key._replace(folds=()), name))
    options = options | {option: _joined(texts) for option, texts in key_options(named).items()}
    try:
        result = send(arrow_body(pa.table(columns)), options | {"output": "indices"})
    except RequestError as error:
        detail = re.sub(r'"\w+"', lambda name: owners.get(name[0], name[0]), str(error))
        raise RequestError(detail, error.status, error.code) from None
    rows: NDArray[np.uint64] = result.read_all().column(0).to_numpy()
    return rows


def _checked_columns(
    key: Key, columns_of: Callable[[Key, bool], KeyColumns], has_locale: bool
) -> KeyColumns:
    asked = f":{key.folds[0]}" if key.folds else "locale"
    try:
        columns = columns_of(key, has_locale or bool(key.folds))
    except StringsOutOfReach as error:
        raise invalid_option(f"The key {key.label!r} {error}, so {asked} cannot apply.") from None
    except _NO_ORDER as error:
        raise unsortable_column(key.label, f"has no order: {str(error).rstrip('.')}") from error
    if key.folds and not any(has_strings(c.type) or 0 < len(c) == c.null_count for c in columns):
        raise invalid_option(
            f"{asked} is for strings, and the key {key.label!r} has none. Drop it, or cast the "
            "column to strings."
        )
    return columns


def _joined(texts: list[str]) -> list[str]:
    return [
        ",".join(texts[at : at + _KEYS_PER_TEXT]) for at in range(0, len(texts), _KEYS_PER_TEXT)
    ]
