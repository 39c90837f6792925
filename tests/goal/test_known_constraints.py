"""No asked point breaks a constraint that names only parameters."""

from itertools import pairwise

import numpy as np
import pytest
from driving import METHODS

import cuckoopt
from cuckoopt import Choice, Integer, Real

MIXED = {
    "rate": Real(1e-4, 10, log=True),
    "n": Integer(1, 60),
    "gauge": Real(0.5, 8, step=0.25),
    "bolts": Choice([12, 4, 8, 6]),
    "finish": Choice(["zinc", "paint", None]),
    "fixed": (2, 2),
    "load": (-1e6, 1e6),
}
CUBE = dict.fromkeys("abcd", (0, 1))
COUNTS = dict.fromkeys("abcd", Integer(0, 40))
FARADS = dict.fromkeys("ab", Real(1e-12, 1e-2, log=True))

# Each has a space, the constraints, and the same in Python.
REGIONS = {
    "mixed": (
        MIXED,
        ["rate * n <= 1", "2 <= gauge * fixed <= bolts", "load >= 1e4 * n"],
        lambda rate, n, gauge, bolts, load, **_: (
            rate * n <= 1 and 2 <= gauge * 2 <= bolts and load >= 1e4 * n
        ),
    ),
    "a slab of a thousandth": (CUBE, ["0 <= a - b <= 1e-3"], lambda a, b, **_: 0 <= a - b <= 1e-3),
    "a ball of a thousandth": (
        CUBE,
        ["(a - 0.8)**2 + (b - 0.2)**2 + (c - 0.5)**2 <= 0.0038"],
        lambda a, b, c, d: (a - 0.8) ** 2 + (b - 0.2) ** 2 + (c - 0.5) ** 2 <= 0.0038,
    ),
    "a corner": (CUBE, ["a + b + c + d <= 0.39"], lambda a, b, c, d: a + b + c + d <= 0.39),
    "a ring": (
        CUBE,
        ["0.499 <= sqrt(a*a + b*b) <= 0.5"],
        lambda a, b, **_: 0.499 <= (a * a + b * b) ** 0.5 <= 0.5,
    ),
    "partly undefined": (CUBE, ["log(a - b) >= -1"], lambda a, b, **_: a - b >= np.exp(-1)),
    "a mixture": (
        CUBE,
        ["a + b + c + d == 1", "a == 2 * b", "c >= 0.1"],
        lambda a, b, c, d: abs(a + b + c + d - 1) < 5e-9 and abs(a - 2 * b) < 4e-9 and c >= 0.1,
    ),
    "whole numbers": (
        COUNTS,
        ["3*a + 5*b + 7*c + d == 200"],
        lambda a, b, c, d: 3 * a + 5 * b + 7 * c + d == 200,
    ),
    "a rising sequence": (
        dict.fromkeys("abcdefg", Integer(0, 9)),
        [f"{low} + 1 <= {high}" for low, high in pairwise("abcdefg")],
        lambda **point: all(low < high for low, high in pairwise(point.values())),
    ),
    "huge whole numbers": (
        dict.fromkeys("ab", Integer(0, 10**11)),
        ["a + 2*b == 1e11"],
        lambda a, b: a + 2 * b == 10**11,
    ),
    "an equality of all kinds": (
        MIXED,
        ["n + 4 * gauge + bolts + rate == 40"],
        lambda n, gauge, bolts, rate, **_: abs(n + 4 * gauge + bolts + rate - 40) < 2e-8,
    ),
    "an equality over ten decades": (FARADS, ["a == 2 * b"], lambda a, b: abs(a / b - 2) < 1e-8),
}


def asked(space, constraints, budget, seed, **keywords):
    """The points of a run that pulls toward a corner, in uneven batches, with some failures."""
    optimizer = cuckoopt.Optimizer(
        space, budget=budget, seed=seed, constraints=constraints, **keywords
    )
    random, points = np.random.default_rng(seed), []
    while not optimizer.done:
        points += optimizer.ask(int(random.integers(1, 12))).params
        batch = optimizer.pending[: random.integers(1, 15)]
        values = np.log1p(np.abs(batch.x)) @ np.cos(seed + np.arange(len(space)))
        optimizer.tell(batch, np.where(random.random(len(batch)) < 0.1, np.nan, values))
    assert optimizer.trials["feasible"].sum() == budget - optimizer.result.nfail
    return points


@pytest.mark.parametrize("is_guided", [False, True])
@pytest.mark.parametrize("region", REGIONS)
def test_no_asked_point_breaks_one_and_auto_repeats_none(region, is_guided):
    space, constraints, holds = REGIONS[region]
    seed = list(REGIONS).index(region)
    published = METHODS[1 + (seed + is_guided) % 4]
    for method in METHODS if region == "mixed" else ("auto", published):
        options = {"method": method, "surrogate": is_guided, "population": 8}
        points = asked(space, constraints, 24 if is_guided else 40, seed, **options)
        assert [point for point in points if not holds(**point)] == []
        if method == "auto":
            assert len({tuple(point.values()) for point in points}) == len(points)


