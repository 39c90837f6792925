"""Ask and tell beyond bare numbers: points as run, patience, and whose trials they are."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from driving import BEAM, METHODS, beam, bowl, check_beam, finish

import cuckoopt
from cuckoopt import Choice, Integer, Real

SPACE = {"t": (160, 240), "n": Integer(0, 9), "kind": Choice(["a", "b"])}


@pytest.mark.parametrize("method", METHODS)
def test_the_beam_four_at_a_time(method):
    optimizer = cuckoopt.Optimizer(method=method, **BEAM)
    while not optimizer.done:
        for trial in optimizer.ask(4):
            optimizer.tell(trial, beam(trial.params))
    check_beam(optimizer.result)
    assert optimizer.trials["width"][0] == 30


def test_a_result_counts_for_the_point_that_was_run():
    optimizer = cuckoopt.CS(SPACE, budget=9, seed=1)
    batch = optimizer.ask(4)
    optimizer.tell(batch[0], 3.0, x={"t": 200.5})
    optimizer.tell(batch[1:3], [1.0, 2.0], x=[{"kind": "b", "n": 7}, {}])
    optimizer.tell(3, {"value": 4}, x=[161, 0, 1])
    assert optimizer.trials["t"].tolist() == [200.5, batch.x[1, 0], batch.x[2, 0], 161]
    assert optimizer.result.params == batch.params[1] | {"kind": "b", "n": 7}


def test_the_search_goes_on_from_the_points_that_were_run():
    optimizer = cuckoopt.CS([(-1, 1)] * 2, budget=99, seed=1)
    batch = optimizer.ask()
    optimizer.tell(batch, bowl(batch.x), x=0.5 + batch.x / 100)
    assert np.median(np.abs(optimizer.ask().x - 0.5)) < 0.02


def test_a_point_run_beyond_the_bounds_is_kept_but_is_not_the_best():
    optimizer = cuckoopt.CS(SPACE, budget=9, target=1)
    optimizer.tell(optimizer.ask(2), [0.0, 5.0], x=[{"t": 240.5}, {}])
    assert optimizer.trials["status"].tolist() == ["outside", "ok"]
    assert (optimizer.result.fun, optimizer.result.nfail, optimizer.done) == (5, 0, False)


def test_a_point_as_run_is_judged_by_the_known_constraints():
    optimizer = cuckoopt.CS(SPACE, budget=9, objective="value + t", constraints="t <= 200")
    optimizer.tell(optimizer.ask(1), [1.0], x={"t": 203})
    assert (optimizer.result.fun, optimizer.result.violation) == (204, 3)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"temp": 200}, "needs the names"),
        ({"t": np.nan}, "'t' is nan"),
        ({"n": 1.5}, "not a whole number"),
        ({"kind": "c"}, "not one of"),
        ([200, 1, 2], "'kind': 2 is outside"),
        ([[200, 1, 0]] * 2, "expected 1 points"),
    ],
)
def test_a_bad_point_as_run_changes_nothing(x, message):
    optimizer = cuckoopt.CS(SPACE, budget=9)
    (trial,) = optimizer.ask(1)
    with pytest.raises(ValueError, match=message):
        optimizer.tell(trial, 1.0, x=x)
    assert optimizer.pending.params == [trial.params]


def tell_in_turn(optimizer, values):
    """Whether the run was done after each."""
    done = []
    for value in values:
        optimizer.tell(optimizer.ask(1)[0], value)
        done.append(optimizer.done)
    return done


@pytest.mark.parametrize("keywords", [{}, {"keep_trials": False}, {"budget": 1e12}])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_patience_counts_from_the_last_improvement(keywords, sign):
    optimizer = cuckoopt.CS(SPACE, **{"budget": 99} | keywords, patience=3, maximize=sign < 0)
    assert not any(tell_in_turn(optimizer, sign * np.array([5, 6, 6, 4, 4])))
    optimizer = pickle.loads(pickle.dumps(optimizer))
    assert tell_in_turn(optimizer, [None, sign * 9]) == [False, True]
    result = optimizer.result
    assert (len(optimizer.ask()), result.message, result.success) == (
        0,
        "patience has run out",
        True,
    )


def test_coming_nearer_to_feasible_is_an_improvement():
    optimizer = cuckoopt.CS(SPACE, budget=99, patience=2, constraints="g <= 0")
    results = [{"value": k, "g": g} for k, g in enumerate([9, 8, 7, 7, 8])]
    assert tell_in_turn(optimizer, results) == [False] * 4 + [True]
    assert optimizer.result.message == "patience has run out, and no feasible point was found"


def test_a_late_improvement_renews_patience():
    optimizer = cuckoopt.CS(SPACE, budget=99, patience=1)
    late = optimizer.ask(1)
    assert tell_in_turn(optimizer, [1.0, 2.0]) == [False, True]
    optimizer.tell(late, [0.0])
    assert len(optimizer.ask(5)) == 5


@pytest.mark.parametrize("patience", [0, 1.5, True, "9"])
def test_bad_patience_is_refused(patience):
    with pytest.raises((TypeError, ValueError), match="patience must be a whole number"):
        cuckoopt.CS(SPACE, budget=9, patience=patience)


@pytest.mark.parametrize("form", [lambda b: b, lambda b: b[:1], list, iter, lambda b: b[0]])
def test_trials_of_another_optimizer_are_refused(form):
    ours, other = (cuckoopt.CS(SPACE, budget=9, seed=seed) for seed in (1, 2))
    ours.ask(1)
    foreign = other.ask(1)
    for call in (lambda which: ours.tell(which, [1.0]), ours.cancel):
        with pytest.raises(ValueError, match="trial 0 was made by another optimizer"):
            call(form(foreign))
    assert len(ours.pending) == 1


def test_trials_still_belong_to_a_copy_of_their_optimizer():
    optimizer = cuckoopt.CS({"t": Real(0, 1, step=0.1)}, budget=9)
    batch = optimizer.ask(2)
    for one in (pickle.loads(pickle.dumps(optimizer)), optimizer):
        one.tell(pickle.loads(pickle.dumps(batch)), [2.0, 1.0])
        assert one.result.params == batch.params[1]


@pytest.mark.parametrize("method", METHODS)
def test_a_space_smaller_than_the_budget_draws_one_warning(method):
    space = {"a": Integer(0, 3), "b": Real(0, 0.3, step=0.1)}
    optimizer = cuckoopt.Optimizer(space, budget=100, method=method, surrogate=False)
    with pytest.warns(UserWarning, match="only 16 points") as caught:
        finish(optimizer)
    assert len(caught) == 1


@pytest.mark.parametrize("count", [17, 100])
def test_so_does_one_ask_for_more_than_the_space_has(count):
    optimizer = cuckoopt.Optimizer([Integer(0, 3)] * 2, budget=count, surrogate=False)
    with pytest.warns(UserWarning, match="only 16 points"):
        optimizer.ask(count)


def test_a_budget_that_the_space_covers_draws_none():
    with warnings.catch_warnings(action="error"):
        asked = finish(cuckoopt.Optimizer([Integer(0, 3)] * 2, budget=16, surrogate=False))
    assert len(np.unique(asked, axis=0)) == 16


def test_history_true_points_to_the_table_and_keeps_the_default_memory():
    with pytest.warns(UserWarning, match="`trials`"):
        optimizer = cuckoopt.Optimizer(
            [Integer(0, 20)] * 2, budget=200, surrogate=False, history=True
        )
    assert len(np.unique(finish(optimizer), axis=0)) == 200


@pytest.mark.parametrize("value", [(1,), None, "text", 3])
def test_an_unknown_keyword_is_called_unknown_whatever_its_value(value):
    with pytest.raises(ValueError, match="unknown option 'args'"):
        cuckoopt.Optimizer(SPACE, budget=9, args=value)


def test_the_import_and_a_run_load_only_numpy_and_the_standard_library():
    program = """
import sys
before = set(sys.modules)
import cuckoopt
optimizer = cuckoopt.CS([(0, 1)], budget=5, constraints=["x0 <= 0.5", "g <= 0"])
optimizer.tell(optimizer.ask(), [{"value": 1, "g": 0}] * 5)
repr(optimizer.result.trials)
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*sorted(n for n in loaded - sys.stdlib_module_names if "cython" not in n))
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["cuckoopt", "numpy"]
