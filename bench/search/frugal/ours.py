"""cuckoopt as a solver, told each output by name, and the ways in which it is put to the test."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import cuckoopt
from frugal.problem import BAND, Answer, Floats, Outputs, Problem, Run, Solver


def _space(problem: Problem) -> list[Any]:
    space: list[Any] = [tuple(pair) for pair in problem.bounds.tolist()]
    for j, step in enumerate(problem.steps):
        low, high = space[j]
        if j < problem.choices:
            space[j] = cuckoopt.Choice([f"level {level}" for level in range(int(high) + 1)])
        elif j in problem.catalogues:
            space[j] = cuckoopt.Choice(problem.catalogues[j][int(low) : int(high) + 1])
        elif step == 1:
            space[j] = cuckoopt.Integer(int(low), int(high))
        elif step:
            space[j] = cuckoopt.Real(low, high, step=step)
    return space


def _point(problem: Problem, x: Floats) -> Floats:
    """A choice's index counts from where the box has cropped its catalogue."""
    return x + [low * (j in problem.catalogues) for j, (low, _) in enumerate(problem.bounds)]


def _numbered(letter: str, values: Floats) -> dict[str, float]:
    return {f"{letter}{i}": value for i, value in enumerate(values.tolist(), 1)}


def _named(outputs: Outputs) -> Any:
    if len(outputs.residuals):
        return {"residual": outputs.residuals}
    limited = _numbered("g", outputs.inequalities) | _numbered("h", outputs.equalities)
    if np.ndim(outputs.value):
        return _numbered("f", outputs.value) | limited
    return {"value": outputs.value} | limited if limited else outputs.value


def _goal(problem: Problem, summed: bool) -> dict[str, Any]:
    sample, goal = problem.sample(), {}
    if len(sample.residuals):
        goal["objective"] = problem.objective
    if np.ndim(sample.value):
        names = list(_numbered("f", sample.value))
        goal["objective"] = " + ".join(names) if summed else names
    if len(sample.excesses):
        goal["constraints"] = [f"{name} <= 0" for name in _numbered("g", sample.inequalities)] + [
            f"{-BAND} <= {name} <= {BAND}" for name in _numbered("h", sample.equalities)
        ]
    return goal


def _poor_point(run: Run) -> Floats:
    """The worst of 20 uniform points, found at no charge."""

    def badness(x: Floats) -> tuple[float, float]:
        outputs = run.problem.simulate(x)
        return outputs.violation, outputs.value

    return max(map(run.problem.from_unit, run.rng.random((20, run.problem.dim))), key=badness)


def _sweep(run: Run) -> Floats:
    points = _copies(run)
    points[:, 0] = np.linspace(0, 1, len(points))
    return points


def _copies(run: Run) -> Floats:
    return np.tile(run.rng.random(run.problem.dim), (50, 1))


def _corner(run: Run) -> Floats:
    return 0.05 * run.rng.random((50, run.problem.dim))


def solve(
    run: Run,
    *,
    in_flight: int = 1,
    batch: int = 1,
    bare: bool = False,
    summed: bool = False,
    failure_rate: float = 0.0,
    penalty: float | None = None,
    claimed_budget: int = 1,
    poor_x0: bool = False,
    old_results: Callable[[Run], Floats] | None = None,
    **options: Any,
) -> None:
    """Trials finish in a random order. Whenever `batch` have, as many are asked in their place."""
    problem = run.problem
    run.failure_rate += failure_rate
    if not bare:
        options |= _goal(problem, summed)
    if problem.noise:
        options["noisy"] = True
    optimizer = cuckoopt.Optimizer(
        _space(problem),
        budget=claimed_budget * run.budget,
        seed=run.seed,
        x0=_poor_point(run) if poor_x0 else problem.x0,
        **options,
    )
    if old_results:
        points = np.array([problem.from_unit(unit) for unit in old_results(run)])
        optimizer.add(points, [_named(problem.simulate(x)) for x in points])
    pending = list(optimizer.ask(max(in_flight, batch)))
    while pending:
        for _ in range(min(batch, len(pending))):
            trial = pending.pop(run.rng.integers(len(pending)))
            outputs = run.evaluate(_point(problem, trial.x) if problem.catalogues else trial.x)
            if outputs is None:
                optimizer.tell(trial, penalty)
            elif bare:
                violation = outputs.violation if len(outputs.excesses) else None
                optimizer.tell(trial, outputs.value, violation)
            else:
                optimizer.tell(trial, _named(outputs))
        pending += optimizer.ask(batch)
    if problem.noise or problem.jitter:
        result = optimizer.result
        stderr = np.nan if result.stderr is None else result.stderr
        run.answer = Answer(result.x, result.fun, stderr)


OURS: dict[str, Solver] = {
    "auto": solve,
    "auto-8": partial(solve, in_flight=8),
    "auto-batch8": partial(solve, batch=8),
    "auto-batch32": partial(solve, batch=32),
    "auto-failing": partial(solve, failure_rate=0.1),
    "auto-bare": partial(solve, bare=True),
    "auto-summed": partial(solve, summed=True),
    "auto-tenth": partial(solve, claimed_budget=10),
    "auto-poor-x0": partial(solve, poor_x0=True),
    "auto-1e9": partial(solve, penalty=1e9),
    "auto-1e300": partial(solve, penalty=1e300),
    "auto-sweep": partial(solve, old_results=_sweep),
    "auto-copies": partial(solve, old_results=_copies),
    "auto-corner": partial(solve, old_results=_corner),
    **{
        f"{method}-guided": partial(solve, method=method, surrogate=True)
        for method in ("cs", "gfcs", "msscs", "msacs")
    },
}
