"""Finds each problem's optimum, at no limit of evaluations."""

import numpy as np
from scipy import optimize

from frugal.moved.basins import BASINS
from frugal.moved.catalogues import CATALOGUES
from frugal.moved.smooth import SMOOTH
from frugal.problem import Floats, Problem

SOURCES = BASINS | SMOOTH | CATALOGUES


def _rank(problem: Problem, unit: Floats) -> tuple[float, float]:
    outputs = problem.simulate(problem.from_unit(unit))
    return max(outputs.violation - 1e-9, 0), outputs.value


def _evolved(problem: Problem, rng: np.random.Generator, size: int = 40) -> Floats:
    """By differential evolution, in which the smaller violation wins, and then the smaller cost."""
    units = rng.random((size, problem.dim))
    ranks = [_rank(problem, unit) for unit in units]
    for _ in range(25 * problem.dim):
        a, b, c = (rng.permutation(units) for _ in range(3))
        mutants = (a + rng.uniform(0.4, 0.9, (size, 1)) * (b - c)).clip(0, 1)
        for i, child in enumerate(np.where(rng.random(units.shape) < 0.8, mutants, units)):
            if (rank := _rank(problem, child)) <= ranks[i]:
                units[i], ranks[i] = child, rank
    return problem.to_unit(problem.from_unit(units[ranks.index(min(ranks))]))


def _polished(problem: Problem, unit: Floats) -> Floats:
    """By SLSQP, with the stepped variables held."""
    size = abs(_rank(problem, unit)[1]) + 0.1
    limits = {"type": "ineq", "fun": lambda u: -problem.simulate(problem.from_unit(u)).excesses}
    end = optimize.minimize(
        lambda u: _rank(problem, u)[1] / size,
        unit,
        method="SLSQP",
        bounds=[(u, u) if step else (0, 1) for u, step in zip(unit, problem.steps, strict=True)],
        constraints=[limits] if len(problem.sample().excesses) else [],
        options={"ftol": 1e-15, "maxiter": 200},
    )
    return min(unit, end.x, key=lambda u: _rank(problem, u))


def optimum_of(name: str, starts: int = 12) -> list[float]:
    problem, rng = SOURCES[name].problem(), np.random.default_rng(0)
    ends = (_polished(problem, _evolved(problem, rng)) for _ in range(starts))
    return problem.from_unit(min(ends, key=lambda unit: _rank(problem, unit))).tolist()
