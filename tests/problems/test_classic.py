"""The classic functions against plain statements of their formulas."""

import copy
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
from numpy import cos, exp, pi, sin, sqrt
from numpy.typing import NDArray
from scipy import stats

from cuckoopt import classic

Point = NDArray[np.float64]

SHIFTED = {1, 4, 5, 8, 9, 10, 11, 12}
PLANAR = {15, 16, 17, 19, 20, 21, 22, 23}
FUNCTIONS = range(1, 25)


def ordinals(x: Point) -> NDArray[np.int_]:
    return np.arange(1, len(x) + 1)


def wall(x: Point, a: float) -> float:
    return np.sum(100 * np.where(x > a, x - a, np.where(x < -a, -x - a, 0)) ** 4)


def penalized_1(x: Point) -> float:
    y = 1 + (x + 1) / 4
    chain = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + chain + (y[-1] - 1) ** 2) + wall(x, 10)


def penalized_2(x: Point) -> float:
    chain = np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + chain + last) + wall(x, 5)


def rastrigin(z: Point) -> float:
    return np.sum(z**2 - 10 * cos(2 * pi * z) + 10)


def ackley(z: Point) -> float:
    return -20 * exp(-0.2 * sqrt(np.mean(z**2))) - exp(np.mean(cos(2 * pi * z))) + 20 + np.e


def weierstrass(x: Point) -> float:
    return sum(0.5**k * np.sum(cos(2 * pi * 3**k * (x + 0.5)) - cos(pi * 3**k)) for k in range(21))


def beale(x: float, y: float) -> float:
    return sum((c - x + x * y**k) ** 2 for k, c in [(1, 1.5), (2, 2.25), (3, 2.625)])


def goldstein_price(x: float, y: float) -> float:
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    return first * second - 3


def planar(formula: Callable[[float, float], float]) -> Callable[[Point], float]:
    return lambda x: formula(*x)


# Half the width of the box, and the formula. Function 5 is function 4 with noise.
STATEMENTS: dict[int, tuple[float, Callable[[Point], float]]] = {
    1: (5.12, lambda z: z @ z),
    2: (50, penalized_1),
    3: (50, penalized_2),
    4: (100, lambda z: np.sum(np.cumsum(z) ** 2)),
    6: (10, lambda x: np.sum(abs(x)) + np.prod(abs(x))),
    7: (500, lambda x: 418.9828872724338 * len(x) - np.sum(x * sin(sqrt(abs(x))))),
    8: (5.12, rastrigin),
    9: (600, lambda z: z @ z / 4000 - np.prod(cos(z / sqrt(ordinals(z)))) + 1),
    10: (10, lambda z: np.sum(abs(z) ** (ordinals(z) + 1))),
    11: (100, lambda z: rastrigin(np.where(abs(z) < 0.5, z, np.round(2 * z) / 2))),
    12: (32, ackley),
    13: (0.5, weierstrass),
    14: (10, lambda x: np.sum(abs(x * sin(x) + 0.1 * x))),
    15: (4.5, planar(beale)),
    16: (10, planar(lambda x, y: (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2)),
    17: (100, lambda x: (x @ x) ** 0.25 * (sin(50 * (x @ x) ** 0.1) ** 2 + 1)),
    18: (100, lambda x: x[0] ** 2 + 1e6 * np.sum(x[1:] ** 2)),
    19: (2, planar(goldstein_price)),
    20: (100, lambda x: 0.5 + (sin(sqrt(x @ x)) ** 2 - 0.5) / (1 + 0.001 * (x @ x)) ** 2),
    21: (
        100,
        planar(lambda x, y: x**2 + 2 * y**2 - 0.3 * cos(3 * pi * x) - 0.4 * cos(4 * pi * y) + 0.7),
    ),
    22: (100, planar(lambda x, y: x**2 + 2 * y**2 - 0.3 * cos(3 * pi * x) * cos(4 * pi * y) + 0.3)),
    23: (100, planar(lambda x, y: 1 - cos(x) * cos(y) * exp(-((x - pi) ** 2) - (y - pi) ** 2))),
    24: (30, lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)),
}


