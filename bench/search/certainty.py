"""Whether the bands, the intervals and `precision` keep their word."""

import argparse
import os
import warnings
from collections.abc import Iterator

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from frugal.fits import FITS, Fit
from frugal.problem import Floats, Problem
from frugal.sets import SETS
from scipy.optimize import curve_fit

import cuckoopt


def outputs(problem: Problem, x: Floats) -> dict[str, float]:
    cost, excesses, *_ = problem.simulate(x)
    return {"cost": cost} | {f"ratio{k}": 1 + excess for k, excess in enumerate(excesses)}


def search(problem: Problem, per_variable: int, seed: int, **options: object) -> cuckoopt.Result:
    _, *ratios = outputs(problem, problem.bounds[:, 0])
    return cuckoopt.minimize(
        lambda x: outputs(problem, x),
        problem.bounds,
        objective="cost",
        constraints=[f"{name} <= 1" for name in ratios],
        budget=per_variable * problem.dim,
        seed=seed,
        **options,
    )


def problems(name: str, seeds: range) -> Iterator[tuple[Problem, int]]:
    return ((make(seed), seed) for make in SETS[name].problems.values() for seed in seeds)


def coverage(problem: Problem, trials: cuckoopt.Trials, points: Floats) -> float:
    truths = [outputs(problem, x) for x in points]
    hits = [
        np.abs([truth[name] for truth in truths] - mean) <= 2 * std
        for name, (mean, std) in trials.predict(points).items()
    ]
    return float(np.mean(hits))


def bands(seeds: range) -> None:
    print("Held-back points within two standard deviations: anywhere, and near the best trial")
    for name in ("smooth", "basins"):
        for method, per_variable in (("sobol", 4), ("sobol", 10), ("auto", 20)):
            shares = []
            for problem, seed in problems(name, seeds):
                result, rng = search(problem, per_variable, seed, method=method), rng_of(seed)
                near = rng.normal(problem.to_unit(result.x), 0.03, (100, problem.dim))
                places = map(problem.from_unit, [*rng.random(near.shape), *near])
                halves = np.split(np.array(list(places)), 2)
                shares.append([coverage(problem, result.trials, half) for half in halves])
            anywhere, nearby = np.mean(shares, axis=0)
            print(f"  {name}, {method}, {per_variable}·D: {anywhere:.1%}, {nearby:.1%}", flush=True)


def rng_of(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 7])


def calibrate(fit: Fit, seed: int) -> tuple[Floats, Floats, bool]:
    """On new data: the ratios to curve_fit's errors, which intervals hold, and any warning."""
    low, truth, high = fit.parameters.T
    exact = fit.model(*truth)
    data = np.random.default_rng([seed, len(exact), len(truth)]).normal(exact, fit.noise)
    result = cuckoopt.minimize(
        lambda x: {"residual": fit.model(*x) - data},
        np.column_stack([low, high]),
        objective="sum(residual**2)",
        budget=20 * len(truth),
        seed=seed,
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        stderrs, lows, highs = np.transpose(list(result.intervals.values()))
    _, covariance = curve_fit(
        lambda _, *x: fit.model(*x), None, data, result.x, bounds=(low, high), x_scale=high - low
    )
    return stderrs / np.sqrt(covariance.diagonal()), (lows <= truth) & (truth <= highs), any(caught)


def intervals(seeds: range) -> None:
    runs = {(name, seed): calibrate(fit, seed) for name, fit in FITS.items() for seed in seeds}
    ratios, covers, _ = zip(*runs.values(), strict=True)
    is_close = np.abs(np.concatenate(ratios) - 1) <= 0.1
    print(
        f"Of {len(is_close)} standard errors, {is_close.mean():.1%} are within 10% of curve_fit's"
    )
    print(f"The 95% intervals cover the truth for {np.concatenate(covers).mean():.1%}")
    for (name, seed), (ratio, _, has_warned) in runs.items():
        if has_warned or np.abs(ratio - 1).max() > 0.1:
            print(f"  {name}, seed {seed}: {ratio.round(2)}" + ", with a warning" * has_warned)


def precision(seeds: range) -> None:
    for name, own_seeds in (("smooth", seeds), ("basins", seeds[:2])):
        spent, is_close = [], []
        for problem, seed in problems(name, own_seeds):
            result = search(problem, 50, seed, precision=1e-3)
            best = problem.best  # which the full run can't beat, so it is seldom needed
            if result.fun - best > 2e-3 * abs(best):
                best = search(problem, 50, seed).fun
            spent.append(result.nfev / (50 * problem.dim))
            is_close.append(result.fun - best <= 2e-3 * abs(best))
        print(
            f"{name}: precision=1e-3 saves {1 - np.mean(spent):.0%} of 50·D trials, and "
            f"{sum(is_close)} of {len(is_close)} runs end within 0.2% of the full run",
            flush=True,
        )


def main() -> None:
    checks = {check.__name__: check for check in (bands, intervals, precision)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # of designs that are far from every trial
    checks[options.check](range(1, options.seeds + 1))


if __name__ == "__main__":
    main()
