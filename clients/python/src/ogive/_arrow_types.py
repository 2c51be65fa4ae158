"""What a key finds inside an Arrow type: the fields of structs, and strings."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from ogive._key_parser import FieldNames, Path


def field_names(kind: Any, path: Path) -> list[str]:
    for place in path:
        kind = _decoded(kind).field(place).type
    kind = _decoded(kind)
    return [field.name for field in kind] if types.is_struct(kind) else []


def fields_of(schema: Any) -> FieldNames:
    return lambda place, path: field_names(schema.field(place).type, path)


def field_at(array: Any, path: Path) -> Any:
    """The field's values, with a null wherever a struct around it is one."""
    if not path:
        return array
    if isinstance(array, pa.ChunkedArray):
        chunks = array.chunks or [pa.nulls(0, array.type)]
        return pa.chunked_array([field_at(chunk, path) for chunk in chunks])
    if isinstance(array, pa.ExtensionArray):
        return field_at(array.storage, path)
    if isinstance(array, pa.DictionaryArray):
        return field_at(array.dictionary, path).take(array.indices)
    if isinstance(array, pa.RunEndEncodedArray):
        return field_at(pc.run_end_decode(array), path)
    return field_at(array.flatten()[path[0]], path[1:])


def has_strings(kind: Any) -> bool:
    """A column of nothing but nulls may be one of strings."""
    kind = _decoded(kind)
    if kind in (pa.string(), pa.large_string(), pa.string_view(), pa.null()):
        return True
    return any(has_strings(kind.field(place).type) for place in range(kind.num_fields))


def _decoded(kind: Any) -> Any:
    if isinstance(kind, pa.BaseExtensionType):
        return _decoded(kind.storage_type)
    is_encoded = types.is_dictionary(kind) or types.is_run_end_encoded(kind)
    return _decoded(kind.value_type) if is_encoded else kind
