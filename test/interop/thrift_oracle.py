"""Reads Thrift's compact protocol, for the parts of a Parquet file that pyarrow does not show."""

import io
import struct


def varint(stream):
    byte = stream.read(1)[0]
    return byte if byte < 128 else (byte & 127) + (varint(stream) << 7)


def value(stream, kind):
    if kind <= 3:
        byte = stream.read(1)[0]
        return byte if kind == 3 else byte == 1
    if kind <= 6:
        folded = varint(stream)
        return (folded >> 1) ^ -(folded & 1)
    if kind == 7:
        return struct.unpack("<d", stream.read(8))[0]
    if kind == 8:
        return stream.read(varint(stream))
    if kind == 12:
        return fields(stream)
    head = stream.read(1)[0]
    return [value(stream, head & 15) for _ in range(head >> 4 if head < 240 else varint(stream))]


def fields(stream):
    found, number = {}, 0
    while head := stream.read(1)[0]:
        number = number + (head >> 4) if head > 15 else value(stream, 4)
        found[number] = head & 15 == 1 if head & 15 <= 2 else value(stream, head & 15)
    return found


def struct_at(content, offset):
    """Gives its fields by their numbers, and its length."""
    stream = io.BytesIO(content)
    stream.seek(offset)
    return fields(stream), stream.tell() - offset


def footer_of(content):
    return struct_at(content, len(content) - 8 - int.from_bytes(content[-8:-4], "little"))[0]


def chunks_of(content, leaf):
    """The leaf's ColumnChunk in each row group."""
    return [group[1][leaf] for group in footer_of(content)[4]]


def with_only_page(content, kept):
    """Wipes the bodies of all other data pages in the first row group."""
    wiped = bytearray(content)
    for chunk in footer_of(content)[4][0][1]:
        pages = struct_at(content, chunk[4])[0][1]
        for page in pages[:kept] + pages[kept + 1 :]:
            header, size = struct_at(content, page[1])
            wiped[page[1] + size : page[1] + page[2]] = b"\xff" * header[3]
    return wiped
