"""What each of `auto`'s moves is worth: cuckoopt is built without it, and run as in quality.py.

Runs are kept beside quality.py's, and are not made again.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import quality
from scipy.stats import gmean

ROOT = Path(__file__).parents[2]
CASES = {case.name: case for case in quality.CASES}
LARGE = CASES["cec2013-d30-300000"]
AMPLE = quality.Case("cec2013", 5, 300_000, ("auto",))  # nests converge long before its end
AUTO, EGGS = (f"src/core/methods/auto/{name}.c" for name in ("auto", "eggs"))


class Ablation(NamedTuple):
    case: quality.Case
    file: str
    old: str
    new: str


ABLATIONS = {
    "no centroid": Ablation(LARGE, EGGS, "TOWARD_CENTROID 0.3", "TOWARD_CENTROID 0"),
    "no single dimension": Ablation(LARGE, EGGS, "centre < 0.1", "false"),
    "no adaptation": Ablation(LARGE, AUTO, "if (f > 0)", "if (false)"),
    "no re-fly": Ablation(AMPLE, AUTO, "IDLE_PASSES = 50", "IDLE_PASSES = 1 << 30"),
}


def build_and_measure(name: str) -> None:
    _, file, old, new = ABLATIONS[name]
    with tempfile.TemporaryDirectory() as folder:
        source, installed = Path(folder, "source"), Path(folder, "installed")
        shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build"))
        text = (source / file).read_text()
        if text.count(old) != 1:
            sys.exit(f"{file} must hold {old!r} once")
        (source / file).write_text(text.replace(old, new))
        install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", installed, source]
        subprocess.run([sys.executable, *install], check=True)
        environment = os.environ | {"PYTHONPATH": str(installed)}
        subprocess.run([sys.executable, __file__, name], env=environment, check=True)


def measure(name: str) -> None:
    if not quality.cuckoopt.__file__.startswith(os.environ["PYTHONPATH"]):
        sys.exit("an editable install hides the ablated build")
    quality.SOLVERS[f"auto, {name}"] = quality.SOLVERS["auto"]
    quality.measure(ABLATIONS[name].case, f"auto, {name}")


def main() -> None:
    for name, ablation in ABLATIONS.items():
        quality.measure(ablation.case, "auto")
        if len(quality.stored(ablation.case, f"auto, {name}")) < quality.RUNS:
            build_and_measure(name)
    print(f"{'':42}geometric mean: full  without  the full method is lower/higher on")
    for name, (case, *_) in ABLATIONS.items():
        full, without = (
            np.median(quality.stored(case, solver), axis=0) for solver in ("auto", f"auto, {name}")
        )
        wins = f"{sum(full < without)}/{sum(full > without)}"
        print(f"{case.name:21}{name:21}{gmean(full):20.3g}{gmean(without):9.3g}  {wins}")


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
