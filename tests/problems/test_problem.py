"""What every problem promises, whichever its suite."""

import hashlib
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pytest
from instruction_sets import each_set, on_each_set, using
from numpy.typing import NDArray

from cuckoopt import Problem, cec2013, classic

Maker = Callable[[], Problem]

# The dimensions fall below, on and between multiples of a vector's width.
SUITES: dict[str, list[Maker]] = {
    "cec2013": [partial(cec2013, f, dim) for f in range(1, 29) for dim in (2, 5, 30, 40)],
    "classic": [partial(classic, f) for f in range(1, 25)]
    + [partial(classic, f, dim) for f in (*range(1, 15), 18, 24) for dim in (3, 16, 101)],
}
each_suite = pytest.mark.parametrize("suite", SUITES)


def points_for(problem: Problem) -> NDArray[np.float64]:
    """Points in the box, near the optimum and at it, and outside up to the largest double."""
    words = np.random.PCG64(0).random_raw((33, problem.dim))  # NumPy keeps this stream for good
    x = (words >> 11) * 2.0**-52 - 1
    x[:15] *= problem.bounds[:, 1]
    x[15:20] = problem.optimum_x + x[15:20] * np.c_[[0, 1e-12, 1e-6, 1e-2, 1]]
    x[20:30] *= np.c_[[1e-310, 1e3, 1e4, 1e6, 1e10, 1e20, 1e80, 1e155, 1e300, 1.7e308]]
    x[30:32] = np.c_[[np.finfo(float).max, np.finfo(float).min]]
    x[32, 0] = 1e200
    return x


@each_suite
def test_every_instruction_set_gives_the_same_bits(suite: str) -> None:
    for make in SUITES[suite]:
        x = points_for(make())
        assert len({problem(x).tobytes() for problem in on_each_set(make)}) == 1, make


@pytest.mark.parametrize(
    ("suite", "digest"), [("cec2013", "cd6e59404b01b262"), ("classic", "c4795a0f08c9f4f1")]
)
def test_golden_values(suite: str, digest: str) -> None:
    """A change here changes seeded runs, or means that this platform rounds differently."""
    values = np.concatenate([make()(points_for(make())) for make in SUITES[suite]])
    assert hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:16] == digest


@each_set
@each_suite
def test_a_value_is_the_same_alone_and_in_any_batch(suite: str, instruction_set: str) -> None:
    for make in SUITES[suite]:
        with using(instruction_set):
            whole, parts, alone = make(), make(), make()
        x = points_for(whole)
        expected = whole(x).tobytes()
        in_parts = np.concatenate([parts(part) for part in np.split(x, [2, 5, 14, 21])])
        assert in_parts.tobytes() == expected, make
        assert np.array([alone(point) for point in x]).tobytes() == expected, make


@each_set
@each_suite
def test_a_point_that_is_not_finite_gives_nan_and_spares_the_rest(
    suite: str, instruction_set: str
) -> None:
    spoiled = [1, 4, 8]
    for make in SUITES[suite]:
        x = points_for(make())[:9]
        expected = make()(x)
        assert np.isfinite(expected).all(), make
        x[spoiled, [0, x.shape[1] // 2, -1]] = np.nan, np.inf, -np.inf
        expected[spoiled] = np.nan
        with using(instruction_set):
            assert make()(x).tobytes() == expected.tobytes(), make


def test_attributes() -> None:
    problem = cec2013(11, 30)
    assert (problem.name, problem.dim) == ("cec2013:11", 30)
    assert repr(problem) == "<Problem cec2013:11, dim=30>"
    assert classic(np.int64(8)).name == "classic:8"
    problem.bounds[:] = problem.optimum_x[:] = 0  # the caller's own copies
    assert problem.bounds.tolist() == [[-100, 100]] * 30
    assert problem(problem.optimum_x) == problem.optimum_value


def test_the_result_follows_the_shape() -> None:
    problem = classic(1, 2, shifted=False)
    assert type(problem([3, 4])) is float
    assert problem([[3, 4]]).tolist() == [25]
    assert problem(np.empty((0, 2))).shape == (0,)


def test_any_real_array_will_do() -> None:
    problem, x = cec2013(12, 10), np.arange(90.0).reshape(9, 10)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)
    strided = np.repeat(x, 2, axis=1)[:, ::2]
    converted = [x.astype(kind) for kind in (int, np.float32, np.longdouble, ">f8", object)]
    for same in [x.tolist(), np.asfortranarray(x), strided, unaligned, *converted]:
        np.testing.assert_array_equal(problem(same), problem(x))


@pytest.mark.parametrize("shape", [(), (0,), (9,), (10, 3), (2, 2, 10)])
def test_a_wrong_shape_is_refused(shape: tuple[int, ...]) -> None:
    with pytest.raises(ValueError, match=r"shape \(10,\) or \(n, 10\), not \("):
        cec2013(1, 10)(np.zeros(shape))


@pytest.mark.parametrize("x", [["1", "2"], [1j, 2], {"a": 1, "b": 2}])
def test_anything_but_real_numbers_is_refused(x: Any) -> None:
    with pytest.raises(TypeError, match="real number"):
        cec2013(1, 2)(x)


@pytest.mark.parametrize("problem", [cec2013(28, 10), classic(8, 3, shifted=False)], ids=repr)
def test_pickle(problem: Problem) -> None:
    copy, x = pickle.loads(pickle.dumps(problem)), points_for(problem)
    assert (type(copy), copy.name) == (Problem, problem.name)
    np.testing.assert_array_equal(copy(x), problem(x))


@pytest.mark.parametrize("problem", [cec2013(24, 30), classic(9, 200)], ids=repr)
def test_threads_can_share_a_problem(problem: Problem) -> None:
    batches = np.random.default_rng(0).uniform(-100, 100, (32, 200, problem.dim))
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(problem, batches))
    np.testing.assert_array_equal(shared, [problem(x) for x in batches])
