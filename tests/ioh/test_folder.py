"""A log's folder: where it goes, and that it survives however its run ends."""

import copy
import gc
import itertools
import json
import pickle
import shutil
import signal
import subprocess
import sys
import time

import pytest
from ioh_folders import assert_agrees, read_runs

import cuckoopt
from cuckoopt.ioh import Logger

PRELUDE = """
import os, signal, sys, cuckoopt, cuckoopt.ioh
logger = cuckoopt.ioh.Logger(sys.argv[1])
def tell(count):
    optimizer = cuckoopt.CS([(0, 1)], budget=100, logger=logger)
    for n in range(count):
        optimizer.tell(optimizer.ask(1), 1 / (n + 1))
    return optimizer
"""


def program(code, folder):
    return [sys.executable, "-c", PRELUDE + code, folder]


def started(logger, told=5):
    optimizer = cuckoopt.CS([(0, 1)], budget=100, logger=logger)
    for trial in optimizer.ask(told):
        optimizer.tell(trial, trial.x[0])
    return optimizer


def counts(folder):
    indexes = [json.loads(path.read_text()) for path in folder.glob("*.json")]
    scenarios = [scenario for index in indexes for scenario in index["scenarios"]]
    return [run["evals"] for scenario in scenarios for run in scenario["runs"]]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_taken_name_is_left_alone(tmp_path):
    (tmp_path / "log").mkdir()
    (tmp_path / "log" / "notes").write_text("mine")
    (tmp_path / "log-1").write_text("mine too")
    with pytest.warns(UserWarning, match="the log goes to .*log-2"):
        logger = Logger(f"{tmp_path}/log/")
    with logger:
        started(logger)
    assert logger.folder == tmp_path / "log-2"
    assert read_runs(logger.folder)[0].evals == 5
    assert [path.read_text() for path in (tmp_path / "log").iterdir()] == ["mine"]
    assert (tmp_path / "log-1").read_text() == "mine too"


def test_two_loggers_do_not_share_an_empty_folder(tmp_path):
    with Logger(tmp_path / "a" / "log") as first, pytest.warns(UserWarning, match="log-1"):
        assert Logger(first.folder).folder != first.folder


def test_a_relative_folder_does_not_follow_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Logger("log") as logger:
        monkeypatch.chdir("log")
        started(logger)
    assert read_runs(tmp_path / "log")[0].evals == 5


def test_mistakes_show_before_any_evaluation(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError):
        Logger(tmp_path / "file" / "log")
    with pytest.raises(ValueError, match="needs a name"):
        Logger("")
    with pytest.raises(TypeError, match="problem_name must be a string"):
        Logger(tmp_path / "log", problem_name=3)
    with Logger(tmp_path / "log") as logger, pytest.raises(TypeError, match="another process"):
        pickle.dumps(logger)
    with pytest.raises(ValueError, match="is closed"):
        cuckoopt.CS([(0, 1)], budget=5, logger=logger)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_an_exception_keeps_all_that_came_before(tmp_path, error):
    calls = itertools.count(1)

    def simulate(_):
        if (n := next(calls)) > 40:
            raise error
        return 1 / n

    with pytest.raises(error), Logger(tmp_path) as logger:
        cuckoopt.minimize(simulate, [(0, 1)], budget=100, method="cs", logger=logger)
    (run,) = read_runs(tmp_path)
    assert (run.evals, run.best_y, len(run.rows["raw_y"])) == (40, 1 / 40, 40)


def test_a_logger_out_of_scope_lasts_as_long_as_its_optimizer(tmp_path):
    optimizer = started(Logger(tmp_path))
    gc.collect()
    optimizer.tell(optimizer.ask(1), 2.0)
    result = optimizer.result
    del optimizer
    wait_until(lambda: counts(tmp_path) == [6])
    assert read_runs(tmp_path)[0].best_y == result.fun


def test_a_finished_run_can_be_read_while_the_logger_is_open(tmp_path):
    with Logger(tmp_path) as logger:
        results = [started(logger, 100).result for _ in range(2)]
        for run, result in zip(read_runs(tmp_path), results, strict=True):
            assert_agrees(run, result)


