"""The optimizers' own cost beside the peers', at D=30 with 25 nests."""

import runpy
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean

import cma
import cmaes
import numpy as np
import pygmo
from niapy.algorithms.basic import CuckooSearch
from niapy.problems import Problem as NiaProblem
from niapy.task import Task
from suite import FUNCTIONS, POPULATION, Job, best_seconds

import cuckoopt

DIM = 30
BOX = [(-5.0, 5.0)] * DIM
PUBLISHED = ("cs", "gfcs", "msscs", "msacs")
PEER_EVALUATIONS = 80 * POPULATION
OUR_EVALUATIONS = 800 * POPULATION


def sphere(x):
    return np.einsum("...i,...i", x, x)


def pycma_loop() -> None:
    search = cma.CMAEvolutionStrategy([1.0] * DIM, 2, {"popsize": POPULATION, "verbose": -9})
    for _ in range(PEER_EVALUATIONS // POPULATION):
        points = search.ask()
        search.tell(points, sphere(np.array(points)).tolist())


def cmaes_loop() -> None:
    search = cmaes.CMA(np.ones(DIM), 2, bounds=np.array(BOX), population_size=POPULATION, seed=1)
    for _ in range(PEER_EVALUATIONS // POPULATION):
        points = [search.ask() for _ in range(POPULATION)]
        search.tell(list(zip(points, sphere(np.array(points)), strict=True)))


class NiaSphere(NiaProblem):
    """NiaPy has no ask and tell, and calls its objective point by point."""

    def _evaluate(self, x):
        return x @ x


def niapy_run() -> None:
    task = Task(NiaSphere(DIM, -5, 5), max_evals=PEER_EVALUATIONS)
    CuckooSearch(population_size=POPULATION, seed=1).run(task)


def our_loop(method: str, n: int | None) -> Job:
    values = np.random.default_rng(1).random(OUR_EVALUATIONS).tolist()

    def loop() -> None:
        optimizer = cuckoopt.Optimizer(
            BOX, budget=OUR_EVALUATIONS, method=method, seed=1, population=POPULATION
        )
        if n is None:
            while batch := optimizer.ask():
                optimizer.tell(batch, sphere(batch.x))
        else:  # no objective: this is the cost of the two calls alone
            for value in values:
                optimizer.tell(optimizer.ask(n), value)

    return loop


def objective_alone() -> None:
    points = np.ones((POPULATION, DIM))
    for _ in range(OUR_EVALUATIONS // POPULATION):
        sphere(points)


def python_loops() -> Iterator[str]:
    peers = {"pycma": pycma_loop, "cmaes": cmaes_loop, "NiaPy": niapy_run}
    ours = [our_loop(method, n) for method in PUBLISHED for n in (None, 1)]
    alone, *rest = best_seconds([objective_alone, *peers.values(), *ours], rounds=9)
    seconds = np.array(rest)
    theirs = seconds[: len(peers)] / PEER_EVALUATIONS
    costs = seconds[len(peers) :].reshape(-1, 2) / OUR_EVALUATIONS
    yield "A Python ask/tell loop, microseconds per evaluation"
    yield "  ".join(f"{name} {cost * 1e6:.1f}" for name, cost in zip(peers, theirs, strict=True))
    yield f"our loops include {alone / OUR_EVALUATIONS * 1e6:.2f} for the objective"
    yield "method  by passes  times cheaper than each peer  ask(1) and tell  share of the cheapest"
    for method, (by_pass, single) in zip(PUBLISHED, costs, strict=True):
        ratios = " ".join(f"{cost / by_pass:5.0f}" for cost in theirs)
        yield (
            f"{method:7}{by_pass * 1e6:10.2f}{ratios:>30}{single * 1e6:17.2f}"
            f"{single / theirs.min():23.1%}"
        )


def pygmo_de(function: int, evaluations: int) -> Job:
    problem = pygmo.problem(pygmo.cec2013(function, DIM))
    search = pygmo.algorithm(pygmo.de(gen=evaluations // POPULATION - 1, ftol=0, xtol=0, seed=1))

    def run() -> None:
        evolved = search.evolve(pygmo.population(problem, POPULATION, seed=1))
        if evolved.problem.get_fevals() != evaluations:
            raise RuntimeError("pygmo stopped early, so its time says nothing")

    return run


def our_run(function: int, evaluations: int, **options) -> Job:
    problem = cuckoopt.cec2013(function, DIM)
    return lambda: cuckoopt.minimize(problem, budget=evaluations, seed=1, **options)


def whole_runs() -> Iterator[str]:
    theirs, ours = 5000, 50_000
    costs = []
    for function in FUNCTIONS:
        jobs = [our_run(function, ours, method=name, population=POPULATION) for name in PUBLISHED]
        seconds = best_seconds([pygmo_de(function, theirs), *jobs], rounds=2)
        costs.append(np.array(seconds) / [theirs, *[ours] * len(jobs)] * 1e6)
    first, mean = costs[0], np.mean(costs, axis=0)
    yield "Whole runs in C, microseconds per evaluation, and times faster than pygmo's DE"
    yield f"{'pygmo':7} f1 {first[0]:5.2f}         suite {mean[0]:5.2f}"
    for k, method in enumerate(PUBLISHED, start=1):
        yield (
            f"{method:7} f1 {first[k]:5.2f} {first[0] / first[k]:5.1f}x  "
            f"suite {mean[k]:5.2f} {mean[0] / mean[k]:5.1f}x"
        )


def variants() -> Iterator[str]:
    classes = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/published.py"))

    def loop(problem: cuckoopt.Problem, method: str | cuckoopt.Method) -> Job:
        def run() -> None:
            optimizer = cuckoopt.Optimizer(
                problem, budget=30_000, method=method, seed=1, keep_trials=False
            )
            while batch := optimizer.ask():
                optimizer.tell(batch, problem(batch.x))

        return run

    yield "Each method as a Method, on CEC2013: the time, as a multiple of the built-in's loop"
    yield "method  total  geometric  worst function"
    problems = [cuckoopt.cec2013(function, DIM) for function in FUNCTIONS]
    for name in PUBLISHED:
        ways = (classes[name.upper()](), name)
        seconds = np.array([best_seconds([loop(p, way) for way in ways], 3) for p in problems])
        ours, built_in = seconds.T
        ratios = ours / built_in
        yield (
            f"{name:7}{ours.sum() / built_in.sum():6.2f}{geometric_mean(ratios):11.2f}"
            f"{ratios.max():10.2f} on f{ratios.argmax() + 1}"
        )


def seconds_of(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def auto_costs() -> Iterator[str]:
    yield "auto on f1, microseconds per evaluation with the objective"
    for dim, budget in [(10, 1000), (10, 10_000), (30, 3000), (100, 2000), (30, 300_000)]:
        problem = cuckoopt.cec2013(1, dim)
        seconds = seconds_of(lambda p=problem, b=budget: cuckoopt.minimize(p, budget=b, seed=1))
        yield f"D={dim:<4} budget {budget:<8,}{seconds / budget * 1e6:9.2f}"
