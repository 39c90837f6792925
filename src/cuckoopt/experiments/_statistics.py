"""The rank tests that the papers use, from scipy.stats."""

from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple, Self

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._summary import zeroed

SIGNIFICANCE = 0.05
BETTER, WORSE, SIMILAR = "better", "worse", "similar"


class RankSum(NamedTuple):
    """Two methods' runs on one function."""

    method: str
    rival: str
    function: int
    p: float
    outcome: str

    def reversed(self) -> Self:
        outcome = {BETTER: WORSE, WORSE: BETTER}.get(self.outcome, SIMILAR)
        return self._replace(method=self.rival, rival=self.method, outcome=outcome)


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


class Statistics(NamedTuple):
    rank_sums: list[RankSum]
    comparisons: list[Comparison]
    places: dict[str, Floats]
    """Each method's place by mean error on each function. Ties share the best of their places."""
    mean_ranks: dict[str, float]
    friedman_p: float | None


def compare(errors: Mapping[str, Mapping[int, Floats]]) -> Statistics:
    """Test each method's final errors by function, on the functions that all of them have."""
    stats = require("scipy.stats", "report")
    methods = list(errors)
    functions = [f for f in errors[methods[0]] if all(f in own for own in errors.values())]
    if len(methods) < 2 or not functions:
        return Statistics([], [], {}, {}, None)
    samples = {method: {f: zeroed(errors[method][f]) for f in functions} for method in methods}
    means = {m: np.array([samples[m][f].mean() for f in functions]) for m in methods}

    tests: dict[tuple[str, str], list[RankSum]] = {}
    comparisons = []
    for method, rival in permutations(methods, 2):
        if (rival, method) in tests:
            own = [test.reversed() for test in tests[rival, method]]
        else:
            own = [
                RankSum(method, rival, f, *_rank_sum(samples[method][f], samples[rival][f]))
                for f in functions
            ]
        tests[method, rival] = own
        better, worse = (sum(test.outcome == sign for test in own) for sign in (BETTER, WORSE))
        signed_rank = _signed_rank(means[method], means[rival])
        comparisons.append(
            Comparison(method, rival, better, worse, len(own) - better - worse, *signed_rank)
        )

    table = np.array(list(means.values()))
    places = stats.rankdata(table, method="min", axis=0)
    mean_ranks = stats.rankdata(table, axis=0).mean(axis=1).tolist()
    return Statistics(
        [test for own in tests.values() for test in own],
        comparisons,
        dict(zip(methods, places, strict=True)),
        dict(zip(methods, mean_ranks, strict=True)),
        _friedman(places),
    )


def _rank_sum(ours: Floats, theirs: Floats) -> tuple[float, str]:
    if len(np.union1d(ours, theirs)) == 1:
        return 1.0, SIMILAR
    # scipy's ranksums ignores ties, and solved functions are full of them.
    test = require("scipy.stats", "report").mannwhitneyu(ours, theirs)
    if test.pvalue >= SIGNIFICANCE:
        return float(test.pvalue), SIMILAR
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
