"""Other libraries' optimizers.

They work in the unit box, get each constraint or residual by itself, and pay once for a point.
Stepped variables are rounded for them. Each goes on until the run raises Finished.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from frugal.problem import Answer, Finished, Floats, Run, Solver

PENALTY = 1e30  # for a failure, to the peers that only rank


def _starts(run: Run, from_centre: bool = False) -> Iterator[Floats]:
    """x0 if there is one, and for each restart a uniform point of the box's middle 80%."""
    if run.problem.x0 is not None:
        yield run.problem.to_unit(run.problem.x0)
    elif from_centre:
        yield np.full(run.problem.dim, 0.5)
    while True:
        yield run.rng.uniform(0.1, 0.9, run.problem.dim)


def _value(run: Run) -> Callable[[Floats], float]:
    return lambda unit: PENALTY if (outputs := run.at_unit(unit)) is None else outputs.value


def _residuals(run: Run) -> Callable[[Floats], Floats]:
    return lambda unit: run.at_unit(unit).residuals.copy()


def scipy_local(method: str, run: Run, from_centre: bool = False, **options: Any) -> None:
    limits = optimize.NonlinearConstraint(lambda unit: run.at_unit(unit).excesses, -np.inf, 0)
    constraints = [limits] if len(run.problem.sample().excesses) else []
    for start in _starts(run, from_centre):
        optimize.minimize(
            _value(run),
            start,
            method=method,
            bounds=[(0, 1)] * run.problem.dim,
            constraints=constraints,
            options=options,
        )


def least_squares(run: Run) -> None:
    for start in _starts(run):
        optimize.least_squares(_residuals(run), start, bounds=(0, 1))


def dfols(run: Run) -> None:
    import dfols

    np.random.seed(run.seed)  # noqa: NPY002  It draws from the global generator.
    box = np.zeros(run.problem.dim), np.ones(run.problem.dim)
    for start in _starts(run):
        dfols.solve(_residuals(run), start, bounds=box, rhobeg=0.1, do_logging=False)


def bobyqa(run: Run) -> None:
    import nlopt

    def value(unit: Floats, gradient: Floats) -> float:
        try:
            return _value(run)(unit)
        except Finished:  # NLopt may call again after an exception, which is then a SystemError
            search.force_stop()
            return PENALTY

    for start in _starts(run):
        search = nlopt.opt(nlopt.LN_BOBYQA, run.problem.dim)
        search.set_min_objective(value)
        search.set_lower_bounds(0)
        search.set_upper_bounds(1)
        search.set_initial_step(0.1)
        search.set_xtol_abs(1e-10)
        with suppress(nlopt.RoundoffLimited, nlopt.ForcedStop):
            search.optimize(start)
        if search.get_force_stop():
            return


def pycma(function: str, run: Run) -> None:
    """With restarts that double the population. Under noise its answer is its mean."""
    import cma

    def answer(search: cma.CMAEvolutionStrategy) -> None:
        run.answer = Answer(run.problem.from_unit(search.to_phenotype(search.mean)))

    options = {"bounds": [0, 1], "seed": int(run.rng.integers(1, 2**31)), "verbose": -9}
    start = partial(next, _starts(run))
    getattr(cma, function)(_value(run), start, 0.2, options, restarts=20, callback=answer)


def random_search(run: Run) -> None:
    while True:
        run.at_unit(run.rng.random(run.problem.dim))


def tpe(run: Run) -> None:
    import optuna

    problem = run.problem

    def suggest(trial: optuna.Trial, j: int) -> float:
        if j < problem.choices:
            last = int(problem.bounds[j, 1])
            return trial.suggest_categorical(f"x{j}", range(last + 1)) / last
        return trial.suggest_float(f"x{j}", 0, 1)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sample = problem.sample()
    limits = (lambda trial: trial.user_attrs["excesses"]) if len(sample.excesses) else None
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=run.seed, constraints_func=limits),
        directions=["minimize"] * np.size(sample.value),
    )
    while True:
        trial = study.ask()
        outputs = run.at_unit(np.array([suggest(trial, j) for j in range(problem.dim)]))
        trial.set_user_attr("excesses", outputs.excesses.tolist())
        study.tell(trial, np.atleast_1d(outputs.value).tolist())


def nsga2(run: Run) -> None:
    """With pymoo's population of 100, or a fifth of the budget where that is less."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class InUnitBox(Problem):
        def _evaluate(self, units: Floats, out: dict[str, Floats]) -> None:
            results = [run.at_unit(unit) for unit in units]
            out["F"] = np.array([outputs.value for outputs in results])
            if self.n_ieq_constr:
                out["G"] = np.array([outputs.excesses for outputs in results])

    sample = run.problem.sample()
    sizes = {"n_obj": len(sample.value), "n_ieq_constr": len(sample.excesses)}
    problem = InUnitBox(n_var=run.problem.dim, xl=0.0, xu=1.0, **sizes)
    minimize(problem, NSGA2(min(100, run.budget // 5)), ("n_gen", run.budget), seed=run.seed)


RIVALS: dict[str, Solver] = {
    "COBYQA": partial(scipy_local, "COBYQA", initial_tr_radius=0.2, final_tr_radius=1e-8),
    "COBYQA-centre": partial(
        scipy_local, "COBYQA", from_centre=True, initial_tr_radius=0.25, final_tr_radius=1e-4
    ),
    "COBYLA": partial(scipy_local, "COBYLA", rhobeg=0.2, tol=1e-8, catol=1e-6),
    "SLSQP": partial(scipy_local, "SLSQP", ftol=1e-10, maxiter=1000),
    "least_squares": least_squares,
    "DFO-LS": dfols,
    "BOBYQA": bobyqa,
    "pycma": partial(pycma, "fmin2"),
    "lq-CMA-ES": partial(pycma, "fmin_lq_surr2"),
    "random": random_search,
    "TPE": tpe,
    "NSGA-II": nsga2,
}
