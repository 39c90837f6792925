"""The guide: it is handed trials, and says which points deserve an evaluation."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide.surrogate import Surrogate


class Guide:
    """Raises LinAlgError where the trials support no model."""

    def __init__(self, points: Floats, values: Floats, violations: Floats) -> None:
        self._points = points
        self._valid = valid = np.isfinite(values)
        if valid.sum() < 2:
            raise np.linalg.LinAlgError("there are too few results")
        self._surrogate = Surrogate(points[valid], values[valid], violations[valid])

    def favourites(self, groups: Floats, stale: Floats) -> Ids:
        """The index of the most promising point of each group."""
        flat = groups.reshape(-1, groups.shape[2])
        values, violations = self._surrogate.predict(flat)
        # The model leaves failures out, so it would lead back to them again and again.
        valid = self._valid
        doomed = np.zeros_like(stale) if valid.all() else ~valid[_nearest(self._points, flat)]
        keys = np.reshape((values, violations, doomed, stale), (4, *groups.shape[:2]))
        return np.lexsort(keys)[:, 0]

    def guesses(self) -> Floats:
        return self._surrogate.descents()


def _nearest(points: Floats, queries: Floats) -> Ids:
    origin = queries[0]  # nearby, or rounding would swamp the small distances of a late run
    points, queries = points - origin, queries - origin
    nearest: Ids = ((points * points).sum(axis=1) - 2 * queries @ points.T).argmin(axis=1)
    return nearest
