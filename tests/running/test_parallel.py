import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count
from multiprocessing import get_context

import loky
import numpy as np
import psutil
import pytest
from driving import METHODS, bumpy, summary, unit_box

import cuckoopt
from cuckoopt import minimize

PATIENCE = 120


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_whole_passes_equal_the_serial_run(method, vectorized):
    run = {"space": unit_box(3), "budget": 333, "method": method, "seed": 1, "surrogate": False}
    with ThreadPoolExecutor(7) as threads:
        result = minimize(
            bumpy, executor=threads, workers=7, whole_passes=True, vectorized=vectorized, **run
        )
    assert summary(result) == summary(minimize(bumpy, **run))


def test_with_the_surrogate_whole_passes_are_rounds_of_a_trial_for_each_worker():
    run = {"space": unit_box(3), "budget": 60, "seed": 1, "surrogate": True}
    optimizer = cuckoopt.Optimizer(**run)
    while batch := optimizer.ask(7):
        optimizer.tell(batch, bumpy(batch.x))

    def uneven(x):
        time.sleep(abs(x[0]) / 50)
        return bumpy(x)

    with ThreadPoolExecutor(7) as threads:
        result = minimize(uneven, executor=threads, workers=7, whole_passes=True, **run)
    assert summary(result) == summary(optimizer.result)


def test_one_slow_job_holds_up_no_worker():
    calls, all_others_done = count(1), threading.Event()

    def objective(x):
        call = next(calls)
        if call == 300:
            all_others_done.set()
        assert call > 1 or all_others_done.wait(PATIENCE)
        return bumpy(x)

    with ThreadPoolExecutor(4) as threads:
        assert minimize(objective, unit_box(2), budget=300, executor=threads, workers=4).nfev == 300
    assert next(calls) == 301


def test_exactly_the_workers_are_in_flight_even_beyond_the_population():
    together = threading.Barrier(40, timeout=PATIENCE)
    in_flight = []

    def objective(x):
        in_flight.append(1)
        assert len(in_flight) <= 40
        together.wait()
        return in_flight.pop()

    with ThreadPoolExecutor(60) as threads:
        assert (
            minimize(objective, unit_box(2), budget=200, executor=threads, workers=40).nfev == 200
        )


def test_running_jobs_are_saved_before_an_exception_arrives(tmp_path):
    calls, together, error = count(), threading.Barrier(4, timeout=PATIENCE), OSError("licence")

    def objective(x):
        first = next(calls) == 0
        together.wait()
        if first:
            raise error
        time.sleep(0.3)
        return 1.0

    run = {"space": unit_box(2), "budget": 4, "checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(4) as threads, pytest.raises(OSError, match="licence") as caught:
        minimize(objective, executor=threads, workers=4, **run)
    assert caught.value is error
    saved = cuckoopt.load(tmp_path / "run")
    assert saved.result.nfev == 3
    assert np.array_equal(minimize(lambda x: 0.0, **run).x, saved.pending.x[0])


def test_a_lambda_runs_in_other_processes():
    pids = set()
    minimize(
        lambda x: time.sleep(0.01) or os.getpid(),
        unit_box(2),
        budget=20,
        workers=2,
        callback=lambda result: pids.add(int(result.fun)),
    )
    assert pids
    assert os.getpid() not in pids
    assert not any(map(psutil.pid_exists, pids))


def test_a_workers_exception_keeps_its_type_and_fields():
    class Diverged(Exception):
        def __init__(self, step, residual):
            super().__init__(f"step {step}")
            self.residual = residual

    def objective(x):
        raise Diverged(7, 0.5)

    with pytest.raises(Diverged, match="step 7") as caught:
        minimize(objective, unit_box(2), budget=20, workers=2)
    assert caught.value.residual == 0.5


@pytest.mark.parametrize("base", [Exception, OSError])
@pytest.mark.parametrize("make_field", [list, threading.Lock])
def test_a_workers_exception_keeps_its_message_whatever_pickle_makes_of_it(base, make_field):
    class Failed(base):
        def __init__(self, code):
            super().__init__(f"code {code}")
            self.code, self.field = code, make_field()

    def objective(x):
        raise Failed(7)

    with pytest.raises(Failed) as caught:
        minimize(objective, unit_box(2), budget=1, workers=2)
    assert (str(caught.value), caught.value.code) == ("code 7", 7)


def test_a_built_in_problem_takes_a_named_space_in_workers_too():
    run = {"space": {"a": (0, 1), "b": (0, 1)}, "budget": 12, "seed": 1}
    problem = cuckoopt.cec2013(1, 2)
    parallel = minimize(problem, workers=2, whole_passes=True, **run)
    assert summary(parallel) == summary(minimize(problem, **run))


def test_a_crash_costs_only_its_own_evaluation():
    def objective(x):
        if x[0] == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return 0.0

    x0 = [[0.0], [1.0], [0.1], [0.2], [1.0], [0.3], [0.4]]
    result = minimize(objective, unit_box(1), budget=7, x0=x0, workers=2, on_error="fail")
    assert (result.nfev, result.nfail) == (7, 2)


def test_trouble_with_an_executor_is_not_a_failed_evaluation():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as processes,
        pytest.raises(Exception, match=r"pickle|local object"),
    ):
        minimize(lambda x: 0.0, unit_box(1), budget=9, executor=processes, on_error="fail")


def test_an_objective_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="can't be sent to worker processes"):
        minimize(lambda x: lock.locked(), unit_box(1), budget=9, workers=2)


@pytest.mark.parametrize("kill", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_keeps_its_results_and_leaves_no_worker(kill, tmp_path):
    program = """
import time, cuckoopt
def objective(x):
    if x[0] > 0.5:
        open(f"stuck {x[0]}", "w").close()
        time.sleep(600)
    return x[0]
x0 = [[0.1], [0.6], [0.2], [0.3], [0.7]]
cuckoopt.minimize(objective, [(0, 1)], budget=9, x0=x0, workers=2, checkpoint="run")
"""
    run = subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        start_new_session=True,
        stderr=subprocess.PIPE,
    )
    wait_for(lambda: len(list(tmp_path.glob("stuck *"))) == 2)
    children = psutil.Process(run.pid).children()
    (os.killpg if kill == signal.SIGINT else os.kill)(run.pid, kill)  # as a terminal does
    run.communicate(timeout=PATIENCE)
    saved = cuckoopt.load(tmp_path / "run")
    assert (saved.result.nfev, saved.result.nfail, saved.result.fun) == (3, 0, 0.1)
    wait_for(lambda: not any(map(is_alive, children)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_share_the_cores_in_every_numerical_library(monkeypatch):
    def threads(x):
        import numba

        return numba.config.NUMBA_NUM_THREADS + int(os.environ["BLIS_NUM_THREADS"])

    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("BLIS_NUM_THREADS", "700")
    result = minimize(threads, unit_box(1), budget=1, workers=2)
    assert result.fun == 700 + max(1, loky.cpu_count() // 2)
