"""The table as users see it."""

import copy
import csv
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cuckoopt
from cuckoopt import Choice, Integer, Real
from cuckoopt._optimizer import search_of

SAMPLE = Path(__file__).parents[1] / "data" / "checkpoints" / "v2-result.pickle"
SPACE = {"a": Real(0, 1, step=0.25), "n": Integer(1, 9), "kind": Choice(["cast", "rolled"])}
GOAL = {"objective": "mass * n", "constraints": ["flow <= 5"]}


def filled():
    x0 = [[0.25, 1, 0], [0.5, 2, 1], [0.75, 3, 0], [1, 4, 1]]
    optimizer = cuckoopt.CS(SPACE, budget=9, seed=1, x0=x0, **GOAL)
    results = [
        {"mass": 7.0, "flow": [1, 2], "mesh": "fine"},
        {"mass": 1.0, "flow": [1, 9]},
        None,
        {"mass": 0.1, "flow": [1, 2], "violation": math.nan},
    ]
    notes = {"reasons": [None, None, "it crashed", None], "seconds": [1.5, 2.5, 0.5, None]}
    search_of(optimizer).tell(optimizer.ask(4), results, **notes)
    optimizer.add({"a": 0, "n": 2, "kind": "cast"}, {"mass": 3.0, "flow": [0, 0]})
    return optimizer


CSV = """\
id,a,n,kind,mass,flow[0],flow[1],mesh,violation,objective,feasible,status,reason,seconds
0,0.25,1,cast,7.0,1.0,2.0,fine,0.0,7.0,True,ok,,1.5
1,0.5,2,rolled,1.0,1.0,9.0,,0.0,2.0,False,ok,,2.5
2,0.75,3,cast,,,,,0.0,,False,failed,it crashed,0.5
3,1.0,4,rolled,0.1,1.0,2.0,,,,False,failed,,
-1,0.0,2,cast,3.0,0.0,0.0,,0.0,6.0,True,ok,,
"""


@pytest.fixture
def as_csv(tmp_path):
    def written(trials):
        trials.to_csv(tmp_path / "trials.csv")
        return (tmp_path / "trials.csv").read_bytes().decode()

    return written


def test_it_has_a_row_for_each_result(as_csv):
    trials = filled().trials
    assert (len(trials), as_csv(trials)) == (5, CSV)
    frame = trials.to_pandas()
    assert list(frame) == list(trials) == trials.columns
    assert [frame[name].dtype.kind for name in ("id", "a", "n", "feasible")] == list("ifib")
    assert frame["flow"][1].tolist() == [1, 9]


def test_a_wrong_column_gets_a_suggestion():
    with pytest.raises(KeyError, match="did you mean 'mass'"):
        filled().trials["Mass"]
    with pytest.raises(TypeError, match="use to_pandas"):
        filled().trials[0]


def test_an_empty_table_has_its_columns(as_csv):
    trials = cuckoopt.CS(SPACE, budget=9, **GOAL).trials
    assert as_csv(trials) == "id,a,n,kind,objective,feasible,status,reason,seconds\n"
    assert (len(trials.to_pandas()), repr(trials).splitlines()[-1]) == (0, "[0 trials]")


@pytest.mark.parametrize("outputs", [5.0, {"value": 5.0, "note": "late"}])
def test_later_results_change_no_table_that_was_handed_out(outputs):
    optimizer = cuckoopt.CS([(0, 1)], budget=9)
    optimizer.tell(optimizer.ask(2), [7.0, 8.0])
    result = optimizer.result
    optimizer.tell(optimizer.ask(1)[0], 6.0)
    trials = optimizer.trials
    optimizer.tell(optimizer.ask(1)[0], outputs)
    assert (result.trials["value"].tolist(), trials["value"].tolist()) == ([7, 8], [7, 8, 6])
    assert ("note" not in trials, result.front["value"].tolist()) == (True, [7])


def test_an_output_that_is_a_text_in_some_rows_shows_both():
    optimizer = cuckoopt.CS([(0, 1)], budget=9)
    optimizer.tell(optimizer.ask(2), {"value": [1, 2], "steps": [12, "too many" * 999]})
    steps = optimizer.trials["steps"]
    assert (steps[0], len(steps[1])) == (12, 1000)


