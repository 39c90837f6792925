"""Distances between rows of points, and choosing some of the rows by them."""

from collections.abc import Sequence

import numpy as np

from cuckoopt._base.numbers import Floats, Ids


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
