"""The options that the published methods share, and what an optimizer shows of itself."""

import math
import pickle

import numpy as np
import pytest
from driving import METHODS, PUBLISHED, bumpy, finish, step, unit_box
from instruction_sets import on_each_set
from scipy import stats

import cuckoopt
from cuckoopt import Choice, Integer, Method, Optimizer, Real

BOX = unit_box(4)


class Fixed(Method):
    def __init__(self, egg):
        self.egg = egg

    def lay(self, colony):
        return np.tile(self.egg, (colony.size, 1))


def run(method, **options):
    return finish(Optimizer(BOX, budget=600, seed=1, method=method, **options)).tobytes()


@pytest.mark.parametrize("method", PUBLISHED)
def test_each_option_changes_the_run_and_its_default_does_not(method):
    wide = {"alpha": 1} if method in ("cs", "msscs") else {}
    choices = [{"beta": 1.1}, {"beta": 1.9}, {"boundary": "reflect"}, {"boundary": "stay"}, {}]
    assert len({run(method, **wide, **options) for options in choices}) == len(choices)
    assert run(method, beta=1.5, boundary="clip") == run(method)


@pytest.mark.parametrize("beta", [0.3, 1.0, 1.99])
def test_levy_steps_are_mantegnas_at_any_exponent(beta):
    class Drawing(Method):
        def lay(self, colony):
            self.steps = colony.levy_steps()
            return colony.nests

    Optimizer(unit_box(2000), budget=50, seed=1, method=(method := Drawing()), beta=beta).ask(50)
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    sigma = (above / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2))) ** (1 / beta)
    u, v, g = np.random.default_rng(0).normal(size=(3, 50_000))
    expected = sigma * u / np.abs(v) ** (1 / beta) * g
    assert stats.ks_2samp(method.steps.ravel(), expected).pvalue > 1e-3


def test_the_options_give_the_same_bits_with_every_instruction_set():
    assert len({*on_each_set(lambda: run("msacs", beta=0.7, boundary="wrap"))}) == 1


@pytest.mark.parametrize("boundary", ["clip", "reflect", "wrap", "random", "midpoint", "stay"])
def test_boundaries(boundary):
    egg = [1.25, -1.5, 3.5, -6.25, 1, 0.5]
    optimizer = Optimizer(unit_box(6), budget=999, seed=1, method=Fixed(egg), boundary=boundary)
    nests = step(optimizer)[:, :4]
    eggs = optimizer.ask().x
    assert (eggs[:, 4:] == egg[4:]).all()
    if boundary == "random":
        assert stats.kstest(eggs[:, :4].ravel(), stats.uniform(-1, 2).cdf).pvalue > 1e-3
        return
    expected = {
        "clip": [1, -1, 1, -1],
        "reflect": [0.75, -0.5, -0.5, 0.25],
        "wrap": [-0.75, 0.5, -0.5, -0.25],
        "midpoint": (nests + np.sign(egg[:4])) / 2,
        "stay": nests,
    }
    assert (eggs[:, :4] == expected[boundary]).all()


def test_msacs_uses_only_the_chosen_strategies():
    optimizer = cuckoopt.MSACS(BOX, budget=3000, seed=1, strategies=(5, 2))
    assert [optimizer.state[f"p{s}"] for s in range(1, 6)] == [0, 0.5, 0, 0, 0.5]
    finish(optimizer := pickle.loads(pickle.dumps(optimizer)))
    p1, p2, p3, p4, p5, _ = optimizer.state.values()
    assert (p1, p3, p4, p2 + p5) == (0, 0, 0, pytest.approx(1))
    assert p2 != 0.5
    assert run("msacs", strategies=25) == run("msacs", strategies={5, 2}) != run("msacs")
    assert run("msacs", strategies=range(1, 6)) == run("msacs")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": 2}, "beta must be a number from 0.1 to 1.99"),
        ({"boundary": "bounce"}, "boundary must be one of clip, reflect, wrap"),
        *[({"strategies": s}, "strategies must be") for s in (0, 16, 22, 102, [], [12], [1, 1])],
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        cuckoopt.MSACS(BOX, budget=9, **options)


@pytest.mark.parametrize("method", METHODS)
def test_nests_are_told_results_in_the_users_units(method):
    space = {"r": Real(1, 1e3, log=True), "n": Integer(0, 90, step=3), "c": Choice([5, 1, 3])}
    space |= {"fixed": (2, 2)}
    optimizer = Optimizer(space, budget=400, seed=1, method=method, maximize=True, surrogate=False)
    assert np.isnan(optimizer.nests.values).all()
    finish(optimizer)
    nests = optimizer.nests
    assert nests.values.tolist() == bumpy(nests.x).tolist()
    assert nests.values.max() == optimizer.result.fun
    assert nests.feasible.all()


def test_nests_say_which_are_feasible():
    optimizer = Optimizer(BOX, budget=9, method="cs", population=3)
    optimizer.tell(optimizer.ask(), [1, 2, None], violation=[0.5, 0, 0])
    np.testing.assert_equal(optimizer.nests.values, [1, 2, np.nan])
    assert optimizer.nests.feasible.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ([(0, 1), Integer(1, 3, size=2)], [Real(0, 1), Integer(1, 3), Integer(1, 3)]),
        ({"a": (0, 1), "b": Real(1, 2, size=2)}, {"a": Real(0, 1), "b": Real(1, 2, size=2)}),
    ],
)
def test_an_optimizer_shows_its_budget_and_space(given, shown):
    optimizer = Optimizer(given, budget=1e3)
    assert (optimizer.budget, optimizer.space) == (1000, shown)
    assert Optimizer(optimizer.space, budget=1).space == shown
