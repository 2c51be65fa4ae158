"""The command against `LC_ALL=C sort -s`, on all but the differences that docs/text.md lists."""

import os
import re
import subprocess
from pathlib import Path
from random import Random

import pytest
from effort import draws

MAIN = Path(__file__).parents[2] / "dist/cli/main.js"
ENV = {name: value for name, value in os.environ.items() if not name.startswith("OGIVE_")}
VERSION = subprocess.run(["sort", "--version"], capture_output=True, check=False).stdout
MONTHS = "January February March April May June July August September October November December"

pytestmark = pytest.mark.skipif(b"GNU" not in VERSION, reason="needs GNU sort")


def word(random):
    return random.choice("abAB") + "".join(random.choices("abcABC01-.é", k=random.randint(0, 4)))


def number(random):
    whole = random.choice([random.randint(-9, 9), random.randint(-999, 9999), 10**25 + 1])
    return f"{whole - random.randint(0, 1)}{random.choice(['', '', '.5', '.50', '.25'])}"


def scientific(random):
    return f"{random.randint(-99, 99) / 4}{random.choice(['', 'e3', 'E-2', 'e+10'])}"


def size(random):
    amount = random.choice([random.randint(10, 99) / 10, random.randint(10, 1023)])
    return random.choice([str(random.randint(0, 1023)), *(f"{amount}{at}" for at in "KMGTP")])


def month(random):
    name = random.choice(MONTHS.split())[: random.choice([3, 9])]
    return random.choice([name, name.upper(), name.lower()])


def version(random):
    parts = [str(random.choice([0, 1, 2, 9, 10, 100])) for _ in range(random.randint(1, 3))]
    return random.choice(["v", "lib", "Lib"]) + ".".join(parts)


def chromosome(random):
    return random.choice(["1", "2", "10", "11", "22", "X", "MT"])


# The letters of a key, and values on whose order the two programs agree under them.
KINDS = [
    ("", word),
    ("f", word),
    ("n", number),
    ("g", scientific),
    ("h", size),
    ("M", month),
    ("V", version),
    ("fV", version),
]


def whole_lines(random, rows, seed):
    letters, value = KINDS[seed % len(KINDS)]
    shapes = ["{}"]
    if letters in ("n", "g", "h", "M"):
        shapes += ["{:>30} {} x", "{}\t./{}"]
    elif value is word:
        shapes += ["{} {}"]
    shape = random.choice(shapes)
    lines = [shape.format(value(random), word(random)) for _ in range(rows)]
    letters += random.choice(["", "r"]) + random.choice(["", "", "z"])
    return lines, [f"-{letters}"] if letters else []


def keyed_lines(random, rows, _):
    kinds = random.choices([*KINDS, ("", chromosome)], k=random.randint(2, 4))
    delimiter = random.choice([" ", " ", "\t", ",", ":", ";"])
    table = [[value(random) for _, value in kinds] for _ in range(rows)]
    # With nothing but numbers, a key with no letter is a number.
    table.append(["Y" if value is chromosome else value(random) for _, value in kinds])
    flags = [] if delimiter in " \t" and random.random() < 0.7 else ["-t", delimiter]
    for column in random.sample(range(len(kinds)), random.randint(1, len(kinds))):
        letters = kinds[column][0] + random.choice(["", "r"])
        flags.append(f"-k{column + 1},{column + 1}{letters}")
    return [delimiter.join(row) for row in table], flags


def both(flags, data, folder, is_piped):
    path = folder / "input"
    path.write_bytes(data)
    return [
        subprocess.run(
            [*command, *flags, *([] if is_piped else [path])],
            input=data if is_piped else b"",
            capture_output=True,
            env={**ENV, "LC_ALL": "C"},
            timeout=60,
            check=False,
        )
        for command in (["node", MAIN, "sort", "-q"], ["sort", "-s"])
    ]


@pytest.mark.parametrize("seed", range(draws(48, 160)))
@pytest.mark.parametrize("make", [whole_lines, keyed_lines])
def test_a_sort_and_a_check_agree(make, seed, tmp_path):
    random = Random(f"{make.__name__} {seed}")
    lines, flags = make(random, random.choice([1, 5, 40, 40, 700, 700, 30_000]), seed)
    end = b"\0" if flags and flags[0].endswith("z") else b"\n"
    flags += random.choice([[], ["-u"]]) + random.choice([[], ["-S", "8M", "--parallel=2"]])
    data = end.join(line.encode() for line in lines) + random.choice([end, b""])
    ours, theirs = both(flags, data, tmp_path, random.random() < 0.5)
    assert (ours.returncode, ours.stderr) == (0, b""), flags
    assert ours.stdout.split(end) == theirs.stdout.split(end), flags

    records = theirs.stdout.split(end)[:-1]
    if random.random() < 0.7:
        records.insert(random.randint(1, len(records)), random.choice(records))
    data = end.join(records) + end
    ours, theirs = both(["-c", *flags], data, tmp_path, random.random() < 0.5)
    assert (ours.returncode, ours.stdout) == (theirs.returncode, b""), (flags, ours.stderr)
    assert re.findall(rb"Line (\d+)", ours.stderr) == re.findall(rb":(\d+): dis", theirs.stderr)
