"""A study on a queue: ordinary runs, and the ways in which a job ends."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from studies import wait_for

from cuckoopt._study.program.slurm import watcher

SLURM = "[slurm]\noptions = ['--partition=short', '--time=20']"
UNTIL_TOLD = "until [ -e ../../go ]; do sleep 0.1; done; echo $1"
AFTER_THE_FIRST = f"[ $n = 0 ] && echo $1 && exit; {UNTIL_TOLD}"


def with_options(*options):
    return f"[slurm]\noptions = {json.dumps(options)}"


def run_beside(study, action):
    """The reply of a run, during which `action` is called."""
    with ThreadPoolExecutor(1) as thread:
        acting = thread.submit(action)
        reply = study("run")
        acting.result()
    return reply


def reasons(study):
    return [row["reason"] for row in study.trials()]


def test_each_case_is_a_job_of_several_steps(slurm, study, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    study.define(
        command=[
            ["sh", "-c", "echo {x} {load} $SLURM_JOB_ID > in"],
            ["awk", "{print $1*$2}", "in"],
        ],
        objective="max(value)",
        budget=2,
        workers=4,
        tables=f"[cases]\nlift = {{ load = 2 }}\nbrake = {{ load = 3 }}\n{SLURM}",
    )
    study.ok("run")
    monkeypatch.delenv("SQUEUE_PARTITION")  # or the test's own squeue would wait for no job
    status = study.status()
    assert status["fun"] == pytest.approx(3 * status["params"]["x"], rel=1e-5)
    assert (status["nfev"], status["jobs"]) == (2, [])
    cases = [f"00000{trial}/{case}" for trial in (0, 1) for case in ("brake", "lift")]
    assert slurm.folders_of_jobs(study) == cases
    assert (
        len({(study.folder / "study.trials" / c / "in").read_text().split()[2] for c in cases}) == 4
    )


def test_a_check_is_a_job_too(slurm, study):
    study.define("echo $SLURM_JOB_ID", tables=SLURM)
    assert "The check passed" in study.ok("run", "--check").out
    assert slurm.folders_of_jobs(study) == ["check"]
    assert study.status()["jobs"] == []


def test_the_timeout_counts_from_the_start_of_the_job(slurm, study):
    script = "[ $n = 1 ] && exec sleep 100; echo $1"
    study.define(script, budget=2, workers=2, timeout=2, tables=with_options("--begin=now+3"))
    study.ok("run")
    assert reasons(study) == ["", "timeout (2 s)"]


def test_a_refusal_stops_the_study_in_slurms_words_at_no_cost(slurm, study):
    study.define("echo $1", budget=1, tables=with_options("--partition=nowhere"))
    assert "invalid partition specified: nowhere" in study.refused("run")
    assert (study.status()["nfev"], study.status()["jobs"]) == (0, [])
    study.define("echo $1", budget=1, tables=SLURM).ok("run")
    assert reasons(study) == [""]


def test_a_program_that_no_node_can_start_costs_no_budget(slurm, study):
    study.define(command=["no-such-solver"], tables=SLURM)
    reply = study("run")
    assert reply.status == 2
    assert "can't start no-such-solver" in reply.err.splitlines()[-1]
    assert study.status()["nfev"] == 0


def test_a_cancelled_job_fails_although_its_program_exits_with_0(slurm, study):
    study.define(f"trap 'echo 0; exit 0' TERM; {AFTER_THE_FIRST}", budget=2, tables=SLURM)
    reply = run_beside(study, lambda: slurm("scancel", slurm.running(study, 2)[-1]))
    assert reply.status == 0, reply.err
    assert reasons(study)[1].endswith("was cancelled")


def test_a_job_that_is_cancelled_while_it_waits_is_run_again(slurm, study):
    def cancel_and_release():
        wait_for(slurm.queue, pause=0.2)
        first = slurm.queue()
        slurm("scancel", *first)
        wait_for(lambda: slurm.queue() not in ([], first), pause=0.2)
        slurm("scontrol", "release", *slurm.queue())

    study.define("echo $1", budget=1, tables=with_options("--hold"))
    reply = run_beside(study, cancel_and_release)
    assert "was cancelled before its program started, so it is run again" in reply.err
    assert reasons(study) == [""]


def test_a_job_that_runs_out_of_time(slurm, study):
    def shorten():
        slurm("scontrol", "update", f"JobId={slurm.running(study, 2)[-1]}", "EndTime=now+2")

    study.define(AFTER_THE_FIRST, budget=2, tables=SLURM)
    run_beside(study, shorten)
    assert reasons(study)[1].endswith("ran out of time")


def test_a_job_that_runs_out_of_memory(slurm, study):
    code = "import time; hoard = b'x' * 300_000_000; time.sleep(100)"
    study.define(command=["{python}", "-c", code], budget=1, tables=with_options("--mem=150"))
    assert "ran out of memory" in study("run").err


def test_a_job_that_loses_its_node_is_run_again_and_teaches_nothing(slurm, study):
    def fail_the_node():
        slurm.running(study)
        slurm("scontrol", "update", "NodeName=localhost", "State=DOWN", "Reason=test")
        wait_for(study.trial_folder(0).with_suffix(".attempt-1").exists)
        (study.folder / "go").touch()
        if slurm("sinfo", "--noheader", "--states=down", "--format=%n"):
            slurm("scontrol", "update", "NodeName=localhost", "State=RESUME")

    study.define(UNTIL_TOLD, budget=1, tables=SLURM)
    reply = run_beside(study, fail_the_node)
    assert "lost its node, so it is run again" in reply.err
    assert (reasons(study), study.numbers("calls")) == ([""], [0, 0])


def test_a_job_that_is_preempted_is_run_again(slurm, study):
    def preempt():
        slurm.running(study)
        slurm("sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true")
        slurm.running(study, 2)
        (study.folder / "go").touch()

    study.define(UNTIL_TOLD, budget=1, tables=SLURM)
    assert "was preempted, so it is run again" in run_beside(study, preempt).err
    assert reasons(study) == [""]


def test_a_job_that_squeue_overlooks_once_is_not_run_again(slurm, study, wrap, monkeypatch):
    def overlook():
        slurm.running(study)
        wrapper = wrap("squeue", 'rm "$0"')
        wait_for(lambda: not wrapper.exists())
        time.sleep(6)
        (study.folder / "go").touch()

    monkeypatch.setattr(watcher, "SECONDS_FOR_LATE_FILES", 4)
    study.define(UNTIL_TOLD, budget=1, tables=SLURM)
    assert run_beside(study, overlook).status == 0
    assert (reasons(study), study.numbers("calls")) == ([""], [0])


def test_an_output_that_arrives_late_and_in_pieces(slurm, study):
    tables = f"[outputs]\nvalue = {{ file = 'out.dat' }}\n{SLURM}"
    study.define(f"{UNTIL_TOLD}; echo value = 1234 > out.dat", budget=1, tables=tables)
    runner = study.start("run")
    slurm.running(study)
    runner.kill()
    (study.folder / "go").touch()
    slurm.drain()
    output = study.trial_folder(0) / "out.dat"
    output.write_text("value = 12")
    threading.Timer(1.5, output.write_text, ["value = 1234\n"]).start()
    study.ok("run")
    assert (study.status()["fun"], study.numbers("calls")) == (1234, [0])


def test_an_output_that_never_comes_fails_the_trial(slurm, study, monkeypatch):
    monkeypatch.setattr(watcher, "SECONDS_FOR_MISSING_OUTPUTS", 1)
    study.define("true", budget=1, tables=f"[outputs]\nvalue = {{ file = 'out.dat' }}\n{SLURM}")
    assert "out.dat" in study("run").err.splitlines()[-1]


def test_status_and_cancel(slurm, study):
    study.define(UNTIL_TOLD, budget=3, workers=3, tables=with_options("--cpus-per-task=4"))
    runner = study.start("run")
    running = slurm.running(study, 2)
    wait_for(lambda: slurm.queue("pending"), pause=0.2)
    jobs = study.status()["jobs"]
    assert [job["state"] for job in jobs] == ["running", "running", "queued"]
    assert {str(job["job"]) for job in jobs[:2]} == set(running)
    assert "1 queued, 2 running" in study.ok("status").out

    assert study.ok("cancel").out == "cancelled 3 jobs\n"
    assert "`cuckoopt cancel` stopped the study" in runner.communicate()[1]
    assert (slurm.queue(), study.status()["nfev"]) == ([], 0)
    (study.folder / "go").touch()
    study.ok("run")
    assert reasons(study) == ["", "", ""]
