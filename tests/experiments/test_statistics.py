"""Each expected figure is worked out from the test's definition, or comes from another library."""

import math

import numpy as np
import pytest

from cuckoopt.experiments._entries import read_entries
from cuckoopt.experiments._folder import Record
from cuckoopt.experiments._report.statistics import Section
from cuckoopt.experiments._suites import new_task
from cuckoopt.experiments._summary import Row

pytestmark = pytest.mark.filterwarnings("error")


def statistics(**methods):
    """From each method's final errors on one function after another."""
    entries, runs = read_entries(dict.fromkeys(methods, print)), {}
    for method, own in methods.items():
        for function, errors in enumerate(own, 1):
            curves = np.array(errors, dtype=float).reshape(-1, 1)
            runs.setdefault(function, {})[method] = [Record(None, 0, 0, c, None) for c in curves]
    tasks = [new_task("cec2013", function, 2, 1) for function in runs]
    return Section(None, [Row("", task, runs[task.function], entries, 1e-8) for task in tasks])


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
    assert [pair[5:8] for pair in found.comparisons] == [(19, 2, 6 / 64), (2, 19, 6 / 64)]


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
    assert found.comparisons[0][2:-1] == (0, 0, 2, 0, 0, 1, 1, 0, 0, 2)
    assert found.friedman_p == 1


def test_only_functions_that_every_method_has_are_compared():
    assert statistics(a=[1, 9], b=[2]).mean_ranks == {"a": 1, "b": 2}
    assert statistics(a=[1], b=[]).comparisons == statistics(a=[1]).comparisons == []


@pytest.fixture(scope="module")
def scattered():
    """Five methods, twelve functions and ten runs, with ties."""
    rng = np.random.default_rng(5)
    errors = (rng.normal(5, 1, (5, 12, 10)) + 0.3 * np.arange(5)[:, None, None]).round(1)
    return errors, statistics(**dict(zip("abcde", errors, strict=True)))


def test_holms_correction_agrees_with_statsmodels(scattered):
    from statsmodels.stats.multitest import multipletests

    _, found = scattered
    for pair in found.comparisons:
        own = [test for test in found.rank_sums if test[:2] == pair[:2]]
        rejected, corrected, *_ = multipletests([test.p for test in own], method="holm")
        assert [test.p_holm for test in own] == pytest.approx(corrected)
        assert [test.outcome_holm != "similar" for test in own] == rejected.tolist()
        assert pair.better_holm + pair.worse_holm == rejected.sum()
    assert any(0 < pair.better_holm < pair.better for pair in found.comparisons)


def test_the_tests_agree_with_scikit_posthocs(scattered):
    import scikit_posthocs as posthocs

    errors, found = scattered
    means = errors.mean(axis=2)
    rank_sums = posthocs.posthoc_mannwhitney(errors[:, 0]).to_numpy()
    signed = posthocs.posthoc_wilcoxon(means, p_adjust="holm").to_numpy()
    nemenyi = posthocs.posthoc_nemenyi_friedman(means.T).to_numpy()
    for pair, test in zip(found.comparisons, found.rank_sums[::12], strict=True):
        cell = "abcde".index(pair.method), "abcde".index(pair.rival)
        gap = abs(found.mean_ranks[pair.method] - found.mean_ranks[pair.rival])
        assert test.p == pytest.approx(rank_sums[cell])
        assert pair.signed_rank_p_holm == pytest.approx(signed[cell])
        assert (gap > found.critical_difference) == (nemenyi[cell] < 0.05)
    # Demšar's (2006) Table 5 has 2.728 for five methods.
    assert found.critical_difference == pytest.approx(2.728 * math.sqrt(5 * 6 / (6 * 12)), abs=1e-3)
