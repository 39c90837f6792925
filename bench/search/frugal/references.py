"""Finds what the scores are measured against, by multistart at no limit of evaluations.

`python -m frugal.references`, in bench/search, adds what the cache lacks and checks the designs.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import moocore
import numpy as np
from scipy import optimize

from frugal import cache
from frugal.constrained import DESIGNS, from_pymoo
from frugal.fits import FITS, Fit
from frugal.fronts import SOURCES, source_of
from frugal.moved import optima
from frugal.problem import Floats, Outputs, Problem
from frugal.scores import front_of

SLIGHT = 1e-4  # the weight of the other objectives at an end of a front


def _residuals(problem: Problem) -> Callable[[Floats], Floats]:
    return lambda unit: problem.simulate(problem.from_unit(unit)).residuals


def _descend(problem: Problem, unit: Floats, norm: str) -> float:
    """Linear programs in a trust region, for a sum of absolute residuals or their maximum."""
    residuals = _residuals(problem)
    value, radius = problem.simulate(problem.from_unit(unit)).value, 0.02
    count = len(residuals(unit))
    slacks = np.eye(count) if norm == "absolute" else np.ones((count, 1))
    costs = np.concatenate([np.zeros(problem.dim), np.ones(slacks.shape[1])])
    for _ in range(300):
        now = residuals(unit)
        slopes = optimize.approx_fprime(unit, residuals, np.where(unit < 0.5, 1e-8, -1e-8))
        # In units of the radius, so that the solver's tolerances shrink with it.
        box = zip(np.maximum(-unit / radius, -1), np.minimum((1 - unit) / radius, 1), strict=True)
        plan = optimize.linprog(
            costs,
            np.block([[slopes, -slacks], [-slopes, -slacks]]),
            np.concatenate([-now, now]) / radius,
            bounds=[*box, *[(0, None)] * slacks.shape[1]],
        )
        if not plan.success or value - radius * plan.fun < 1e-12 * value:
            break
        moved = np.clip(unit + radius * plan.x[: problem.dim], 0, 1)
        gain = value - problem.simulate(problem.from_unit(moved)).value
        radius *= 2 if gain > 0.5 * (value - radius * plan.fun) else 0.3
        if gain > 0:
            unit, value = moved, value - gain
    return value


def best_of_fit(fit: Fit) -> dict[str, float]:
    """From the true parameters and 100 uniform starts. The other norms start from the 4 best."""
    problem = fit.problem("squares")
    starts = [problem.to_unit(fit.parameters[:, 1])]
    starts += list(np.random.default_rng(0).random((100, problem.dim)))
    descend = partial(optimize.least_squares, _residuals(problem), bounds=(0, 1))
    ends = sorted((descend(start, max_nfev=60) for start in starts), key=lambda end: end.cost)
    minima = list({f"{end.cost:.3g}": end.x for end in reversed(ends)}.values())[-4:]
    tight = {"jac": "3-point", "ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": 200}
    return {
        "squares": min(2 * descend(unit, **tight).cost for unit in minima),
        **{
            norm: min(_descend(fit.problem(norm), unit, norm) for unit in [starts[0], *minima])
            for norm in ("absolute", "maximum")
        },
        "starts that reach it": sum(bool(end.cost < 1.001 * ends[0].cost) for end in ends[1:]),
    }


def _relaxed_minimum(problem: Problem, starts: Floats) -> tuple[float, Floats]:
    """The best that SLSQP finds when no variable is stepped."""
    relaxed = replace(problem, steps=())

    def at(unit: Floats) -> Outputs:
        return relaxed.simulate(relaxed.from_unit(unit))

    best = np.inf, problem.bounds[:, 0]
    for start in starts:
        sizes = np.maximum(np.abs(at(start).excesses), 1)
        end = optimize.minimize(
            lambda unit: at(unit).value / problem.scale,
            start,
            method="SLSQP",
            jac="3-point",
            bounds=[(0, 1)] * problem.dim,
            constraints={"type": "ineq", "fun": lambda unit, s=sizes: -at(unit).excesses / s},
            options={"ftol": 1e-14, "maxiter": 200},
        ).x
        if (at(end).excesses <= 1e-9 * sizes).all() and at(end).value < best[0]:
            best = at(end).value, relaxed.from_unit(end)
    return best


def best_of_design(problem: Problem, starts: int = 20, ceiling: float = np.inf) -> float:
    """Multistart, with branch and bound on the stepped variables."""
    value, x = _relaxed_minimum(problem, np.random.default_rng(0).random((starts, problem.dim)))
    if value >= ceiling:
        return ceiling
    for j, step in enumerate(problem.steps):
        low, high = problem.bounds[j]
        level = (x[j] - low) / step if step else 0
        if abs(level - round(level)) > 1e-7:
            below = low + step * np.floor(level)
            for part in (below + step, high), (low, below):
                bounds = problem.bounds.copy()
                bounds[j] = part
                ceiling = best_of_design(replace(problem, bounds=bounds), 4, ceiling)
            return ceiling
    return value


def _ends(problem: Problem, spans: Floats) -> Iterator[Floats]:
    """The best in each objective, with ties broken by the others."""
    starts = np.random.default_rng(0).random((30, problem.dim))
    for weights in (np.eye(len(spans)) + SLIGHT) / spans:

        def weighted(x: Floats, weights: Floats = weights) -> Outputs:
            outputs = problem.simulate(x)
            return outputs._replace(value=weights @ outputs.value)

        _, x = _relaxed_minimum(replace(problem, simulate=weighted), starts)
        yield problem.simulate(x).value


def _improved(problem: Problem, anchor: Floats, spans: Floats, start: Floats) -> Outputs:
    """The point that beats the anchor by most in every objective. That margin is a variable."""

    def at(z: Floats) -> Outputs:
        return problem.simulate(problem.from_unit(z[:-1]))

    def slacks(z: Floats) -> Floats:
        outputs = at(z)
        return np.append((anchor - outputs.value) / spans - z[-1], -outputs.excesses)

    end = optimize.minimize(
        lambda z: -z[-1],
        np.append(start, 0),
        method="SLSQP",
        bounds=[(0, 1)] * problem.dim + [(None, None)],
        constraints={"type": "ineq", "fun": slacks},
        options={"maxiter": 30},
    )
    return at(end.x)


def _searched_front(name: str) -> Floats:
    """The best of all that three long runs of NSGA-II meet, improved and extended by SLSQP."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    source, met = source_of(name), []

    def keep(search: NSGA2) -> None:
        met.append(search.off.get("F")[search.off.get("CV")[:, 0] <= 0])

    for seed in range(3):
        minimize(source, NSGA2(200), ("n_gen", 150), seed=seed, callback=keep)
    values = moocore.filter_dominated(np.vstack(met))
    problem, spans, rng = from_pymoo(source), np.ptp(values, axis=0), np.random.default_rng(0)
    improved = (
        _improved(problem, anchor, spans, rng.random(problem.dim))
        for anchor in rng.choice(values, 200)
    )
    values = np.vstack([values, *_ends(problem, spans), *(o.value for o in improved if o.feasible)])
    # A point that gains next to nothing for a large loss would stretch the scale.
    scaled = values / spans
    return values[moocore.is_nondominated(scaled + SLIGHT * scaled.sum(axis=1, keepdims=True))]


