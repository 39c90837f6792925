"""What the trials foretell of designs that were never run, and how surely."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Expression, Limit, Node, TableValues, Values
from cuckoopt._guide import Chart
from cuckoopt._space import Choice
from cuckoopt._surrogate.distances import spread_rows, squares
from cuckoopt._surrogate.gp import GaussianProcess
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import Table, formula_columns
from cuckoopt._uncertainty.rows import nearest_rows, training_set

_MAX_ROWS = 400
_TUNED_ROWS = 120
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

    def __init__(self, table: Table) -> None:
        self._table, self._chart = table, Chart(table.space)
        if not len(self._chart.variables):
            raise ValueError("there is nothing to predict, since every parameter is fixed")
        with np.errstate(all="ignore"):
            training = training_set(table)
        rows = training.rows[training.is_usable]
        self._tried = points = self._chart.points(table.x[rows])
        self._least = points.shape[1] + 2
        if (count := len(np.unique(points, axis=0))) < self._least:
            raise ValueError(
                f"a prediction needs the results of at least {self._least} different designs, "
                f"and there {'is' if count == 1 else 'are'} {count}: run more trials"
            )
        self._best = table.x[rows[0] if table.best is None else table.best]
        best = self._chart.points(self._best[None])[0]
        spacing = 0 if table.noisy else _SPACING * np.ptp(points, axis=0).max() / 2
        near = nearest_rows(points, best, _TUNED_ROWS // 4, 10 * spacing)
        self._rows = rows[spread_rows(points, near.tolist(), _MAX_ROWS, spacing)]
        self._least = min(self._least, len(self._rows))
        self._direct: dict[str, _Models] = {}

    def designs(self, given: Any) -> Floats:
        """Rows of coordinates, from designs in any form. A dict amends the best design."""
        space = self._table.space
        x = space.variations(self._best, given)
        if self._table.best is None:
            low, high = (space.variations(corner, given) for corner in space.bounds)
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

    def outputs(self, x: Floats) -> dict[str, Band]:
        """Each output and formula that is a number, or an array of one shape."""
        goal, bands = self._table.goal, self._outputs.bands(x)
        inputs = goal.constants | goal.space.numbers(x, goal.formulas.parameters)
        for name, formula in goal.formulas.columns.items():
            if inputs.keys() >= set(formula.names):
                with np.errstate(all="ignore"):
                    value = formula.as_it_is(inputs)
                value = np.moveaxis(value + np.zeros(len(x)), -1, 0)
                bands[name] = Band(value, value, value)
        return self._joined(bands) | bands

    def _joined(self, bands: dict[str, Band]) -> dict[str, Band]:
        """Each name, such as `sag`, that stands for its values in all cases."""
        cases, joined = self._table.goal.cases, {}
        for name in dict.fromkeys(rest for case, rest in map(cases.split, bands) if case):
            if all(f"{case}.{name}" in bands for case in cases):
                parts = [np.array(bands[f"{case}.{name}"]) for case in cases]
                flat = [part.reshape(*part.shape[:2], math.prod(part.shape[2:])) for part in parts]
                joined[name] = Band(*np.concatenate(flat, axis=2))
        return joined

    def objectives(self, x: Floats) -> list[Band]:
        outputs = self._outputs.bands(x)
        return [
            self._derived(part, Expression.__call__, x, outputs)
            for part in self._table.goal.objectives
        ]

    def margins(self, x: Floats) -> dict[str, Band]:
        """By each constraint's text, how far within it a design is: for an array, at the least."""
        goal, outputs = self._table.goal, self._outputs.bands(x)
        return {
            limit.text: self._derived(limit.difference, partial(_margin, limit), x, outputs)
            for limit in (*goal.limits, *goal.known)
        }

    def _derived(
        self,
        whole: Expression,
        function: Callable[[Expression, Values], Any],
        x: Floats,
        outputs: dict[str, Band],
    ) -> Band:
        """The range of a function of `whole`, as the outputs go to the edges of their bands.

        One that needs an array of changing length, but for `interp`, gets a model of its own.
        """
        goal, random = self._table.goal, np.random.default_rng(0)
        with np.errstate(all="ignore"):
            outputs, text = dict(outputs), whole.text
            steady = Expression(text, self._with_modelled_curves(whole.tree, x, outputs))
            needed = [name for name in steady.names if name in outputs or name in goal.needed]
            if not outputs.keys() >= set(needed):
                return self._band_of(text, lambda values: function(whole, values).ravel(), x)
            edges = random.integers(1, 3, (_SIGN_PATTERNS, len(needed)))
            values, found = TableValues(goal.inputs(x)), []
            for edge in np.vstack([np.outer([0, 1, 2], np.ones(len(needed), int)), edges]):
                for name, k in zip(needed, edge, strict=True):
                    values[name] = np.moveaxis(outputs[name][k], 0, -1)
                found.append(function(steady, values).ravel() + np.zeros(len(x)))
        return Band(found[0], np.fmin.reduce(found), np.fmax.reduce(found))

    def _with_modelled_curves(self, node: Node, x: Floats, outputs: dict[str, Band]) -> Node:
        """An `interp` of such arrays, at fixed places, becomes one more of the `outputs`."""
        if node.kind == "interp":
            name, curve, at = repr(node), Expression("", node), Expression("", node.operands[0])
            unmodelled = self._table.goal.needed.intersection(curve.names) - outputs.keys()
            if unmodelled and unmodelled.isdisjoint(at.names):
                outputs[name] = self._band_of(name, lambda values: curve(values).T, x)
                if np.isfinite(outputs[name].mean).any():  # a complex one is not
                    return Node("name", detail=name)
        parts = (self._with_modelled_curves(part, x, outputs) for part in node.operands)
        return node._replace(operands=tuple(parts))

    def _band_of(self, name: str, column: Callable[[Values], Any], x: Floats) -> Band:
        if name not in self._direct:
            self._direct[name] = self._fit({name: column(self._table.values())})
        return self._direct[name].bands(x)[name]

    @cached_property
    def _outputs(self) -> "_Models":
        columns = self._table.outputs | formula_columns(self._table)
        return self._fit({name: c for name, c in columns.items() if c.dtype != object})

    def _fit(self, columns: dict[str, Any]) -> "_Models":
        chosen = {name: column[self._rows] for name, column in columns.items()}
        table = self._table
        return _Models(self._chart, table.x[self._rows], chosen, self._least, table.noisy)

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
        names = ", ".join(np.array(space.names)[is_outside.any(axis=0)])
        places = ["far from every trial"] * is_far.any().item()
        places += [f"outside the range of {names}"] * bool(names)
        subject = f"this design is {' and '.join(places)}"
        if len(x) > 1:
            subject = f"{count} of {len(x)} designs {'are' if count > 1 else 'is'} "
            subject += " or ".join(places)
        return f"{subject}, so the truth may lie well outside the predicted band"


