"""What each part of the guide is worth: frugality.py's sets, run on a copy without that part.

Runs are kept beside frugality.py's, and are not made again.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

import frugality
from frugal.sets import SETS

import cuckoopt

SETTINGS = Namespace(problems=None, first_seed=1, seeds=5, fresh=False)


class Ablation(NamedTuple):
    set: str
    file: str
    old: str
    new: str
    solver: str = "auto"


ABLATIONS = {
    "descent": Ablation("fits", "guide.py", "if self.screens else None", "if False else None"),
    "metric": Ablation("bbob5-100", "descent.py", "is_due = self", "is_due = False and self"),
    "probes": Ablation("g", "descent.py", "_COVERAGE = 0.07", "_COVERAGE = -1"),
    "margins": Ablation("g", "constrained.py", "_MARGIN = 1.5", "_MARGIN = 0"),
    "edge": Ablation("edges", "forecast.py", "if has_failed.any():", "if False:"),
    "jumps": Ablation("choices", "steps.py", "if not len(neighbours):", "if True:"),
    "penalties": Ablation("outliers", "penalties.py", "if len(rows) < 3:", "if True:", "auto-1e9"),
}


def runs(name: str, *, measure: bool) -> list[frugality.Record]:
    ablation = ABLATIONS[name]
    solver = f"{ablation.solver}-no-{name}"
    frugality.SOLVERS[solver] = frugality.SOLVERS[ablation.solver]
    return frugality.gather(ablation.set, solver, measure, SETTINGS, None)


def measure_on_a_copy(name: str) -> None:
    _, file, old, new, _ = ABLATIONS[name]
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(Path(cuckoopt.__file__).parent, Path(folder, "cuckoopt"))
        path = package / "_guide" / file
        if path.read_text().count(old) != 1:
            sys.exit(f"{file} must hold {old!r} once")
        path.write_text(path.read_text().replace(old, new))
        environment = os.environ | {"PYTHONPATH": folder}
        subprocess.run([sys.executable, __file__, name], env=environment, check=True)


def main() -> None:
    print(f"{'without':12}{'set':12}{'score':10}{'full':>8}{'without':>9}")
    for name, ablation in ABLATIONS.items():
        if not runs(name, measure=False):
            measure_on_a_copy(name)
        score = SETS[ablation.set].scores[0]
        full = frugality.gather(ablation.set, ablation.solver, True, SETTINGS, None)
        a, b = (frugality.figure(score, each) for each in (full, runs(name, measure=False)))
        print(f"{name:12}{ablation.set:12}{score.title:10}{a:>8}{b:>9}", flush=True)


if __name__ == "__main__":
    if not sys.argv[1:]:
        main()
    elif cuckoopt.__file__.startswith(os.environ["PYTHONPATH"]):
        runs(sys.argv[1], measure=True)
    else:
        sys.exit("an editable install hides the ablated copy")
