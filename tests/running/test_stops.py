import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from driving import bumpy, unit_box

import cuckoopt
from cuckoopt import minimize


@pytest.mark.parametrize(
    ("stop", "message"),
    [
        ({"target": 0}, "the target is reached"),
        ({"callback": lambda result: True}, "the callback stopped the run"),
        ({"max_time": 0.2}, "max_time is reached"),
    ],
)
def test_a_run_that_is_over_waits_for_a_slow_call_but_not_for_a_stuck_one(stop, message, tmp_path):
    released = threading.Event()

    def objective(x):
        released.wait({1: 600, -1: 0.4}.get(x[0], 0.01))
        return x[0]

    run = {"budget": 1e4, "method": "cs", "x0": [[1], [-1], [0]], "checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(3) as threads:
        result = minimize(objective, unit_box(1), executor=threads, workers=3, **run, **stop)
        released.set()
    assert (result.fun, result.message) == (-1, message)
    assert cuckoopt.load(tmp_path / "run").pending.x.tolist() == [[1]]


@pytest.mark.parametrize("fun", [bumpy, lambda x: 0.0, cuckoopt.classic(1, 2)])
def test_max_time_ends_a_run_that_would_never_end(fun):
    result = minimize(fun, unit_box(2), budget=1e15, method="cs", max_time=0.3)
    assert (result.message, result.success) == ("max_time is reached", True)


def test_max_time_keeps_the_first_results_however_long_they_take():
    result = minimize(lambda x: time.sleep(0.3) or 1.0, unit_box(1), budget=9, max_time=0.2)
    assert (result.nfev, result.fun) == (1, 1)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_timeout_fails_the_evaluation_and_ends_its_programs(workers, tmp_path, caplog):
    def objective(x):
        if x[0] == 1:
            solver = subprocess.Popen(["sleep", "600"])
            (tmp_path / "solver").write_text(str(solver.pid))
            solver.wait()
        return x[0]

    run = {"budget": 4, "x0": [[0.5], [1], [-1], [0]], "workers": workers, "timeout": 1}
    result = minimize(objective, unit_box(1), **run)
    assert (result.nfev, result.nfail, result.fun) == (4, 1, -1)
    assert "timed out after 1 s" in caplog.text
    solver = int((tmp_path / "solver").read_text())
    assert not psutil.pid_exists(solver) or psutil.Process(solver).status() == "zombie"


def test_a_workers_start_does_not_count_toward_the_timeout():
    class SlowToLoad:
        def __reduce__(self):
            return (lambda: time.sleep(1.2) or (lambda x: 0.0)), ()

        def __call__(self, x): ...

    assert minimize(SlowToLoad(), unit_box(1), budget=2, timeout=1).nfail == 0


POINTER = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"timeout": 0}, "timeout must be a positive"),
        ({"max_time": float("nan")}, "max_time must be a positive"),
        ({"max_time": "1h"}, "max_time must be a real number"),
        ({"timeout": 1, "executor": ThreadPoolExecutor()}, "timeout can't.*ThreadPoolExecutor"),
        ({"timeout": 1, "fun": POINTER(lambda n, x: 0)}, "timeout can't stop a compiled"),
        ({"timeout": 1, "fun": threading.Lock().acquire}, "can't be sent.*timeout needs"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**{"fun": bumpy, "space": unit_box(2), "budget": 5} | arguments)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_objective_that_exits_has_failed(workers):
    run = {"budget": 3, "x0": [[0], [1], [0.5]], "workers": workers, "on_error": "fail"}
    result = minimize(lambda x: sys.exit(3) if x[0] == 1 else x[0], unit_box(1), **run)
    assert (result.nfev, result.nfail) == (3, 1)


def test_a_signal_handler_that_exits_still_ends_the_run():
    before = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(143))
    try:
        with pytest.raises(SystemExit, match="143"):
            minimize(
                lambda x: os.kill(os.getpid(), signal.SIGUSR1) or time.sleep(1),
                unit_box(1),
                budget=2,
                on_error="fail",
            )
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_a_function_that_takes_columns_never_passes_on_a_square_array():
    run = {"budget": 50, "method": "cs", "population": 25, "vectorized": True}
    with pytest.raises(ValueError, match="expected 24 values"):
        minimize(lambda x: x.sum(axis=0), unit_box(25), **run)
