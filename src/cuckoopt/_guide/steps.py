"""The best point on the models near a centre: by a step, or by a jump in a discrete variable."""

import copy
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide.constrained import Subproblem
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.merit import Merit
from cuckoopt._guide.newton import newton_step
from cuckoopt._guide.probes import untried_neighbours
from cuckoopt._guide.situation import Situation

_TRIALS_FOR_A_JUMP = 150


class Step(NamedTuple):
    """A point, and what the models expect of it."""

    point: Floats
    length: float
    gain: float
    limits: Floats
    hessian: Floats | None
    """The cost's, where nothing but the cost has shaped the step."""


def best_step(
    now: Situation, forecast: Forecast, merit: Merit, start: Floats, free: Mask, radius: float
) -> Step:
    """It differs from `start` only where that is `free`. It updates the merit's prices."""
    box, columns = now.box, forecast.modelled
    merit.make_room(forecast.columns.limits.stop - forecast.columns.limits.start)
    point, hessian = _solve(now, forecast, merit, start, free, radius)
    if (free & box.is_discrete).any():  # round those, and let the others make up for it
        rounded = box.snap(point[None])[0]
        point, _ = _solve(now, forecast, merit, rounded, free & ~box.is_discrete, radius / 2)
    point = now.allowed(point[None])[0]
    predicted = forecast.in_goal_units(forecast.predict(np.array([forecast.centre, point])))
    limits = np.full((2, len(merit.prices)), np.nan)
    limits[:, forecast.limits] = predicted[:, columns.limits]
    length = float(np.linalg.norm((point - forecast.centre) @ forecast.metric))
    return Step(point, length, merit.gain(columns.cost(predicted), limits), limits[1], hessian)


def best_jump(
    now: Situation, evidence: Evidence, near: Forecast, merit: Merit, axes: Mask, radius: float
) -> Step | None:
    """To an untried value in one of these `axes`, with the continuous variables adjusted."""
    neighbours = untried_neighbours(now, evidence.points, near.centre, axes)
    if not len(neighbours):
        return None
    wide = Forecast(evidence, near.rows[0], near.metric, _TRIALS_FOR_A_JUMP)
    predicted = wide.predict(neighbours)
    costs = wide.modelled.cost(predicted)
    shortlist = {np.lexsort((costs, wide.shortfalls(predicted)))[0], costs.argmin()}
    merit, jumps = copy.deepcopy(merit), []
    for neighbour in neighbours[sorted(shortlist)]:
        reach = max(radius, min(3 * np.abs(neighbour - near.centre).max(), 0.3))
        jumps.append(best_step(now, wide, merit, neighbour, ~now.box.is_discrete, reach))
    jump = max(jumps, key=lambda step: step.gain)
    return jump if now.are_new(jump.point[None])[0] else None


def _solve(
    now: Situation, forecast: Forecast, merit: Merit, start: Floats, free: Mask, radius: float
) -> tuple[Floats, Floats | None]:
    if not free.any():
        return start, None
    if forecast.modelled.limits.stop == forecast.modelled.largest.start:  # no limits or maxima
        point, hessian = newton_step(forecast, start, free, radius)
        is_allowed = now.region is None or now.region.allows(point[None])[0]
        if is_allowed and (forecast.edge is None or forecast.doom(point[None])[0] < 0):
            return point, hessian
    problem = Subproblem(forecast, now.region, start, free, radius)
    point, prices = problem.solve(merit.errors[forecast.limits], merit.error_length)
    merit.reprice(forecast.limits, prices)
    return point, None
