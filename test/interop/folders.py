"""Jobs on datasets through a server, and their folders as pyarrow reads them file by file."""

import pyarrow as pa
import pyarrow.parquet as pq
from oracle import by_chunk, plain
from servers import to_ipc

SUFFIXES = {"parquet": ".parquet", "feather": ".arrow", "arrow": ".arrows"}


def write(path, table, kind="parquet", **options):
    path = path.with_name(path.name + SUFFIXES[kind])
    path.parent.mkdir(parents=True, exist_ok=True)
    if kind == "parquet":
        # pyarrow writes no dictionary that holds a null.
        for at, field in enumerate(table.schema):
            if pa.types.is_dictionary(field.type):
                plainly = table[at].cast(field.type.value_type)
                table = table.set_column(at, field, plainly.cast(field.type))
        pq.write_table(table, path, **options)
    else:
        path.write_bytes(to_ipc(table, file=kind == "feather", **options))
    return path


def read(path):
    if path.suffix == ".parquet":
        table = pq.ParquetFile(path).read()
    else:
        opener = pa.ipc.open_file if path.suffix == ".arrow" else pa.ipc.open_stream
        table = opener(path.read_bytes()).read_all()
    table.validate(full=True)
    return table


def parts(folder):
    assert (folder / "_SUCCESS").read_bytes() == b""
    return sorted(folder.rglob("part-*"))


def read_all(folder):
    return pa.concat_tables(map(read, parts(folder)))


def values(column):
    """Comparable bit for bit, whatever the type."""
    return by_chunk(plain, column)


def submit(server, source, destination, **options):
    """The job's final report, or the problem with which it was refused."""
    sources = [str(path) for path in (source if isinstance(source, list) else [source])]
    target = str(destination) + ("" if destination.suffix else "/")
    body = {"source": sources, "destination": target, **options}
    answer = server.request("POST", "/v1/jobs?wait=60", json=body).json()
    return answer if "state" in answer else {"error": answer}


def run(server, source, destination, **options):
    report = submit(server, source, destination, **options)
    assert report.get("state") == "done", report["error"]
    return report


def assert_fails(report, code, *words):
    assert report.get("error", {}).get("code") == code, report
    assert all(word in report["error"]["detail"] for word in words), report["error"]
