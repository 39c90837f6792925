"""Five guided runs that were stored halfway, with three trials pending.

`python tests/mid_run.py FOLDER checkpoint study` writes each in those forms, with whichever release
is installed. `told.json` lists what each had been told, and what was pending.
"""

import csv
import io
import json
import math
import subprocess
import sys
import tomllib
from pathlib import Path

import cuckoopt

BUDGET = 48
PENDING = 3
TWO_VARIABLES = "[parameters]\nx = { low = -1, high = 1 }\ny = { low = -1, high = 1 }\n"


def beam(x, y):
    width, depth = 24 + 16 * x, 70 + 50 * y
    stress, sag = 6e6 / (width * depth**2), 4e7 / (width * depth**3)
    return {"mass": 7.8e-3 * width * depth, "stress": stress, "sag": sag}


def decay(x, y):
    return {"flow": [(2 + x) * math.exp(-(1 + y) * time) for time in range(4)]}


def two_bowls(x, y):
    return {"f": (x - 0.5) ** 2 + y**2, "g": (x + 0.5) ** 2 + y**2}


def rough_bowl(x, y):
    return {"value": (x - 0.3) ** 2 + y**2 + 0.01 * math.sin(1e6 * (x + 2 * y))}


def graded_bowl(x, y, grade, ribs):
    return {"value": math.cosh(x - 0.3) + y**4 + "cadb".index(grade) + (ribs - 4) ** 2}


RUNS = {
    "limits": (beam, 'objective = "mass"\nconstraints = ["stress <= 160", "sag <= 5"]\n', ""),
    "calibration": (
        decay,
        'objective = "sum((flow - gauge)**2)"\n',
        "[data]\ngauge = [2.4, 1.2, 0.7, 0.3]\n",
    ),
    "front": (two_bowls, 'objective = ["f", "g"]\n', ""),
    "noise": (rough_bowl, "noisy = true\n", ""),
    "choices": (
        graded_bowl,
        "",
        'grade = { choices = ["a", "b", "c", "d"] }\n'
        "ribs = { low = 1, high = 9, integer = true }\n",
    ),
}


def study_text(name):
    _, keys, tables = RUNS[name]
    return f"budget = {BUDGET}\nseed = 1\n{keys}\n{TWO_VARIABLES}{tables}"


def write_checkpoint(name, folder):
    keys = tomllib.loads(study_text(name))
    space = {"x": (-1, 1), "y": (-1, 1)}
    if "grade" in keys.pop("parameters"):
        space |= {"grade": cuckoopt.Choice(list("abcd")), "ribs": cuckoopt.Integer(1, 9)}
    optimizer, told = cuckoopt.Optimizer(space, **keys), {}
    optimizer.ask(PENDING)
    for _ in range(BUDGET // 2):
        trial = optimizer.pending[0]
        optimizer.tell(trial, RUNS[name][0](**trial.params))
        told[trial.id] = trial.params
        optimizer.ask(1)
    optimizer.save(folder / f"{name}.ckpt")
    return {"told": told, "pending": {trial.id: trial.params for trial in optimizer.pending}}


def asked(text):
    """The trials that `cuckoopt ask` has printed, by id."""
    kinds = {"x": float, "y": float, "grade": str, "ribs": int}
    return {
        int(row["id"]): {name: kind(row[name]) for name, kind in kinds.items() if name in row}
        for row in csv.DictReader(io.StringIO(text))
    }


def results(name, trials):
    """A sheet for `cuckoopt tell`."""
    rows = [{"id": id_} | RUNS[name][0](**params) for id_, params in trials.items()]
    sheet = io.StringIO()
    writer = csv.DictWriter(sheet, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return sheet.getvalue()


def write_study(name, folder):
    path, told = folder / f"{name}.toml", {}
    path.write_text(study_text(name))

    def run(command, *arguments, sheet=None):
        line = [sys.executable, "-m", "cuckoopt", command, path, *arguments]
        return subprocess.run(line, input=sheet, capture_output=True, text=True, check=True).stdout

    pending = asked(run("ask", "-n", str(PENDING)))
    while len(told) < BUDGET // 2:
        run("tell", "-", sheet=results(name, pending))
        told |= pending
        pending = asked(run("ask", "-n", str(PENDING)))
    return {"told": told, "pending": pending}


if __name__ == "__main__":
    target, writers = Path(sys.argv[1]), {"checkpoint": write_checkpoint, "study": write_study}
    listing = {name: {kind: writers[kind](name, target) for kind in sys.argv[2:]} for name in RUNS}
    (target / "told.json").write_text(json.dumps(listing) + "\n")
