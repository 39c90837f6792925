"""Prints from Python what runs.c prints from C."""

import sys

import numpy as np

import cuckoopt


def bits(numbers):
    return int(np.asarray(numbers).view(np.uint64).sum())


def run(method, problem):
    options = {"surrogate": False} if method == "auto" else {}
    optimizer = cuckoopt.Optimizer(problem, budget=600, method=method, seed=7, **options)
    trace = 0
    while not optimizer.done:
        batch = optimizer.ask()
        values = problem(batch.x)
        optimizer.tell(batch, values)
        trace = (31 * trace + bits(batch.x) + bits(values)) % 2**64
    print(f"{method} {problem.name} {bits(optimizer.result.fun):016x} {trace:016x}")


for method in sys.argv[1:]:
    for function in range(1, 29):
        run(method, cuckoopt.cec2013(function, 10))
    for function in range(1, 25):
        run(method, cuckoopt.classic(function))
