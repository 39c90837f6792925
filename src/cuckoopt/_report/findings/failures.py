"""Why trials failed, and where in the space."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._report.columns import Column, Columns
from cuckoopt._report.wording import number

_MAX_GROUPS = 8
_MAX_CONDITIONS = 3
_MAX_SEARCHED = 10_000
_FALSE_ALARMS = 0.01
_NUMBER = re.compile(r"(?<![A-Za-z\d])([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)")


class Region(NamedTuple):
    """A box in which failures are more common than chance would make them."""

    parameters: list[str]
    conditions: list[str]
    trials: int
    failures: int


class Group(NamedTuple):
    reason: str
    """Empty if none was recorded."""
    rows: list[int]
    region: Region | None


class Failures(NamedTuple):
    region: Region | None
    groups: list[Group]

    @property
    def telling(self) -> list[str]:
        """The parameters that tell most about failing."""
        regions = [self.region, *(group.region for group in self.groups)]
        return [name for region in regions if region for name in region.parameters]


class _Cut(NamedTuple):
    evidence: float
    parameter: str
    condition: str
    inside: Mask


def find_failures(columns: Columns, reasons: Sequence[str | None]) -> Failures | None:
    failed = columns.having("failed")
    if not failed.any():
        return None
    rows = np.flatnonzero(failed)
    causes = np.array(_merged([reasons[row] or "" for row in rows]), dtype=object)
    common = [reason for reason, _ in Counter(causes).most_common(_MAX_GROUPS)]
    by_reason = {reason: rows[causes == reason] for reason in common}
    if len(others := np.setdiff1d(rows, np.concatenate(list(by_reason.values())))):
        by_reason["other reasons"] = others
    overall, groups = _region(columns.parameters, failed), []
    for reason, own in by_reason.items():
        is_own = np.isin(np.arange(len(failed)), own)
        region = _region(columns.parameters, is_own) if len(by_reason) > 1 else overall
        groups.append(Group(reason, own.tolist(), region))
    return Failures(overall, groups)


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


def _region(parameters: Sequence[Column], failed: Mask) -> Region | None:
    """Narrow the space by one cut after another, for as long as chance can't explain the cut."""
    inside = np.ones_like(failed)
    cuts: list[_Cut] = []
    while len(cuts) < _MAX_CONDITIONS and not failed[inside].all():
        rows = np.flatnonzero(inside)
        rows = rows[:: math.ceil(len(rows) / _MAX_SEARCHED)]
        candidates = [cut for column in parameters for cut in _cuts(column, rows, failed[rows])]
        best = max(candidates, key=lambda cut: cut.evidence, default=None)
        # A parameter's thresholds overlap, and count as about log(n) separate tries.
        tries = len(candidates) * (1 + math.log(len(rows)))
        if best is None or best.evidence < math.log(tries / _FALSE_ALARMS):
            break
        cuts.append(best)
        inside &= best.inside
    if not cuts:
        return None
    names = list(dict.fromkeys(cut.parameter for cut in cuts))
    return Region(names, [c.condition for c in cuts], int(inside.sum()), int(failed[inside].sum()))


def _cuts(column: Column, rows: np.ndarray, failed: Mask) -> Iterator[_Cut]:
    """The parameter's most telling choice, or its most telling threshold from each side."""
    name, values = column.name, column.values[rows]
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
