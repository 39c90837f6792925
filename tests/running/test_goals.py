"""Functions that return named outputs, and the goals that are set on them."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from driving import BEAM, METHODS, beam, check_beam, unit_box

import cuckoopt
from cuckoopt import minimize

every_method = pytest.mark.parametrize("method", METHODS)


def same_trials(a, b):
    return all(np.array_equal(a.trials[name], b.trials[name]) for name in ("width", "depth", "sag"))


@every_method
def test_the_beam_serially_is_the_ask_tell_loop(method):
    optimizer = cuckoopt.Optimizer(method=method, **BEAM)
    while batch := optimizer.ask(1):
        optimizer.tell(batch[0], beam(batch[0].params))
    result = minimize(beam, method=method, **BEAM)
    check_beam(result)
    assert same_trials(result, optimizer)


@every_method
def test_the_beam_with_workers(method):
    check_beam(minimize(beam, method=method, workers=2, **BEAM))


@every_method
def test_the_beam_across_a_checkpoint_with_trials_pending(method, tmp_path):
    optimizer = cuckoopt.Optimizer(method=method, **BEAM)
    for _ in range(6):
        batch = optimizer.ask(4)
        optimizer.tell(batch[1:], [beam(params) for params in batch[1:].params])
    optimizer.save(tmp_path / "run")
    result = minimize(beam, method=method, checkpoint=tmp_path / "run", **BEAM)
    check_beam(result)
    assert result.trials["id"][18:24].tolist() == optimizer.pending.ids.tolist()
    assert np.array_equal(cuckoopt.read_trials(tmp_path / "run")["sag"], result.trials["sag"])


@pytest.mark.parametrize(
    "form", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).to_dict("records")]
)
def test_a_vectorised_function_returns_columns_a_frame_or_dicts(form):
    run = BEAM | {"method": "cs", "budget": 51}
    result = minimize(lambda columns: form(beam(columns)), vectorized=True, **run)
    assert same_trials(result, minimize(beam, **run))


def test_an_array_of_one_number_is_an_array_for_a_single_trial():
    result = minimize(lambda x: {"r": x - 0.3}, unit_box(1), budget=30, objective="r[0]**2", seed=1)
    assert result.outputs["r"] == pytest.approx([0], abs=0.01)


def test_a_calibration_against_data():
    t = np.linspace(0, 1, 12)
    result = minimize(
        lambda p: {"flow": p["peak"] * np.exp(-p["rate"] * t)},
        {"peak": (0, 5), "rate": (0, 5)},
        budget=120,
        seed=1,
        objective="sum((flow - gauge)**2)",
        data={"gauge": 3 * np.exp(-2 * t)},
    )
    assert result.params == pytest.approx({"peak": 3, "rate": 2}, abs=0.05)


def test_several_objectives_give_a_front():
    result = minimize(
        lambda x: {"cost": x[0] ** 2, "gain": -((x[0] - 0.5) ** 2)},
        unit_box(1),
        budget=40,
        seed=1,
        objective=["cost", "gain"],
        maximize=[False, True],
    )
    assert len(result.front) > 5
    assert np.all(np.abs(result.front["x0"] - 0.25) < 0.3)


def test_quick_calls_with_outputs_all_reach_the_table():
    calls = []

    def objective(x):
        calls.append({"mass": float(x @ x), "sag": x[0]})
        return calls[-1]

    trials = minimize(objective, unit_box(2), budget=400, method="cs", objective="mass").trials
    assert trials.to_pandas()[["mass", "sag"]].to_dict("records") == calls
    assert np.all(trials["seconds"] >= 0)


def test_patience_ends_the_run():
    result = minimize(lambda x: 1.0, unit_box(2), budget=500, method="cs", patience=10)
    assert result.nfev == 11
    assert "patience" in result.message


@pytest.mark.parametrize("method", ["auto", "cs"])
def test_the_table_has_the_reason_of_each_failure_and_the_seconds(method):
    def objective(x):
        time.sleep(0.02 * (x[0] == 1))
        return math.sqrt(x[0])

    run = {"budget": 3, "x0": [[0.25], [-1], [1]], "on_error": "fail", "keep_trials": True}
    trials = minimize(objective, unit_box(1), method=method, **run).trials
    assert list(trials["status"]) == ["ok", "failed", "ok"]
    assert trials["reason"][1].startswith("ValueError: ")
    assert np.all(trials["seconds"] >= [0, 0, 0.02])


@pytest.mark.parametrize("workers", [1, 3])
def test_a_misspelt_name_loses_no_result(workers, tmp_path):
    calls = []

    def counted(params):
        calls.append(params)
        return beam(params)

    run = BEAM | {"method": "cs", "checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(workers) as threads:
        run |= {"executor": threads, "workers": workers} if workers > 1 else {}
        with pytest.raises(ValueError, match=r"'mas'.*'mass', 'stress', 'sag'"):
            minimize(counted, **run | {"objective": "mas"})
        assert 1 <= len(calls) <= workers
        check_beam(minimize(counted, **run))
    assert len(calls) == BEAM["budget"]


def test_an_output_that_does_not_fit_ends_the_run_and_the_error_has_the_results():
    def objective(x):
        return {"value": x[0], "r": {"a": 1} if x[0] == 1 else [1, 2]}

    with pytest.raises(ValueError, match="a number") as caught:
        minimize(objective, unit_box(1), budget=9, x0=[[0], [1]], on_error="fail")
    trials = caught.value.result.trials
    assert (trials["value"].tolist(), trials.columns.count("r (refused)")) == ([0, 1], 1)


def test_constraints_that_admit_no_point_cost_no_evaluation():
    with pytest.raises(ValueError, match="depth >= 200"):
        minimize(lambda _: pytest.fail("it ran"), **BEAM | {"constraints": ["depth >= 200"]})


@pytest.mark.parametrize("method", ["auto", "msscs"])
def test_a_compiled_function_takes_a_goal_too(method):
    problem = cuckoopt.cec2013(1, 2)
    run = {"budget": 80, "method": method, "seed": 1, "constraints": ["x0 + x1 >= 50"]}
    trials = minimize(problem, **run).trials
    assert np.all(trials["x0"] + trials["x1"] >= 50)
    assert np.array_equal(trials["value"], problem(np.c_[trials["x0"], trials["x1"]]))


def test_history_true_is_not_taken_for_a_memory_of_one_point():
    space = {"n": cuckoopt.Integer(0, 99)}
    with pytest.warns(UserWarning, match="trials"):
        result = minimize(lambda p: p["n"], space, budget=60, seed=1, history=True)
    assert len(set(result.trials["n"])) == 60


def test_an_unknown_keyword_is_called_unknown():
    with pytest.raises((TypeError, ValueError), match="unknown option 'args'"):
        minimize(lambda x: 0, unit_box(1), budget=5, args=(1,))
