"""How much better the objective could be, if one limit were eased or one tolerance halved."""

from contextlib import suppress

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import Chart
from cuckoopt._report.findings.design import Design, Standing
from cuckoopt._report.wording import number
from cuckoopt._table import Table
from cuckoopt._uncertainty.fitting import descend, modelling, nearest_rows, training_set

_MAX_PARAMETERS = 40
_MAX_LIMITS = 12
_MAX_TERMS = 36
_SPACING = 0.01  # between the trials that are used
_REACH = 1.5  # of those trials' extent


class Costs:
    """By a model of the cost and of the tightest limits, as if every value could be bought.

    `limits` and `parts` have rows of a name, the change to it, and the gain in the objective.
    """

    easing = 0.05

    def __init__(self, table: Table, design: Design, limits: dict[str, Standing]) -> None:
        self._goal, self._sizes, spreads = table.goal, {}, {}
        for text, each in limits.items():
            # A limit of 0 has no size of its own.
            self._sizes[text] = each.size or np.nanmedian(np.abs(each.sides.margins))
            # Under tolerances, the nominal design must leave room for the worst parts.
            spreads[text] = each.sides.margins[design.row] - each.margin
        self._fit(table, table.x[design.row])
        least, self.limits, self.parts = self._least_cost(spreads), [], []
        tightest = sorted(limits, key=lambda text: limits[text].margin / self._sizes[text])
        for text in tightest[:_MAX_LIMITS]:
            eased = self.easing * self._sizes[text]
            gain = least - self._least_cost(spreads | {text: spreads[text] - eased})
            self.limits.append((text, f"by {number(eased, 3)}", gain))
        causes = {text: each.worst.parts for text, each in limits.items() if each.worst}
        for part in (part for part in design.parameters if part.tolerance and causes):
            name, halved = part.column.name, dict(spreads)
            for text in (text for text in causes if name in causes[text]):
                halved[text] *= 1 - causes[text][name][1] / 2
            self.parts.append((name, part.tolerance, least - self._least_cost(halved)))

    def _fit(self, table: Table, design: Floats) -> None:
        space, training, chart = table.space, training_set(table), Chart(table.space)
        rows, dim = np.flatnonzero(~training.has_failed), len(chart.variables)
        rows = rows[nearest_rows(chart, training.x[rows], design, 6 * dim + 12, _SPACING)]
        if not dim or len(rows) < dim + 3:
            raise np.linalg.LinAlgError("there are too few trials")
        x, (terms, columns) = training.x[rows], training.terms(rows)
        excesses = terms[:, columns.limits]
        texts = training.limit_texts[: excesses.shape[1]]
        nearness = excesses[0] / [self._sizes.get(text, np.nan) for text in texts]
        chosen = [k for k in np.argsort(-nearness)[:_MAX_TERMS] if np.isfinite(nearness[k])]
        self._texts, self._chart = [texts[k] for k in chosen], (chart := chart.zoomed(x))
        self._process = chart.fit(x, np.column_stack([training.costs[rows], excesses[:, chosen]]))
        self._start, self._numbers = chart.points(design[None])[0], design.copy()
        ends = space.bounds.copy()
        for j, values in space.choice_values.items():
            self._numbers[j] = space.number(j, design[j])
            ends[:, j] = np.argmin(values), np.argmax(values)
        self._bounds = np.where(chart.levels, self._start, chart.points(ends).clip(-_REACH, _REACH))

    def _least_cost(self, margins: dict[str, float]) -> float:
        """With each inequality met by at least its margin."""
        goal, process = self._goal, self._process
        ceilings = process.to_model(-np.array([0, *(margins[text] for text in self._texts)]))

        def evaluate(points: Floats) -> Floats:
            numbers = self._chart.moved(self._numbers, points - self._start)
            inputs = goal.constants | dict(zip(goal.space.names, numbers.T, strict=True))
            rows = [(process.mean(points) - ceilings).T]
            for limit in goal.known:
                excess = limit.difference(inputs) + margins.get(limit.text, 0)
                excess /= self._sizes.get(limit.text) or 1
                rows += [excess] if limit.slack is None else [excess, -excess]
            return np.vstack(rows).T

        point = descend(evaluate, self._start, self._bounds, 60)[None]
        if not (evaluate(point)[0, 1:] < 1e-3).all():
            raise np.linalg.LinAlgError("the model has no design that meets the limits")
        return float(process.from_model(process.mean(point))[0, 0])


def find_costs(table: Table, design: Design) -> Costs | None:
    """None where there can be no such model."""
    limits = {each.sides.limit.text: each for each in design.limits if np.isfinite(each.margin)}
    if limits and len(table.goal.objectives) == 1 and len(design.parameters) <= _MAX_PARAMETERS:
        with modelling(), suppress(np.linalg.LinAlgError):
            return Costs(table, design, limits)
    return None
