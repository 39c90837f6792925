"""What the models share: distances, flags for choices, and ways to pick rows and columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask

_MAX_FLAGS = 100  # values of one unordered choice that a model tells apart


def squares(z: Floats) -> Floats:
    """The squared length of each row."""
    lengths: Floats = np.einsum("ij,ij->i", z, z)
    return lengths


def pairwise_squares(queries: Floats, points: Floats) -> Floats:
    """The squared distance from each query to each point."""
    origin = queries[0]  # nearby, or rounding would swamp the small distances of a late run
    points, queries = points - origin, queries - origin
    distances: Floats = squares(points) - 2 * queries @ points.T + squares(queries)[:, None]
    return distances


def spread_rows(points: Floats, first: Sequence[int], count: int, spacing: float = 0) -> Ids:
    """Up to `count` rows: the `first`, then ever the farthest from those, down to `spacing`."""
    gaps, chosen = np.full(len(points), np.inf), list[int]()
    while len(chosen) < count and (len(chosen) < len(first) or gaps.max() >= spacing**2):
        chosen.append(first[len(chosen)] if len(chosen) < len(first) else int(gaps.argmax()))
        gaps = np.minimum(gaps, squares(points - points[chosen[-1]]))
        gaps[chosen[-1]] = -1
    return np.array(chosen, dtype=np.int64)


class ChoiceFlags:
    """A flag for each unordered choice that `points` have, so that all lie equally far apart.

    An axis with `levels` above 0 runs from -1 to 1, and is cut into so many choices.
    """

    def __init__(self, points: Floats, levels: Floats | Ids) -> None:
        self._levels = levels
        axes = np.flatnonzero(levels).tolist()
        self.seen = {j: np.unique(self._choices(points, j))[:_MAX_FLAGS] for j in axes}

    def __call__(self, points: Floats) -> list[Mask]:
        """For each of those axes, a row of flags for each point."""
        return [self._choices(points, j)[:, None] == seen for j, seen in self.seen.items()]

    def _choices(self, points: Floats, axis: int) -> Floats:
        levels = self._levels[axis]
        choices: Floats = np.clip((points[:, axis] + 1) / 2 * levels // 1, 0, levels - 1)
        return choices


def alike_columns(flags: Mask, columns: Ids) -> Iterator[tuple[Mask, Ids]]:
    """These columns in groups that have the same flags, with those flags."""
    groups: dict[bytes, list[int]] = {}
    for column in columns.tolist():
        groups.setdefault(flags[:, column].tobytes(), []).append(column)
    for group in groups.values():
        yield flags[:, group[0]], np.array(group)
