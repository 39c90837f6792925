"""What reading a large output takes, and how soon input past a limit is refused.

    python bench/studies/reading.py [--megabytes 1000]

Exits with 1 if a column of 500,000 rows takes three times as long as numpy.loadtxt on the same
table, if a huge file takes 100 MB, or if a refusal takes 2 s or 200 MB. Times are the processor's.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from cuckoopt._study.reading.reader import Reader
from cuckoopt._study.reading.rules import Rule

ROWS = 500_000
ROW = "      4711   1 -1.317420E+02 -9.477989E-01 -3.006538E+01  2.668291E-01 -3.125000E+00\n"
TABLES = {
    "set out in blanks": ("{:8d}{:15.6E}{:15.6E}{:15.6E}\n", None),
    "CSV": ("{},{!r},{!r},{!r}\n", ","),
    "two short columns": ("{} {:.2f}\n", None),
}
READ = """import json, sys, pathlib
from cuckoopt._study.reading.reader import Reader, Rule
outcome = Reader({"y": Rule("out", **json.loads(sys.argv[1]))}, ("y",)).outcome(pathlib.Path())
sys.exit(outcome.reason)"""
STUDY = "budget = 1\ncommand = ['cat', 'out']\n{}\n[parameters]\nx = {{ low = 0, high = 1 }}\n"


def least_seconds(function) -> float:
    times = []
    for _ in range(5):
        started = time.process_time()
        function()
        times.append(time.process_time() - started)
    return min(times)


def ratio_to_loadtxt(folder: Path, form: str, delimiter: str | None) -> float:
    values = np.random.default_rng(1).normal(size=(ROWS, 3)).tolist()
    path = folder / "out"
    path.write_text("".join(form.format(j, *row) for j, row in enumerate(values)))
    reader = Reader({"y": Rule("out", column=2)}, ("y",))
    assert reader.read(folder)["y"].value == np.loadtxt(path, delimiter=delimiter)[:, 1].tolist()
    ours = least_seconds(lambda: reader.outcome(folder))
    return ours / least_seconds(lambda: np.loadtxt(path, delimiter=delimiter))


def usage(folder: Path, *arguments: str) -> tuple[str, float, float]:
    """The error output, seconds and peak megabytes of a new Python process."""
    with tempfile.TemporaryFile("w+") as errors:
        line = [sys.executable, *arguments]
        process = subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        _, process.returncode, used = os.wait4(process.pid, 0)
        errors.seek(0)
        megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return errors.read(), used.ru_utime + used.ru_stime, megabytes


def huge_files_fit(folder: Path, megabytes: int) -> bool:
    """What is wanted stands at the far end from where each rule begins to look."""
    rows, fits = ROW * (10**6 // len(ROW)), True
    log_rules = [{}, {"pattern": r"y = (\S+)"}, {"after": "table", "column": 3, "take": "max"}]
    items = json.dumps(rows.split("\n"))[1:-1] + ","
    files = [
        ("y = 4\ntable\n", rows, "", log_rules),
        ('{"log": [', items, '""], "y": 4}', [{"key": "y"}]),
    ]
    for head, body, tail, rules in files:
        with (folder / "out").open("w") as file:
            file.writelines([head, *[body] * megabytes, tail])
        for rule in rules:
            errors, seconds, peak = usage(folder, "-c", READ, json.dumps(rule))
            print(f"{rule} in {megabytes} MB: {seconds:.1f} s, {peak:.0f} MB {errors}")
            fits &= peak < 100 and not errors
    return fits


def refusals_are_quick(folder: Path) -> bool:
    check, tell, are_quick = ("run", "s.toml", "--check"), ("tell", "s.toml", "out"), True
    names = "".join(f",c{j}" for j in range(200_000))
    cases = {
        "a deep key": ("x" + ".a" * 10_000 + " = 1", "", check),
        "nested repeats": ("outputs.value.pattern = '(?x)((?:a{2000}) {2000})'", "", check),
        "a wide sheet": ("", f"x,value{names}\n0.5,1{',1' * 200_000}\n", tell),
        "a long column": ("outputs.value.column = 1", "1.5\n" * 3_000_000, check),
        "a long row": ("outputs.value.column = 1", "1.5 " * 3_000_000, check),
        "a long list": ("outputs.value.key = 'y'", f'{{"y": [{"1.5, " * 3_000_000}0]}}', check),
    }
    for name, (keys, output, command) in cases.items():
        (folder / "s.toml").write_text(STUDY.format(keys))
        (folder / "out").write_text(output)
        errors, seconds, peak = usage(folder, "-m", "cuckoopt", *command)
        print(f"{name}: {seconds:.1f} s, {peak:.0f} MB: {errors.strip():.120}")
        are_quick &= seconds < 2 and peak < 200 and errors.count("\n") == 1
    return are_quick


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=int, default=1000)
    megabytes = parser.parse_args().megabytes
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # First, since a child's peak memory starts from its parent's.
        passed = huge_files_fit(folder, megabytes) & refusals_are_quick(folder)
        for name, (form, delimiter) in TABLES.items():
            ratio = ratio_to_loadtxt(folder, form, delimiter)
            print(f"a column, {name}: {ratio:.1f} times numpy.loadtxt")
            passed &= ratio <= 3
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