def reference_front(name: str) -> Floats:
    """pymoo's where it has a formula, and ours where it would download one."""
    source = source_of(name)
    if name in ("osy", "welded_beam", "carside", "tnk", "kursawe"):
        return _searched_front(name)
    if name.startswith("dtlz") and name != "dtlz2":
        # The first variables set the place on the front, and the others the distance from it.
        places = source.n_obj - 1
        levels = np.linspace(0, 1, 101 if places < 3 else 7)
        points = np.full((len(levels) ** places, source.n_var), 0.0 if name == "dtlz7" else 0.5)
        points[:, :places] = list(product(levels, repeat=places))
        return source.evaluate(points)
    return source.pareto_front()


def _wrong_designs() -> Iterator[str]:
    for name, make in DESIGNS.items():
        found = best_of_design(problem := make(0))
        print(f"{name}: stated {problem.best}, found {found:.12g}", flush=True)
        if abs(problem.gap(found)) > 1e-7:
            yield name


def main() -> None:
    warnings.simplefilter("ignore")
    for name, fit in FITS.items():
        if name not in cache.read("fits"):
            cache.add("fits", name, best_of_fit(fit))
    for name in SOURCES:
        if name not in cache.read("fronts"):
            cache.add("fronts", name, front_of(reference_front(name)))
    for name in optima.SOURCES:
        if name not in cache.read("optima"):
            cache.add("optima", name, optima.optimum_of(name))
    if wrong := list(_wrong_designs()):
        sys.exit(f"multistart does not find the stated best value of {', '.join(wrong)}")


if __name__ == "__main__":
    main()
