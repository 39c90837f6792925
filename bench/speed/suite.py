"""Time CEC2013 beside pygmo's, on one core. Run it for the report; --each lists every function."""

import argparse
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import geometric_mean
from unittest import mock

import numpy as np
import pygmo
from numpy.typing import NDArray

import cuckoopt
from cuckoopt import _core

FUNCTIONS = range(1, 29)
LARGE_BATCH = 1000
POPULATION = 25

Job = Callable[[], object]


@dataclass(frozen=True)
class Timing:
    """Seconds per evaluation of one function, called from Python."""

    pygmo: float
    large_batch: float
    population: float
    single: float


@dataclass(frozen=True)
class Ratios:
    """How many times faster than pygmo the suite is, in batches of 1,000 unless named otherwise."""

    geometric_mean: float
    total_time: float
    worst_function: float
    population_share: float  # the rate in batches of 25 over that in 1,000, in the geometric mean
    worst_single_point: float


def best_seconds(jobs: Sequence[Job], rounds: int = 9, duration: float = 0.002) -> list[float]:
    """The least processor time of each job. They take turns, so that all meet the same load."""

    def seconds(job: Job, repeats: int) -> float:
        start = time.process_time()
        for _ in range(repeats):
            job()
        return (time.process_time() - start) / repeats

    repeats = [max(1, round(duration / max(seconds(job, 2), 1e-7))) for job in jobs]
    turns = [list(map(seconds, jobs, repeats)) for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


@contextmanager
def instruction_set(name: str) -> Iterator[None]:
    with mock.patch.dict(os.environ, CUCKOOPT_SIMD=name):
        yield


def instruction_sets() -> list[str]:
    """The set in use, and AVX2 too where that is AVX-512."""
    return ["avx512", "avx2"] if cuckoopt.simd() == "avx512" else [cuckoopt.simd()]


def time_function(function: int, dim: int) -> Timing:
    ours = cuckoopt.cec2013(function, dim)
    theirs = pygmo.problem(pygmo.cec2013(function, dim)).fitness
    points = np.random.default_rng(function).uniform(-100, 100, (LARGE_BATCH, dim))
    populations = np.split(points, LARGE_BATCH // POPULATION)
    singles = list(points[:50])

    def calls(f: Callable[..., object], arguments: Sequence[NDArray[np.float64]]) -> Job:
        return lambda: [f(x) for x in arguments]

    jobs = [
        calls(theirs, singles),
        calls(ours, [points]),
        calls(ours, populations),
        calls(ours, singles),
    ]
    counts = [len(singles), LARGE_BATCH, LARGE_BATCH, len(singles)]
    return Timing(*(t / n for t, n in zip(best_seconds(jobs), counts, strict=True)))


def time_suite(dim: int) -> list[Timing]:
    return [time_function(function, dim) for function in FUNCTIONS]


def ratios(timings: Sequence[Timing]) -> Ratios:
    speedups = [t.pygmo / t.large_batch for t in timings]
    return Ratios(
        geometric_mean=geometric_mean(speedups),
        total_time=sum(t.pygmo for t in timings) / sum(t.large_batch for t in timings),
        worst_function=min(speedups),
        population_share=geometric_mean(t.large_batch / t.population for t in timings),
        worst_single_point=min(t.pygmo / t.single for t in timings),
    )


def rotation_share(dim: int) -> float:
    """The rotation's rate of multiply-adds, over that of a loop which does nothing else."""
    problem = cuckoopt.cec2013(2, dim)
    repeats = 2_000_000 // dim**2
    peak, rotation = best_seconds(
        [
            lambda: _core._multiply_add(repeats * dim**2),
            lambda: _core._rotate(problem, repeats),
        ],
        rounds=25,
    )
    return peak / rotation


def report(dims: Sequence[int] = (10, 30, 100), *, each: bool = False) -> Iterator[str]:
    """The lines of the report, as they are measured."""
    yield "CEC2013, times faster than pygmo (batches of 1,000)"
    yield "set       D  geometric  total  worst  25s/1,000s  worst single  rotation/peak"
    for name in instruction_sets():
        for dim in dims:
            with instruction_set(name):
                timings, rotation = time_suite(dim), rotation_share(dim)
            r = ratios(timings)
            yield (
                f"{name:7}{dim:4}{r.geometric_mean:11.1f}{r.total_time:7.1f}{r.worst_function:7.1f}"
                f"{r.population_share:12.0%}{r.worst_single_point:14.1f}{rotation:15.0%}"
            )
            for function, t in zip(FUNCTIONS, timings, strict=True) if each else ():
                yield (
                    f"  f{function:<3} ns: pygmo {t.pygmo * 1e9:7.0f}, in 1,000s "
                    f"{t.large_batch * 1e9:5.0f}, in 25s {t.population * 1e9:5.0f}, "
                    f"alone {t.single * 1e9:5.0f}"
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dims", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--each", action="store_true")
    options = parser.parse_args()
    for line in report(options.dims, each=options.each):
        print(line, flush=True)
