"""Puts the options in the URL, and keys that would not fit there in a form around the upload."""

import uuid
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ogive._errors import invalid_option
from ogive._formats import Body, Options
from ogive._key_parser import KEY_OPTIONS
from ogive._keys import settled, spelled_blindly
from ogive._upload import Upload

# The server takes 16 KiB of headers, and common proxies a request line of 8 KiB.
_QUERY_BYTES = 4 * 2**10
# The server's limits on a form. Of its 1,024 parts, the upload takes one.
_FIELDS = 1023
_FIELD_BYTES = 64 * 2**10


def file_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a sort of files, with their mappings spelled as the server reads them."""
    spelled = spelled_blindly(settled(options))
    if isinstance(schema := options.get("schema"), Mapping):
        spelled["schema"] = [f"{name}:{kind}" for name, kind in schema.items()]
    return spelled


def query_and_body(options: Options, body: Body) -> tuple[str, Body]:
    given = {name: value for name, value in options.items() if value is not None}
    query = urlencode(given, doseq=True)
    named = [option for option in KEY_OPTIONS if option in given]
    if len(query) <= _QUERY_BYTES or not named:
        return query, body
    fields = [(option, text) for option in named for text in _texts(given.pop(option))]
    if len(fields) > _FIELDS or any(len(text) > _FIELD_BYTES for _, text in fields):
        subject = " with ".join(named)
        raise invalid_option(
            f"{subject} is too long for one request, which holds {_FIELDS} strings of up to "
            f"{_FIELD_BYTES // 2**10} KiB each. One string may list many keys, with commas."
        )
    return urlencode(given, doseq=True), _in_form(fields, body)


def _texts(keys: Any) -> list[bytes]:
    listed = [keys] if isinstance(keys, str | bytes) or not hasattr(keys, "__len__") else keys
    return [key if isinstance(key, bytes) else str(key).encode() for key in listed]


def _in_form(fields: list[tuple[str, bytes]], body: Body) -> Body:
    boundary = uuid.uuid4().hex
    opening = f"--{boundary}\r\nContent-Disposition: form-data; name=".encode()
    head = b"".join(
        b'%s"%s"\r\n\r\n%s\r\n' % (opening, name.encode(), text) for name, text in fields
    )
    # A bare .npy upload's column is called "value" too.
    head += (
        opening + f'"value"; filename="data"\r\nContent-Type: {body.media_type}\r\n\r\n'.encode()
    )
    tail = f"\r\n--{boundary}--\r\n".encode()

    def write(upload: Upload) -> None:
        upload.write(head)
        body.write(upload)
        upload.write(tail)

    length = None if body.length is None else len(head) + body.length + len(tail)
    return body._replace(
        media_type=f"multipart/form-data; boundary={boundary}", write=write, length=length
    )
