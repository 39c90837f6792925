"""Random tables in the styles of solvers and instruments, with the values that they hold.

    python tests/random_tables.py SECONDS

fuzzes the reader with damaged copies of them, and stops at a traceback or a slow reading.
"""

import json
import random
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cuckoopt._study.reading.reader import Reader, read_data
from cuckoopt._study.reading.rules import Rule

NAMES = ["Flow", "Depth", "T3", "v(out)", "SXX", "Inlet Press", "Max Rate", "Temp C", "Veloc"]
UNITS = ["m/s", "kPa", "mm", "-", "CFS", "(kg)"]
FORMATS = ["{:.2f}", "{:.4f}", "{:.6E}", "{:.3e}", "{:g}", "{!r}"]
KEYS = {
    "step": lambda j: [str(j + 1)],
    "time": lambda j: [f"{0.25 * j:.2f}"],
    "label": lambda j: [f"C{j + 1}"],
    "long label": lambda j: [
        ["North weir", "Pond", "Old mill race"][j % 3] + chr(97 + j % 26) + chr(97 + j // 26)
    ],
    "node and type": lambda j: [str(100 + 3 * j), "G"],
    "date": lambda j: [f"2021-{j // 28 + 1:02}-{j % 28 + 1:02}"],
    "label and type": lambda j: [f"P{j}", "PUMP"],
    "site, date and time": lambda j: ["WEIR_A", "03/14/2021", f"{j // 60:02}:{j % 60:02}:00"],
}
FOOTERS = [
    ["Total"],
    ["Average"],
    ["Annual Sum or Average", "Minimum of Months"],
    ["Minimum", "Maximum"],
]
PREAMBLES = [
    "",
    "Solver 4.2, build 1234\n\n",
    " *********\n  REPORT\n *********\n\n",
    "tol = 1e-6\n",
]
ENDINGS = [
    "",
    "\n",
    "\n *** END OF JOB ***\n",
    "\nElapsed time: 1.5 s\n",
    "Done in 12 steps\n",
    "m = 5\n",
]


class Sample(NamedTuple):
    text: str
    rule: dict
    values: list


def sample(rng):
    separator = rng.choice([None, None, None, None, ",", ";", "\t", " ", "   ", ", "])
    is_free = separator in (" ", "   ")  # and so has no blanks within cells, and no empty cells
    key = rng.choice([key for key in KEYS if not (is_free and key == "long label")])
    names = rng.sample([n for n in NAMES if not (is_free and " " in n)], rng.randint(1, 5))
    own, keys = rng.randrange(len(names)), len(KEYS[key](0))
    forms = [rng.choice(FORMATS) for _ in names]
    rows = [
        KEYS[key](j) + [form.format(rng.uniform(-1, 1) * 10 ** rng.randint(0, 3)) for form in forms]
        for j in range(rng.choice([1, 2, 3, 5, 8, 30, 120]))
    ]
    values = [float(row[keys + own]) for row in rows]
    columns = [names[own], keys + own + 1, own - len(names)]
    _make_odd(rng, rows, keys, keys + own, columns, is_aligned=not separator)
    rows = [
        [cell or "NA" * is_free for cell in row] for row in _respelt(rng, rows, keys, separator)
    ]
    heading = [[*["ID", "Kind", "Clock"][:keys], *names]]
    if rng.random() < 0.3:
        heading.append([""] * keys + rng.choices(UNITS, k=len(names)))
    labels = rng.choice(FOOTERS) if rng.random() < 0.25 else []
    footer = [[label, *[""] * (keys - 1), *rng.choice(rows)[keys:]] for label in labels]
    line = _line_maker(rng, [*heading, *rows, *footer], keys, separator)
    head = " RESULTS OF THE RUN\n" + rng.choice(["", "\n"]) + "".join(map(line, heading))
    head += rng.choice(["", "", "-" * 40 + "\n"])
    page = rng.choice([1000, 1000, 2, 7, 50])
    mark = rng.choice(["1   JOB 7{:>50}\n\n", "\f\n", "\n{}\n"])
    text = rng.choice(PREAMBLES)
    for first in range(0, len(rows), page):
        text += mark.format(f"PAGE {first // page + 1}") if len(rows) > page else ""
        text += head + "".join(map(line, rows[first : first + page]))
    text += rng.choice(["", "\n", "=" * 40 + "\n"]) * bool(footer) + "".join(map(line, footer))
    text += rng.choice(ENDINGS)
    rule = {"column": rng.choice(columns)}
    if rng.random() < 0.5:
        rule["after"] = "RESULTS OF"
        text += "\n OTHER THINGS\n\n Item   Size\n   1    2.50\n   2    3.50\n" * rng.randint(0, 1)
    return Sample(text.replace("\n", rng.choice(["\n", "\n", "\r\n"])), rule, values)


def _make_odd(rng, rows, keys, own, columns, *, is_aligned):
    """Spoils cells of other columns, and takes from `columns` a way that then loses its sense."""
    others = [j for j in range(keys, len(rows[0])) if j != own]
    style = rng.random()
    if style < 0.3 and others and len(rows) > 2:
        odd = rng.choice([">50.00", "", "", "*******", "NaN", "n/a", "-nan(ind)"])
        for row in rng.sample(rows, max(1, len(rows) // 5)):
            row[rng.choice(others)] = odd
        if not odd and is_aligned and others[-1] > own:
            columns.pop()  # which counts the cells that a row has
    elif style < 0.4 and keys == 2 and is_aligned:
        for row in rows[1::2]:
            row[0] = ""


def _respelt(rng, rows, keys, separator):
    old, new = (".", ",") if separator == ";" else rng.choice([("E", "D"), ("E", "E")])
    keys *= separator != ";"
    return [row[:keys] + [cell.replace(old, new) for cell in row[keys:]] for row in rows]


def _line_maker(rng, rows, keys, separator):
    if separator:
        quote = rng.choice(["{}", "{}", '"{}"']) if separator.strip(" ") else "{}"
        return lambda row: separator.join(map(quote.format, row)) + "\n"
    widths = [max(map(len, column)) + rng.randint(2, 5) for column in zip(*rows, strict=True)]
    to_left = rng.choice([0, 0, keys, keys, len(widths)])
    return lambda row: (
        "".join(
            f"{cell:{'<' if j < to_left else '>'}{width}}"
            for j, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        + "\n"
    )


def _damaged(rng, data):
    pieces = [
        *(bytes([c]) for c in b'\n\t ,;"*-.#%()[]{}:\0\f\xff019eD\\'),
        b"nan",
        b"Total",
        b"\n\n",
    ]
    for _ in range(rng.choice([1, 3, 10, 50])):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 5, 40])
        piece = rng.choice([*pieces, b"", data[rng.randint(0, len(data)) :][:200]])
        data = data[:start] + piece * rng.choice([1] * 20 + [3, 300]) + data[end:]
    return data


def fuzz(seconds, seed=0):
    """Returns the number of readings, and the longest time that one took."""
    rng, end, count, longest = random.Random(seed), time.monotonic() + seconds, 0, 0
    real = [path.read_bytes() for path in (Path(__file__).parent / "data/solvers").iterdir()]
    extras = [{}, {"take": "max"}, {"table": "all"}, {"table": -1}, {"until": "END"}]
    with tempfile.TemporaryDirectory() as name:
        while time.monotonic() < end:
            started = time.process_time()
            text, rule, values = sample(rng)
            document = json.dumps(
                {"a": [{"b": values}] * 2, "c": text}, indent=rng.choice([None, 0])
            )
            data, rule = rng.choice(
                [(text.encode(), rule | rng.choice(extras))] * 6
                + [(rng.choice(real), {"column": rng.choice([1, 3, -1, "Temp", "Flow", "TIME"])})]
                + [(text.encode(), {"pattern": r"(?<!\S)(\S+ +\S+)$", "take": "all"})]
                + [(document.encode(), {"key": rng.choice(["a.b", "a[-1].b[0]", "c"])})]
            )
            Path(name, "out").write_bytes(data := _damaged(rng, data))
            rules = {"y": Rule("out", **rule)}
            try:
                Reader(rules, ("y",)).read(Path(name), lines=count % 2)
                with suppress(ValueError):
                    read_data(rules, Path(name), lambda _: None)
                assert time.process_time() - started < 5
            except BaseException:
                print(rule, data)
                raise
            count, longest = count + 1, max(longest, time.process_time() - started)
    return count, longest


if __name__ == "__main__":
    print("{:,} files, the slowest in {:.2f} s".format(*fuzz(*map(int, sys.argv[1:]))))
