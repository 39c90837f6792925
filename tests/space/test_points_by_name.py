"""Labelled points go by name and by value, never by position."""

import pandas as pd
import pytest

import cuckoopt
from cuckoopt import Choice, Integer

SPACE = {"a": (0, 10), "n": Choice([1, 2, 4, 8]), "k": Integer(0, 5), "m": Choice(["x", "y"])}
POINT = {"m": "y", "k": 3, "n": 2, "a": 8.0}


def as_trials():
    other = cuckoopt.CS({n: Choice([v]) for n, v in POINT.items()}, budget=1)
    other.tell(other.ask(), [0.0])
    return other.trials


@pytest.mark.parametrize(
    "make",
    [
        lambda: POINT,
        lambda: [POINT],
        lambda: {name: [value] for name, value in POINT.items()},
        lambda: pd.Series(POINT),
        lambda: pd.Series(POINT | {"note": "today's"}),
        lambda: [pd.Series(POINT)],
        lambda: pd.DataFrame([POINT]),
        lambda: pd.DataFrame([POINT | {"note": "today's"}], index=[9]).convert_dtypes(),
        lambda: pd.DataFrame([POINT]).astype({"n": float, "k": float, "m": "category"}),
        lambda: pd.DataFrame([[8, 1, 3, 1]]),
        as_trials,
    ],
)
def test_every_form_names_the_same_point(make):
    optimizer = cuckoopt.CS(SPACE, budget=5, x0=make())
    (trial,) = optimizer.ask(1)
    optimizer.add(make(), [1.0])
    assert trial.params == optimizer.result.params == POINT
    optimizer = cuckoopt.CS(SPACE, budget=5)
    optimizer.tell(optimizer.ask(1), [0.0], x=make())
    assert optimizer.result.params == POINT


def test_a_blank_cell_is_the_choice_none():
    frame = pd.DataFrame({"m": ["x", None]}).convert_dtypes()
    optimizer = cuckoopt.CS({"m": Choice([None, "x"])}, budget=2, x0=frame)
    assert optimizer.ask().params == [{"m": "x"}, {"m": None}]


def test_a_list_of_rows_from_a_frame_of_numbers():
    frame = pd.DataFrame({"b": [1.0, 2.0], "a": [8.0, 9.0]})
    rows = [row for _, row in frame.iterrows()]
    optimizer = cuckoopt.CS({"a": (0, 10), "b": (0, 10)}, budget=5, x0=rows)
    assert optimizer.ask(2).x.tolist() == [[8, 1], [9, 2]]


def test_an_unnamed_space_goes_by_position_unless_the_labels_are_its_own():
    for labels, x in (["p", "q"], [1, 2]), (["x1", "x0"], [2, 1]):
        frame = pd.DataFrame([[1, 2]], columns=labels)
        assert cuckoopt.CS([(0, 9)] * 2, budget=1, x0=frame).ask().x.tolist() == [x]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame([POINT]).rename(columns={"a": "A"}), "need a column 'a'.*did you mean 'A'"),
        (pd.DataFrame([POINT | {"n": 3}]), r"'n' is 3, which is not one of \[1, 2, 4, 8\]"),
        (pd.DataFrame([POINT | {"m": pd.NA}]), "'m' is <NA>, which is not one of"),
        (pd.DataFrame([POINT | {"k": 2.5}]), "'k' is 2.5, which is not a whole number"),
        (pd.DataFrame([POINT | {"a": 11}]), "'a': 11 is outside the bounds"),
        (pd.DataFrame([POINT | {"a": float("nan")}]), "'a' is nan"),
        (pd.DataFrame([POINT | {"a": "8"}]), "'a' must be a real number"),
        (pd.DataFrame([POINT])[[*POINT, "a"]], "two columns called 'a'"),
    ],
)
def test_a_frame_that_does_not_fit_is_refused_by_name(frame, message):
    optimizer = cuckoopt.CS(SPACE, budget=5)
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.add(frame, [1.0])
    assert optimizer.result.x is None


def test_a_frame_that_amends_trials_need_name_only_what_differs():
    optimizer = cuckoopt.CS(SPACE, budget=2, keep_trials=True)
    batch = optimizer.ask(2)
    optimizer.tell(batch, [1, 2], x=pd.DataFrame({"n": [8, 1]}))
    assert list(optimizer.trials["n"]) == [8, 1]
    assert list(optimizer.trials["a"]) == [params["a"] for params in batch.params]