def test_the_users_names_come_before_ours_and_survive_a_frame():
    optimizer, other = (cuckoopt.CS({"id": (0, 9)}, budget=9, x0=[3]) for _ in range(2))
    optimizer.tell(optimizer.ask(1)[0], {"value": 1, "status": "converged", "objective": 8})
    trials = optimizer.trials
    shown = [trials[name][0] for name in ("id", "id_", "status", "status_", "objective_")]
    assert shown == [3, 0, "converged", "ok", 1]
    other.add(trials.to_pandas())
    assert other.result.outputs == optimizer.result.outputs


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\r=1"]
)
def test_no_text_becomes_a_formula(text, as_csv):
    optimizer = cuckoopt.CS({text: Choice([text, (text,)]), "x": (-2, -1)}, budget=9, x0=[0, -1])
    result = {"value": -1.0, f"{text} ": [1, 2], "note": text}
    search_of(optimizer).tell(optimizer.ask(1)[0], result, reasons=[text])
    lines = as_csv(optimizer.trials).splitlines(keepends=True)
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
        assert {c for c in cells if c.lstrip().startswith(tuple("=+-@"))} <= {"-1.0"}
    assert [cell.replace("'", "") for cell in [*csv.reader(lines)][1]].count(text) == 3


def test_it_shows_its_ends_as_text_and_in_a_notebook():
    optimizer = cuckoopt.CS({"<b>": (0, 1)}, budget=99)
    optimizer.tell(optimizer.ask(99), [{"value": k, "note": "<script>\n"} for k in range(99)])
    lines, html = repr(optimizer.trials).splitlines(), optimizer.trials._repr_html_()
    assert [line.split()[0] for line in lines[9:14]] == ["8", "9", "...", "89", "90"]
    assert (html.count("<tr>"), "<script>" in html, "<b>" in html) == (22, False, False)


@pytest.mark.parametrize("form", ["table", "frame", "file"])
def test_a_table_can_be_added_to_another_run(form, tmp_path, as_csv):
    trials = filled().trials
    trials.to_csv(tmp_path / "old.csv")
    given = {
        "table": trials,
        "frame": trials.to_pandas(),
        "file": pd.read_csv(tmp_path / "old.csv"),
    }
    optimizer = cuckoopt.CS(SPACE, budget=9, **GOAL)
    optimizer.add(given[form])
    added, expected = (t.to_pandas().drop(columns="id") for t in (optimizer.trials, trials))
    pd.testing.assert_frame_equal(added, expected, check_like=True)
    assert (optimizer.result.fun, optimizer.result.nfev) == (6, 0)


def test_added_rows_are_judged_by_the_new_goal_and_bounds():
    narrower = SPACE | {"a": (0.1, 1)}
    optimizer = cuckoopt.CS(narrower, budget=9, objective="mass + sum(flow)")
    optimizer.add(filled().trials)
    assert optimizer.trials["status"].tolist() == ["ok", "ok", "failed", "failed", "outside"]
    assert optimizer.result.fun == 10


def test_a_frame_without_outputs_is_not_taken_for_failures():
    optimizer = cuckoopt.CS({"a": (0, 1)}, budget=9)
    with pytest.raises(ValueError, match="only parameters"):
        optimizer.add(pd.DataFrame({"a": [0.5]}))
    with pytest.raises(TypeError, match="needs values"):
        optimizer.add([0.5])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda given: pickle.loads(pickle.dumps(given))])
def test_a_result_takes_its_table_along(clone, as_csv):
    optimizer = filled()
    assert as_csv(clone(optimizer.result).trials) == as_csv(clone(optimizer.trials)) == CSV
    assert clone(optimizer.result).front["mass"].tolist() == [3]
    bare = cuckoopt.CS([(0, 1)], budget=9)
    bare.tell(bare.ask(2), [2.0, 1.0])
    assert clone(bare.result).trials["value"].tolist() == [2, 1]


def test_a_stored_result_opens_with_its_table(as_csv):
    result = pickle.loads(SAMPLE.read_bytes())
    assert (result.fun, result.params, as_csv(result.trials)) == (6, filled().result.params, CSV)
    assert np.array_equal(result.outputs["flow"], [0, 0])


def test_a_result_of_the_first_release_says_why_it_has_none():
    stored = pickle.loads(SAMPLE.with_name("v1-everything.pickle").read_bytes())
    result = pickle.loads(stored["result"])
    assert (result.outputs, result.id, "fun=" in repr(result)) == (None, None, True)
    with pytest.raises(ValueError, match="an earlier release"):
        _ = result.trials


def test_an_element_of_a_vector_is_a_column():
    optimizer = cuckoopt.CS({"rib": cuckoopt.Real(0, 1, size=2)}, budget=3, seed=1)
    optimizer.tell(batch := optimizer.ask(), [1.0, 2.0, 3.0])
    assert ("rib[1]" in optimizer.trials, "rib[2]" in optimizer.trials) == (True, False)
    assert optimizer.trials["rib[1]"].tolist() == batch.x[:, 1].tolist()
