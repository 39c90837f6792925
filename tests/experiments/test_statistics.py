"""Each expected figure is worked out by hand from the test's definition."""

import math

import numpy as np
import pytest

from cuckoopt.experiments._statistics import compare

pytestmark = pytest.mark.filterwarnings("error")


def statistics(**methods):
    return compare(
        {
            method: {f: np.array(runs, dtype=float, ndmin=1) for f, runs in enumerate(own, 1)}
            for method, own in methods.items()
        }
    )


def test_rank_sums():
    low, high = [1, 2, 3, 4, 5], [6, 7, 8, 9, 10]
    found = statistics(
        a=[low, high, [1, 3, 5, 7, 9], [1e-12] * 5, [0] * 5],
        b=[high, low, [2, 4, 6, 8, 10], [9e-9] * 5, [1e-8] * 5],
    )
    # Of the 252 ways to deal 10 ranks, 1 has U = 0 and 87 have U <= 10. With two groups of five
    # ties U has variance 25/12 * (11 - 240/90), and is 12.5 from its mean, less 0.5 for continuity.
    tied = math.erfc(12 / math.sqrt(25 / 12 * (11 - 240 / 90)) / math.sqrt(2))
    ours = found.rank_sums[:5]
    assert [test.p for test in ours] == pytest.approx([2 / 252, 2 / 252, 174 / 252, 1, tied])
    assert [test.outcome for test in ours] == ["better", "worse", "similar", "similar", "better"]
    assert [pair[:5] for pair in found.comparisons] == [("a", "b", 2, 1, 2), ("b", "a", 1, 2, 2)]


def test_the_rank_sums_direction_ignores_an_outlier():
    found = statistics(a=[[1, 2, 3, 4, 5, 6, 7, 1e9]], b=[range(10, 18)])
    assert found.rank_sums[0].outcome == "better"


def test_signed_ranks():
    # a loses the second smallest of six differences, and ties once. 3 of 64 signings have R- <= 2.
    found = statistics(a=[10] * 7, b=[11, 8, 13, 14, 15, math.inf, 10])
    assert [pair[5:] for pair in found.comparisons] == [(19, 2, 6 / 64), (2, 19, 6 / 64)]


def test_friedman_ranks():
    found = statistics(a=[1, 1, 1, 2], b=[2, 2, 3, 1], c=[3, 3, 2, 3])
    assert found.mean_ranks == {"a": 5 / 4, "b": 8 / 4, "c": 11 / 4}
    # 12 / (4 * 3 * 4) * (25 + 64 + 121) - 3 * 4 * 4 = 4.5, with two degrees of freedom.
    assert found.friedman_p == pytest.approx(math.exp(-4.5 / 2))


def test_tied_methods_share_a_mean_rank_and_the_best_place():
    found = statistics(a=[1e-9], b=[0], c=[1])
    assert found.mean_ranks == {"a": 1.5, "b": 1.5, "c": 3}
    assert {m: own.tolist() for m, own in found.places.items()} == {"a": [1], "b": [1], "c": [3]}


@pytest.mark.parametrize("error", [0, math.inf])
def test_identical_methods_do_not_differ(error):
    found = statistics(**dict.fromkeys("abc", ([error] * 5,) * 2))
    assert found.comparisons[0][2:] == (0, 0, 2, 0, 0, 1)
    assert found.friedman_p == 1


def test_only_functions_that_every_method_has_are_compared():
    assert statistics(a=[1, 9], b=[2]).mean_ranks == {"a": 1, "b": 2}
    assert statistics(a=[1], b=[]).comparisons == statistics(a=[1]).comparisons == []
