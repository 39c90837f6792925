"""Choosing parents from the front, and breeding eggs from them."""

from __future__ import annotations  # or naming np.random would import it

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._space import Box
from cuckoopt._table import RECENT_ROWS, Table, spread_out


def archive(table: Table, leaders: int, latest: int) -> Table:
    """So many of the leaders, evenly spread, and of the latest trials, whatever order they had."""
    if len(table) <= leaders + latest:
        return table
    recent = np.arange(max(0, len(table) - RECENT_ROWS), len(table))
    newest = recent[np.argsort(table.selection(recent).ids, kind="stable")[-latest:]]
    front = table.selection(table.leaders)
    spread = spread_out(front.costs, np.argsort(front.ids, kind="stable"), leaders)
    return table.selection(np.union1d(table.leaders[spread], newest))


def varying(costs: Floats) -> Mask:
    """Which objectives differ by more than rounding. If none does, all count."""
    known = costs[~np.isnan(costs[:, 0])]
    differs = np.asarray((np.abs(known - known[:1]) > 1e-14 * np.abs(known[:1])).any(axis=0))
    return differs if differs.any() else ~differs


def fittest(training: TrainingSet, fewest: int) -> Ids:
    """The rows of the front. If they are few, those behind it, and then the least infeasible."""
    import moocore

    rows, costs = training.ranked, training.costs[:, varying(training.costs)]
    is_feasible = training.violations[rows] == 0
    chosen, left = rows[:0], rows[is_feasible]
    while len(left) and len(chosen) < fewest:
        is_ahead = moocore.is_nondominated(costs[left])
        room = fewest - len(chosen) if len(chosen) else len(left)
        chosen = np.append(chosen, spread_out(costs, left[is_ahead], room))
        left = left[~is_ahead]
    return np.append(chosen, rows[~is_feasible][: max(fewest - len(chosen), 0)])


def anywhere(shape: int | tuple[int, int], random: np.random.Generator) -> Floats:
    """Coordinates that are often on a bound, as pieces of fronts are."""
    return random.uniform(-1.3, 1.3, shape).clip(-1, 1)


def breed(parents: Floats, count: int, box: Box, random: np.random.Generator) -> Floats:
    """Each egg is a parent after a difference step, a leap in a coordinate or two, or a slide."""
    shape = (count, box.dim)
    own, one, other = random.choice(parents, (3, count))
    leaps = random.normal(size=shape) * 10 ** random.uniform(-2, 0.2, (count, 1))
    leaps += np.sign(leaps) / box.levels  # at least to the next value of a discrete variable
    is_afresh = box.is_unordered | (random.random((count, 1)) < settings.RESAMPLING_SHARE)
    leaps = np.where(is_afresh, anywhere(shape, random) - own, leaps)
    is_leap = random.random((count, 1)) < settings.MUTATION_SHARE
    steps = np.where(is_leap, leaps, (one - other) * random.random((count, 1)))
    draws, share = random.random(shape), np.where(is_leap, 1 / box.dim, random.random((count, 1)))
    steps *= draws <= np.maximum(share, draws.min(axis=1, keepdims=True))
    # The line through two neighbours stays near the front, and near the limits that it lies on.
    sliders = own[: int(settings.SLIDING_SHARE * count + random.random())]
    offsets = random.choice(parents, (len(sliders), 8)) - sliders[:, None]
    distances = (offsets**2).sum(axis=2)
    nearest = np.where(distances > 0, distances, np.inf).argmin(axis=1)
    lengths = random.uniform(-1.5, 1, (len(sliders), 1))
    steps[: len(sliders)] = offsets[np.arange(len(sliders)), nearest] * lengths
    return box.snap(own + steps)
