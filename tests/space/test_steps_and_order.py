import numpy as np
import pytest
from driving import METHODS

import cuckoopt
from cuckoopt import Choice, Integer, Real

pytestmark = pytest.mark.filterwarnings("ignore:the space has only")


def values_asked(variable, count=600, method="cs"):
    space = {"v": variable, "other": (0, 1)}
    optimizer = cuckoopt.Optimizer(space, budget=count, method=method, seed=1, surrogate=False)
    while batch := optimizer.ask():
        optimizer.tell(batch, np.cos(1e3 * batch.x[:, 1]))
    return optimizer.trials["v"].tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0, 0.5, step=0.1), {0, 0.1, 0.2, 0.3, 0.4, 0.5}),
        (Real(-0.3, 0.35, step=0.15), {-0.3, -0.15, 0, 0.15, 0.3}),
        (Real(1e-12, 4e-12, step=1e-12), {1e-12, 2e-12, 3e-12, 4e-12}),
        (Real(0, 1, step=1 / 3), {0, 1 / 3, 2 / 3, 1}),
        (Real(0.1, 2.1, log=True, step=0.5), {0.1, 0.6, 1.1, 1.6, 2.1}),
        (Real(2, 2, step=1), {2}),
        (Integer(-3, 10, step=4), {-3, 1, 5, 9}),
        (Integer(16, 64, log=True, step=16), {16, 32, 48, 64}),
    ],
)
def test_a_stepped_variable_takes_its_steps_as_one_would_write_them(method, variable, values):
    asked = values_asked(variable, 200, method)
    assert set(asked) == values
    assert {type(value) for value in asked} == {int if isinstance(variable, Integer) else float}


def test_steps_on_a_log_scale_favour_the_small_values():
    x = cuckoopt.CS([Real(1, 10_000, log=True, step=0.5)], budget=4000, seed=1).ask(4000).x
    assert np.median(x) == pytest.approx(90, rel=0.25)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, step=0), "above 0"),
        (lambda: Real(0, 1, step=np.nan), "above 0"),
        (lambda: Real(0, 1, step=2), "larger than the range"),
        (lambda: Real(0, 1, step=1e-15), "steps of 0"),
        (lambda: Real(0, 1, step="0.1"), "a step must be a real number"),
        (lambda: Integer(0, 9, step=1.5), "whole number"),
        (lambda: Choice([1, 2], ordered="yes"), "ordered must be"),
    ],
)
def test_a_bad_step_or_order_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_x0_must_lie_on_a_step_but_a_result_need_not():
    space = {"t": Real(-0.3, 1, step=0.1)}
    with pytest.raises(ValueError, match=r"'t' at 0\.33, between the steps.*nearest is 0\.3"):
        cuckoopt.CS(space, budget=5, x0={"t": 0.33})
    optimizer = cuckoopt.CS(space, budget=5, x0=[0.1 + 0.2, 0.1 + 0.2 - 0.3])
    assert optimizer.ask(2).params == [{"t": 0.3}, {"t": 0}]
    optimizer.add({"t": 0.33}, 1.0)
    assert optimizer.result.params == {"t": 0.33}


def sizes_asked(choice, **keywords):
    optimizer = cuckoopt.Optimizer({"d": choice, "e": (0, 1)}, budget=100, seed=1, **keywords)
    while batch := optimizer.ask():
        assert [choice.choices[int(x[0])] for x in batch.x] == [p["d"] for p in batch.params]
        optimizer.tell(batch, [abs(p["d"] - 17) + p["e"] for p in batch.params])
    return optimizer.trials["d"].tolist()


def test_numbers_are_ordered_by_value_however_they_are_listed():
    listed = list(range(40))
    shuffled = np.random.default_rng(1).permutation(listed).tolist()
    for keywords, ordered in ({"surrogate": False}, None), ({"method": "cs"}, True):
        in_order = sizes_asked(Choice(listed), **keywords)
        assert sizes_asked(Choice(shuffled, ordered=ordered), **keywords) == in_order
        assert sizes_asked(Choice(shuffled, ordered=False), **keywords) != in_order


def test_ranked_choices_keep_their_indices_in_x0_add_and_a_checkpoint(tmp_path):
    space = {"d": Choice([8, 2, 4]), "t": Integer(0, 90, step=10), "s": Choice(["", "b"], True)}
    optimizer = cuckoopt.Optimizer(space, budget=9, x0=[0, 20, 1], surrogate=False)
    optimizer.add({"d": 2, "t": 30, "s": ""}, 1.0)
    optimizer.save(tmp_path / "run")
    loaded = cuckoopt.load(tmp_path / "run")
    assert loaded.ask(1).params == [{"d": 8, "t": 20, "s": "b"}]
    assert loaded.result.x.tolist() == [1, 30, 0]
