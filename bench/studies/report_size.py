"""How long the report of many trials takes to write, and how large it is.

    python bench/studies/report_size.py

Exits with 1 if one takes 10 seconds of processor time, or 15 MB.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cuckoopt

CASES = [(10_000, 10, 1), (10_000, 50, 1), (10_000, 10, 3), (100_000, 10, 1), (100_000, 50, 1)]


def trials_of(count, dim, objectives):
    """Twelve outputs, which is as many as the report models, a limit, and a region that fails."""
    names = [f"y{k}" for k in range(12)]
    weights = np.random.default_rng(1).normal(size=(dim, len(names)))
    optimizer = cuckoopt.Optimizer(
        [(0, 1)] * dim,
        budget=count,
        seed=1,
        objective=names[:objectives],
        constraints=["y11 <= 0"],
        keep_trials=True,
    )
    x = np.random.default_rng(2).uniform(size=(count, dim))
    outputs = np.where(x[:, :1] < 0.95, (x - 0.5) @ weights + np.sin(6 * x[:, 1:2]) / 3, np.nan)
    optimizer.add(x, dict(zip(names, outputs.T, strict=True)))
    return optimizer.trials


def main():
    print("| Trials | Parameters | Objectives | Seconds | MB | Thinned |\n" + "|---" * 6 + "|")
    is_met = True
    for count, dim, objectives in CASES:
        trials = trials_of(count, dim, objectives)
        with tempfile.TemporaryDirectory() as folder:
            began = time.process_time()
            path = trials.report(Path(folder) / "report.html")
            seconds, page = time.process_time() - began, path.read_bytes()
        thinned = "yes" if b'id="thinning"' in page else "no"
        size = len(page) / 1e6
        print(f"| {count:,} | {dim} | {objectives} | {seconds:.1f} | {size:.1f} | {thinned} |")
        is_met &= seconds < 10 and size < 15
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
