"""Jobs outlive their runner and their controller."""

import itertools
import json
import random
import shutil
import signal
import time
from contextlib import suppress

import psutil
import pytest
from studies import wait_for

from cuckoopt._study.paths import Paths

UNTIL_TOLD = "until [ -e ../../go ]; do sleep 0.1; done; echo $1"


def assert_each_ran_once(slurm, study, count):
    """A trial that repeats a design takes the result of the first, and has no run of its own."""
    told = [row for row in study.trials() if row["value"]]
    assert len(told) == count
    first = {}
    for row in sorted(told, key=lambda row: int(row["id"])):
        folder = study.trial_folder(first.setdefault(row["x"], int(row["id"])))
        assert json.loads((folder / "params.json").read_text()) == {"x": float(row["x"])}
        assert float((folder / "stdout.txt").read_text()) == float(row["value"])
    assert sorted(study.numbers("calls")) == list(first.values())
    assert slurm.folders_of_jobs(study) == [f"{number:06}" for number in first.values()]


def kill_with_its_children(runner):
    with suppress(psutil.Error):
        runner.send_signal(signal.SIGSTOP)
        for child in psutil.Process(runner.pid).children():
            child.kill()
    runner.kill()


def test_50_kills_and_a_restart_of_the_controller(slurm, study):
    script = "sleep 0.2; [ -e ../../enough ] && echo -1 || echo $1"
    study.define(script, budget=1000, target=-1, workers=4, tables="[slurm]")
    chance = random.Random(1)
    for kill in range(50):
        calls = len(study.numbers("calls"))
        runner = study.start("run")
        wait_for(lambda: Paths(study.path).is_running(), pause=0.005)
        if kill % 3 == 0 and not 20 < kill <= 25:  # so the study gets on, however slow the machine
            wait_for(lambda calls=calls: len(study.numbers("calls")) > calls)
        time.sleep(chance.uniform(0, 0.5))
        if kill in (20, 25):
            slurm.tool("stop-controller" if kill == 20 else "start-controller")
        assert runner.poll() is None, runner.communicate()
        kill_with_its_children(runner) if chance.random() < 0.5 else runner.kill()
        runner.communicate()
    assert study.status()["nfev"] >= 10
    (study.folder / "enough").touch()
    study.ok("run")
    assert_each_ran_once(slurm, study, study.status()["nfev"])
    assert all(row["value"] in (row["x"], "-1.0", "") for row in study.trials())


@pytest.mark.parametrize(
    "sbatch",
    [
        '"$real" "$@" > /dev/null; kill -9 $PPID',
        'kill -9 $PPID; sleep 2; exec "$real" "$@"',
        "kill -9 $PPID",
    ],
    ids=["its reply is lost", "it goes on alone", "it never submits"],
)
def test_a_kill_during_sbatch(slurm, study, wrap, sbatch):
    study.define("echo $1", budget=1, tables="[slurm]\noptions = ['--job-name=mine']")
    wrapper = wrap("sbatch", f'rm "$0"; {sbatch}')
    assert study.start("run").wait() == -signal.SIGKILL
    assert not wrapper.exists()
    study.ok("run")
    assert_each_ran_once(slurm, study, 1)


def test_a_job_that_slurm_was_given_twice_runs_once(slurm, study, wrap):
    wrap("sbatch", '"$real" "$@" && "$real" "$@"')
    study.define("sleep 1; echo $1", budget=1, tables="[slurm]").ok("run")
    assert (study.numbers("calls"), study.status()["nfail"]) == ([0], 0)


def test_a_controller_that_is_down_is_waited_for(slurm, study):
    study.define("echo $1", budget=1, tables="[slurm]")
    slurm.tool("stop-controller")
    try:
        runner = study.start("run")
        assert "Unable to contact slurm controller" in runner.stderr.readline()
    finally:
        slurm.tool("start-controller")
    assert runner.wait() == 0
    assert_each_ran_once(slurm, study, 1)


def test_a_result_is_collected_while_an_unwanted_job_cannot_be_cancelled(slurm, study):
    script = f"[ $n = 1 ] && exec sleep 600; {UNTIL_TOLD}"
    runner = study.define(script, budget=2, workers=2, tables="[slurm]").start("run")
    slurm.running(study, 2)
    runner.kill()
    runner.wait()
    study.tell("id,value\n1,5\n")
    (study.folder / "go").touch()
    wait_for(lambda: len(slurm.queue()) == 1, pause=0.2)
    slurm.tool("stop-controller")
    try:
        assert study.start("run").wait(120) == 0
    finally:
        slurm.tool("start-controller")
    assert [row["status"] for row in study.trials()] == ["ok", "ok"]
    study.ok("run")
    assert (slurm.queue(), study.status()["jobs"]) == ([], [])


def test_jobs_that_slurm_has_forgotten(slurm, study):
    study.define(UNTIL_TOLD, budget=2, workers=2, tables="[slurm]")
    runner = study.start("run")
    second = slurm.running(study, 2)[-1]
    runner.terminate()
    assert "Slurm goes on with 2 jobs" in runner.communicate()[1]
    slurm("scancel", second)
    wait_for(lambda: second not in slurm.queue(), pause=0.2)
    (study.folder / "go").touch()
    slurm.drain()
    slurm.tool("stop-controller")
    shutil.rmtree(slurm.folder / "state")
    slurm.tool("start-controller")
    assert slurm.queue("all") == []
    study.ok("run")
    assert [row["reason"] for row in study.trials()] == ["", f"Slurm job {second} was cancelled"]


def test_one_call_of_squeue_serves_all_jobs(slurm, study, wrap):
    study.define("exit 1", budget=6, workers=6, tables="[slurm]")
    wrap("squeue", f'date +%s >> "{study.folder}/polls"; exec "$real" "$@"')
    assert "exit status 1" in study.start("run").communicate()[1]
    polls = study.numbers("polls")
    assert polls
    assert all(later - earlier >= 4 for earlier, later in itertools.pairwise(polls))


def test_a_job_from_before_an_edit_is_replaced(slurm, study):
    (study.folder / "deck").write_text("1 @x@\n")
    script = "until [ -e ../../go ]; do sleep 0.1; done; cut -c1 deck"
    keys = {"budget": 1, "templates": ["deck"]}
    runner = study.define(script, tables="[slurm]", **keys).start("run")
    slurm.running(study)
    runner.kill()
    runner.wait()
    assert "still has 1 job on Slurm" in study.define(script, **keys).refused("run")

    (study.folder / "deck").write_text("2 @x@\n")
    runner = study.define(script, tables="[slurm]", **keys).start("run")
    assert len(slurm.running(study, 2)) == 1
    (study.folder / "go").touch()
    assert (runner.wait(), study.status()["fun"]) == (0, 2)
