"""How well the data of a calibration determine its parameters."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Terms
from cuckoopt._guide import Chart
from cuckoopt._space import Real, Space
from cuckoopt._table import Table
from cuckoopt._uncertainty.fitting import known_differences, modelling, nearest_rows, training_set

_WIDEST = 6.0  # three times a parameter's range: a standard error that determines nothing
_WEAKEST = 1e-6  # a singular value that is 0 but for rounding
_SPACING = 1e-3  # between the trials that are used


class Interval(NamedTuple):
    """A fitted parameter's standard error, and the ends of its 95% confidence interval."""

    stderr: float
    low: float
    high: float


class Calibration:
    """The usual linearised analysis of a least-squares fit, about the best trial.

    It learns from about `per_axis` nearby trials for each parameter, and holds whole numbers and
    choices. It raises LinAlgError where the objective is no sum of squares, or trials are too few.
    """

    def __init__(self, table: Table, best: int, per_axis: int) -> None:
        from scipy.special import stdtrit

        space = table.space
        self._table, self._x = table, table.x[best]
        self._fitted = [
            j for j, v in enumerate(space.variables) if isinstance(v, Real) and v.low < v.high
        ]
        x, residuals = self._nearby(per_axis)
        self._decompose_jacobian(x, residuals)
        self._is_seen: Mask = self.strengths > np.maximum(2 * self.errors, _WEAKEST)
        self.freedom = residuals.shape[1] - int(self._is_seen.sum())
        self.scatter = float(np.sqrt(residuals[0] @ residuals[0] / max(self.freedom, 1)))
        """The standard deviation of one residual."""

        moves, is_lost = self._moves()
        sizes = np.linalg.norm(moves, axis=0) + 1e-300
        self.correlation: Floats = np.clip((moves / sizes).T @ (moves / sizes), -1, 1)
        np.fill_diagonal(self.correlation, 1)

        names = np.array(space.names)[self._fitted]
        is_lost |= (self.scatter * sizes > _WIDEST) | (self.freedom < 1)
        trades = (np.abs(self.correlation) > 0.3) & is_lost & ~np.eye(len(names), dtype=np.bool_)
        self.undetermined = {
            str(names[j]): tuple(names[trades[j]].tolist()) for j in np.flatnonzero(is_lost)
        }
        """Each parameter that the data can't determine, with those that it trades against."""

        ahead, behind = self.moved(np.outer([1e-4, -1e-4], np.ones(len(names))))[:, self._fitted]
        units, values = (ahead - behind) / 2e-4, self._x[self._fitted]  # of the chart, at the fit
        stderrs = np.where(is_lost, np.inf, self.scatter * sizes * units)
        reach = stderrs * stdtrit(max(self.freedom, 1), 0.975)
        rows = np.column_stack([stderrs, values - reach, values + reach]).tolist()
        self.intervals = {str(name): Interval(*row) for name, row in zip(names, rows, strict=True)}
        low, high = space.bounds[:, self._fitted]
        self._at_bounds = names[np.minimum(values - low, high - values) <= 1e-6 * units].tolist()

    def moved(self, steps: Floats) -> Floats:
        """The best design after each row of steps in the chart of the fitted parameters."""
        x = np.tile(self._x, (len(steps), 1))
        x[:, self._fitted] = self._chart.moved(self._x[self._fitted], steps)
        return x

    def _nearby(self, per_axis: int) -> tuple[Floats, Floats]:
        """The fitted parameters and the residuals of the best trial, and of those around it."""
        variables, dim = self._table.space.variables, len(self._fitted)
        if not dim:
            raise np.linalg.LinAlgError("no parameter is fitted")
        self._chart = Chart(Space([variables[j] for j in self._fitted]))
        training = training_set(self._table)
        is_held = (np.delete(training.x - self._x, self._fitted, axis=1) == 0).all(axis=1)
        rows, x = np.flatnonzero(is_held & ~training.has_failed), training.x[:, self._fitted]
        count = min(per_axis * (dim + 1), 3 * dim + 120)
        rows = rows[nearest_rows(self._chart, x[rows], self._x[self._fitted], count, _SPACING)]
        if len(rows) < dim + 2:
            raise np.linalg.LinAlgError("there are too few trials")
        terms, columns = training.terms(rows)
        residuals, rest = terms[:, columns.squared], terms[:, columns.plain]
        has_others = columns.largest.stop > columns.squared.stop or (rest != rest[0]).any()
        if has_others or not residuals.size or not np.isfinite(residuals).all():
            raise np.linalg.LinAlgError("the objective is no sum of squares")
        return x[rows], residuals

    def _decompose_jacobian(self, x: Floats, residuals: Floats) -> None:
        """By its singular values, with the parameters scaled to have equal effects."""
        from scipy.linalg import null_space

        # However many residuals there are, their changes span only a few directions.
        changes, dim = residuals - residuals[0], x.shape[1]
        span = np.linalg.svd(changes, full_matrices=False)[2][: 3 * dim + 4].T
        near = self._chart.zoomed(x)
        model, centre = near.fit(x, changes @ span), near.points(x[:1])

        def slopes_along(directions: Floats) -> tuple[Floats, Floats]:
            """A column for each direction, with at least as many rows; and each column's error."""
            steps = directions * self._chart.radii / near.radii
            lengths = np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300
            sizes = lengths * model.unit_sizes(model.mean(centre))
            slopes, errors = np.multiply(model.slopes(centre[0], steps / lengths), sizes)
            return np.pad(slopes.T, ((0, len(steps)), (0, 0))), np.linalg.norm(errors, axis=1)

        # No trial lies off an equality among the parameters, so only the moves within it count.
        probes = self.moved(1e-4 * np.vstack([np.eye(dim), -np.eye(dim)]))
        ahead, behind = np.vsplit(known_differences(self._table.goal, probes, equalities=True), 2)
        normals = (ahead - behind).T
        slopes, errors = slopes_along(np.eye(dim) - np.linalg.pinv(normals) @ normals)
        effects = np.linalg.norm(slopes, axis=0)
        negligible = max(np.sqrt(np.mean(residuals[0] ** 2)) / _WIDEST, 1e-7 * max(effects), 1e-150)
        # An idle parameter's slopes are mere errors, by which it would seem to stand in for others.
        slopes[:, effects < np.maximum(2 * errors, negligible)] = 0
        self._effects = effects = np.maximum(effects, errors + negligible)
        free = null_space(normals / effects) if len(normals) else np.eye(dim)
        left, self.strengths, right = np.linalg.svd(slopes / effects @ free, full_matrices=False)
        self.directions: Floats = right @ free.T / effects
        """Rows of steps in the chart. Along each, the residuals change by one of `strengths`."""
        self.errors = slopes_along(self.directions)[1]
        """The standard errors of the `strengths`."""
        # The part of the residuals that a move in each direction could remove.
        self._misfits = (residuals[0] @ span) @ left[: span.shape[1]]

    def _moves(self) -> tuple[Floats, Mask]:
        """In each direction, the move that changes the residuals by 1; and who may move freely.

        A direction that the data can't see is found only roughly, so small parts of it are dropped.
        """
        directions, effects, is_seen = self.directions, self._effects, self._is_seen
        moves = directions / np.maximum(self.strengths, _WEAKEST)[:, None]
        leaks = np.outer(self.errors[~is_seen], np.linalg.norm(moves[is_seen], axis=0))
        is_part = np.abs(directions[~is_seen]) * effects > (leaks * effects).clip(0.01, 0.3)
        moves[~is_seen] = 1e12 * directions[~is_seen] * is_part
        return moves, np.asarray(is_part.any(axis=0))

    @property
    def has_converged(self) -> bool:
        """Whether the least sum of squares is within about a standard error, or out of reach."""
        table, is_seen, misfits = self._table, self._is_seen, self._misfits[self._is_seen]
        if self._at_bounds or table.goal.constraints or table.space.grids or self.freedom < 1:
            return True
        step = misfits / self.strengths[is_seen] @ self.directions[is_seen]
        return bool(misfits @ misfits <= 2 * self.scatter**2 or np.abs(step).max() < 1e-4)

    @property
    def doubt(self) -> str | None:
        """Why the intervals can't be relied on, if so."""
        strengths, errors, rough = self.strengths, self.errors, "the intervals are rough, since"
        if not self.has_converged:
            return f"{rough} the fit has not converged: raise the budget"
        # In the chart's units, where an error in the slope of an idle parameter is small.
        lengths = np.linalg.norm(self.directions, axis=1)
        is_large = errors / lengths > 0.01 * (strengths / lengths).max()
        if self.freedom > 0 and np.where(self._is_seen, errors > 0.3 * strengths, is_large).any():
            return f"{rough} the trials near the best are too few or their outputs jitter"
        return None

    def undetermined_in_words(self) -> str | None:
        parts = [
            f"{name} (it trades against {' and '.join(others)})" if others else name
            for name, others in self.undetermined.items()
        ]
        cause = ", as there are no more data than parameters" if self.freedom < 1 else ""
        verb = "may not" if self.doubt else "can't"
        return f"the data {verb} determine {', '.join(parts)}{cause}" if parts else None

    def remarks(self) -> list[str]:
        """All that a reader of the intervals should know."""
        names = [name for name in self._at_bounds if name not in self.undetermined]
        ends = (f"{name} is at an end of its range, so its interval may mislead" for name in names)
        return list(filter(None, [self.undetermined_in_words(), self.doubt, *ends]))


def calibration_of(table: Table) -> Calibration | None:
    """None unless the objective is a sum of squares, and there are trials enough."""
    if Terms(table.goal).has_squares and table.best is not None:
        with modelling(), suppress(np.linalg.LinAlgError):
            fits = [Calibration(table, table.best, 6)]
            if fits[0].doubt:  # a wild trial some way off may have spoilt the model
                fits.append(Calibration(table, table.best, 3))
            return min(fits, key=lambda fit: fit.errors.sum())
    return None
