"""How the optimizer scales: with workers, evaluations, pending trials and variables."""

import argparse
import heapq
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import psutil
from scipy.stats import gmean
from suite import FUNCTIONS, Job, best_seconds

import cuckoopt

WORKERS = 64
METHODS = ("auto", "cs", "gfcs", "msscs", "msacs")


def job_time(rng: np.random.Generator) -> float:
    """Log-normal with a mean of 1: the slowest job in a hundred takes ten times the median."""
    return rng.lognormal(-0.5, 1.0)


def simulate(problem: cuckoopt.Problem, method: str, budget: int, seed: int) -> tuple[float, float]:
    """The final error, and the share of worker time spent on jobs up to the last result."""
    optimizer = cuckoopt.Optimizer(problem, budget=budget, method=method, seed=seed)
    rng = np.random.default_rng(seed)
    running: list[tuple[float, int, float]] = []
    now = busy = 0.0
    while not optimizer.done:
        for trial in optimizer.ask(WORKERS - len(running)):
            duration = job_time(rng)
            busy += duration
            heapq.heappush(running, (now + duration, trial.id, problem(trial.x)))
        now, trial_id, value = heapq.heappop(running)
        optimizer.tell(trial_id, value)
    return optimizer.result.fun - problem.optimum_value, busy / (WORKERS * now)


def simulated_workers(budget: int = 30_000) -> Iterator[str]:
    yield f"{WORKERS} simulated workers, CEC2013 at D=10, {budget:,} evaluations, one run each"
    yield "method  utilisation  geometric mean error: parallel  serial"
    problems = [cuckoopt.cec2013(function, 10) for function in FUNCTIONS]
    for method in METHODS:
        errors, shares = np.transpose(
            [simulate(problem, method, budget, seed) for seed, problem in enumerate(problems)]
        )
        serial = [
            cuckoopt.minimize(problem, budget=budget, method=method, seed=seed).fun
            - problem.optimum_value
            for seed, problem in enumerate(problems)
        ]
        means = [gmean(np.maximum(found, 1e-8)) for found in (errors, serial)]
        yield f"{method:7}{shares.mean():12.1%}{means[0]:32.3g}{means[1]:8.3g}"


def sleeping_workers(budget: int = 20_000, mean_seconds: float = 0.1) -> Iterator[str]:
    """The same job times through minimize itself, on the clock."""
    rng = np.random.default_rng(1)
    durations = [mean_seconds * job_time(rng) for _ in range(budget)]
    total = sum(durations)

    def objective(x):
        time.sleep(durations.pop())
        return x @ x

    with ThreadPoolExecutor(WORKERS) as threads:
        started = time.perf_counter()
        cuckoopt.minimize(
            objective, [(-1, 1)] * 10, budget=budget, executor=threads, workers=WORKERS
        )
        share = total / (WORKERS * (time.perf_counter() - started))
    yield f"minimize, {WORKERS} sleeping threads, {budget:,} evaluations: utilisation {share:.1%}"


def passes(optimizer: cuckoopt.Optimizer, evaluations: int) -> int:
    told = 0
    while told < evaluations:
        batch = optimizer.ask()
        optimizer.tell(batch, np.abs(batch.x[:, 0]))
        told += len(batch)
    return told


def memory() -> Iterator[str]:
    yield "Growth of resident memory from evaluation 200,000 to 2,000,000"
    for method in METHODS:
        optimizer = cuckoopt.Optimizer([(-1, 1)] * 10, budget=1e9, method=method, seed=1)
        passes(optimizer, 200_000)
        before = psutil.Process().memory_info().rss
        passes(optimizer, 1_800_000)
        yield f"{method:7}{(psutil.Process().memory_info().rss - before) / 1024:8.0f} kB"


def pending_trials() -> Iterator[str]:
    def tell_and_ask(pending: int) -> Job:
        optimizer = cuckoopt.MSSCS([(-1, 1)] * 10, budget=1e9, seed=1)
        ids = optimizer.ask(pending).ids.tolist()
        places = np.random.default_rng(1).integers(pending, size=20_000).tolist()

        def job() -> None:
            for place in places:
                optimizer.tell(ids[place], 1.0)
                ids[place] = optimizer.ask(1)[0].id

        return job

    few, many = best_seconds([tell_and_ask(10), tell_and_ask(100_000)], rounds=5)
    yield f"A tell and its ask, with 100,000 trials pending against 10: {many / few:.2f} times"


def variables() -> Iterator[str]:
    dims = (100, 1000, 10_000)
    yield f"Nanoseconds per evaluation and variable, at D = {dims}"
    for method in METHODS:
        costs = []
        for dim in dims:
            optimizer = cuckoopt.Optimizer([(-1, 1)] * dim, budget=1e6, method=method, seed=1)
            passes(optimizer, 1000)
            started = time.process_time()
            told = passes(optimizer, 20_000_000 // dim)
            costs.append((time.process_time() - started) / (told * dim) * 1e9)
        yield f"{method:7}" + "".join(f"{cost:8.1f}" for cost in costs)


SECTIONS = {
    "simulated": simulated_workers,
    "threads": sleeping_workers,
    "memory": memory,
    "pending": pending_trials,
    "variables": variables,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    for section in parser.parse_args().only:
        print(*SECTIONS[section](), "", sep="\n", flush=True)
