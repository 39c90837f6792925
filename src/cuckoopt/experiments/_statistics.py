"""The rank tests that the papers use, from scipy.stats, and Holm's correction for their number."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._suites import ZERO, Function
from cuckoopt.experiments._summary import zeroed

SIGNIFICANCE = 0.05
BETTER, WORSE, SIMILAR = "better", "worse", "similar"


class RankSum(NamedTuple):
    """Two methods' runs on one function. Holm's correction is for all the pair's functions."""

    method: str
    rival: str
    function: Function
    p: float
    outcome: str
    p_holm: float
    outcome_holm: str


class Comparison(NamedTuple):
    """Two methods over all functions: rank-sum counts, and the signed-rank test of the means."""

    method: str
    rival: str
    better: int
    worse: int
    similar: int
    r_plus: float
    r_minus: float
    signed_rank_p: float
    signed_rank_p_holm: float
    """Corrected for all the pairs of methods."""
    better_holm: int
    worse_holm: int
    similar_holm: int


class Statistics(NamedTuple):
    rank_sums: list[RankSum]
    comparisons: list[Comparison]
    places: dict[str, Floats]
    """Each method's place by mean error on each function. Ties share the best of their places."""
    mean_ranks: dict[str, float]
    friedman_p: float | None
    critical_difference: float | None
    """Mean ranks that are further apart differ by Nemenyi's test."""


def compare(errors: Mapping[str, Mapping[Function, Floats]], threshold: float = ZERO) -> Statistics:
    """Test each method's final errors by function, on the functions that all of them have."""
    stats = require("scipy.stats", "report")
    methods = list(errors)
    functions = [f for f in errors[methods[0]] if all(f in own for own in errors.values())]
    if len(methods) < 2 or not functions:
        return Statistics([], [], {}, {}, None, None)
    samples = {m: {f: zeroed(errors[m][f], threshold) for f in functions} for m in methods}
    means = {m: np.array([samples[m][f].mean() for f in functions]) for m in methods}

    signed = {(m, r): _signed_rank(means[m], means[r]) for m, r in permutations(methods, 2)}
    pairs = list(combinations(methods, 2))
    corrected = dict(zip(map(frozenset, pairs), holm([signed[p][2] for p in pairs]), strict=True))
    tests = {pair: _rank_sums(*pair, samples) for pair in signed}
    comparisons = [
        Comparison(
            *pair,
            *_counts([test.outcome for test in own]),
            *signed[pair],
            corrected[frozenset(pair)],
            *_counts([test.outcome_holm for test in own]),
        )
        for pair, own in tests.items()
    ]

    table = np.array(list(means.values()))
    places = stats.rankdata(table, method="min", axis=0)
    mean_ranks = stats.rankdata(table, axis=0).mean(axis=1).tolist()
    return Statistics(
        [test for own in tests.values() for test in own],
        comparisons,
        dict(zip(methods, places, strict=True)),
        dict(zip(methods, mean_ranks, strict=True)),
        _friedman(places),
        _critical_difference(len(methods), len(functions)),
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment: the k-th largest p is multiplied by k, and the order is kept."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    factors = np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * factors)
    return [min(p, 1.0) for p in adjusted.tolist()]


def _counts(outcomes: list[str]) -> tuple[int, int, int]:
    return outcomes.count(BETTER), outcomes.count(WORSE), outcomes.count(SIMILAR)


def _rank_sums(
    method: str, rival: str, samples: Mapping[str, Mapping[Function, Floats]]
) -> list[RankSum]:
    def judged(p: float, leaning: str) -> tuple[float, str]:
        return p, leaning if p < SIGNIFICANCE else SIMILAR

    found = {f: _rank_sum(ours, samples[rival][f]) for f, ours in samples[method].items()}
    corrected = holm([p for p, _ in found.values()])
    return [
        RankSum(method, rival, function, *judged(p, leaning), *judged(p_holm, leaning))
        for (function, (p, leaning)), p_holm in zip(found.items(), corrected, strict=True)
    ]


def _rank_sum(ours: Floats, theirs: Floats) -> tuple[float, str]:
    """The p value, and the way that the ranks lean."""
    if len(np.union1d(ours, theirs)) == 1:
        return 1.0, SIMILAR
    # scipy's ranksums ignores ties, and solved functions are full of them.
    test = require("scipy.stats", "report").mannwhitneyu(ours, theirs)
    return float(test.pvalue), BETTER if test.statistic < len(ours) * len(theirs) / 2 else WORSE


def _signed_rank(ours: Floats, theirs: Floats) -> tuple[float, float, float]:
    """R+ sums the ranks of the functions where ours is the smaller. Ties are left out."""
    stats = require("scipy.stats", "report")
    differ = ours != theirs
    gains = theirs[differ] - ours[differ]
    if not len(gains):
        return 0.0, 0.0, 1.0
    ranks = stats.rankdata(abs(gains))
    p = stats.wilcoxon(np.copysign(ranks, gains)).pvalue  # the same test, without infinities
    return float(ranks[gains > 0].sum()), float(ranks[gains < 0].sum()), float(p)


def _friedman(places: Floats) -> float | None:
    if len(places) < 3:
        return None
    if (places == 1).all():
        return 1.0
    return float(require("scipy.stats", "report").friedmanchisquare(*places).pvalue)


def _critical_difference(methods: int, functions: int) -> float:
    """As in Demšar (2006)."""
    ranges = require("scipy.stats", "report").studentized_range
    quantile = float(ranges.ppf(1 - SIGNIFICANCE, methods, math.inf))
    return quantile * math.sqrt(methods * (methods + 1) / (12 * functions))
