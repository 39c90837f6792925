import logging
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from driving import METHODS, bowl, bumpy, finish, summary, unit_box

import cuckoopt
from cuckoopt import Choice, Integer, minimize

every_method = pytest.mark.parametrize("method", METHODS)


class Counted:
    """An objective that keeps its points, and does `trouble` at call number `at`."""

    def __init__(self, at=None, trouble=None):
        self.points, self.at, self.trouble = [], at, trouble

    def __call__(self, x):
        if len(self.points) + 1 == self.at:
            self.at = None
            self.trouble()
        self.points.append(x.copy())
        return bumpy(x)


def throw(error):
    def trouble(*_):
        raise error

    return trouble


@every_method
def test_every_kind_of_objective_gives_the_bits_of_the_ask_tell_loop(method):
    problem = cuckoopt.cec2013(12, 5)
    run = {"budget": 73 if method == "auto" else 533, "method": method, "seed": 3}
    optimizer = cuckoopt.Optimizer(problem, **run)
    finish(optimizer, problem)
    for result in (
        minimize(problem, **run),
        minimize(lambda x: problem(x), problem.bounds, **run),
        minimize(lambda x: problem(x)[:, None], problem.bounds, vectorized=True, **run),
    ):
        assert summary(result) == summary(optimizer.result)


@every_method
def test_an_objective_that_fails_on_half_the_box(method):
    def half(x):
        return np.where(x[:, 0] < 0, np.nan, bowl(x))

    result = minimize(half, unit_box(3), budget=6000, method=method, seed=1, vectorized=True)
    assert result.fun < 1e-5
    assert result.nfail > 0


@every_method
def test_an_objective_that_always_fails(method):
    result = minimize(lambda x: None, unit_box(2), budget=130, method=method)
    assert (result.success, result.x, result.nfail) == (False, None, 130)
    assert result.message == "every evaluation failed"


@every_method
def test_overwriting_x_harms_nothing_and_numpys_generator_is_untouched(method):
    def vandal(x):
        value = bumpy(x)
        x[:] = np.nan
        return value

    before = np.random.get_state()[1:3]  # noqa: NPY002
    run = {"space": unit_box(2), "budget": 200, "method": method, "seed": 1}
    assert summary(minimize(vandal, **run)) == summary(minimize(bumpy, **run))
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


@every_method
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_named_space_with_a_constraint(method, vectorized):
    def cost(p):
        return {"value": p["n"] + p["w"] + (p["steel"] == "dear"), "violation": 2.5 - p["n"]}

    space = {"w": (0, 1), "n": Integer(0, 9), "steel": Choice(["dear", "cheap"])}
    budget = 100 if method == "auto" else 2500
    result = minimize(cost, space, budget=budget, method=method, seed=1, vectorized=vectorized)
    assert result.params == {"w": pytest.approx(0, abs=1e-3), "n": 3, "steel": "cheap"}


@pytest.mark.parametrize("kind", [float, np.float32, int, lambda value: value or None])
def test_the_table_of_a_quick_function_has_every_call(kind):
    calls = []

    def objective(params):
        calls.append((*params.values(), kind(params["n"] * 2)))
        return calls[-1][-1]

    space = {"w": (0, 1), "n": Integer(-3, 9), "c": Choice(["a", None])}
    trials = minimize(objective, space, budget=300, method="msscs", seed=1).trials
    values = [None if np.isnan(value) else value for value in trials["value"]]
    assert calls == list(zip(trials["w"], trials["n"], trials["c"], values, strict=True))
    assert {tuple(map(type, call[:2])) for call in calls} == {(float, int)}
    assert np.all(trials["seconds"] >= 0)


@pytest.mark.parametrize("size", [None, 1])
def test_a_value_with_a_violation_gives_the_run_that_tell_does(size):
    def outputs(x):
        return {"value": bumpy(x), "violation": np.where(x.T[1] > 0.9, np.nan, x.T[0])[()]}

    run = {"space": unit_box(2), "budget": 300, "method": "msscs", "seed": 1}
    optimizer = cuckoopt.Optimizer(**run)
    while batch := optimizer.ask(size):
        optimizer.tell(batch, *outputs(batch.x).values())
    result = minimize(outputs, vectorized=size is None, **run)
    assert summary(result) == summary(optimizer.result)
    np.testing.assert_array_equal(
        result.trials["violation"],
        outputs(np.c_[result.trials["x0"], result.trials["x1"]])["violation"],
    )


