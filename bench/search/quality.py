"""The final errors of `auto` beside the published methods and the peers, at equal budgets.

Every run is appended to a file in results/quality, and a run that is there is not made again:
delete a solver's files to measure it afresh. The report covers whatever is complete.
"""

import argparse
import csv
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from peers import PEERS, Floats, Objective, Solver
from scipy.stats import gmean, rankdata

import cuckoopt

RESULTS = Path(__file__).parent / "results" / "quality"
RUNS = 7
FLOOR = 1e-8
PUBLISHED = ("cs", "gfcs", "msscs", "msacs")
RIVALS = ("pycma", "BIPOP-aCMA-ES", "L-SHADE", "SciPy DE")


@dataclass(frozen=True)
class Case:
    suite: str
    dim: int
    budget: int
    solvers: tuple[str, ...]
    slow_solvers: tuple[str, ...] = ()  # an hour or more each, so only when asked for by name

    @property
    def name(self) -> str:
        return f"{self.suite}-d{self.dim}-{self.budget}"

    @property
    def functions(self) -> range:
        return range(1, 29 if self.suite == "cec2013" else 25)


CASES = (
    Case("cec2013", 10, 200, ("auto", *PUBLISHED, *RIVALS, "TPE")),
    Case(
        "cec2013",
        10,
        1000,
        ("auto", "auto, 16 in flight", "auto, no surrogate", *PUBLISHED, *RIVALS),
        ("TPE",),
    ),
    Case("cec2013", 30, 3000, ("auto", *PUBLISHED, *RIVALS), ("TPE",)),
    Case(
        "cec2013",
        30,
        300_000,
        ("auto", *PUBLISHED, "L-SHADE"),
        ("pycma", "BIPOP-aCMA-ES", "SciPy DE"),
    ),
    Case("bbob", 5, 500, ("auto", "pycma")),
    Case("bbob", 20, 2000, ("auto", "pycma")),
)


def by_passes(objective: Objective, bounds: Floats, budget: int, seed: int, **options) -> None:
    cuckoopt.minimize(objective, bounds, budget=budget, seed=seed, vectorized=True, **options)


def with_16_in_flight(objective: Objective, bounds: Floats, budget: int, seed: int) -> None:
    """A random one of the 16 finishes, and another is asked in its place."""
    optimizer = cuckoopt.Optimizer(bounds, budget=budget, seed=seed)
    rng = np.random.default_rng(seed)
    in_flight = list(optimizer.ask(16))
    while in_flight:
        trial = in_flight.pop(rng.integers(len(in_flight)))
        optimizer.tell(trial, objective(trial.x[None]))
        in_flight += optimizer.ask(1)


SOLVERS: dict[str, Solver] = {
    **{method: partial(by_passes, method=method) for method in ("auto", *PUBLISHED)},
    "auto, 16 in flight": with_16_in_flight,
    "auto, no surrogate": partial(by_passes, surrogate=False),
    **PEERS,
}


def problem_of(case: Case, function: int, run: int) -> tuple[Objective, Floats, float]:
    """The batch objective, its bounds and its optimum. Each BBOB run has its own instance."""
    if case.suite == "cec2013":
        ours = cuckoopt.cec2013(function, case.dim)
        return ours, ours.bounds, ours.optimum_value
    import ioh

    bbob = ioh.get_problem(function, run + 1, case.dim, ioh.ProblemClass.BBOB)
    bounds = np.column_stack([bbob.bounds.lb, bbob.bounds.ub])
    return lambda points: np.array([bbob(x) for x in points]), bounds, bbob.optimum.y


class Solved(Exception):
    """Errors count as equal below the floor, so the rest of the run can change nothing."""


def final_error(case: Case, solver: str, function: int, run: int) -> float:
    problem, bounds, optimum = problem_of(case, function, run)
    best, left = np.inf, case.budget

    def objective(points: Floats) -> Floats:
        nonlocal best, left
        values = problem(points)
        best = min(best, values[: max(left, 0)].min(initial=np.inf) - optimum)
        left -= len(values)
        if best <= FLOOR:
            raise Solved
        return values

    try:
        SOLVERS[solver](objective, bounds, case.budget, 100 * (run + 1) + function)
    except Exception:  # minionpy passes Solved on as a RuntimeError
        if best > FLOOR:
            raise
    return max(float(best), FLOOR)


def file_of(case: Case, solver: str) -> Path:
    return RESULTS / case.name / f"{solver.lower().replace(',', '').replace(' ', '-')}.csv"


def stored(case: Case, solver: str) -> list[list[float]]:
    """A row for each run, with a column for each function."""
    path = file_of(case, solver)
    lines = path.read_text().splitlines() if path.exists() else []
    return [[float(error) for error in row] for row in csv.reader(lines)]


def measure(case: Case, solver: str) -> None:
    path = file_of(case, solver)
    path.parent.mkdir(parents=True, exist_ok=True)
    for run in range(len(stored(case, solver)), RUNS):
        started = time.process_time()
        errors = [final_error(case, solver, function, run) for function in case.functions]
        with path.open("a") as file:
            print(",".join(f"{error:.7g}" for error in errors), file=file)
        seconds = time.process_time() - started
        print(f"{case.name}: {solver}, run {run + 1} of {RUNS}, {seconds:.0f} s", flush=True)


def report(case: Case) -> Iterator[str]:
    runs = {solver: stored(case, solver) for solver in case.solvers + case.slow_solvers}
    medians = {name: np.median(rows, axis=0) for name, rows in runs.items() if len(rows) >= RUNS}
    if "auto" not in medians:
        return
    ranked = [name for name in medians if not name.startswith("auto,")]
    ranks = dict(zip(ranked, rankdata([medians[name] for name in ranked], axis=0), strict=True))
    yield f"\n{case.suite}, D={case.dim}, {case.budget:,} evaluations, {RUNS} runs"
    yield f"{'':20} geometric mean  mean rank  auto's median is lower/higher on"
    for name, median in medians.items():
        rank = f"{ranks[name].mean():.2f}" if name in ranks else ""
        wins = f"{sum(medians['auto'] < median)}/{sum(medians['auto'] > median)}"
        yield f"{name:20}{gmean(median):15.4g}{rank:>11}  {wins if name != 'auto' else ''}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=[case.name for case in CASES])
    parser.add_argument("--solvers", nargs="*", choices=SOLVERS, help="none only prints the report")
    options = parser.parse_args()
    cases = [case for case in CASES if not options.cases or case.name in options.cases]
    for case in cases:
        wanted = case.solvers if options.solvers is None else options.solvers
        for solver in wanted:
            if solver in case.solvers + case.slow_solvers:
                measure(case, solver)
    for case in cases:
        print(*report(case), sep="\n")


if __name__ == "__main__":
    main()
