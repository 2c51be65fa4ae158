"""Runs the code blocks of the guides and the Python pages, with only the server's address changed.

A `$` line of a console block must print the lines below it, and a Python block what the comments
after its `print` calls show. Once a page has started a server, its examples call that one.
"""

import os
import re
import subprocess

import pytest
from servers import ROOT

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [f"docs/{name}.md" for name in ("guide", "datasets", "clustering", "python")]
PAGES.append("clients/python/README.md")


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    """An empty folder with the checkout's data sets, and `ogive` on the path."""
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")
    (tmp_path / "ogive").symlink_to(ROOT / "dist/cli/main.js")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name in [name for name in os.environ if name.startswith("OGIVE_")]:
        monkeypatch.delenv(name)


def shell(command):
    bash = ["bash", "-eo", "pipefail", "-c", command]
    return subprocess.run(bash, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()


@pytest.mark.parametrize("page", PAGES)
def test_examples_print_what_is_shown(page, server, launch, capsys):
    variables, lines_checked = {}, 0
    for language, code in BLOCK.findall((ROOT / page).read_text()):
        code = code.replace("http://127.0.0.1:7420", server.url)
        if code.startswith("ogive serve "):
            words = shell(code.replace("ogive serve", r"printf '%s\n'"))
            names = [word.removeprefix("--") for word in words[::2]]
            server = launch(**dict(zip(names, words[1::2], strict=True)))
        elif language == "sh":
            shell(code)
        elif language == "console":
            for example in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, *shown = example.splitlines()
                assert shell(command) == shown, command
                lines_checked += len(shown)
        else:
            assert language == "python", "a block that is not run"
            exec(code, variables)
            shown = re.findall(r"^print\(.*  # (.*)$", code, re.MULTILINE)
            assert capsys.readouterr().out.splitlines() == shown, code
            lines_checked += len(shown)
    assert lines_checked > 0
