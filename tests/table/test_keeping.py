"""The table is kept where that is cheap, and keeping it changes no run."""

import pickle
import sys

import numpy as np
import pytest
from driving import bumpy, finish, summary

import cuckoopt
from cuckoopt._optimizer import search_of
from cuckoopt._table import RECENT_ROWS

BOX = [(-1, 1)] * 3


def test_a_run_of_millions_keeps_none_and_says_how_to():
    optimizer = cuckoopt.CS(BOX, budget=1e7, seed=1)
    batch = optimizer.ask()
    optimizer.tell(batch, bumpy(batch.x))
    result = optimizer.result
    for look in (lambda: optimizer.trials, lambda: result.trials, lambda: result.front):
        with pytest.raises(ValueError, match="keep_trials=True"):
            look()
    assert pickle.loads(pickle.dumps(result)).outputs == {"value": bumpy(batch.x).min()}
    assert len(search_of(optimizer).table) == 0


@pytest.mark.parametrize(("budget", "keep_trials"), [(1e4, None), (1e5, True), (1e12, True)])
def test_every_way_of_telling_bare_numbers_reaches_it(budget, keep_trials):
    optimizer = cuckoopt.CS(BOX, budget=budget, x0=[0.1, 0.2, 0.3], keep_trials=keep_trials)
    batch = optimizer.ask(6)
    optimizer.tell(batch[4:], np.array([4.0, 5.0]))
    optimizer.tell(batch[0], 0.0)
    optimizer.tell(1, 1, violation=2)
    optimizer.tell([3, 2], [3.0, 2.0])
    trials = optimizer.trials
    assert trials["id"].tolist() == trials["value"].tolist() == [4, 5, 0, 1, 3, 2]
    assert trials["x1"].tolist() == batch.x[trials["id"], 1].tolist()
    assert trials["feasible"].tolist() == [True, True, True, False, True, True]


@pytest.mark.filterwarnings("ignore:one point gave both")
def test_a_table_that_is_not_kept_stays_small_and_changes_nothing():
    def outputs(x):
        return {"cost": bumpy(x), "lift": x[:, 0], "note": [str(value) for value in bumpy(x)]}

    goal = {"objective": "cost", "constraints": "lift <= 0"}
    kept, bounded = (
        cuckoopt.CS(BOX, budget=3 * RECENT_ROWS, seed=1, keep_trials=keeps, **goal)
        for keeps in (True, False)
    )
    for optimizer in (kept, bounded):
        optimizer.add([0, 0.123, 0], {"cost": -1, "lift": 0, "note": "the first"})
    assert np.array_equal(finish(kept, outputs), finish(bounded, outputs))
    assert summary(kept.result) == summary(bounded.result)
    assert pickle.loads(pickle.dumps(bounded)).result.outputs["note"] == "the first"
    table = search_of(bounded).table
    assert RECENT_ROWS < len(table) <= 2 * RECENT_ROWS < len(kept.trials)
    assert table.outputs["note"][1:].tolist() == list(map(str, table.outputs["cost"][1:].tolist()))


@pytest.mark.parametrize("call", ["tell", "add"])
def test_the_best_bare_result_outlives_the_first_named_one(call):
    optimizer = cuckoopt.CS(BOX, budget=99, keep_trials=False)
    optimizer.tell(optimizer.ask(3), [3.0, 1.0, 2.0])
    (trial,) = optimizer.ask(1)
    getattr(optimizer, call)(trial if call == "tell" else trial.x, {"steps": 7, "value": 5})
    assert (optimizer.result.id, optimizer.result.outputs) == (1, {"value": 1})


@pytest.mark.parametrize("keep_trials", [False, True])
def test_added_numbers_leave_a_run_its_shortcuts(keep_trials):
    optimizer = cuckoopt.CS(BOX, budget=99, keep_trials=keep_trials)
    optimizer.tell(optimizer.ask(2), [3.0, 2.0])
    optimizer.add([0.1, 0.2, 0.3], 1.0)
    optimizer.tell(optimizer.ask(1), [1.0])
    optimizer = pickle.loads(pickle.dumps(optimizer))
    assert (optimizer.result.id, optimizer.result.x.tolist()) == (None, [0.1, 0.2, 0.3])
    assert search_of(optimizer).table.ids.tolist() == [0, 1, -1, 2] * keep_trials
    optimizer.tell(optimizer.ask(1), [2.0])  # which brings a look for noise
    assert search_of(optimizer).shortcut.tell(optimizer.ask(1), [2.0])


def test_ctrl_c_while_the_tape_is_read_loses_and_repeats_no_result():
    optimizer = cuckoopt.CS([(0, 1)], budget=5000, seed=1)
    optimizer.tell(batch := optimizer.ask(200), batch.x[:, 0])
    optimizer.tell(batch := optimizer.ask(3), batch.x[:, 0])

    def interrupt_after_append(frame, event, _):
        if event == "return" and frame.f_code.co_name == "append":
            raise KeyboardInterrupt

    def read():
        sys.setprofile(interrupt_after_append)  # which Python removes once it has raised
        return optimizer.trials

    with pytest.raises(KeyboardInterrupt):
        read()
    optimizer.tell(batch := optimizer.ask(2), batch.x[:, 0])
    assert optimizer.trials["id"].tolist() == list(range(205))
