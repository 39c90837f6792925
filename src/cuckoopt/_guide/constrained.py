"""The best step on the models within their limits, by SciPy's SLSQP."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Region
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.model import squares
from cuckoopt._guide.tune import P

_ELASTIC = P("elastic", 1e3)  # the price of breaking a limit, where the step can't meet them all


class Solution(NamedTuple):
    point: Floats
    prices: Floats
    """What a unit of excess in each modelled limit is worth in cost, in the goal's units."""


class Subproblem:
    """In units of the trust region, in which the cost and each limit have a slope near 1.

    Its variables are the step, the largest of the cost's terms, and how far the limits give.
    """

    def __init__(
        self, forecast: Forecast, region: Region | None, start: Floats, free: Mask, radius: float
    ) -> None:
        self._forecast = forecast
        self._region = region
        self._start = start
        self._axes = np.flatnonzero(free)
        self._widths = radius / np.sqrt(squares(forecast.metric))[free]
        self._columns = columns = forecast.modelled
        self._at: bytes | None = None

        terms, slopes = self._linearize(start)
        self._terms = terms
        self._norms = norms = np.sqrt(squares(slopes))
        kinks = np.abs(terms[columns.absolute])
        self._rounding = 0.02 * np.median(norms[columns.absolute]) + 1e-300 if len(kinks) else 1.0
        self._cost = columns.cost(terms)
        reached = forecast.predict(
            self._point(np.vstack([np.eye(len(self._axes)), -np.eye(len(self._axes))]))
        )
        changes = np.abs(reached - terms[: reached.shape[1]]).max(axis=0)
        norms[: len(changes)] = np.maximum(norms[: len(changes)], changes)
        change = np.sqrt(((columns.cost(reached) - self._cost) ** 2).sum() / 2)
        self._cost_norm = change if change > 0 else 1.0

        first = columns.limits.start
        norms[first:] = np.maximum(norms[first:], 1e-9 * np.abs(terms[first:]) + 1e-300)
        self._is_equality = np.zeros(len(terms), dtype=np.bool_)
        if region is not None:
            self._is_equality[-len(region.is_equality) :] = region.is_equality
        reach = 3 * np.sqrt(len(self._axes))
        self._near = first + np.flatnonzero(
            (terms > -reach * norms)[first:] | self._is_equality[first:]
        )

    def solve(self, errors: Floats, error_length: float) -> Solution:
        """`errors` are those of the limits in an earlier step, which had this length."""
        from scipy.optimize import minimize, nnls

        count, near, columns = len(self._axes), self._near, self._columns
        low, high = (self._forecast.box.inner_bounds - self._start)[:, self._axes] / self._widths
        low, high = np.clip(low, -1, 0), np.clip(high, 0, 1)
        excess = (self._terms / self._norms)[near].max(initial=0)
        # A slack counts in units that make its price 1, as SLSQP's first guess at curvature needs.
        self._give = 1 / _ELASTIC
        guess = np.append(np.zeros(count), [0, excess / self._give])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found: Any = minimize(  # type: ignore[call-overload]
                lambda v: self._evaluate(v)[0],
                guess,
                jac=lambda v: self._evaluate(v)[1],
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), (None, None), (0, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda v: self._evaluate(v)[2],
                    "jac": lambda v: self._evaluate(v)[3],
                },
                options={"maxiter": int(P("maxit", 40)), "ftol": P("ftol", 1e-8)},
            )
        step = np.nan_to_num(found.x[:count]).clip(low, high)
        inner = (step > low + 1e-9) & (step < high - 1e-9)
        _, gradient, room, slopes = self._evaluate(np.append(step, found.x[count:]))
        gave = found.x[-1] * self._give > 1e-6

        terms, term_slopes = self._linearize(self._point(step))
        units = self._forecast.unit_sizes(terms[: columns.limits.stop])
        price = _ELASTIC
        if not gave:
            is_tight = room < 1e-5
            moving = np.append(inner, [True, False])
            multipliers = np.zeros(len(room))
            if is_tight.any():
                multipliers[is_tight] = nnls(
                    slopes[is_tight][:, moving].T, gradient[moving], maxiter=1000
                )[0]
            price = min(P("mu", 1.5) * multipliers[: len(near)].sum() + P("mu0", 0.5), _ELASTIC)
            length = np.linalg.norm((self._point(step) - self._start) @ self._forecast.metric)
            margins = np.zeros(len(terms))
            shrink = min(length / error_length, 2) ** P("mexp", 1.5)
            margins[columns.limits] = P("margin", 1.5) * shrink * errors / units[columns.limits]
            step = self._inset(step, terms, term_slopes, margins, (low, high))
        units = self._forecast.unit_sizes(self._terms[: columns.limits.stop])
        prices = (
            price * self._cost_norm * units[0] / (self._norms[: len(units)] * units)[columns.limits]
        )
        return Solution(self._point(step), prices)

    def _inset(
        self,
        step: Floats,
        terms: Floats,
        slopes: Floats,
        margins: Floats,
        bounds: tuple[Floats, Floats],
    ) -> Floats:
        """Move inside the limits by as much as the models may be wrong, and no farther."""
        near = self._near[~self._is_equality[self._near]]
        norms = self._norms[near]
        excesses, slopes = terms[near] / norms, slopes[near] / norms[:, None]
        margins = np.minimum(margins[near] / norms, 0.1) + 1e-14 / self._widths.min()
        # The two sides of a band share the room between them.
        lengths = np.sqrt(squares(slopes)) + 1e-300
        is_opposite = (slopes @ slopes.T) < -0.9999 * np.outer(lengths, lengths)
        depths = -excesses / lengths
        room = np.where(is_opposite, depths[:, None] + depths, np.inf).min(axis=1, initial=np.inf)
        margins = np.minimum(margins, room.clip(0) * lengths / 2)
        low, high = self._forecast.box.inner_bounds[:, self._axes]
        point = self._point(step)[self._axes]
        movable = (point > low + 1e-12) & (point < high - 1e-12)
        held = np.zeros(len(near), dtype=np.bool_)
        shift = np.zeros(len(step))
        for _ in range(3):
            is_short = excesses + slopes @ shift + margins > 1e-3 * margins
            if not (is_short & ~held).any() or not movable.any():
                break
            held |= is_short
            shift[movable] = np.linalg.lstsq(
                slopes[held][:, movable], -(excesses + margins)[held], rcond=1e-4
            )[0]
        size = np.linalg.norm(shift)
        return step + shift * min(1, 0.3 / size) if size > 0 else step

    def _point(self, steps: Floats) -> Floats:
        points = np.broadcast_to(self._start, (*steps.shape[:-1], len(self._start))).copy()
        points[..., self._axes] += steps * self._widths
        return points

    def _linearize(self, point: Floats) -> tuple[Floats, Floats]:
        """The modelled terms, then the edge of where trials fail, then the known constraints."""
        forecast = self._forecast
        parts = [forecast.linearize(point)]
        if forecast.edge is not None:
            parts.append(forecast.linearize_edge(forecast.edge, point))
        if self._region is not None:
            parts.append(self._region.linearize(point))
        terms, slopes = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
        return terms, slopes[:, self._axes] * self._widths

    def _evaluate(self, variables: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The cost and its gradient, and the room within each limit and its slopes."""
        if (key := variables.tobytes()) != self._at:
            self._at, self._found = key, self._compute(variables[:-2], *variables[-2:])
        return self._found

    def _compute(
        self, step: Floats, largest: float, give: float
    ) -> tuple[float, Floats, Floats, Floats]:
        terms, slopes = self._linearize(self._point(step))
        columns, near, norm = self._columns, self._near, self._cost_norm
        cost, gradient = terms[0] - self._terms[0], slopes[0]
        if columns.is_composite:
            squared, kinks = terms[columns.squared], terms[columns.absolute]
            rounded, before = np.hypot(kinks, self._rounding), self._terms[columns.squared]
            cost += (squared - before) @ (squared + before) + rounded.sum()
            gradient = gradient + 2 * squared @ slopes[columns.squared]
            gradient += (kinks / rounded) @ slopes[columns.absolute]
        rows = np.concatenate([near, near[self._is_equality[near]]])
        factors = -1 / self._norms[rows]
        factors[len(near) :] *= -1
        peaks = terms[columns.largest]
        room = np.empty(len(rows) + max(len(peaks), 1))
        room_slopes = np.zeros((len(room), len(step) + 2))
        room[: len(rows)] = terms[rows] * factors + give * self._give
        room_slopes[: len(rows), :-2] = slopes[rows] * factors[:, None]
        room_slopes[: len(rows), -1] = self._give
        room[len(rows) :], room_slopes[len(rows) :, -2] = largest, 1
        if len(peaks):
            room[len(rows) :] -= (peaks - self._terms[columns.largest].max()) / norm
            room_slopes[len(rows) :, :-2] = slopes[columns.largest] / -norm
        return cost / norm + largest + give, np.append(gradient / norm, [1, 1]), room, room_slopes
