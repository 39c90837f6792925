"""The slopes of a calibration's residuals at the best trial, and how well they are known."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import Chart, TrainingSet
from cuckoopt._space import Real
from cuckoopt._table import Table
from cuckoopt._uncertainty.rows import nearest_rows

WIDEST = 6.0  # three times a parameter's range: a standard error that determines nothing
_SPACING = 1e-3  # between the trials that are used, in a box from -1 to 1


class Jacobian:
    """In its singular value decomposition, with the parameters scaled to have equal effects.

    It is read off about `per_axis` nearby trials for each parameter. Whole numbers and choices are
    held. It raises LinAlgError where the objective is no sum of squares, or the trials are too few.
    """

    def __init__(self, table: Table, training: TrainingSet, best: int, per_axis: int) -> None:
        from scipy.linalg import null_space

        self._table, self.x = table, table.x[best]
        self.chart = chart = Chart(table.space)
        variables = [table.space.variables[j] for j in chart.variables]
        self.axes: Ids = np.flatnonzero([isinstance(v, Real) and v.low < v.high for v in variables])
        """Those of the chart that belong to the fitted parameters."""
        x, residuals = self._nearby(training, best, per_axis)
        self.count = residuals.shape[1]
        self.sum_of_squares = float(residuals[0] @ residuals[0])

        # However many residuals there are, their changes span only a few directions.
        changes = residuals - residuals[0]
        span = np.linalg.svd(changes, full_matrices=False)[2][: 3 * len(self.axes) + 4].T
        near, dim = chart.zoomed(x), len(self.axes)
        self._model, self._centre = near.fit(x, changes @ span), near.points(x[:1])[0]
        self._zoom = chart.radii / near.radii
        normals = self._normals()
        slopes, errors = self._slopes(np.eye(dim) - np.linalg.pinv(normals) @ normals)
        effects = np.linalg.norm(slopes, axis=0)
        scatter = np.sqrt(self.sum_of_squares / self.count)
        negligible = max(scatter / WIDEST, 1e-7 * effects.max(), 1e-150)
        # An idle parameter's slopes are mere errors, by which it would seem to stand in for others.
        slopes[:, effects < np.maximum(2 * errors, negligible)] = 0
        self.effects: Floats = np.maximum(effects, errors + negligible)
        free = null_space(normals / self.effects) if len(normals) else np.eye(dim)
        left, strengths, right = np.linalg.svd(slopes / self.effects @ free, full_matrices=False)
        self.strengths: Floats = strengths
        """The singular values: how much the residuals change along each of the `directions`."""
        self.directions: Floats = right @ free.T / self.effects
        """A row for each, along the chart's `axes`."""
        self.errors = self._slopes(self.directions)[1]
        """The standard error of each of the `strengths`."""
        self.misfits: Floats = (residuals[0] @ span) @ left[: span.shape[1]]
        """The part of the residuals that a move in each direction could remove."""

    def _slopes(self, directions: Floats) -> tuple[Floats, Floats]:
        """A column for each direction, with at least as many rows; and each column's error."""
        model, steps = self._model, self.along_all_axes(directions) * self._zoom
        lengths = np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300
        sizes = lengths * model.unit_sizes(model.mean(self._centre[None]))
        slopes, errors = np.multiply(model.slopes(self._centre, steps / lengths), sizes)
        return np.pad(slopes.T, ((0, len(steps)), (0, 0))), np.linalg.norm(errors, axis=1)

    def along_all_axes(self, steps: Floats) -> Floats:
        """Rows of steps along the fitted `axes`, with 0 along the chart's others."""
        whole: Floats = steps @ np.eye(len(self.chart.variables))[self.axes]
        return whole

    def _nearby(self, training: TrainingSet, best: int, per_axis: int) -> tuple[Floats, Floats]:
        """The points and the residuals of the best trial, and then of those around it."""
        x, dim = self._table.x[training.rows], len(self.axes)
        points, centre = self.chart.points(x), self.chart.points(self.x[None])[0]
        is_held = np.array([not isinstance(v, Real) for v in self._table.space.variables])
        rows = np.flatnonzero(~training.has_failed & (x == self.x)[:, is_held].all(axis=1))
        rows = rows[np.argsort(training.rows[rows] != best, kind="stable")]
        rows = rows[
            nearest_rows(points[rows], centre, min(per_axis * (dim + 1), 3 * dim + 120), _SPACING)
        ]
        if not dim or len(rows) < dim + 2:
            raise np.linalg.LinAlgError("there are too few trials")
        terms, columns = training.terms(rows)
        residuals, rest = terms[:, columns.squared], terms[:, columns.plain]
        has_others = columns.largest.stop > columns.squared.stop or (rest != rest[0]).any()
        if has_others or not residuals.size or not np.isfinite(residuals).all():
            raise np.linalg.LinAlgError("the objective is no sum of squares")
        return x[rows], residuals

    def _normals(self) -> Floats:
        """A row for each equality among the parameters. No trial lies along these."""
        goal, dim = self._table.goal, len(self.axes)
        steps = self.along_all_axes(np.vstack([np.eye(dim), -np.eye(dim)]))
        values = goal.inputs(self.chart.moved(self.x, 1e-4 * steps))
        sides = [limit.difference(values) for limit in goal.known if limit.slack is not None]
        ahead, behind = np.hsplit(np.vstack([steps[:, :0].T, *sides]), 2)
        normals: Floats = ahead - behind
        return normals
