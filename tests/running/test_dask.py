import logging
import os
import signal
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster
from driving import BEAM, METHODS, beam, check_beam, summary, unit_box

from cuckoopt import Integer, minimize


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
            local_directory=tmp_path_factory.mktemp("dask"),
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("method", METHODS)
def test_named_outputs_and_a_goal(client, method):
    check_beam(minimize(beam, method=method, executor=client, workers=4, **BEAM))


def test_a_worker_killed_midway(client, tmp_path):
    killed = tmp_path / "killed"

    def objective(x):
        if x[0] == 0.25 and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return float(x @ x)

    x0 = np.linspace([0, 0], [1, 1], 21)
    run = {"space": unit_box(2), "budget": 90, "method": "cs", "seed": 1, "x0": x0}
    result = minimize(objective, executor=client, workers=4, whole_passes=True, **run)
    assert killed.exists()
    assert summary(result) == summary(minimize(objective, **run))


def test_only_the_trial_that_kills_a_worker_fails(client):
    def objective(x):
        time.sleep(0.2 if x[0] else 1)
        return os.kill(os.getpid(), signal.SIGKILL) if x[0] else 0.0

    run = {"budget": 2, "x0": [[1], [0]], "workers": 2, "on_error": "fail"}
    result = minimize(objective, unit_box(1), executor=client, **run)
    assert (result.nfail, result.fun) == (1, 0)


def test_a_timeout_frees_the_thread_for_the_next_trial(client):
    run = {"budget": 3, "x0": [[1], [0.9], [0]], "workers": 3, "timeout": 0.5}
    result = minimize(lambda x: time.sleep(600 * x[0]) or 0.0, unit_box(1), executor=client, **run)
    assert (result.nfail, result.fun) == (2, 0)


def test_each_repeat_of_a_noisy_trial_is_run(client):
    def noisy(x):
        time.sleep(0.02)
        return np.random.default_rng().normal()

    run = {"budget": 12, "noisy": True, "workers": 3, "executor": client.get_executor()}
    assert len(set(minimize(noisy, [Integer(0, 1)], **run).trials["value"])) == 12
