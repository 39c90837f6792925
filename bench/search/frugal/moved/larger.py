"""Classic smooth functions in any dimension: from a good start, and with 50 variables.

Most are from Moré, Garbow and Hillstrom (1981) or the CUTE collection.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from frugal import cache
from frugal.moved.basins import BASINS
from frugal.moved.boxes import generator, moved
from frugal.moved.smooth import SMOOTH
from frugal.problem import Floats, Maker, Outputs, Problem


def _ranks(x: Floats) -> Floats:
    return np.arange(1.0, len(x) + 1)


def _powell(x: Floats) -> Floats:
    a, b, c, d = x.reshape(-1, 4).T
    return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def _wood(x: Floats) -> Floats:
    a, b, c, d = x.reshape(-1, 4).T
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2


def _zakharov(x: Floats) -> float:
    moment = _ranks(x) @ x / 2
    return x @ x + moment**2 + moment**4


def _soft_maximum(x: Floats) -> float:
    loads = np.cos(np.outer(_ranks(x), _ranks(x))) @ x
    return np.log(np.cosh(loads).mean())


# The terms of a sum that is least where every variable has the value given.
SUMS: dict[str, tuple[float, Callable[[Floats], Floats | float]]] = {
    "rosenbrock": (1, lambda x: 100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    "tridiagonal": (0, lambda x: np.diff(x, prepend=0, append=0) ** 2),
    "cube": (1, lambda x: 100 * (x[1:] - x[:-1] ** 3) ** 2 + (1 - x[0]) ** 2),
    "zakharov": (0, _zakharov),
    "liarwhd": (1, lambda x: 4 * (x**2 - x[0]) ** 2 + (x - 1) ** 2),
    "exponentials": (0, lambda x: _ranks(x) * (np.exp(x) - 1 - x)),
    "powell": (0, _powell),
    "wood": (1, _wood),
    "almost_linear": (1, lambda x: np.append(x[:-1] + x.sum() - len(x) - 1, x.prod() - 1) ** 2),
    "soft_maximum": (0, _soft_maximum),
    "nondquar": (0, lambda x: np.append((x[:-2] + x[1:-1] + x[-1]) ** 4, (x[0] - x[1]) ** 2)),
    "cumulative": (0, lambda x: np.sqrt(1 + np.cumsum(x) ** 2) - 1),
}


def _sum(name: str, dim: int) -> tuple[Problem, Floats]:
    optimum, terms = SUMS[name]
    box = np.tile([optimum - 3.0, optimum + 3.0], (dim, 1))
    return Problem(box, lambda x: Outputs(float(np.sum(terms(x))))), np.full(dim, float(optimum))


def _from_a_good_start(name: str, seed: int) -> Problem:
    """The start is off by 3% of the box in each variable, as in the set `start`."""
    problem, optimum = _sum(name, 20)
    rng = generator(name, seed)
    x0 = rng.normal(optimum, 0.18)
    shifted = problem.bounds + rng.uniform(-2, 2, (20, 1))
    return replace(problem, bounds=shifted, x0=x0, scale=problem.simulate(x0).value)


def _of_fifty(name: str, seed: int) -> Problem:
    """A small problem hides among variables that do nothing."""
    rng = generator(name, seed)
    if name in SUMS:
        return moved(*_sum(name, 50), rng)
    small = moved((BASINS | SMOOTH)[name].problem(), np.array(cache.read("optima")[name]), rng)
    active, bounds = rng.permutation(50)[: small.dim], np.tile([0.0, 1.0], (50, 1))
    bounds[active] = small.bounds
    return replace(small, bounds=bounds, steps=(), simulate=lambda x: small.simulate(x[active]))


STARTS: dict[str, Maker] = {name: partial(_from_a_good_start, name) for name in SUMS}
FIFTY: dict[str, Maker] = {
    name: partial(_of_fifty, name)
    for name in (
        *("hartmann6", "levy", "gaussians", "styblinski_tang", "wing", "stepped_mast"),
        *("rosenbrock", "tridiagonal", "exponentials", "tilted_branin", "liarwhd", "cumulative"),
    )
}