def test_a_closed_logger_or_a_copy_loses_no_result(tmp_path, caplog):
    with Logger(tmp_path) as logger:
        optimizer = started(logger)
        twin = copy.deepcopy(optimizer)
        twin.tell(twin.ask(1), -2.0)
    logged = optimizer.result
    for _ in range(2):
        optimizer.tell(optimizer.ask(1), -1.0)
    logger.close()
    assert (optimizer.result.nfev, optimizer.result.fun) == (7, -1)
    assert caplog.text.count("goes on unlogged") == 1
    assert_agrees(*read_runs(tmp_path), logged)


def test_a_log_that_cannot_be_written_does_not_stop_the_search(tmp_path, caplog):
    logger = Logger(tmp_path / "log")
    shutil.rmtree(logger.folder)
    assert started(logger, 100).done
    assert caplog.text.count("can't be written") == 1
    with pytest.raises(FileNotFoundError, match="log"):
        logger.close()


def test_a_logger_that_is_never_closed_is_completed_at_exit(tmp_path):
    code = "kept = tell(7), tell(8)\nraise SystemExit(3)"
    done = subprocess.run(program(code, tmp_path), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (3, "")
    assert [(run.evals, run.run_id) for run in read_runs(tmp_path)] == [(7, 1), (8, 2)]


def test_a_killed_process_leaves_its_results(tmp_path):
    code = "kept = tell(7), tell(8)\nsys.stdin.read()"
    with subprocess.Popen(program(code, tmp_path), stdin=subprocess.PIPE) as process:
        wait_until(lambda: counts(tmp_path) == [7, 8])
        process.kill()
    assert [run.rows["raw_y"][-1] for run in read_runs(tmp_path)] == [1 / 7, 1 / 8]


def test_ctrl_c_in_the_compiled_loop_keeps_the_log_level_with_the_run(tmp_path):
    code = """
signal.signal(signal.SIGINT, signal.default_int_handler)
cuckoopt.minimize(
    cuckoopt.classic(1, 2), budget=1e14, method="cs", logger=logger, checkpoint=sys.argv[2]
)
"""
    folder, checkpoint = tmp_path / "log", tmp_path / "checkpoint"
    with subprocess.Popen([*program(code, folder), checkpoint], stderr=subprocess.PIPE) as process:
        wait_until(lambda: counts(folder))
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate()[1]
    assert_agrees(*read_runs(folder), cuckoopt.load(checkpoint).result)


@pytest.mark.parametrize(("violations", "least_told"), [(None, 4), ([0.0, 0.0], 8)])
def test_ctrl_c_at_any_call_in_a_tell_keeps_the_log_level_with_the_run(
    tmp_path, violations, least_told
):
    def interrupt_at(call):
        calls = itertools.count()

        def profile(_frame, event, _argument):
            if event == "call" and next(calls) == call:
                signal.raise_signal(signal.SIGINT)

        return profile

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with Logger(tmp_path) as logger:
        optimizer = cuckoopt.CS([(0, 1)], budget=10_000, seed=1, logger=logger)
        optimizer.tell(optimizer.ask(2), [-1.0, -2.0])  # the first makes more calls than the rest
        for call in itertools.count():
            batch = optimizer.ask(2)
            told = optimizer.result.nfev
            try:
                sys.setprofile(interrupt_at(call))
                optimizer.tell(batch, [-told - 1.0, -told - 2.0], violations)
                sys.setprofile(None)
                break
            except KeyboardInterrupt:
                pass
    signal.signal(signal.SIGINT, previous)
    (run,) = read_runs(tmp_path)
    assert_agrees(run, optimizer.result)
    assert run.evals >= least_told  # so some were interrupted after the engine had the results
    assert run.rows["raw_y"] == [-n for n in range(1, run.evals + 1)]


def test_a_forked_copy_leaves_the_folder_alone(tmp_path):
    code = """
optimizer = tell(7)
if os.fork() == 0:
    optimizer.tell(optimizer.ask(1), -1.0)
    tell(1)
os.wait()
"""
    done = subprocess.run(program(code, tmp_path), capture_output=True, text=True, check=True)
    assert "goes on unlogged" in done.stderr
    assert "ValueError: this Logger belongs to another process" in done.stderr
    assert read_runs(tmp_path)[0].rows["evaluations"] == [1, 2, 3, 4, 5, 6, 7]