def test_no_evaluation_follows_the_one_that_reaches_the_target():
    objective = Counted()
    result = minimize(objective, unit_box(2), budget=5000, seed=1, target=0.3)
    assert (bumpy(objective.points) <= 0.3).tolist() == [False] * (result.nfev - 1) + [True]


@pytest.mark.parametrize("fun", [bumpy, cuckoopt.classic(8, 2)])
@pytest.mark.parametrize("stop", [lambda: True, throw(StopIteration())])
def test_a_callback_stops_the_run(fun, stop):
    def callback(result):
        return result.nfev >= 75 and stop()

    result = minimize(fun, unit_box(2), budget=500, method="cs", callback=callback)
    assert (result.nfev, result.message) == (75, "the callback stopped the run")


@every_method
@pytest.mark.parametrize("error", [RuntimeError("diverged"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_arrives_unchanged_and_the_same_call_resumes(method, error, tmp_path):
    run = {"space": unit_box(2), "budget": 70, "method": method, "seed": 1}
    whole, broken = Counted(), Counted(58, throw(error))
    expected = minimize(whole, **run)
    with pytest.raises(type(error)) as caught:
        minimize(broken, checkpoint=tmp_path / "run", **run)
    assert caught.value is error
    assert cuckoopt.load(tmp_path / "run").result.nfev == 57
    for _ in range(2):
        assert summary(minimize(broken, checkpoint=tmp_path / "run", **run)) == summary(expected)
    assert np.array_equal(broken.points, whole.points)


@pytest.mark.parametrize("compiled", [False, True])
def test_pending_trials_of_a_checkpoint_are_evaluated_first(compiled, tmp_path):
    problem = cuckoopt.classic(8, 3)
    optimizer = cuckoopt.CS(problem, budget=90, seed=1)
    optimizer.ask(7)
    optimizer.save(tmp_path / "run")
    fun = problem if compiled else lambda x: problem(x)
    resumed = minimize(fun, problem.bounds, budget=90, method="cs", checkpoint=tmp_path / "run")
    assert summary(resumed) == summary(minimize(problem, budget=90, method="cs", seed=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"space": unit_box(3)}, "there were 2 variables, and now are 3"),
        ({"space": [(-1, 1), (-1, 2)]}, "'x1' was"),
        ({"method": "gfcs"}, "method was 'cs'"),
        ({"seed": 2}, "seed was 1"),
        ({"pa": 0.5}, "pa was 0.25"),
        ({"maximize": True}, "maximize was False"),
        ({"budget": 9}, "can't fall"),
        ({"x0": [0, 0]}, "did not start from this x0"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(change, message, tmp_path):
    run = {"space": unit_box(2), "budget": 10, "method": "cs", "seed": 1}
    minimize(bumpy, checkpoint=tmp_path / "run", **run)
    with pytest.raises(ValueError, match=message):
        minimize(bumpy, checkpoint=tmp_path / "run", **run | change)
    objective = Counted()
    assert minimize(objective, checkpoint=tmp_path / "run", **run | {"budget": 14}).nfev == 14
    assert len(objective.points) == 4


def test_the_checkpoint_of_another_problem_is_refused(tmp_path):
    run = {"budget": 30, "x0": [1, 2], "checkpoint": tmp_path / "run"}
    first = minimize(cuckoopt.cec2013(1, 2), **run)
    with pytest.raises(ValueError, match="was cec2013:1, and now is cec2013:11"):
        minimize(cuckoopt.cec2013(11, 2), **run)
    assert minimize(cuckoopt.cec2013(1, 2), **run).fun == first.fun


@pytest.mark.filterwarnings("ignore:the space has only")
def test_a_choice_of_nan_resumes(tmp_path):
    run = {"space": {"c": cuckoopt.Choice([np.nan, 1.0])}, "checkpoint": tmp_path / "run"}
    minimize(lambda params: params["c"], budget=2, **run)
    assert minimize(lambda params: params["c"], budget=4, **run).nfev == 4


def test_files_stay_where_they_were_named_if_the_objective_changes_directory(tmp_path, monkeypatch):
    def objective(x):
        os.chdir(tmp_path / "case")
        return bumpy(x)

    (tmp_path / "case").mkdir()
    monkeypatch.chdir(tmp_path)
    with cuckoopt.ioh.Logger("log") as logger:
        minimize(objective, unit_box(2), budget=9, checkpoint="run", logger=logger)
    assert cuckoopt.load(tmp_path / "run").result.nfev == 9
    assert len(list(tmp_path.glob("log/*.json"))) == 1
    assert list((tmp_path / "case").iterdir()) == []


def test_a_private_checkpoint_stays_private(tmp_path):
    run = {"space": unit_box(2), "checkpoint": tmp_path / "run"}
    minimize(bumpy, budget=3, **run)
    (tmp_path / "run").chmod(0o600)
    minimize(bumpy, budget=4, **run)
    assert (tmp_path / "run").stat().st_mode & 0o777 == 0o600


def test_a_callback_that_returns_something_else_than_true_goes_on(tmp_path):
    with (tmp_path / "log").open("w") as log:
        result = minimize(bumpy, unit_box(2), budget=9, callback=lambda r: log.write(f"{r.fun}"))
    assert result.nfev == 9


def test_a_checkpoint_that_cannot_be_written_costs_no_evaluation(tmp_path):
    objective = Counted()
    with pytest.raises(FileNotFoundError, match="missing/run"):
        minimize(objective, unit_box(2), budget=5, checkpoint=tmp_path / "missing/run")
    assert objective.points == []


def test_exceptions_can_count_as_failures(caplog):
    with caplog.at_level(logging.WARNING):
        result = minimize(lambda x: 1 / int(x[0] > 0), unit_box(1), budget=40, on_error="fail")
    assert (result.nfev, result.fun) == (40, 1)
    assert result.nfail > 0
    assert caplog.text.count("ZeroDivisionError") == 1


def test_ctrl_c_waits_until_the_result_is_saved(tmp_path):
    class Interrupting:
        def __float__(self):
            signal.raise_signal(signal.SIGINT)
            return 5.0

    with pytest.raises(KeyboardInterrupt):
        minimize(lambda x: Interrupting(), unit_box(1), budget=9, checkpoint=tmp_path / "run")
    assert cuckoopt.load(tmp_path / "run").result.nfev == 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("fun", ["problem", "max"])
def test_ctrl_c_stops_a_run_that_executes_no_python(fun):
    program = f"""
import os, signal, threading, cuckoopt
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
problem = cuckoopt.cec2013(1, 10)
cuckoopt.minimize({fun}, problem.bounds, budget=1e15)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert b"KeyboardInterrupt" in done.stderr


def test_the_bar_goes_to_standard_error(capsys):
    result = minimize(bumpy, unit_box(2), budget=60, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "60/60" in err
    assert f"best {result.fun:.8g}" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": 3}, "fun must be callable"),
        ({"space": None}, "needs a space"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 10**6}, "workers must be"),
        ({"executor": 4}, "executor must be"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
        ({"space": {(0, 1), (0, 2)}}, "a space is a list"),
        ({"x0": [0.5j, 0]}, "of type complex"),
        ({"x0": ["0", "1"]}, "rows of 2 numbers"),
        ({"on_error": "skip"}, "on_error must be"),
        ({"logger": "folder"}, "logger must be"),
        ({"fun": lambda x: x}, "expected 1 values"),
        ({"fun": lambda x: {"loss": 1}}, "needs the output 'value'"),
        ({"fun": cuckoopt.cec2013(1, 5)}, "has 5 variables, but the space has 2"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**{"fun": bumpy, "space": unit_box(2), "budget": 5} | arguments)


def test_importing_loads_only_numpy_and_the_standard_library():
    program = """
import sys, numpy
before = set(sys.modules)
import cuckoopt
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {name for name in loaded if "cython" not in name} - {"numpy"} == {"cuckoopt"}
