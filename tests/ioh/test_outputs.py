"""Named outputs and goals in a log."""

import json
import math

import numpy as np
import pytest
from ioh_folders import assert_agrees, read_runs
from numpy.testing import assert_equal

import cuckoopt
from cuckoopt.ioh import Logger

BEAM = {"width": (8, 40), "depth": (20, 120)}
NAN = math.nan


def simulate(width, depth):
    return {"mass": width * depth / 400, "stress": 9e6 / (width * depth**2), "mesh": "fine"}


def tell_in_turn(logger, results, **settings):
    optimizer = cuckoopt.CS([(0, 1)], budget=len(results), logger=logger, **settings)
    for result in results:
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, result)


def output_columns(folder):
    (index,) = folder.glob("*.json")
    return json.loads(index.read_text())["attributes"][4:]  # after the two states of cs


@pytest.mark.parametrize("improvements_only", [False, True])
@pytest.mark.parametrize("method", ["auto", "cs", "gfcs", "msscs", "msacs"])
def test_each_row_carries_its_outputs(tmp_path, method, improvements_only):
    goal = {"objective": "mass", "constraints": ["stress <= 160", "depth <= 4 * width"]}
    with Logger(tmp_path, store_positions=True, improvements_only=improvements_only) as logger:
        optimizer = cuckoopt.Optimizer(
            BEAM, budget=40, method=method, seed=1, logger=logger, **goal
        )
        while not optimizer.done:
            for trial in optimizer.ask(4):
                optimizer.tell(trial, simulate(**trial.params))
    (run,) = read_runs(tmp_path)
    assert_agrees(run, optimizer.result)
    rows = {name: np.array(column) for name, column in run.rows.items()}
    for name, column in [("mass", "mass"), ("stress", "stress"), ("depth", "x1")]:
        assert_equal(rows[column], optimizer.trials[name][rows["evaluations"] - 1])
    assert_equal(rows["raw_y"], np.where(rows["stress"] <= 160, rows["mass"], math.inf))
    assert "mesh" not in rows


def test_outputs_that_come_late_widen_the_rows_before_them(tmp_path):
    with Logger(tmp_path, store_positions=True, improvements_only=False) as logger:
        tell_in_turn(logger, [None, {"value": 3, "gap": None}, {"value": 2, "gap": [5, 6]}])
        assert output_columns(tmp_path) == ["value", "gap[0]", "gap[1]"]
        tell_in_turn(logger, [{"value": 1, "heat": -math.inf}])
        still_open = [run.rows for run in read_runs(tmp_path)]
    first, second = read_runs(tmp_path)
    names = ["raw_y", *output_columns(tmp_path)]
    assert names == ["raw_y", "value", "gap[0]", "gap[1]", "heat"]
    expected = [[math.inf, NAN, NAN, NAN, NAN], [3, 3, NAN, NAN, NAN], [2, 2, 5, 6, NAN]]
    for rows in (first.rows, still_open[0]):
        assert_equal(np.transpose([rows[name] for name in names]), expected)
        assert rows["x0"][-1:] == first.entry["best"]["x"]
    assert_equal([second.rows[name] for name in names], [[1], [1], [NAN], [NAN], [-math.inf]])


def test_any_name_gets_a_column_of_its_own(tmp_path):
    titles = {
        "value": "value",
        "peak stress": "peak_stress",
        "peak\nstress": "peak_stress_",
        '^"*$': "_",
        "σ": "σ",
        **{name: f"{name}_" for name in ("raw_y", "x0", "alpha", "run_id", "instance", "method")},
    }
    with Logger(tmp_path, store_positions=True) as logger:
        tell_in_turn(logger, [{name: n for n, name in enumerate(titles)}])
    (run,) = read_runs(tmp_path)
    assert [run.rows[title] for title in titles.values()] == [[n] for n in range(len(titles))]


def test_a_value_and_a_violation_alone_add_no_column(tmp_path):
    with Logger(tmp_path) as logger:
        tell_in_turn(logger, [{"value": 1, "violation": 2}, {"value": 3}])
    assert output_columns(tmp_path) == []
    assert read_runs(tmp_path)[0].rows["raw_y"] == [math.inf, 3]


def test_an_array_past_the_limit_is_left_out_with_one_warning(tmp_path, caplog):
    with Logger(tmp_path, improvements_only=False) as logger:
        tell_in_turn(logger, [{"field": np.ones(1001), "value": 1, "mass": 2}] * 3)
    assert output_columns(tmp_path) == ["value", "mass"]
    assert caplog.text.count("leaves out 'field'") == 1


def test_a_resumed_run_logs_the_outputs_of_its_best(tmp_path):
    optimizer = cuckoopt.CS(BEAM, budget=9, objective="mass")
    for trial in optimizer.ask(5):
        optimizer.tell(trial, simulate(**trial.params))
    optimizer.save(tmp_path / "checkpoint")
    with Logger(tmp_path / "log") as logger:
        cuckoopt.load(tmp_path / "checkpoint", logger=logger)
    (run,) = read_runs(tmp_path / "log")
    assert_equal(run.rows["stress"], [NAN, optimizer.result.outputs["stress"]])


def test_other_goals_are_other_functions(tmp_path):
    with Logger(tmp_path) as logger:
        for seed, objective in enumerate(["a", "b", "a"]):
            tell_in_turn(logger, [{"a": 1, "b": 2}], objective=objective, seed=seed)
        problem = cuckoopt.cec2013(1, 2)
        optimizer = cuckoopt.CS(problem, budget=1, objective="-value", seed=3, logger=logger)
        optimizer.tell(optimizer.ask(1), [5.0])
    runs = sorted(read_runs(tmp_path), key=lambda run: run.entry["seed"])
    assert [(run.function_name, run.best_y) for run in runs] == [
        ("objective", 1),
        ("objective (2)", 2),
        ("objective", 1),
        ("cec2013:1 (with a goal)", -5),
    ]


def test_several_objectives_refuse_a_logger(tmp_path):
    with Logger(tmp_path) as logger, pytest.raises(ValueError, match="logger takes one objective"):
        cuckoopt.Optimizer(BEAM, budget=9, objective=["mass", "stress"], logger=logger)
