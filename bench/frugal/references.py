"""Finds what the scores are measured against, by multistart at no limit of evaluations.

`python -m frugal.references`, in bench/, adds what the cache lacks and checks the designs.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import moocore
import numpy as np
from scipy import optimize

from frugal import cache
from frugal.constrained import DESIGNS, from_pymoo
from frugal.fits import FITS, Fit
from frugal.fronts import SOURCES, source_of
from frugal.problem import Floats, Problem
from frugal.scores import front_of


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
    descend = lambda start, **options: optimize.least_squares(  # noqa: E731
        _residuals(problem), start, bounds=(0, 1), **options
    )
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
    at = lambda unit: relaxed.simulate(relaxed.from_unit(unit))  # noqa: E731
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


def _searched_front(name: str) -> Floats:
    """All that three long runs of NSGA-II met, and SLSQP's best from 200 directions."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    source, met = source_of(name), []

    def keep(search: NSGA2) -> None:
        met.append(search.off.get("F")[search.off.get("CV")[:, 0] <= 0])

    for seed in range(3):
        minimize(source, NSGA2(200), ("n_gen", 200), seed=seed, callback=keep)
    values = moocore.filter_dominated(np.vstack(met))
    problem, rng = from_pymoo(source), np.random.default_rng(0)
    spans = np.ptp(values, axis=0)
    at = lambda z: problem.simulate(problem.from_unit(z[:-1]))  # noqa: E731
    for anchor in values[rng.integers(len(values), size=200)]:
        # The last variable is how far every objective stays above the anchor's.
        end = optimize.minimize(
            lambda z: z[-1],
            np.append(rng.random(problem.dim), 1),
            method="SLSQP",
            bounds=[(0, 1)] * problem.dim + [(None, None)],
            constraints={
                "type": "ineq",
                "fun": lambda z, anchor=anchor: np.append(
                    z[-1] - (at(z).value - anchor) / spans, -at(z).excesses
                ),
            },
            options={"maxiter": 30},
        ).x
        if at(end).feasible:
            values = np.vstack([values, at(end).value])
    return values


def reference_front(name: str) -> Floats:
    """pymoo's where it has a formula, and ours where it would download one."""
    source = source_of(name)
    if name in ("osy", "welded_beam", "carside", "tnk", "kursawe"):
        return _searched_front(name)
    if name.startswith("dtlz") and name != "dtlz2":
        # The last variables set the distance from the front, and the others the place on it.
        points = np.full((20_000, source.n_var), 0.0 if name == "dtlz7" else 0.5)
        places = np.random.default_rng(0).uniform(-0.05, 1.05, (len(points), source.n_obj - 1))
        points[:, : source.n_obj - 1] = np.clip(places, 0, 1)
        return source.evaluate(points[: 2000 if source.n_obj > 3 else None])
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
    if wrong := list(_wrong_designs()):
        sys.exit(f"multistart does not find the stated best value of {', '.join(wrong)}")


if __name__ == "__main__":
    main()
