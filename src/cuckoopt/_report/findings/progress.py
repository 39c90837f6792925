"""Whether a search is still improving, judged by its last quarter."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._report.columns import Columns
from cuckoopt._report.wording import counted, number, percent, told_apart

_FEWEST_TRIALS = 12
_WORTHWHILE = 0.01  # of the best value, of all that was gained, or of what the front dominates
_SIGNIFICANCE = 0.05
_SETTLED = 1e-3  # of the final value
_VOLUME_SAMPLES = 4096


class Trend(NamedTuple):
    improving: bool | None
    """None where it is too early to say."""
    evidence: str


def find_trend(columns: Columns, *, noisy: bool) -> Trend:
    costs = np.column_stack([columns.costs(objective) for objective in columns.objectives])
    if len(costs) < _FEWEST_TRIALS:
        return Trend(None, "")
    recent, first = len(costs) // 4, columns.objectives[0]
    last = f"the last {counted(recent, 'trial')}"
    if np.isnan(costs[:-recent]).all():
        return Trend(True, f"The first feasible design came only in {last}.")
    if len(columns.objectives) > 1:
        return _trend_of_front(costs, recent, last)
    judge = _trend_in_noise if noisy else _trend_of_best
    return judge(costs[:, 0], recent, last, columns.called(first), first.sign)


def settled_after(columns: Columns) -> int | None:
    """After how many trials the search was within 0.1% of where it ended."""
    if len(columns.objectives) != 1 or len(columns) < 2 or (best := columns.best) is None:
        return None
    costs = columns.costs(columns.objectives[0])
    is_close = costs <= costs[best] + _SETTLED * abs(costs[best])
    return 1 + (int(is_close.argmax()) if columns.has_record else best)


def _trend_of_best(costs: Floats, recent: int, last: str, name: str, sign: int) -> Trend:
    before, now = float(np.nanmin(costs[:-recent])), float(np.nanmin(costs))
    if before == now:
        since = len(costs) - 1 - int(np.nanargmin(costs))
        return Trend(False, f"None of the last {counted(since, 'trial')} did better.")
    first = float(costs[np.isfinite(costs)][0])
    improving = before - now >= _WORTHWHILE * min(abs(before), first - now)
    old, new = told_apart(sign * before, sign * now)
    moved = "went" if improving else "only went"
    return Trend(improving, f"In {last}, {name} {moved} from {old} to {new}.")


def _trend_in_noise(costs: Floats, recent: int, last: str, name: str, sign: int) -> Trend:
    """The best value so far is mostly luck, so this compares typical values."""
    from scipy.stats import mannwhitneyu

    before, now = (c[np.isfinite(c)] for c in (costs[-2 * recent : -recent], costs[-recent:]))
    if min(len(before), len(now)) < 4:
        return Trend(None, "")
    improving = bool(mannwhitneyu(now, before, alternative="less").pvalue < _SIGNIFICANCE)
    old, new = (number(sign * float(np.median(part)), 4) for part in (before, now))
    evidence = f"The median of {name} is {new} in {last}, and was {old} in the {recent:,} before"
    return Trend(improving, evidence + ("." if improving else ", which is no clear gain."))


@np.errstate(over="ignore")
def _trend_of_front(costs: Floats, recent: int, last: str) -> Trend:
    """By hypervolume: how much of a box around the front the trials dominate."""
    from moocore import hv_approx

    extremes = costs[np.nanargmin(costs, axis=0)]
    shares = (costs - extremes.min(axis=0)) / (np.ptp(extremes, axis=0) + 1e-300)
    before, now = (
        hv_approx(part[(part < 1.1).all(axis=1)], 1.1, nsamples=_VOLUME_SAMPLES)
        for part in (shares[:-recent], shares)
    )
    gain = 1 - before / now if now else 0
    if not gain:
        return Trend(False, f"The front has not moved noticeably in {last}.")
    evidence = f"Of the region that the front dominates, {percent(gain)} was won in {last}."
    return Trend(gain >= _WORTHWHILE, evidence)
