"""The forms in which results may come, and what happens to those that do not fit."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from driving import METHODS

import cuckoopt
from cuckoopt._optimizer import search_of

ROWS = [
    {"mass": 5.0, "flow": [1.0, 2.0], "mesh": "fine"},
    {"mass": 3, "flow": np.array([3, 9]), "mesh": "coarse"},
    {"mesh": "fine", "flow": (5, 6), "mass": np.float32(4)},
]
COLUMNS = {name: [row[name] for row in ROWS] for name in ROWS[0]}
FORMS = {
    "dicts": lambda: ROWS,
    "a tuple": lambda: tuple(ROWS),
    "a generator": lambda: (row for row in ROWS),
    "a dict's values": lambda: dict(enumerate(ROWS)).values(),
    "an array of dicts": lambda: np.array(ROWS),
    "a Series of dicts": lambda: pd.Series(ROWS),
    "Series": lambda: [pd.Series(row) for row in ROWS],
    "columns": lambda: COLUMNS,
    "arrays": lambda: {name: np.array(column) for name, column in COLUMNS.items()},
    "a frame": lambda: pd.DataFrame(ROWS, index=[7, 0, 1]),
    "a frame of elements": lambda: pd.DataFrame(
        {"flow[0]": [1, 3, 5], "flow[1]": [2, 9, 6], "mass": [5, 3, 4], "mesh": COLUMNS["mesh"]}
    ),
}


def new(**keywords):
    goal = {"objective": "mass", "constraints": "flow <= 6"}
    return cuckoopt.CS({"a": (0, 1), "b": (0, 1)}, budget=50, seed=1, **goal | keywords)


def plain():
    return new(objective="value", constraints=())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("call", ["tell", "add"])
def test_many_results_in_any_form(form, call):
    optimizer = new()
    batch = optimizer.ask(3)
    getattr(optimizer, call)(batch if call == "tell" else batch.x, FORMS[form]())
    trials, result = optimizer.trials, optimizer.result
    assert trials["flow"].tolist() == [[1, 2], [3, 9], [5, 6]]
    assert trials["mesh"].tolist() == COLUMNS["mesh"]
    assert trials["feasible"].tolist() == [True, False, True]
    assert (result.fun, result.params, result.outputs["mesh"]) == (4, batch.params[2], "fine")
    assert (result.id, result.nfev) == ((2, 3) if call == "tell" else (None, 0))


@pytest.mark.parametrize(
    "result",
    [
        ROWS[0],
        pd.Series(ROWS[0]),
        ROWS[:1],
        pd.DataFrame(ROWS[:1]),
    ],
)
def test_one_result_in_any_form(result):
    optimizer = new()
    batch = optimizer.ask(3)
    for which in (batch[0], 1, batch[2:]):
        optimizer.tell(which, result)
    for x in ([0, 1], [[0, 1]], {"a": 0, "b": 1}, pd.DataFrame({"a": [0], "b": [1]})):
        optimizer.add(x, result)
    assert optimizer.trials["flow"].tolist() == [[1, 2]] * 7


def test_a_list_of_one_is_a_column_for_a_batch_and_an_array_for_a_trial():
    outputs, point = {"mass": [5.0], "flow": [1.0]}, {"a": 0, "b": 1}
    for shape, calls in {
        (1,): [lambda o: o.tell(o.ask(1), outputs), lambda o: o.add([point], outputs),
               lambda o: o.add(pd.DataFrame([point]), outputs)],
        (1, 1): [lambda o: o.tell(o.ask(1)[0], outputs), lambda o: o.add(point, outputs),
                 lambda o: o.add([0, 1], outputs)],
    }.items():  # fmt: skip
        for call in calls:
            call(optimizer := new())
            assert (optimizer.trials["flow"].shape, optimizer.result.fun) == (shape, 5)


@pytest.mark.parametrize(
    "values",
    [
        pd.DataFrame({"loss": [2.0, math.nan, 1.0]}),
        pd.DataFrame([2.0, None, 1.0]),
        pd.Series([2, pd.NA, 1], dtype="Float64"),
        pd.Series({"p": 2, "q": None, "r": 1}),
        [2, pd.NA, 1],
        [2, None, {"value": 1, "steps": 9}],
        {"value": [2, -math.inf, 1]},
        iter([2, None, 1]),
    ],
)
def test_a_bare_number_is_the_output_value(values):
    optimizer = plain()
    optimizer.tell(optimizer.ask(3), values)
    assert optimizer.trials["status"].tolist() == ["ok", "failed", "ok"]
    assert (optimizer.result.outputs["value"], optimizer.result.nfail) == (1, 1)


def test_a_bare_array_is_the_output_value_too():
    optimizer = new(objective="sum(value**2)", constraints=())
    optimizer.tell(optimizer.ask(1)[0], np.array([1, 2]))
    assert optimizer.result.fun == 5


def test_paths_and_dates_are_kept_as_text():
    optimizer = plain()
    dates = pd.to_datetime(["2024-05-01", None])
    optimizer.tell(optimizer.ask(2), {"value": [1, 2], "in": [Path("a"), None], "on": dates})
    assert optimizer.result.outputs == {"value": 1, "in": "a", "on": "2024-05-01 00:00:00"}
    assert optimizer.trials["on"][1] is None


def test_an_empty_batch_is_told_nothing():
    optimizer = new()
    for nothing in ([], {"mass": [], "flow": []}, pd.DataFrame()):
        optimizer.tell(optimizer.ask(0), nothing)
        optimizer.add([], nothing)
    assert len(optimizer.trials) == 0


def test_the_table_has_its_own_copy_of_an_array():
    optimizer, flow = new(), np.array([1.0, 2.0])
    optimizer.tell(optimizer.ask(1)[0], {"mass": 1, "flow": flow})
    flow[:] = optimizer.trials["flow"][:] = optimizer.result.outputs["flow"][:] = 99
    assert optimizer.result.outputs["flow"].tolist() == [1, 2]


def test_a_trial_that_lacks_an_output_keeps_the_others_and_is_never_the_best():
    optimizer = new()
    results = [
        math.inf,
        {"mass": None},
        {"error": "no licence"},
        {"mass": None, "flow": [1, 2]},
        {"mass": 1},
        {"mass": 1, "flow": [1, None]},
        {"mass": 1, "flow": [1, 2], "violation": None},
        {"mass": 9, "flow": [7, 2]},
    ]
    for trial, result in zip(optimizer.ask(8), results, strict=True):
        optimizer.tell(trial, result)
    trials, result = optimizer.trials, optimizer.result
    assert (result.id, result.success, result.nfail) == (7, False, 7)
    assert (trials["error"][2], trials["flow"][3, 1], trials["mass"][4]) == ("no licence", 2, 1)
    assert trials["reason"][3:6].tolist() == [f"no value for {n}" for n in ("mass", "flow", "flow")]
    assert not trials["feasible"].any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["violation", "excess"])
def test_a_constraint_without_a_value_leads_to_the_feasible_region(method, name):
    optimizer = cuckoopt.Optimizer(
        [(-5, 5)] * 5, budget=1500, method=method, seed=1, population=8, surrogate=False,
        constraints=["excess <= 0"] if name == "excess" else (), target=math.inf,
    )  # fmt: skip
    while batch := optimizer.ask():
        excess = ((batch.x - 1.3) ** 2).sum(axis=1) - 0.25  # two millionths of the box
        optimizer.tell(batch, {"value": np.where(excess > 0, None, 1), name: excess})
    assert optimizer.result.success


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"mass": "1.5 kg"}, "'mass' must be a number.*'1.5 kg'"),
        ({"mass": 1, "field": [[1, 2], [3]]}, "'field' must be a number, an array"),
        ({"mass": 1, "more": {"a": 1}}, "'more' must be a number"),
        ({"mass": 1, 2: 3}, "name must be a string, not 2"),
        ({"field": range(10**9)}, "'field' has over 1,000,000 numbers"),
        ({f"n{k}": 0.0 for k in range(10_001)}, "at most 10,000 names"),
        ({f"n{k}": 0.0 for k in range(9_999)}, "over 10,000 names between them"),
    ],
)
def test_a_result_that_does_not_fit_is_named_and_changes_nothing(bad, message):
    optimizer = new()
    batch = optimizer.ask(3)
    optimizer.tell(batch[0], ROWS[0])
    before = search_of(optimizer).to_bytes()
    with pytest.raises(ValueError, match=message):
        optimizer.tell(batch[1:], [ROWS[1] | {"new": 1.0}, bad], x=[[0, 0], [1, 1]])
    with pytest.raises(ValueError, match=message):
        optimizer.add(batch.x[1:], [ROWS[1], bad])
    assert search_of(optimizer).to_bytes() == before
    optimizer.tell(batch[1:], ROWS[1:])
    assert optimizer.result.fun == 4


@pytest.mark.parametrize(
    ("goal", "results", "message"),
    [
        ({"objective": "mas"}, ROWS, "'mas' needs the output 'mas'.*'flow', 'mesh'.*mean 'mass'"),
        ({"constraints": "aa <= b"}, ROWS, "'aa <= b' needs the output 'aa'.*did you mean 'a'"),
        ({}, [1, 2, 3], "needs the output 'mass'.*received are 'value'"),
        ({"objective": "flow"}, ROWS, r"array of 2.*'sum\(\(flow\)\*\*2\)'"),
        ({"objective": "flow[2]"}, ROWS, r"'flow\[2\]' does not fit.*'flow' is an array of 2"),
        (
            {"constraints": "flow <= cap", "data": {"cap": [1, 2, 3]}},
            ROWS,
            "'cap' is an array of 3",
        ),
        ({}, ROWS[0], "'mass' must have an entry for each of the 3 trials"),
        ({}, ROWS[:2], "expected 3 values"),
    ],
)
def test_a_goal_that_does_not_fit_the_results_leaves_them_pending(goal, results, message):
    optimizer = new(**goal)
    with pytest.raises(ValueError, match=message):
        optimizer.tell(optimizer.ask(3), results)
    assert (len(optimizer.pending), len(optimizer.trials)) == (3, 0)


def test_refused_results_can_be_shelved():
    optimizer = new()
    batch = optimizer.ask(3)
    results = [ROWS[0], {"mass": "n/a", "flow": [1, 2, 3]}, {"mas": 2}]
    search_of(optimizer).tell(batch, results, strict=False)
    trials = optimizer.trials
    assert trials["status"].tolist() == ["ok", "failed", "failed"]
    assert trials["flow"][1].tolist() == [1, 2, 3]
    assert (trials["mass (refused, text)"][1], trials["mas"][2]) == ("n/a", 2)


def test_what_is_surely_meant_as_a_constraint_does_not_pass_in_silence():
    optimizer = plain()
    first, second = optimizer.ask(2)
    with pytest.raises(ValueError, match="did you mean 'violation'"):
        optimizer.tell(first, {"value": 1, "violations": 2})
    with pytest.raises(ValueError, match="given twice"):
        optimizer.tell(first, {"value": 1, "violation": 2}, 3)
    with pytest.warns(UserWarning, match="'constraints' is kept, but no constraint uses it") as got:
        optimizer.tell(second, {"value": 1, "constraints": [3, 2]})
    assert got[0].filename == __file__
