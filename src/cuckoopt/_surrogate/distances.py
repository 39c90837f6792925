"""Squared lengths and distances, for rows of points."""

import numpy as np

from cuckoopt._base.numbers import Floats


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
