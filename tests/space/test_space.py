import sys

import numpy as np
import pytest
from driving import METHODS, bowl, bumpy, finish
from scipy.optimize import Bounds
from scipy.stats import chisquare

import cuckoopt
from cuckoopt import Choice, Integer, Real

pytestmark = pytest.mark.filterwarnings("ignore:the space has only")


def sample(space, count=20_000):
    return cuckoopt.CS(space, budget=count, seed=1).ask(count)


@pytest.mark.parametrize(
    "space",
    [
        ([0, 2], [-1, 2]),
        np.array([[0, -1], [2, 2]]).T,
        Bounds([0, -1], [2, 2]),
        Bounds([0, -1], 2),
        [Real(0, 2), (np.float32(-1), 2)],
        {"a": (0, 2), "b": Real(-1, 2)},
    ],
)
def test_every_form_of_space_is_the_same(space):
    assert np.array_equal(sample(space, 9).x, sample([(0, 2), (-1, 2)], 9).x)


def test_params_have_each_variables_type():
    choices = [None, (1, 2), "steel"]
    batch = sample({"r": (0, 1), "n": Integer(3, 9), "c": Choice(choices), "f": (4, 4)}, 30)
    for trial, params in zip(batch, batch.params, strict=True):
        r, n, c, _ = trial.x
        assert params == trial.params == {"r": r, "n": n, "c": choices[int(c)], "f": 4}
        assert (type(params["r"]), type(params["n"])) == (float, int)
    assert list(sample([(0, 1)] * 2, 1)[0].params) == ["x0", "x1"]


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Integer(-3, 3), range(-3, 4)),
        (Integer(0, 1), [0, 1]),
        (Integer(10**12, 10**12 + 4), range(10**12, 10**12 + 5)),
        (Choice(list("abcde")), range(5)),
    ],
)
def test_integers_and_choices_are_equally_reachable(variable, values):
    found, counts = np.unique(sample([variable]).x, return_counts=True)
    assert found.tolist() == list(values)
    assert chisquare(counts).pvalue > 1e-3


def test_log_scales_give_each_decade_the_same_share():
    x = sample([Real(1e-6, 1e2, log=True), Integer(1, 999, log=True)]).x
    assert chisquare(np.histogram(np.log10(x[:, 0]), 8, (-6, 2))[0]).pvalue > 1e-3
    assert np.mean(x[:, 1] < 50) == pytest.approx(
        np.log(49.5 / 0.5) / np.log(999.5 / 0.5), abs=0.01
    )
    assert (x[:, 1] == np.round(x[:, 1])).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_are_reached_and_never_passed(method, log, sign):
    huge = sys.float_info.max
    bounds = [(0.1, 0.3), (1e9, 1e9 + 1e-6), (5e-324, 2e-323), (1e-300 if log else -huge, huge)]
    for low, high in bounds:
        optimizer = cuckoopt.Optimizer([Real(low, high, log)], budget=2000, method=method, seed=1)
        asked = finish(optimizer, lambda x: sign * x[:, 0])
        assert low <= asked.min() <= asked.max() <= high
        assert optimizer.result.x[0] == (low if sign > 0 else high)


@pytest.mark.parametrize("method", METHODS)
def test_scale_and_offset_do_not_matter(method):
    centre, radius = np.array([[0, 1e9, -3e-12, 5], [1e15, 10, 1e-12, 1e-3]])
    bounds = np.array([centre - radius, centre + radius]).T
    run = {"budget": 300, "method": method, "seed": 1, "surrogate": False}
    wild, unit = cuckoopt.Optimizer(bounds, **run), cuckoopt.Optimizer([(-1, 1)] * 4, **run)
    while not unit.done:
        far, near = wild.ask(), unit.ask()
        assert (far.x - centre) / radius == pytest.approx(near.x, abs=1e-7)
        wild.tell(far, bumpy(near.x))
        unit.tell(near, bumpy(near.x))


@pytest.mark.parametrize("method", METHODS)
def test_fixed_variables_take_no_part_in_the_search(method):
    def run(space, free):
        optimizer = cuckoopt.Optimizer(space, budget=200, method=method, seed=1)
        return finish(optimizer, lambda x: bowl(x[:, free]))

    asked = run([(7, 7), (-1, 1), Integer(2, 2), (-1, 1), Choice(["only"])], [1, 3])
    assert np.array_equal(asked[:, [1, 3]], run([(-1, 1)] * 2, [0, 1]))
    assert (asked[:, [0, 2, 4]] == [7, 2, 0]).all()
    assert (run([(7, 7)], [0]) == 7).all()


def test_points_by_name_keep_equal_choices_apart():
    space = {"c": Choice([1, 1.0, True, np.zeros(2)]), "n": Integer(0, 5)}
    x0 = [{"n": 2, "c": True}, {"c": 1.0, "n": 5.0}, {"c": np.zeros(2), "n": 0}]
    assert cuckoopt.CS(space, budget=9, x0=x0).ask(3).x.tolist() == [[2, 2], [1, 5], [3, 0]]
    for point, message in [
        ({"c": 7, "n": 1}, "'c' is 7, which is not one of"),
        ({"c": 1, "n": 1.5}, "not a whole number"),
        ({"c": 1, "n": 6}, "'n' is 6, outside"),
        ({"c": 1}, "needs the names"),
        ([0.5, 1], "not a whole number"),
    ]:
        with pytest.raises(ValueError, match=message):
            cuckoopt.CS(space, budget=9, x0=point)


@pytest.mark.parametrize(
    ("make_space", "message"),
    [
        (lambda: [(0, 1), (2, 1)], "variable 1.*low bound is above"),
        (lambda: {"w": (0, np.inf)}, "'w'.*finite"),
        (lambda: [(np.nan, 1)], "finite"),
        (lambda: [(0, 10**400)], "finite"),
        (lambda: [(None, 1)], "real number"),
        (lambda: [("0", "1")], "real number"),
        (lambda: (0, 1), "pair"),
        (lambda: np.zeros((2, 3)), "pair"),
        (lambda: [], "1 to 100000 variables"),
        (lambda: np.broadcast_to([0, 1], (10**12, 2)), "1 to 100000 variables"),
        (lambda: [Real(0, 1, log=True)], "positive"),
        (lambda: [Integer(0, 2.5)], "whole"),
        (lambda: [Integer(0, 2**60)], "1e15"),
        (lambda: [Choice([])], "at least one"),
        (lambda: [Choice("abc")], "list of choices"),
        (lambda: [Choice({1, 2})], "list of choices"),
        (lambda: {1: (0, 1)}, "name must be a string"),
        (lambda: None, "a space is"),
    ],
)
def test_bad_spaces_are_refused_by_name(make_space, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cuckoopt.Optimizer(make_space(), budget=10)
