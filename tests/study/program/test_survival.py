"""Kills, signals and full disks."""

import random
import resource
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest
from studies import Workbench, alive, wait_for

HANG = """[ -e ../../go ] || [ $n = 0 ] || {
    touch unfinished
    (setsid sleep 600 & echo $! >> ../../pids)
    sleep 600 & echo $! $$ >> ../../pids
    wait
}
[ -e unfinished ] || echo $1"""


def test_twenty_kills_change_nothing(study, tmp_path):
    # The gate keeps a run from finishing before its kill, however late that comes.
    script = """until [ $n -lt $(cat ../../gate) ]; do sleep 0.05; done
        case $1 in 0.[23]*) exit 1;; esac; echo $1"""
    keys = {"budget": 170, "method": "msscs", "population": 12}
    study.define(script, **keys)

    def has_called(started, count, gate):
        """A trial that repeats a deck calls nothing, so the gate may come before the count."""
        calls = study.numbers("calls")[started:]
        return len(calls) >= count or max(calls, default=0) >= gate

    draw = random.Random(1)
    recorded = []
    for kill in range(1, 21):
        (study.folder / "gate").write_text(str(8 * kill))
        started = len(study.numbers("calls"))
        runner = study.start("run")
        if kill == 1:  # while the journal is being made
            wait_for(study.path.with_suffix(".sqlite").exists, 0.001)
        else:
            wait_for(partial(has_called, started, draw.randint(1, 6), 8 * kill), 0.01)
            time.sleep(draw.uniform(0, 0.01))
        runner.kill()
        assert runner.wait() == -signal.SIGKILL
        assert not {int(row["id"]) for row in recorded} & set(study.numbers("calls")[started:])
        before, recorded = recorded, [r for r in study.trials() if r["status"] != "pending"]
        assert recorded[: len(before)] == before
        assert study.status()["nfev"] == len(recorded) >= len(set(study.numbers("calls"))) - 1

    undisturbed = Workbench(tmp_path / "undisturbed").define(script, **keys)
    for bench in (study, undisturbed):
        (bench.folder / "gate").write_text("170")
        bench.ok("run")
    assert study.trials() == undisturbed.trials()
    assert study.status() | {"folder": None} == undisturbed.status() | {"folder": None}


def hanging_run(study):
    runner = study.define(HANG, workers=2, budget=5).start("run")
    wait_for(lambda: len(study.numbers("pids")) == 6)
    return runner


def finish(study):
    (study.folder / "go").touch()
    study.ok("run")
    assert sorted(study.numbers("calls")) == [0, 1, 1, 2, 2, 3, 4]
    assert [row["status"] for row in study.trials()] == ["ok"] * 5
    assert (study.folder / "study.trials/000001.attempt-1/unfinished").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_child(study, number):
    runner = hanging_run(study)
    runner.send_signal(number)
    assert "the same command resumes" in runner.communicate()[1]
    assert (runner.returncode, alive(study.numbers("pids"))) == (128 + number, [])
    finish(study)


def test_a_second_signal_leaves_no_child_either(study):
    script = "trap 'touch ../../warned' TERM; echo $$ >> ../../pids; while :; do sleep 0.1; done"
    runner = study.define(script).start("run")
    wait_for(lambda: study.numbers("pids"))
    runner.send_signal(signal.SIGINT)
    wait_for((study.folder / "warned").exists)
    runner.send_signal(signal.SIGINT)
    assert (runner.wait(timeout=60), alive(study.numbers("pids"))) == (130, [])


def test_a_signal_to_the_whole_job_fails_no_trial(study):
    runner = hanging_run(study)
    for process in [*psutil.Process(runner.pid).children(), runner]:
        process.terminate()
    runner.wait()
    assert alive(study.numbers("pids")) == []
    finish(study)


def test_the_guard_ends_the_children_of_a_killed_runner(study):
    hanging_run(study).kill()
    wait_for(lambda: not alive(study.numbers("pids")))
    finish(study)


def test_resuming_ends_what_outlived_the_guard(study):
    runner = hanging_run(study)
    (guard,) = [p for p in psutil.Process(runner.pid).children() if "-P" in p.cmdline()]
    guard.kill()
    runner.kill()
    runner.wait()
    assert len(alive(study.numbers("pids"))) == 6
    finish(study)
    assert alive(study.numbers("pids")) == []


@pytest.mark.parametrize("size", [2000, 150_000])
def test_a_full_disk_stops_the_run_and_loses_nothing(study, tmp_path, size):
    study.define("echo $1", budget=40)
    runner = study.start(
        "run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    )
    errors = runner.communicate()[1]
    assert runner.returncode == 2
    assert "study.sqlite: disk I/O error" in errors.splitlines()[-1]
    recorded = study.status()["nfev"]
    assert (0 < recorded < 40) == (size > 2000)
    study.ok("run")
    assert [study.numbers("calls").count(n) for n in range(recorded)] == [1] * recorded
    undisturbed = Workbench(tmp_path / "undisturbed").define("echo $1", budget=40)
    undisturbed.ok("run")
    assert study.trials() == undisturbed.trials()


def test_a_result_that_a_full_disk_cut_short_is_not_believed(study):
    code = """if True:
        import pathlib, resource
        from cuckoopt._study.definition.study import read_study
        from cuckoopt._study.program.trial import Run
        program = read_study(pathlib.Path("study.toml")).program()
        resource.setrlimit(resource.RLIMIT_FSIZE, (12, 12))
        print(program.run(Run(0, {"x": 1})))"""
    study.define(command=["sh", "-c", "trap '' XFSZ; echo 1.2500000000e9; true"])
    done = subprocess.run([sys.executable, "-c", code], cwd=study.folder, capture_output=True)
    assert (study.trial_folder(0) / "stdout.txt").read_text() == "1.2500000000"
    assert b"File too large" in done.stderr
    assert done.stdout == b""
