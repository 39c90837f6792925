"""What the trials foretell of designs that were never run, and how surely."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Expression, Node, TableValues
from cuckoopt._guide import Chart
from cuckoopt._space import Choice
from cuckoopt._surrogate.distances import spread_rows, squares
from cuckoopt._surrogate.gp import GaussianProcess
from cuckoopt._table import Table, formula_columns, joined_column
from cuckoopt._uncertainty.fitting import modelling, nearest_rows, training_set

_MAX_ROWS = 400
_TUNED_ROWS = 120
_MAX_WIDTH = 2000  # elements in one process, for the memory's sake
_SPACING = 2e-3  # between the trials that are used, in a box from -1 to 1
_FAR = 0.25  # of the ranges, as a root mean square over the parameters
_BEYOND = 0.2  # of one parameter's range, past all of the trials
_SIGN_PATTERNS = 12


class Band(NamedTuple):
    """The likeliest value, and two standard deviations either way. The designs are on axis 0."""

    mean: Any
    low: Any
    high: Any

    @property
    def std(self) -> Any:
        """By the wider side, since the band of an output that is never negative is lopsided."""
        with np.errstate(invalid="ignore"):
            return np.maximum(abs(self.high - self.mean), abs(self.mean - self.low)) / 2


class Predictor:
    """Models of a table's outputs, fitted when first needed. Designs are rows of coordinates."""

    @modelling()
    def __init__(self, table: Table) -> None:
        self._table, self._chart = table, Chart(table.space)
        if not len(self._chart.variables):
            raise ValueError("there is nothing to predict, since every parameter is fixed")
        training = training_set(table)
        rows = training.rows[training.is_usable]
        self._tried = points = self._chart.points(table.x[rows])
        least = points.shape[1] + 2
        if (count := len(np.unique(points, axis=0))) < least:
            raise ValueError(
                f"a prediction needs the results of at least {least} different designs, "
                f"and there {'is' if count == 1 else 'are'} {count}: run more trials"
            )
        self._best = table.x[rows[0] if table.best is None else table.best]
        spacing = 0 if table.noisy else _SPACING * np.ptp(points, axis=0).max() / 2
        near = nearest_rows(self._chart, table.x[rows], self._best, _TUNED_ROWS // 4, 10 * spacing)
        self._rows = rows[spread_rows(points, near.tolist(), _MAX_ROWS, spacing)]
        self._processes: dict[tuple[str, ...], list[GaussianProcess]] = {}

    def designs(self, given: Any) -> Floats:
        """Rows of coordinates, from designs in any form. A dict amends the best design."""
        space = self._table.space
        x = space.points(given, self._best[None])
        if self._table.best is None:
            low, high = (space.points(given, corner[None]) for corner in space.bounds)
            if names := ", ".join(np.array(space.names)[(low < high).any(axis=0)]):
                raise ValueError(f"there is no best design to start from, so give {names} too")
        for j, variable in enumerate(space.variables):
            is_valid = np.isfinite(x[:, j])
            if isinstance(variable, Choice):
                is_valid &= np.isin(x[:, j].round(), range(len(variable.choices)))
            elif variable.log or getattr(variable, "series", None):
                is_valid &= x[:, j] > 0
            for value in x[~is_valid, j]:
                raise ValueError(f"{space.names[j]!r} is {value:g}, which {variable} can't be")
        return x

    @modelling()
    def outputs(self, x: Floats) -> dict[str, Band]:
        """Each output and formula that is a number, or an array of one shape."""
        goal, bands = self._table.goal, self._bands(self._columns, x)
        inputs = goal.inputs(x)
        for name, formula in goal.formula_columns.items():
            if not formula.outputs:
                value = np.moveaxis(formula.tree.value_in(inputs) + np.zeros(len(x)), -1, 0)
                bands[name] = Band(value, value, value)
        # A name such as `sag` stands for its values in all cases.
        edges, joined = [{name: band[k] for name, band in bands.items()} for k in range(3)], {}
        for name in dict.fromkeys(rest for case, rest in map(goal.cases.split, bands) if case):
            if all(f"{case}.{name}" in bands for case in goal.cases):
                joined[name] = Band(*(joined_column(name, edge, goal.cases) for edge in edges))
        return joined | bands

    @modelling()
    def objectives(self, x: Floats) -> list[Band]:
        outputs = self._bands(self._columns, x)
        return [self._largest(part, x, outputs) for part in self._table.goal.objectives]

    @modelling()
    def margins(self, x: Floats) -> dict[str, Band]:
        """By each constraint's text, how far within it a design is: for an array, at the least."""
        goal, outputs, margins = self._table.goal, self._bands(self._columns, x), {}
        for limit in goal.limits:
            excess = self._largest(limit.difference, x, outputs)
            margins[limit.text] = Band(-excess.mean, -excess.high, -excess.low)
        for limit in goal.known:
            margin = -np.atleast_2d(limit.excess(goal.inputs(x))).max(axis=0)
            margins[limit.text] = Band(margin, margin, margin)
        return margins

    def _largest(self, whole: Expression, x: Floats, outputs: dict[str, Band]) -> Band:
        """The range of its largest element, as the outputs go to the edges of their bands.

        One that needs an array of changing length, but for `interp`, gets a model of its own.
        """
        goal, random, outputs = self._table.goal, np.random.default_rng(0), dict(outputs)
        steady = Expression("", self._with_modelled_curves(whole.tree, x, outputs))
        if not outputs.keys() >= set(needed := steady.outputs):
            column = np.atleast_2d(whole(self._table.values(), -np.inf)).max(axis=0)
            return self._bands({whole.text: column}, x)[whole.text]
        edges = random.integers(1, 3, (_SIGN_PATTERNS, len(needed)))
        values, found = TableValues(goal.inputs(x)), []
        for edge in np.vstack([np.outer([0, 1, 2], np.ones(len(needed), int)), edges]):
            for name, k in zip(needed, edge, strict=True):
                values[name] = np.moveaxis(outputs[name][k], 0, -1)
            found.append(np.atleast_2d(steady(values)).max(axis=0) + np.zeros(len(x)))
        return Band(found[0], np.fmin.reduce(found), np.fmax.reduce(found))

    def _with_modelled_curves(self, node: Node, x: Floats, outputs: dict[str, Band]) -> Node:
        """An `interp` of such arrays, at fixed places, becomes one more of the `outputs`."""
        if node.kind == "interp":
            name, unmodelled = repr(node), node.names("output") - outputs.keys()
            if unmodelled and unmodelled.isdisjoint(node.operands[0].names()):
                outputs |= self._bands({name: self._table.evaluate(Expression("", node))}, x)
                if np.isfinite(outputs[name].mean).any():  # a complex one is not
                    return Node("output", detail=name)
        return node.mapped(lambda part: self._with_modelled_curves(part, x, outputs))

    @cached_property
    def _columns(self) -> dict[str, Any]:
        columns = self._table.outputs | formula_columns(self._table)
        numeric = [(name, column) for name, column in columns.items() if column.dtype != object]
        return dict(sorted(numeric, key=lambda item: item[1].ndim))

    def _bands(self, columns: dict[str, Any], x: Floats) -> dict[str, Band]:
        """Of columns of the table, which may be arrays, matrices or complex. Numbers come first."""
        if (names := tuple(columns)) not in self._processes:
            self._processes[names] = list(self._fit([c[self._rows] for c in columns.values()]))
        points, blocks = self._chart.points(x), [np.empty((3, len(x), 0))]
        # With few trials for each hyperparameter, tuning makes a model too sure of itself.
        width = 2 * math.hypot(1, (2 * points.shape[1] + 6) / len(self._rows))
        for process in self._processes[names]:
            mean, std = process.predict(points)
            # Unless the runs are noisy, what the model takes for noise is part of the output.
            reach = width * (std if self._table.noisy else np.hypot(std, process.noise))
            blocks.append(process.from_model(np.array([mean, mean - reach, mean + reach])))
        rest, bands = np.concatenate(blocks, axis=2), {}
        for name, column in columns.items():
            own, rest = np.split(rest, [_as_real(column[:1]).size], axis=2)
            bands[name] = Band(*own.copy().view(column.dtype).reshape(3, len(x), *column.shape[1:]))
        return bands

    def _fit(self, columns: list[Any]) -> Iterator[GaussianProcess]:
        """Few elements to a process let each have a kernel of its own. A rare one is left NaN."""
        x, least = self._table.x[self._rows], min(len(self._chart.variables) + 2, len(self._rows))
        values = np.hstack([np.empty((len(x), 0)), *map(_as_real, columns)])
        values[:, np.isfinite(values).sum(axis=0) < least] = np.nan
        for part in np.hsplit(values, [sum(column.ndim == 1 for column in columns)]):
            width = min(max(math.ceil(part.shape[1] / 8), 6), _MAX_WIDTH)
            for block in (part[:, k : k + width] for k in range(0, part.shape[1], width)):
                process = self._chart.fit(x[:_TUNED_ROWS], block[:_TUNED_ROWS], steps=20)
                if len(x) > _TUNED_ROWS:
                    process = self._chart.fit(x, block, start=process.hyperparameters, steps=3)
                yield process

    def _is_far(self, point: Floats) -> bool:
        """From every trial, or well beyond them all in one parameter."""
        offsets = np.where(self._chart.levels > 0, self._tried != point, self._tried - point) / 2
        beyond = np.maximum(offsets.min(axis=0), -offsets.max(axis=0)).max()
        return bool(beyond > _BEYOND or squares(offsets).min() > _FAR**2 * len(point))

    def caution(self, x: Floats) -> str | None:
        """A sentence on the designs for which the trials are a poor guide, if there are any."""
        space = self._table.space
        low, high = space.deviated(space.bounds, np.array([[-1.001], [1.001]]))
        is_outside = (x < low) | (x > high)
        is_far = np.fromiter(map(self._is_far, self._chart.points(x)), np.bool_)
        if not (count := int((is_far | is_outside.any(axis=1)).sum())):
            return None
        places = ["far from every trial"] if is_far.any() else []
        if names := ", ".join(np.array(space.names)[is_outside.any(axis=0)]):
            places.append(f"outside the range of {names}")
        subject = f"this design is {' and '.join(places)}"
        if len(x) > 1:
            verb = "are" if count > 1 else "is"
            subject = f"{count} of {len(x)} designs {verb} {' or '.join(places)}"
        return f"{subject}, so the truth may lie well outside the predicted band"


def _as_real(column: Any) -> Floats:
    """A row of real numbers for each trial. A complex number is two."""
    return np.ascontiguousarray(column.reshape(len(column), -1)).view(np.float64)
