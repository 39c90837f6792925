"""Why trials failed, and where in the space."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._report.columns import Column, Columns
from cuckoopt._report.wording import number

_MAX_GROUPS = 8
_MAX_CONDITIONS = 3
_MAX_SEARCHED = 10_000
_FALSE_ALARMS = 0.01
_NUMBER = re.compile(r"(?<![A-Za-z\d])([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)")


class _Cut(NamedTuple):
    evidence: float
    parameter: str
    condition: str
    inside: Mask


class Group:
    """Some failed rows, and the `cuts` that leave a box in which they gather, if there is one."""

    def __init__(self, columns: Columns, rows: list[int]) -> None:
        self.rows, self.cuts = rows, list[_Cut]()
        failed = np.isin(np.arange(len(columns)), rows)
        inside = np.ones_like(failed)
        # Narrow the space by one cut after another, for as long as chance can't explain the cut.
        while len(self.cuts) < _MAX_CONDITIONS and not failed[inside].all():
            sample = np.flatnonzero(inside)[:: math.ceil(inside.sum() / _MAX_SEARCHED)]
            cuts = [cut for each in columns.parameters for cut in _cuts(each, sample, failed)]
            best = max(cuts, key=lambda cut: cut.evidence, default=None)
            # A parameter's thresholds overlap, and count as about log(n) separate tries.
            tries = len(cuts) * (1 + math.log(len(sample)))
            if best is None or best.evidence < math.log(tries / _FALSE_ALARMS):
                break
            self.cuts.append(best)
            inside &= best.inside
        self.trials_inside, self.failures_inside = inside.sum(), failed[inside].sum()


def by_reason(columns: Columns, rows: list[int], reasons: list[str | None]) -> dict[str, Group]:
    """The commonest first. The reason is empty where none was recorded."""
    found = defaultdict(list)
    for row, reason in zip(rows, _merged([reasons[row] or "" for row in rows]), strict=True):
        found[reason].append(row)
    ranked = sorted(found.items(), key=lambda item: -len(item[1]))
    if rare := sorted(row for _, own in ranked[_MAX_GROUPS:] for row in own):
        ranked[_MAX_GROUPS:] = [("other reasons", rare)]
    return {reason: Group(columns, own) for reason, own in ranked}


def _merged(reasons: list[str]) -> list[str]:
    """Where there are many, those that differ only in numbers become one."""
    if len(set(reasons)) <= _MAX_GROUPS:
        return reasons
    families, merged = defaultdict(list), dict[str, str]()
    for reason in set(reasons):
        families[tuple(_NUMBER.split(reason)[::2])].append(reason)
    for family in families.values():
        pieces = zip(*map(_NUMBER.split, family), strict=True)
        in_common = "".join(piece[0] if len(set(piece)) == 1 else "…" for piece in pieces)
        merged |= dict.fromkeys(family, in_common)
    return [merged[reason] for reason in reasons]


def _cuts(column: Column, rows: Ids, failed: Mask) -> Iterator[_Cut]:
    """The parameter's most telling choice, or its most telling threshold from each side."""
    name, values, failed = column.name, column.values[rows], failed[rows]
    if column.labels is not None:
        codes = values.astype(int)
        evidence = _evidence(np.bincount(codes, failed), np.bincount(codes), failed)
        code = int(evidence.argmax())
        yield _Cut(evidence[code], name, f"{name} = {column.labels[code]}", column.values == code)
        return
    ascending = values.argsort()
    for sign, relation, order in ((1, "≤", ascending), (-1, "≥", ascending[::-1])):
        ranked = sign * values[order]
        (ends,) = np.nonzero(ranked[:-1] < ranked[1:])
        if len(ends):
            evidence = _evidence(failed[order].cumsum()[ends], ends + 1, failed)
            end = ends[evidence.argmax()]
            edge = ranked[end] if column.whole else _roundest(ranked[end], ranked[end + 1])
            condition = f"{name} {relation} {number(sign * edge, 15)}"
            yield _Cut(evidence.max(), name, condition, sign * column.values <= edge)


def _evidence(failures: np.ndarray, trials: np.ndarray, failed: Mask) -> Floats:
    """The log likelihood ratio of a higher rate of failure in each part, against one for all."""
    from scipy.special import xlogy

    def likelihood(bad: Any, count: Any) -> Any:
        return xlogy(bad, bad) + xlogy(count - bad, count - bad) - xlogy(count, count)

    total, everything = failed.sum(), len(failed)
    apart = likelihood(failures, trials) + likelihood(total - failures, everything - trials)
    is_higher = failures * everything > total * trials
    return np.where(is_higher, apart - likelihood(total, everything), 0.0)


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` up to, but without, `high`."""
    rounded = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 16))
    return next((value for value in rounded if low <= value < high), float(low))
