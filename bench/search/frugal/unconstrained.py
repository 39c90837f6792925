"""Problems with a bare value: public suites, and the ways in which real objectives are awkward."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

import cuckoopt
from frugal.problem import Floats, Maker, Outputs, Problem

Variation = Callable[[Problem, Floats, np.random.Generator], Problem]  # given the optimum


def _box(dim: int, half_width: float = 5) -> Floats:
    return np.tile([-half_width, half_width], (dim, 1)).astype(float)


def _direction(dim: int, rng: np.random.Generator) -> Floats:
    vector = rng.standard_normal(dim)
    return vector / np.linalg.norm(vector)


def _bbob(function: int, dim: int, vary: Variation | None, seed: int) -> Problem:
    import ioh

    source = ioh.get_problem(function, seed, dim, ioh.ProblemClass.BBOB)
    problem = Problem(_box(dim), lambda x: Outputs(source(x)), source.optimum.y)
    rng = np.random.default_rng([function, seed])
    return vary(problem, source.optimum.x, rng) if vary else problem


def bbob(
    dim: int, functions: Iterable[int] = range(1, 25), vary: Variation | None = None
) -> dict[str, Maker]:
    """Each seed has its own instance."""
    return {f"f{function}": partial(_bbob, function, dim, vary) for function in functions}


def from_a_good_start(problem: Problem, optimum: Floats, rng: np.random.Generator) -> Problem:
    x0 = np.clip(rng.normal(optimum, 0.3), *problem.bounds.T)
    return replace(problem, x0=x0, scale=problem.simulate(x0).value - problem.best)


def with_noise(problem: Problem, optimum: Floats, rng: np.random.Generator) -> Problem:
    return replace(problem, noise=1.0)


def with_outliers(problem: Problem, optimum: Floats, rng: np.random.Generator) -> Problem:
    return replace(problem, failure_rate=0.2)


def with_a_failing_region(problem: Problem, optimum: Floats, rng: np.random.Generator) -> Problem:
    """All fails beyond a plane at a distance of 1 from the optimum, on the side of the centre."""
    normal = _direction(problem.dim, rng)
    normal *= -np.sign(normal @ optimum)
    return replace(problem, fails_at=lambda x: normal @ (x - optimum) > 1)


def _edge(shape: str, dim: int, seed: int) -> Problem:
    """A bowl whose bottom lies where all fails, so that the best point is on that region's edge."""
    rng = np.random.default_rng([dim, seed])
    optimum, normal = rng.uniform(-2, 2, dim), _direction(dim, rng)
    fails_at = {
        "plane": lambda x: normal @ (x - optimum) > 0,
        "hole": lambda x: np.linalg.norm(x - optimum - 3 * normal) < 3,
        "island": lambda x: np.linalg.norm(x - optimum + 5 * normal) > 5,
        "corner": lambda x: ((x - optimum) * normal)[:2].max() > 0,
    }[shape]
    if shape == "corner":
        normal[2:] = 0
    bottom = optimum + normal / np.linalg.norm(normal)

    def bowl(x: Floats) -> Outputs:
        return Outputs(float(((x - bottom) ** 2).sum()))

    return Problem(_box(dim), bowl, best=1.0, fails_at=fails_at)


EDGES: dict[str, Maker] = {
    f"{shape}-d{dim}": partial(_edge, shape, dim)
    for shape in ("plane", "hole", "island", "corner")
    for dim in (2, 5)
}


def _plateau(dim: int, radius: float, place: int, seed: int) -> Problem:
    centre = np.random.default_rng([dim, place, seed]).uniform(radius - 5, 5 - radius, dim)
    return Problem(_box(dim), lambda x: Outputs(min(((x - centre) ** 2).sum() / radius**2, 1.0)))


# Flat at 1, but for a dip of about 0.9% of the box.
PLATEAUS: dict[str, Maker] = {
    f"d{dim}-{place}": partial(_plateau, dim, radius, place)
    for dim, radius in ((2, 0.55), (5, 2.8))
    for place in range(10)
}


def _choices(listing: str, seed: int) -> Problem:
    """5 choices of 8 levels, each adding 0 to 7, and a sphere of 3 reals."""
    rng = np.random.default_rng(seed)
    centre = rng.uniform(-4, 4, 3)
    costs = {
        "ascending": [range(8)] * 5,
        "descending": [range(7, -1, -1)] * 5,
        "zigzag": [(3, 6, 1, 7, 0, 5, 2, 4)] * 5,
        "shuffled": [rng.permutation(8).tolist() for _ in range(5)],
    }[listing]

    def simulate(x: Floats) -> Outputs:
        chosen = sum(levels[round(index)] for levels, index in zip(costs, x[:5], strict=True))
        return Outputs(chosen + float(((x[5:] - centre) ** 2).sum()))

    return Problem(np.vstack([[(0, 7)] * 5, _box(3)]), simulate, steps=(1,) * 5, choices=5)


CHOICES: dict[str, Maker] = {
    listing: partial(_choices, listing)
    for listing in ("ascending", "descending", "zigzag", "shuffled")
}


def cec2013(function: int, dim: int, seed: int) -> Problem:
    source = cuckoopt.cec2013(function, dim)
    return Problem(source.bounds, lambda x: Outputs(float(source(x))), source.optimum_value)


def cec2022(function: int, dim: int, seed: int) -> Problem:
    import minionpy

    source = minionpy.CEC2022Functions(function, dim)
    return Problem(_box(dim, 100), lambda x: Outputs(source([x.tolist()])[0]), source.f_opt)
