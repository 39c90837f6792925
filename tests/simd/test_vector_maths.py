"""The vector functions against mpmath."""

from collections.abc import Callable

import mpmath
import numpy as np
import pytest
from instruction_sets import on_each_set
from numpy.typing import ArrayLike, NDArray

from cuckoopt._core import _vector_function

Floats = NDArray[np.float64]
Exact = Callable[[mpmath.mpf], mpmath.mpf]


@pytest.fixture
def rng() -> np.random.Generator:
    return np.random.default_rng(0)


def evaluate(name: str, x: ArrayLike) -> Floats:
    """The values, once every instruction set has agreed on them."""
    first, *others = on_each_set(lambda: _vector_function(name, x))
    for other in others:
        np.testing.assert_array_equal(other, first)
    return first


def errors(name: str, exact: Exact, x: Floats) -> tuple[Floats, Floats]:
    """The absolute errors, and the sizes of the values."""
    values = evaluate(name, x)
    with mpmath.workprec(120):
        gaps = [abs(exact(mpmath.mpf(a)) - y) for a, y in zip(x, values, strict=True)]
    return np.array(gaps, dtype=float), np.abs(values)


def worst_ulps(name: str, exact: Exact, x: Floats, kind: type = np.float64) -> float:
    gaps, sizes = errors(name, exact, x.astype(kind).astype(float))
    return float(np.max(gaps / np.spacing(sizes.astype(kind))))


def test_exp(rng: np.random.Generator) -> None:
    x = np.r_[rng.uniform(-1, 1, 1000), rng.uniform(-708, 709.7, 1000), rng.uniform(-746, -708, 99)]
    assert worst_ulps("exp", mpmath.exp, x) <= 2


def test_log(rng: np.random.Generator) -> None:
    near_one = 1 + rng.normal(size=300) * 1e-9
    x = np.r_[rng.uniform(0.5, 2, 1000), near_one, 2 ** rng.uniform(-1074, 1023.9, 1000)]
    assert worst_ulps("log", mpmath.log, x) <= 2


@pytest.mark.parametrize(("name", "exact"), [("sin", mpmath.sin), ("cos", mpmath.cos)])
@pytest.mark.parametrize(("powers", "bound"), [((-5, 30), 1e-15), ((30, 1023.9), 4e-15)])
def test_sine_and_cosine(
    name: str, exact: Exact, powers: tuple[float, float], bound: float, rng: np.random.Generator
) -> None:
    x = rng.choice([-1, 1], 1000) * 2 ** rng.uniform(*powers, 1000)
    assert errors(name, exact, x)[0].max() <= bound


def test_sinpi_squared_keeps_its_digits_near_whole_numbers(rng: np.random.Generator) -> None:
    x = rng.integers(-5, 5, 1000) + 2 ** rng.uniform(-40, 0, 1000)
    assert worst_ulps("sinpi_squared", lambda a: mpmath.sinpi(a) ** 2, x) <= 8


@pytest.mark.parametrize(
    ("name", "exact", "powers"),
    [
        ("logf", mpmath.log, (-32, 0)),
        ("sinpif", mpmath.sinpi, (-33, -1)),
        ("inverse_cbrtf", lambda a: 1 / mpmath.cbrt(a), (-90, 6)),
    ],
)
def test_single_precision_over_the_range_of_the_levy_steps(
    name: str, exact: Exact, powers: tuple[int, int], rng: np.random.Generator
) -> None:
    x = np.r_[2 ** rng.uniform(*powers, 500), 2.0 ** powers[1] * rng.random(500)]
    assert worst_ulps(name, exact, x, np.float32) <= 4


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("exp", [0, 710, 1e300, np.inf, -746, -np.inf], [1, np.inf, np.inf, np.inf, 0, 0]),
        ("log", [1, 0, np.inf, -1, -np.inf], [0, -np.inf, np.inf, np.nan, np.nan]),
        ("sin", [0, np.inf, -np.inf], [0, np.nan, np.nan]),
        ("cos", [0, np.inf, -np.inf], [1, np.nan, np.nan]),
    ],
)
def test_special_values(name: str, x: list[float], expected: list[float]) -> None:
    np.testing.assert_array_equal(evaluate(name, [*x, np.nan]), [*expected, np.nan])


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos"])
def test_a_lane_is_blind_to_its_neighbours(name: str, rng: np.random.Generator) -> None:
    x = rng.permutation(np.r_[rng.uniform(-750, 750, 200), 10 ** rng.uniform(5, 308, 200)])
    alone = [_vector_function(name, [a])[0] for a in x]
    np.testing.assert_array_equal(evaluate(name, x), alone)
