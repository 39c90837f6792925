import signal
import socket
import subprocess
import sys

import pytest
from studies import alive, wait_for

from cuckoopt._study.program import launchers


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
        processes=False,
        n_workers=1,
        threads_per_worker=2,
    ) as cluster:
        yield cluster


def test_a_study_on_dask_stops_and_resumes(study, cluster):
    script = """[ -e ../../go ] || [ $n -lt 3 ] || { echo $$ >> ../../pids; exec sleep 600; }
        [ $n != 7 ] && echo $1"""
    runner = study.define(script).start("run", "--scheduler", cluster.scheduler_address)
    wait_for(lambda: len(study.numbers("pids")) == 2)  # as many as the cluster has threads
    runner.send_signal(signal.SIGINT)
    assert (runner.wait(), alive(study.numbers("pids"))) == (130, [])
    (study.folder / "go").touch()
    study.ok("run", "--scheduler", cluster.scheduler_address)
    assert sorted(study.numbers("calls")) == sorted([*range(12), 3, 4])
    assert [row["value"] for row in study.trials()] == [
        "nan" if row["id"] == "7" else row["x"] for row in study.trials()
    ]


def test_cases_run_side_by_side_and_a_killed_runner_loses_none(study, cluster):
    """Each run waits for the other to begin, and ends once their runner is dead."""
    wait = "echo $$ >> ../../../pids; until [ -e ../../../go ]; do sleep 0.05; done"
    keys = {"command": [["sh", "-c", wait], ["echo", "{load}"]], "objective": "sum(value)"}
    study.define(tables="[cases]\nload = [1, 2]", budget=1, **keys)
    runner = study.start("run", "--scheduler", cluster.scheduler_address)
    wait_for(lambda: len(study.numbers("pids")) == 2)
    runner.kill()
    (study.folder / "go").touch()
    notes = [study.trial_folder(0) / f"load={load}/.cuckoopt-ending" for load in (1, 2)]
    wait_for(lambda: all(note.read_text() for note in notes))
    study.ok("run", "--scheduler", cluster.scheduler_address)
    assert (len(study.numbers("pids")), study.status()["fun"]) == (2, 3)


def test_decks_are_filled_and_read_on_the_workers(study, cluster):
    study.define_deck(budget=2)
    for flags in (["--check"], []):
        study.ok("run", "--scheduler", cluster.scheduler_address, *flags)
    assert [study.trials()[0][name] for name in ("x", "mass", "sag")] == ["0.75", "1.5", "0.25"]


def test_a_scheduler_that_does_not_answer_is_named(study, monkeypatch):
    monkeypatch.setattr(launchers, "SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*closed.getsockname())
        message = study.define("echo 1").refused("run", "--scheduler", address)
    assert f"can't reach a Dask scheduler at {address}" in message


def test_a_killed_worker_takes_its_solver_along(study):
    from distributed import Scheduler
    from distributed.deploy.spec import SpecCluster

    options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with SpecCluster(scheduler={"cls": Scheduler, "options": options}) as cluster:
        address = cluster.scheduler_address
        line = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        line += ["--host=127.0.0.1", "--no-dashboard", "--nthreads=1"]
        worker = subprocess.Popen(line, stderr=subprocess.DEVNULL)
        study.processes.append(worker)
        study.define("setsid sleep 600 & echo $! $$ >> ../../pids; exec sleep 600")
        runner = study.start("run", "--scheduler", address)
        wait_for(lambda: len(study.numbers("pids")) == 2)
        worker.kill()
        wait_for(lambda: not alive(study.numbers("pids")))
        assert runner.poll() is None
