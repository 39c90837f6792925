"""Warning once if a point has given two values, in a run that was not declared noisy."""

import math

import numpy as np

from cuckoopt._base.warn import warn
from cuckoopt._table import RECENT_ROWS, Table

_ONLY_LOOK_AT = 100  # results
_FEW_RESULTS = 20


class NoiseWatch:
    """It looks ever more rarely, after the same results by whichever route they came.

    A look costs as much as a thousand bare numbers. So a run that `is_cheap` gets few, only one if
    it is long, and none if it keeps no table.
    """

    def __init__(self, table: Table, budget: int, is_cheap: bool) -> None:
        self._is_cheap = is_cheap
        self._looks_once = is_cheap and budget > RECENT_ROWS
        self._has_seen_end = False
        self.next_look: int | None = _ONLY_LOOK_AT if self._looks_once else 2
        """How many results there must be."""
        if table.noisy or (is_cheap and not table.kept):
            self.next_look = None

    def is_due(self, count: int, is_done: bool) -> bool:
        has_just_ended, self._has_seen_end = is_done and not self._has_seen_end, is_done
        return self.next_look is not None and (has_just_ended or count >= self.next_look)

    def look(self, table: Table) -> None:
        is_last = self._looks_once or len(table) > RECENT_ROWS
        growth = 6 if self._is_cheap and len(table) > _FEW_RESULTS else 1.5
        self.next_look = None if is_last else math.ceil(growth * len(table))
        x, values = table.x[-2 * RECENT_ROWS :], table.objectives[-2 * RECENT_ROWS :, 0]
        with np.errstate(all="ignore"):
            # Equal points have equal sums, which are far quicker to sort than the points.
            order = (x * np.sqrt(np.arange(2, x.shape[1] + 2))).sum(axis=1).argsort(kind="stable")
            x, values = x[order], values[order]
            differs = np.abs(values[1:] - values[:-1]) > 1e-9 * np.abs(values[1:]) + 1e-12
        for i in np.flatnonzero(differs & (x[1:] == x[:-1]).all(axis=1))[:1]:
            self.next_look = None
            warn(
                f"one point gave both {values[i]:.10g} and {values[i + 1]:.10g}: if the objective "
                "is noisy, pass noisy=True, or the best result will be the luckiest"
            )
