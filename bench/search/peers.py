"""Other libraries' optimizers, each as a function of a batch objective, bounds, budget and seed.

A peer may overshoot the budget; the caller counts only the evaluations within it.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Objective = Callable[[Floats], Floats]
Solver = Callable[[Objective, Floats, int, int], object]


def _start(bounds: Floats, rng: np.random.Generator) -> Floats:
    """Uniform in the middle 80% of the box."""
    low, high = bounds.T
    return low + (high - low) * rng.uniform(0.1, 0.9, len(bounds))


def pycma(objective: Objective, bounds: Floats, budget: int, seed: int) -> None:
    """With restarts that double the population, and a sigma of 20% of the range."""
    import cma

    rng = np.random.default_rng(seed)
    population = 4 + int(3 * np.log(len(bounds)))
    while budget > 0:
        options = {
            "bounds": bounds.T.tolist(),
            "popsize": population,
            "seed": int(rng.integers(1, 2**31)),
            "verbose": -9,
        }
        search = cma.CMAEvolutionStrategy(_start(bounds, rng), 0.2 * np.ptp(bounds[0]), options)
        with warnings.catch_warnings(action="ignore"):
            while budget > 0 and not search.stop():
                points = search.ask()
                search.tell(points, objective(np.array(points)).tolist())
                budget -= len(points)
        population *= 2


def minion(name: str, objective: Objective, bounds: Floats, budget: int, seed: int) -> None:
    import minionpy

    minionpy.Minimizer(
        func=lambda points: objective(np.array(points)).tolist(),
        bounds=[tuple(pair) for pair in bounds.tolist()],
        x0=[_start(bounds, np.random.default_rng(seed)).tolist()],
        algo=name,
        maxevals=budget,
        seed=seed,
    ).optimize()


def scipy_de(objective: Objective, bounds: Floats, budget: int, seed: int) -> None:
    """Its defaults, but with whole generations, no polishing and no early stop."""
    from scipy.optimize import differential_evolution

    differential_evolution(
        lambda columns: objective(columns.T),
        bounds,
        maxiter=budget // (15 * len(bounds)),
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=seed,
    )


def tpe(objective: Objective, bounds: Floats, budget: int, seed: int) -> None:
    import optuna

    def one(trial: optuna.Trial) -> float:
        point = [trial.suggest_float(f"x{j}", *pair) for j, pair in enumerate(bounds.tolist())]
        return float(objective(np.array([point]))[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(one, budget)


PEERS: dict[str, Solver] = {
    "pycma": pycma,
    "BIPOP-aCMA-ES": partial(minion, "BIPOP_aCMAES"),
    "L-SHADE": partial(minion, "LSHADE"),
    "SciPy DE": scipy_de,
    "TPE": tpe,
}
