"""Problems with several objectives, from pymoo."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from frugal import cache
from frugal.constrained import from_pymoo
from frugal.problem import Floats, Front, Maker, Outputs, Problem

SOURCES: dict[str, dict[str, Any]] = {
    **{name: {"name": name} for name in ("bnh", "osy", "welded_beam", "truss2d", "carside")},
    **{name: {"name": name} for name in ("tnk", "kursawe")},
    **{name: {"name": name, "n_var": 8} for name in ("zdt1", "zdt2", "zdt3")},
    "zdt6": {"name": "zdt6", "n_var": 5},
    **{name: {"name": name, "n_var": 7} for name in ("dtlz2", "dtlz5", "dtlz7")},
    **{f"dtlz2-{k}": {"name": "dtlz2", "n_var": 7, "n_obj": k} for k in (2, 5)},
}


def source_of(name: str) -> Any:
    from pymoo.problems import get_problem

    return get_problem(**SOURCES[name])


def _problem(name: str, seed: int) -> Problem:
    return replace(from_pymoo(source_of(name)), front=Front(*cache.read("fronts")[name]))


def _in_odd_units(seed: int) -> Problem:
    problem, units = _problem("zdt1", seed), np.array([1e9, 1e-6])
    ideal, nadir, volume = problem.front
    return replace(
        problem,
        simulate=lambda x: Outputs(problem.simulate(x).value * units),
        front=Front(list(ideal * units), list(nadir * units), volume),
    )


def _with_a_constant(seed: int) -> Problem:
    problem = _problem("zdt1", seed)
    ideal, nadir, volume = problem.front

    def simulate(x: Floats) -> Outputs:
        return Outputs(np.append(problem.simulate(x).value, 7))

    return replace(problem, simulate=simulate, front=Front([*ideal, 7], [*nadir, 7], 1.1 * volume))


def fronts(*names: str) -> dict[str, Maker]:
    return {name: partial(_problem, name) for name in names}


USUAL = fronts("bnh", "osy", "welded_beam", "truss2d", "carside", "zdt1", "zdt3", "dtlz2")
# Concave (zdt2, zdt6), broken (tnk, kursawe, dtlz7), and a curve among three objectives (dtlz5).
AWKWARD = fronts("zdt2", "zdt6", "tnk", "kursawe", "dtlz7", "dtlz5")
UNSCALED = fronts("zdt1") | {"in odd units": _in_odd_units, "with a constant": _with_a_constant}
