"""A digest of the points that `auto` asks in a broad set of short runs.

Compare its output before and after a change that should not alter the search. The digests depend
on the machine's linear algebra, so none are stored.
"""

import dataclasses
import hashlib

from frugal.problem import Run
from frugal.sets import SETS
from frugality import solve

MOST_TRIALS = 120
RUNS = {
    "basins": "auto auto-batch8",
    "catalogues": "auto auto-8",
    "jitter": "auto",
    "g": "auto auto-8 auto-failing auto-bare auto-poor-x0",
    "designs": "auto auto-8",
    "fits": "auto auto-8",
    "fits-abs": "auto",
    "fits-max": "auto",
    "start": "auto",
    "bbob5-100": "auto auto-sweep auto-copies auto-batch8 msscs-guided",
    "noisy": "auto auto-8",
    "choices": "auto",
    "outliers": "auto-1e9",
    "edges": "auto",
    "plateaus": "auto",
    "fronts": "auto auto-8",
    "fronts-awkward": "auto",
}


def digest(name: str, solver: str, problem_name: str) -> str:
    chosen, points = SETS[name], hashlib.sha256()
    problem = chosen.problems[problem_name](1)

    def simulate(x):
        points.update(x.tobytes())
        return problem.simulate(x)

    budget = min(chosen.budget or chosen.per_variable * problem.dim, MOST_TRIALS)
    solve(solver, Run(dataclasses.replace(problem, simulate=simulate), budget, seed=1))
    return points.hexdigest()[:12]


if __name__ == "__main__":
    for name, solvers in RUNS.items():
        problems = list(SETS[name].problems)
        for k, solver in enumerate(solvers.split()):
            for problem_name in problems[k % len(problems) :: len(problems) // 2 + 1]:
                print(name, solver, problem_name, digest(name, solver, problem_name))
