"""The cost of the loops that people write around a Python function, at D=10."""

import itertools
import json
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nlopt
import numpy as np
import optuna
from suite import Job, best_seconds

import cuckoopt

DIM = 10
BOX = [(-5.0, 5.0)] * DIM
NAMES = [f"p{j}" for j in range(DIM)]
OUTPUTS = [f"y{k}" for k in range(10)]
GOAL = {"objective": "y0", "constraints": [f"{name} <= 0.8" for name in OUTPUTS[1:6]]}

# The results are drawn beforehand, so that they cost nothing, and so they look noisy.
warnings.filterwarnings("ignore", "one point gave both")


def nlopt_run(budget: int) -> None:
    search = nlopt.opt(nlopt.GN_ESCH, DIM)
    search.set_lower_bounds(-5.0)
    search.set_upper_bounds(5.0)
    search.set_min_objective(lambda x, gradient: x[0])
    search.set_maxeval(budget)
    search.optimize(np.zeros(DIM))


def plain_functions() -> Iterator[str]:
    def jobs(budget: int) -> list[Job]:
        run = {"budget": budget, "method": "msscs", "seed": 1}
        return [
            lambda: nlopt_run(budget),
            lambda: cuckoopt.minimize(lambda x: x[0], BOX, **run),
            lambda: cuckoopt.minimize(lambda p: p["p0"], dict.fromkeys(NAMES, BOX[0]), **run),
            lambda: cuckoopt.minimize(lambda x: x[0], BOX, keep_trials=True, **run),
        ]

    yield "minimize around x[0] with msscs: microseconds per evaluation, and as a share of NLopt's"
    yield f"{'budget':8}{'GN_ESCH':>8}{'a list':>14}{'a dict space':>14}{'keep_trials':>14}"
    for budget in (10_000, 200_000):
        theirs, *ours = np.array(best_seconds(jobs(budget), rounds=7)) / budget * 1e6
        shares = "".join(f"{cost:8.2f} {cost / theirs:5.2f}" for cost in ours)
        yield f"{budget:<8,}{theirs:8.2f}{shares}"


def results(count: int) -> list[dict[str, float]]:
    rows = np.random.default_rng(1).random((count, len(OUTPUTS))).tolist()
    return [dict(zip(OUTPUTS, row, strict=True)) for row in rows]


def named_outputs() -> Iterator[str]:
    theirs, ours = results(300), results(5000)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = dict.fromkeys(NAMES, optuna.distributions.FloatDistribution(*BOX[0]))

    def optuna_loop() -> None:
        """It keeps neither outputs nor constraints, which would cost it more."""
        study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
        for outputs in theirs:
            study.tell(study.ask(distributions), outputs["y0"])

    def our_loop() -> None:
        optimizer = cuckoopt.MSSCS(dict.fromkeys(NAMES, BOX[0]), budget=len(ours), seed=1, **GOAL)
        for outputs in ours:
            optimizer.tell(optimizer.ask(1)[0], outputs)

    peer, cost = np.array(best_seconds([optuna_loop, our_loop], rounds=5)) * 1e6
    peer, cost = peer / len(theirs), cost / len(ours)
    yield f"ask and tell of a trial with 10 outputs and 5 constraints: {cost:.1f} microseconds"
    yield f"Optuna's, with its random sampler: {peer:.0f}, or {peer / cost:.1f} times as much"


def peak_bytes() -> float:
    """Of this process. Only Linux gives a figure that leaves out the parent's."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return 1024 * int(peak[1]) if peak else np.nan


def costs_per_trial(count: int, saved: bool) -> tuple[float, float]:
    """Microseconds and bytes."""
    pool = itertools.cycle(results(1009))
    with tempfile.TemporaryDirectory() as folder:
        started, before = time.process_time(), peak_bytes()
        result = cuckoopt.minimize(
            lambda x: next(pool),
            BOX,
            budget=count,
            method="msscs",
            seed=1,
            checkpoint=Path(folder, "run") if saved else None,
            **GOAL,
        )
        if len(result.trials) != count:
            raise RuntimeError("trials were not kept, so the figures say nothing")
        return (time.process_time() - started) / count * 1e6, (peak_bytes() - before) / count


def growth() -> Iterator[str]:
    yield "minimize with 10 outputs, per kept trial: at 10,000 trials, at 100,000, and the ratio"
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for saved in (False, True):
            costs = fresh.map(costs_per_trial, (10_000, 100_000), (saved, saved))
            for unit, few, many in zip(("microseconds", "bytes"), *costs, strict=True):
                label = unit + (", with checkpoint" if saved else "")
                yield f"{label:30}{few:8.0f}{many:8.0f}{many / few:7.2f}"


# For any release. Each line that it reads names a job, and it answers with the job's seconds.
_TIMER = """
import json, sys, time, numpy, cuckoopt
problem = cuckoopt.cec2013(1, 10)
values = numpy.random.default_rng(1).random(50_000).tolist()
def singly(method):
    search = cuckoopt.Optimizer(problem, budget=len(values), method=method, seed=1)
    for value in values:
        search.tell(search.ask(1), value)
def by_passes(method, budget=100_000):
    search = cuckoopt.Optimizer(problem, budget=budget, method=method, seed=1)
    while batch := search.ask():
        search.tell(batch, problem(batch.x))
def in_c(method):
    cuckoopt.minimize(problem, budget=100_000, method=method, seed=1)
jobs = {"ask(1) and tell": singly, "ask() and tell": by_passes, "a run in C": in_c}
def adding(method):
    search = cuckoopt.Optimizer(problem, budget=500, method=method, seed=1)
    for x, value in zip(numpy.random.default_rng(1).random((2000, 10)), values):
        search.add(x, value)
jobs["add() of one"] = adding
jobs["too long to keep"] = lambda method: by_passes(method, 200_000)
for line in sys.stdin:
    job, method = json.loads(line)
    started = time.process_time()
    jobs[job](method)
    print(time.process_time() - started, flush=True)
"""


def beside_release(python: str | None) -> Iterator[str]:
    if python is None:
        yield "To compare with an earlier release, give --release the Python that has it"
        return
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([python, "-Wignore", "-c", _TIMER], **pipes) as earlier,
        subprocess.Popen([sys.executable, "-Wignore", "-c", _TIMER], **pipes) as present,
    ):

        def seconds(timer: subprocess.Popen, *job: str) -> float:
            print(json.dumps(job), file=timer.stdin, flush=True)
            return float(timer.stdout.readline())

        methods = ("cs", "gfcs", "msscs", "msacs", "auto")
        yield "Bare numbers: the time, as a share of the earlier release's"
        yield " " * 16 + "".join(f"{method:>7}" for method in methods)
        for job in (
            "ask(1) and tell",
            "ask() and tell",
            "too long to keep",
            "a run in C",
            "add() of one",
        ):
            shares = []
            for method in methods:
                turns = [[seconds(t, job, method) for t in (earlier, present)] for _ in range(15)]
                shares.append(f"{np.median([now / before for before, now in turns]):7.2f}")
            yield f"{job:16}{''.join(shares)}"
