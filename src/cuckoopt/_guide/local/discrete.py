"""Moves to a neighbouring value of an integer or a choice."""

import copy

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.local.steps import Merit, Step, best_step
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation


def best_discrete_move(
    now: Situation, near: TermModels, merit: Merit, axes: Mask, radius: float
) -> Step | None:
    """To an untried value in one of these `axes`, with the continuous variables adjusted."""
    neighbours = untried_neighbours(now, near.centre, axes)
    if not (len(neighbours) and settings.MOVES_DISCRETELY):
        return None
    wide = TermModels(now.training, near.rows[0], near.metric, settings.DISCRETE_MOVE_TRIALS)
    costs, violations = wide.promise(neighbours)
    shortlist = {np.lexsort((costs, violations))[0], costs.argmin()}
    merit, jumps = copy.deepcopy(merit), []
    for neighbour in neighbours[sorted(shortlist)]:
        reach = max(radius, min(3 * np.abs(neighbour - near.centre).max(), 0.3))
        jumps.append(best_step(now, wide, merit, neighbour, ~now.box.is_discrete, reach))
    jump = max(jumps, key=lambda step: step.gain)
    return jump if now.is_new(jump.point) else None


def untried_neighbours(now: Situation, centre: Floats, axes: Mask) -> Floats:
    """Those that differ in one of these `axes`, and whose discrete values are new as a whole."""

    def keys(points: Floats) -> list[bytes]:
        return [row.tobytes() for row in points[:, now.box.is_discrete].round(12) + 0.0]

    if not axes.any():
        return np.empty((0, now.box.dim))
    neighbours = now.allowed(now.box.neighbours(centre, axes))
    seen = set(keys(np.vstack([now.training.points, now.pending_points])))
    return neighbours[[key not in seen for key in keys(neighbours)]]
