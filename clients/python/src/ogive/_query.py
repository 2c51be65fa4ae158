"""Puts the options in the URL, and keys that would not fit there in a form around the upload."""

import uuid
from urllib.parse import urlencode

from ogive._errors import invalid_option
from ogive._formats import Body, Options
from ogive._upload import Upload

# The server takes 16 KiB of headers, and common proxies a request line of 8 KiB.
_QUERY_BYTES = 4 * 2**10
# The server's limits on a form. Of its 1,024 parts, the upload takes one.
_FIELDS = 1023
_FIELD_BYTES = 64 * 2**10


def query_and_body(options: Options, body: Body) -> tuple[str, Body]:
    given = {name: value for name, value in options.items() if value is not None}
    query = urlencode(given, doseq=True)
    if len(query) <= _QUERY_BYTES or "by" not in given:
        return query, body
    by = given.pop("by")
    keys = [by] if isinstance(by, str | bytes) or not hasattr(by, "__len__") else by
    fields = [key if isinstance(key, bytes) else str(key).encode() for key in keys]
    if len(fields) > _FIELDS or any(len(field) > _FIELD_BYTES for field in fields):
        raise invalid_option(
            f"by is too long for one request, which holds {_FIELDS} strings of up to "
            f"{_FIELD_BYTES // 2**10} KiB each. One string may list many keys, with commas."
        )
    return urlencode(given, doseq=True), _in_form(fields, body)


def _in_form(keys: list[bytes], body: Body) -> Body:
    boundary = uuid.uuid4().hex
    opening = f"--{boundary}\r\nContent-Disposition: form-data; name=".encode()
    head = b"".join(b'%s"by"\r\n\r\n%s\r\n' % (opening, key) for key in keys)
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
