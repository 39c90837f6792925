"""The rank tests that the papers use, from scipy.stats, and Holm's correction for their number."""

import math
from collections.abc import Iterable
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from scipy import stats

from cuckoopt._base.numbers import Floats
from cuckoopt.experiments._plan import Plan
from cuckoopt.experiments._suites import Function
from cuckoopt.experiments._summary import Row

SIGNIFICANCE = 0.05
OUTCOMES = BETTER, WORSE, SIMILAR = "better", "worse", "similar"


class RankSum(NamedTuple):
    """Two methods' runs on one function. Holm's correction is for all the pair's functions."""

    method: str
    rival: str
    function: Function
    p: float
    outcome: str
    p_holm: float
    outcome_holm: str
    dim: int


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
    signed_rank_p_holm: float  # corrected for all the pairs of methods
    better_holm: int
    worse_holm: int
    similar_holm: int
    dim: int | None


class Section:
    """Rows that are ranked together: those of one dimension, or with None all of them."""

    def __init__(self, dim: int | None, rows: list[Row]) -> None:
        self.dim = dim
        self.rows = rows
        self.methods = [m for m in rows[0].entries if any(m in row.runs for row in rows)]
        self.shared_rows = [row for row in rows if len(row.runs) == len(self.methods)]
        self.rank_sums: list[RankSum] = []
        self.comparisons: list[Comparison] = []
        self.mean_ranks: dict[str, float] = {}
        if len(self.methods) > 1 and self.shared_rows:
            means = [[row.summaries[m].mean for row in self.shared_rows] for m in self.methods]
            self._test_pairs(dict(zip(self.methods, np.array(means), strict=True)))
            self._rank(np.array(means))

    def total_seconds(self, method: str) -> float | None:
        is_timed = all(method in row.seconds for row in self.rows)
        return sum(row.seconds[method] for row in self.rows) if is_timed else None

    def _test_pairs(self, means: dict[str, Floats]) -> None:
        signed = {(m, r): _signed_rank(means[m], means[r]) for m, r in combinations(means, 2)}
        family = [p for _, _, p in signed.values()]
        signed |= {(r, m): (minus, plus, p) for (m, r), (plus, minus, p) in signed.items()}
        for pair in permutations(means, 2):
            own = _rank_sums(*pair, self.shared_rows)
            counts = map([each.outcome for each in own].count, OUTCOMES)
            counts_holm = map([each.outcome_holm for each in own].count, OUTCOMES)
            test = *signed[pair], _holm(signed[pair][-1], family)
            self.rank_sums += own
            self.comparisons += [Comparison._make((*pair, *counts, *test, *counts_holm, self.dim))]

    def _rank(self, means: Floats) -> None:
        """Ties share the best of their places, and the mean of their ranks."""
        places = stats.rankdata(means, method="min", axis=0)
        self.places = dict(zip(self.methods, places, strict=True))
        ranks = stats.rankdata(means, axis=0).mean(axis=1).tolist()
        self.mean_ranks = dict(zip(self.methods, ranks, strict=True))
        k, n = means.shape
        self.friedman_p = None
        if k >= 3:
            self.friedman_p = 1.0 if places.max() == 1 else stats.friedmanchisquare(*places).pvalue
        # Mean ranks that are further apart differ by Nemenyi's test, as in Demšar (2006).
        quantile = stats.studentized_range.ppf(1 - SIGNIFICANCE, k, math.inf)
        self.critical_difference = float(quantile * math.sqrt(k * (k + 1) / (12 * n)))


def split_into_sections(plan: Plan, rows: list[Row]) -> list[Section]:
    """One for each dimension if a function has several, as its results there are related."""
    if len({function for function, _ in plan.tasks}) == len(plan.tasks):
        return [Section(None, rows)] if rows else []
    dims = sorted({row.task.dim for row in rows})
    return [Section(dim, [row for row in rows if row.task.dim == dim]) for dim in dims]


def _holm(p: float, family: Iterable[float]) -> float:
    """Holm's step-down adjustment: the k-th largest p is multiplied by k, and the order is kept."""
    ranked = enumerate(sorted(family, reverse=True), 1)
    return min(1.0, max(k * other for k, other in ranked if other <= p))


def _rank_sums(method: str, rival: str, rows: list[Row]) -> list[RankSum]:
    tests = [_rank_sum(row.curves(method)[:, -1], row.curves(rival)[:, -1]) for row in rows]
    family, found = [p for p, _ in tests], []
    for row, (p, leaning) in zip(rows, tests, strict=True):
        plain, holm = ((q, leaning if q < SIGNIFICANCE else SIMILAR) for q in (p, _holm(p, family)))
        found.append(RankSum(method, rival, row.task.function, *plain, *holm, row.task.dim))
    return found


def _rank_sum(ours: Floats, theirs: Floats) -> tuple[float, str]:
    """SciPy's ranksums ignores ties, and solved functions are full of them."""
    u, p = stats.mannwhitneyu(ours, theirs) if len({*ours, *theirs}) > 1 else (0, 1)
    return float(p), BETTER if u < len(ours) * len(theirs) / 2 else WORSE


def _signed_rank(ours: Floats, theirs: Floats) -> tuple[float, float, float]:
    """R+ sums the ranks of the functions where ours is the smaller. Ties are left out."""
    differ = ours != theirs
    gains = theirs[differ] - ours[differ]
    if not len(gains):
        return 0.0, 0.0, 1.0
    ranks = stats.rankdata(abs(gains))
    p = stats.wilcoxon(np.copysign(ranks, gains)).pvalue  # the same test, without infinities
    return float(ranks[gains > 0].sum()), float(ranks[gains < 0].sum()), float(p)
