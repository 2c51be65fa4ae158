"""Text that a guess could misread, through the Python client and the command."""

import logging
import subprocess

import pytest
from servers import ROOT

import ogive

IDS = "id\n7\n007\n1.10\n1.1\n1E5\n100000\nNone\nNA\n"
KEPT = "id\n1.1\n1.10\n007\n7\n100000\n1E5\nNA\nNone\n"
TOTAL = "s,n\nb,1\na,2\nTotal,3\n"
STRAY = 'k\tv\n3\t"open\n9\tplain\n0\tpipe 12"\n4\tabc\n'
CASES = '{"id":2}\n{"ID":1}\n{"id":1}\n'
APACHE = ["[02/Oct/2021:13:55:36 +0200]\n", "[01/Nov/2021:00:00:00 +0200]\n"]

# The options, the text, its result, and its warning.
SORTED = [
    ({"by": "id", "distinct": True}, IDS, KEPT, "spellings_kept_apart"),
    ({"per": "id", "limit": 1}, IDS, KEPT, "spellings_kept_apart"),
    ({"by": "id"}, CASES, '{"id":1}\n{"id":2}\n{"ID":1}\n', "key_missing"),
    ({"by": "n"}, 's,n\n"a \\"b, c\\"",5\nx,3\n', 's,n\nx,3\n"a \\"b, c\\"",5\n', None),
    ({"by": "n", "escape": "^"}, "s,n\na^,9,1\nx,3\n", "s,n\na^,9,1\nx,3\n", None),
    ({}, APACHE[1] + APACHE[0], "".join(APACHE), None),
    ({}, "$9K\n$10M\n", "$10M\n$9K\n", "key_read_as_text"),
    ({"type": "size"}, "$10M\n$9K\n", "$9K\n$10M\n", None),
    ({"type": "month"}, "Apr\nFeb\n", "Feb\nApr\n", None),
    ({"time_format": "%I%p"}, "1PM\n9AM\n", "9AM\n1PM\n", None),
    ({"misfits": "null"}, "10\n?\n9\n", "9\n10\n?\n", "misfits_as_null"),
    ({"terminator": "nul"}, "b\0a\nc\0", "a\nc\0b\0", None),
    ({}, "1/13/68\n1/13/69\n", "1/13/69\n1/13/68\n", "century_guessed"),
    ({"century_start": 1900}, "1/13/69\n1/13/68\n", "1/13/68\n1/13/69\n", None),
    ({"by": "s"}, TOTAL, "s,n\nTotal,3\na,2\nb,1\n", "odd_row"),
    ({"by": "s", "footer_rows": 1}, TOTAL, "s,n\na,2\nb,1\nTotal,3\n", None),
    ({"by": "n", "header_rows": 2}, "n\nkg\n2\n1\n\x1a", "n\nkg\n1\n2\n\x1a", None),
    ({"by": "n"}, "n\n2\n\n1\n", "n\n1\n2\n\n", None),
    ({"by": "s"}, '{"s":null}\n{"s":""}\n', '{"s":""}\n{"s":null}\n', None),
]
REFUSED = [
    ({"per": "id", "limit": 1}, CASES, "line 2"),
    ({"by": "k"}, STRAY, "quote.none"),
    ({"by": "s", "strict": True}, TOTAL, "odd_row"),
]


def command(options, text):
    flags = []
    for name, value in options.items():
        flags += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    line = ["node", ROOT / "dist/cli/main.js", "sort", *flags]
    return subprocess.run(line, input=text, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("options", "text", "expected", "warning"), SORTED)
def test_the_result_and_its_warning(server, tmp_path, caplog, options, text, expected, warning):
    (tmp_path / "in").write_text(text)
    report = ogive.Client(server.url).sort_file(tmp_path / "in", tmp_path / "out", **options)
    assert (tmp_path / "out").read_text() == expected
    assert [found["code"] for found in report["warnings"]] == ([warning] if warning else [])
    assert caplog.record_tuples == [
        ("ogive", logging.WARNING, f"{warning}: {found['message']}") for found in report["warnings"]
    ]

    ran = command(options, text)
    assert (ran.stdout, "ogive: warning: " in ran.stderr) == (expected, bool(warning))


@pytest.mark.parametrize(("options", "text", "cause"), REFUSED)
def test_a_refusal(server, tmp_path, options, text, cause):
    (tmp_path / "in").write_text(text)
    with pytest.raises(ogive.OgiveError, match=cause):
        ogive.Client(server.url).sort_file(tmp_path / "in", tmp_path / "out", **options)
    ran = command(options, text)
    assert (ran.returncode > 0, ran.stdout) == (True, "")
