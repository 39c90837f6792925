"""With several objectives: the trials that are worth breeding from, and their eggs."""

from __future__ import annotations  # or naming np.random would import it

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._space import Box
from cuckoopt._table import spread_out


def fittest(costs: Floats, shortfalls: Floats, fewest: int, most: int) -> Ids:
    """The rows of the front, thinned to `most`, or filled up to `fewest` with the next best."""
    import moocore

    chosen, left = np.empty(0, np.int64), np.flatnonzero(shortfalls == 0)
    while len(left) and len(chosen) < fewest:
        is_ahead = moocore.is_nondominated(costs[left], keep_weakly=True)
        room = fewest - len(chosen) if len(chosen) else most
        chosen = np.append(chosen, spread_out(costs, left[is_ahead], room))
        left = left[~is_ahead]
    broken = np.flatnonzero(shortfalls > 0)
    nearest = broken[np.argsort(shortfalls[broken], kind="stable")]
    return np.append(chosen, nearest[: max(fewest - len(chosen), 0)])


def breed(parents: Floats, count: int, box: Box, random: np.random.Generator) -> Floats:
    """Each egg is a parent after a difference step, or after a leap in a few coordinates."""
    shape = (count, box.dim)
    own, one, other = parents[random.integers(len(parents), size=(3, count))]
    is_leap = random.random((count, 1)) < 0.4
    leaps = random.normal(size=shape) * 10 ** random.uniform(-2, 0.2, (count, 1))
    steps = np.where(is_leap, leaps, (one - other) * random.random((count, 1)))
    draws = random.random(shape)
    share = np.where(is_leap, 1 / box.dim, random.random((count, 1)))
    moves = (draws < share) | (draws == draws.min(axis=1, keepdims=True))
    return box.snap(own + steps * moves)
