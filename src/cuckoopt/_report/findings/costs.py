"""How much better the objective could be, if one limit were eased or one tolerance halved."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import Chart
from cuckoopt._report.findings.design import Design
from cuckoopt._report.wording import number
from cuckoopt._table import Table
from cuckoopt._uncertainty.fitting import descend, modelling, nearest_rows, training_set

_MAX_PARAMETERS = 40
_MAX_LIMITS = 12
_MAX_TERMS = 36
_SPACING = 0.01  # between the trials that are used
_REACH = 1.5  # of those trials' extent


class Costs(NamedTuple):
    """Rows of a name, the change to it, and the gain in the objective, with the largest first."""

    limits: list[tuple[str, str, float]]
    parts: list[tuple[str, str, float]]
    easing: float = 0.05


def find_costs(table: Table, design: Design) -> Costs | None:
    """By a model around the design. None where there can be no such model."""
    limits = {each.sides.limit.text: each for each in design.limits if np.isfinite(each.margin)}
    if not limits or table.goal.objectives[1:] or table.space.names[_MAX_PARAMETERS:]:
        return None
    # A limit of 0 has no size of its own.
    sizes = {t: s.size or float(np.nanmedian(np.abs(s.sides.margins))) for t, s in limits.items()}
    # Under tolerances, the nominal design must leave each limit room for its worst parts.
    spreads = {text: each.sides.margins[design.row] - each.margin for text, each in limits.items()}
    with modelling(), suppress(np.linalg.LinAlgError):
        model, costs = _Neighbourhood(table, design.row, sizes), Costs([], [])
        least = model.least_cost(spreads)
        for text in sorted(limits, key=lambda text: limits[text].margin / sizes[text])[
            :_MAX_LIMITS
        ]:
            eased = costs.easing * sizes[text]
            gain = least - model.least_cost(spreads | {text: spreads[text] - eased})
            costs.limits.append((text, f"by {number(eased, 3)}", gain))
        for part in design.parameters:
            if part.tolerance and all(each.worst for each in limits.values()):
                name = part.column.name
                halved = {t: spreads[t] * (1 - limits[t].share_of(name) / 2) for t in limits}
                costs.parts.append((name, part.tolerance, least - model.least_cost(halved)))
        for rows in (costs.limits, costs.parts):
            rows.sort(key=lambda row: -row[2])
        return costs
    return None


class _Neighbourhood:
    """A model of the cost and of the tightest limits' terms, as if every value could be bought."""

    def __init__(self, table: Table, row: int, sizes: dict[str, float]) -> None:
        space, self._goal, self._sizes = table.space, table.goal, sizes
        training, chart = training_set(table), Chart(space)
        rows, dim = np.flatnonzero(~training.has_failed), len(chart.variables)
        rows = rows[nearest_rows(chart, training.x[rows], table.x[row], 6 * dim + 12, _SPACING)]
        if not dim or len(rows) < dim + 3:
            raise np.linalg.LinAlgError("there are too few trials")
        terms, columns = training.terms(rows)
        excesses, texts = terms[:, columns.limits], training.limit_texts
        nearness = excesses[0] / [sizes.get(text, np.nan) for text in texts[: excesses.shape[1]]]
        chosen = [k for k in np.argsort(-nearness)[:_MAX_TERMS] if np.isfinite(nearness[k])]
        self._texts = [texts[k] for k in chosen]
        self._chart = chart = chart.zoomed(training.x[rows])
        self._process = chart.fit(
            training.x[rows], np.c_[training.costs[rows], excesses[:, chosen]]
        )
        self._start, self._numbers = chart.points(table.x[[row]])[0], table.x[row].copy()
        ends = space.bounds.copy()
        for j, values in space.choice_values.items():
            ends[:, j] = np.argmin(values), np.argmax(values)
            self._numbers[j] = space.number(j, table.x[row, j])
        self._bounds = np.where(chart.levels, self._start, chart.points(ends).clip(-_REACH, _REACH))

    def least_cost(self, margins: dict[str, float]) -> float:
        """With each limit met by at least its margin. One that is not among them must be 0."""
        goal, process = self._goal, self._process
        ceilings = process.to_model(-np.array([0, *(margins[text] for text in self._texts)]))

        def evaluate(points: Floats) -> Floats:
            numbers = self._chart.moved(self._numbers, points - self._start)
            inputs = goal.constants | dict(zip(goal.space.names, numbers.T, strict=True))
            rows = [(process.mean(points) - ceilings).T]
            for limit in goal.known:
                excess, text = limit.difference(inputs), limit.text
                rows += (
                    [(excess + margins[text]) / self._sizes[text]]
                    if text in margins
                    else [excess, -excess]
                )
            return np.vstack(rows).T

        point = descend(evaluate, self._start, self._bounds, 60)[None]
        if not (evaluate(point)[0, 1:] < 1e-3).all():
            raise np.linalg.LinAlgError("the model has no design that meets the limits")
        return float(process.from_model(process.mean(point))[0, 0])
