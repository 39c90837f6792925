"""How near the manual's example studies come to the best known value in 25·D trials.

    python bench/studies/examples.py [NAME ...] [--seeds 5] [--reference]

It needs ngspice and CalculiX. `--reference` looks for the best values by SciPy's SLSQP from
several starts. Exits with 1 if an example is within 1% on fewer than four seeds in five.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import scipy.optimize

import cuckoopt
from cuckoopt._study.definition.study import read_study
from cuckoopt._study.journal.entries import as_arrays

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
# The best of all runs so far. SLSQP comes within 0.01%, 0.4% and 0.01% of them.
BEST_KNOWN = {"amp": 2.935945e-3, "arm": 8.645825, "coil": 1.370037e-4}


def best_of_run(path: Path, seed: int) -> float:
    budget = 25 * len(read_study(path).space.names)
    text = re.sub(r"(?m)^seed = .*", f"seed = {seed}", path.read_text())
    path = path.with_stem(f"{path.stem}-{seed}")
    path.write_text(re.sub(r"(?m)^budget = .*", f"budget = {budget}", text))
    subprocess.run([sys.executable, "-m", "cuckoopt", "run", path], check=True, capture_output=True)
    trials = cuckoopt.read_trials(path)
    return trials["objective"][trials["feasible"]].min(initial=np.inf)


def reference(path: Path, starts: int = 6) -> float:
    """The best feasible value that SLSQP meets, searching the parameters' logarithms."""
    study = read_study(path)
    program, goal = study.program(), study.new_search().goal
    low, high = np.log(study.space.bounds)
    feasible = []

    @cache
    def evaluate(*logs: float) -> np.ndarray:
        x = np.exp(logs).clip(*study.space.bounds)
        outputs = as_arrays(program.run(("reference", study.space.params(x))).outputs or {})
        shutil.rmtree(study.paths.folder("reference"))
        values = goal.inputs(x) | {
            name: value[:, None] if np.ndim(value) else np.float64(value)
            for name, value in outputs.items()
        }
        limits = [*goal.limits, *goal.known]
        sizes = [abs(limit.left(values)) + abs(limit.right(values)) for limit in limits]
        margins = [-limit.excess(values) / size for limit, size in zip(limits, sizes, strict=True)]
        (value,) = goal.objective_values(values)
        if all(margin >= 0 for margin in margins) and np.isfinite(value):
            feasible.append(value.item())
        return np.nan_to_num(np.hstack([np.log(value), np.hstack([1, *margins]) - 1e-5]), nan=-1)

    for start in np.random.default_rng(1).uniform(low, high, (starts, len(low))):
        scipy.optimize.minimize(
            lambda logs: evaluate(*logs)[0],
            start,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(low, high),
            constraints={"type": "ineq", "fun": lambda logs: evaluate(*logs)[1:]},
            options={"eps": 1e-4, "maxiter": 40},
        )
    return min(feasible)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(BEST_KNOWN))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--reference", action="store_true")
    arguments = parser.parse_args()
    falls_short = False
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(EXAMPLES, Path(scratch, "examples"))
        for name in arguments.names:
            path = folder / f"{name}.toml"
            if arguments.reference:
                print(f"{name}: SLSQP finds {reference(path):.6g}", flush=True)
                continue
            seeds = range(1, arguments.seeds + 1)
            gaps = np.array([best_of_run(path, seed) for seed in seeds]) / BEST_KNOWN[name] - 1
            hits = np.sum(gaps <= 0.01)
            listed = " ".join(f"{gap:.2%}" for gap in gaps)
            print(
                f"{name}: {hits} of {len(gaps)} within 1% of {BEST_KNOWN[name]}: {listed}",
                flush=True,
            )
            falls_short |= hits < 0.8 * len(gaps)
    return int(falls_short)


if __name__ == "__main__":
    sys.exit(main())