def _margin(limit: Limit, difference: Expression, values: Values) -> Any:
    return -np.atleast_2d(limit._replace(difference=difference).excess(values)).max(axis=0)


class _Models:
    """Gaussian processes for named columns, which may be arrays, matrices or complex.

    An element with fewer than `least` values is predicted as NaN. Unless the runs are `noisy`,
    what the models take for noise is part of the output, and so of its band.
    """

    def __init__(
        self, chart: Chart, x: Floats, columns: dict[str, Any], least: int, noisy: bool
    ) -> None:
        self._chart, self._noisy = chart, noisy
        # With few trials for each hyperparameter, tuning makes a model too sure of itself.
        self._width = 2 * math.hypot(1, (2 * len(chart.variables) + 6) / len(x))
        self._columns = dict(sorted(columns.items(), key=lambda item: item[1].ndim))
        flat = [_as_real(column) for column in self._columns.values()]
        self._ends = np.cumsum([part.shape[1] for part in flat])
        values = np.hstack([np.empty((len(x), 0)), *flat])
        values[:, np.isfinite(values).sum(axis=0) < least] = np.nan
        # Few columns to a process let each have a kernel of its own.
        numbers, elements = np.hsplit(values, [sum(c.ndim == 1 for c in columns.values())])
        with one_blas_thread:
            self._processes = [
                self._fitted(x, block) for part in (numbers, elements) for block in _blocks(part)
            ]

    def _fitted(self, x: Floats, values: Floats) -> GaussianProcess:
        process = self._chart.fit(x[:_TUNED_ROWS], values[:_TUNED_ROWS], steps=20)
        if len(x) <= _TUNED_ROWS:
            return process
        return self._chart.fit(x, values, start=process.hyperparameters, steps=3)

    def bands(self, x: Floats) -> dict[str, Band]:
        points, blocks = self._chart.points(x), [np.empty((3, len(x), 0))]
        with one_blas_thread:
            for process in self._processes:
                mean, std = process.predict(points)
                reach = self._width * (std if self._noisy else np.hypot(std, process.noise))
                blocks.append(process.from_model(np.array([mean, mean - reach, mean + reach])))
        parts = np.split(np.concatenate(blocks, axis=2), self._ends, axis=2)
        return {
            name: Band(*part.copy().view(column.dtype).reshape(3, len(x), *column.shape[1:]))
            for (name, column), part in zip(self._columns.items(), parts, strict=False)
        }


def _as_real(column: Any) -> Floats:
    """A row of real numbers for each trial. A complex number is two."""
    flat: Floats = np.ascontiguousarray(column.reshape(len(column), -1)).view(np.float64)
    return flat


def _blocks(values: Floats) -> list[Floats]:
    """At most eight, unless they would be too wide for the memory."""
    width = min(max(math.ceil(values.shape[1] / 8), 6), 2000)
    return [values[:, first : first + width] for first in range(0, values.shape[1], width)]