def test_a_small_region_is_used_up_before_auto_repeats_a_point():
    space = dict.fromkeys("abc", Integer(0, 30))
    optimizer = cuckoopt.Optimizer(
        space, budget=40, seed=1, surrogate=False, constraints="a + b + c == 7"
    )
    assert len({tuple(x) for x in optimizer.ask(36).x if x.sum() == 7}) == 36
    with pytest.warns(UserWarning, match="only 36 points"):
        assert optimizer.ask(4).x.sum(axis=1).tolist() == [7] * 4


def test_the_one_allowed_combination_of_choices_is_found():
    space = dict.fromkeys("abc", Choice([31, 2, 17, 5, 29, 3, 23, 7, 19, 11, 13], ordered=False))
    constraints = ["a * b * c <= 4199", "a * b * c >= 4199", "a <= b <= c"]
    points = asked(space | {"d": (0, 1)}, constraints, 30, 1, method="cs")
    assert {(point["a"], point["b"], point["c"]) for point in points} == {(13, 17, 19)}
    assert len({point["d"] for point in points}) > 20


def test_an_array_of_data_makes_a_constraint_of_each_element():
    data = {"angle": np.linspace(0, np.pi / 2, 20)}
    points = asked(CUBE, "a * cos(angle) + b * sin(angle) <= 0.3", 80, 3, method="cs", data=data)
    assert 0.25 < max(np.hypot(point["a"], point["b"]) for point in points) < 0.301


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_of_a_mixture_is_found(method):
    optimizer = cuckoopt.Optimizer(
        CUBE, budget=800, method=method, seed=1, population=10, surrogate=False,
        constraints="a + b + c + d == 1",
    )  # fmt: skip
    while batch := optimizer.ask():
        optimizer.tell(batch, ((batch.x - [0.9, 0.5, 0.2, -0.3]) ** 2).sum(axis=1))
    assert optimizer.result.x == pytest.approx([0.7, 0.3, 0, 0], abs=0.03)


@pytest.mark.parametrize(
    ("space", "constraints", "named"),
    [
        (CUBE, ["a <= b", "c >= 2"], "meets 'c >= 2': loosen it"),
        (CUBE, ["a >= b + 0.1", "c <= d", "b >= a"], "meets 'a >= b + 0.1' and 'b >= a': loosen"),
        (CUBE, ["a + b == 3"], "meets 'a + b == 3'"),
        (COUNTS, ["2*a + 4*b == 7"], "meets '2*a + 4*b == 7'"),
        (MIXED, ["9 <= bolts <= 11"], "meets '9 <= bolts' and 'bolts <= 11'"),
        (MIXED, ["fixed >= 3"], "meets 'fixed >= 3'"),
        (CUBE, ["sqrt(-1 - a) <= 1"], "meets 'sqrt(-1 - a) <= 1'"),
    ],
)
def test_constraints_that_admit_no_point_are_named_at_once(space, constraints, named):
    with pytest.raises(ValueError, match="no point within the bounds") as caught:
        cuckoopt.CS(space, budget=10, seed=1, constraints=constraints)
    assert named in str(caught.value)


def test_x0_must_meet_them_but_an_added_point_is_only_infeasible():
    with pytest.raises(ValueError, match="x0 breaks the constraint 'a <= b'"):
        cuckoopt.CS(CUBE, budget=10, constraints="a <= b", x0=[1, 0, 0, 0])
    optimizer = cuckoopt.CS(CUBE, budget=10, constraints="a + b + c == 1", x0=[0.1, 0.2, 0.7, 0])
    optimizer.add([1, 1, 1, 1], -5.0)
    (trial,) = optimizer.ask(1)
    optimizer.tell(trial, 3.0)
    assert trial.x.tolist() == [0.1, 0.2, 0.7, 0]
    assert (optimizer.result.fun, optimizer.trials["feasible"].tolist()) == (3, [False, True])


def test_a_few_constrained_variables_among_very_many():
    optimizer = cuckoopt.CS([(0, 1)] * 5000, budget=4, population=4, constraints="x1 + x7 == 1")
    x = optimizer.ask().x
    assert x[:, 1] + x[:, 7] == pytest.approx(1)


@pytest.mark.parametrize("offset", [1e3, 1e9, -1e11])
def test_an_equality_on_a_variable_whose_offset_dwarfs_its_range(offset):
    total = offset + 2.25
    space = {"a": (offset, offset + 1), "n": Integer(-4, 21), "free": (0, 1)}
    optimizer = cuckoopt.Optimizer(space, budget=10, seed=1, constraints=f"a + n == {total!r}")
    for params in optimizer.ask(3).params:
        assert params["n"] == 2
        assert params["a"] - offset == pytest.approx(0.25, abs=1e-9 + 1e-15 * abs(offset))