def dims_of(function: int) -> list[int]:
    if function in PLANAR:
        return [2]
    largest = 150 if function in (6, 10) else 10_000  # these two overflow
    return [2 if function == 24 else 1, 7, 8, 30, 101, largest]


@pytest.mark.parametrize("function", STATEMENTS)
def test_the_formula(function: int) -> None:
    bound, formula = STATEMENTS[function]
    rng = np.random.default_rng(function)
    for dim in dims_of(function):
        problem = classic(function, dim)
        np.testing.assert_array_equal(problem.bounds, [(-bound, bound)] * dim)
        far = rng.uniform(-bound, bound, (5, dim))
        near = problem.optimum_x + rng.normal(0, 0.3, (4, dim))
        x = np.r_[far, near]
        shift = problem.optimum_x if function in SHIFTED else 0
        # Function 7 is a difference of numbers near 419 dim, and is rounded at their size.
        rounding = 4 * np.spacing(419.0 * dim) if function == 7 else 0
        expected = [formula(z) for z in x - shift]
        np.testing.assert_allclose(problem(x), expected, rtol=1e-10, atol=rounding)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_minimum_is_zero(function: int) -> None:
    problem = classic(function)
    assert problem.dim == (10 if function <= 14 else 2)
    assert problem.optimum_value == 0
    assert problem(problem.optimum_x) == pytest.approx(0, abs=1e-12)
    around = problem.optimum_x + np.random.default_rng(0).normal(0, 1e-9, (200, problem.dim))
    assert problem(around).min() >= (-1e-12 if function == 7 else 0)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_shifts(function: int) -> None:
    moved, plain = classic(function), classic(function, shifted=False)
    if function in SHIFTED:
        assert not plain.optimum_x.any()
        assert plain(np.zeros(10)) == 0
        reach = np.abs(classic(function, 1000).optimum_x).max() / moved.bounds[0, 1]
        assert 0.79 < reach <= 0.8
    else:
        np.testing.assert_array_equal(moved.optimum_x, plain.optimum_x)


def test_the_noise_is_half_normal() -> None:
    problem = classic(5, 2, shifted=False, seed=1)
    assert problem.bounds[0].tolist() == [-32, 32]
    factors = problem(np.tile([1.0, 2.0], (50_000, 1))) / (1**2 + 3**2)
    assert stats.kstest((factors - 1) / 0.4, stats.halfnorm.cdf).pvalue > 1e-3


def test_the_noise_depends_only_on_the_seed_and_the_count_so_far() -> None:
    x = np.ones((30, 10))
    at_once, in_parts = classic(5, seed=7)(x), classic(5, seed=7)
    assert [in_parts(x[0]), *in_parts(x[1:18]), *in_parts(x[18:])] == at_once.tolist()
    assert not set(at_once) & set(classic(5, seed=8)(x))


def test_a_copy_goes_on_with_the_same_noise() -> None:
    problem, x = classic(5, seed=2**64 - 1), np.ones((5, 10))
    problem(x)
    copies = [pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)]
    expected = problem(x).tolist()
    assert [each(x).tolist() for each in copies] == [expected, expected]


def test_threads_share_out_the_noise_without_repeating_it() -> None:
    batches = np.ones((40, 500, 10))
    with ThreadPoolExecutor(4) as pool:
        shared = np.concatenate(list(pool.map(classic(5), batches)))
    np.testing.assert_array_equal(np.sort(shared), np.sort(classic(5)(batches.reshape(-1, 10))))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": 25}, "from 1 to 24, not 25"),
        ({"function": 1, "dim": 0}, "from 1 to 10,000, not 0"),
        ({"function": 1, "dim": 10**12}, "from 1 to 10,000"),
        ({"function": 15, "dim": 10}, "only dimension 2, not 10"),
        ({"function": 24, "dim": 1}, "dimensions 2 to 10000, not 1"),
        ({"function": 5, "seed": -1}, "seed must be a whole number from 0"),
    ],
)
def test_bad_arguments(arguments: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        classic(**arguments)
