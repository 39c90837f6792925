"""What each limit costs: how much better the objective could be if that limit alone were eased."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Terms
from cuckoopt._guide import Chart
from cuckoopt._guide.slsqp import Values, slsqp
from cuckoopt._report.limits import Standing
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import Table
from cuckoopt._uncertainty import nearest_rows, training_set

EASING = 0.05
_MAX_PARAMETERS = 40
_MAX_LIMITS = 12
_MAX_TERMS = 36
_SPACING = 0.01  # between the trials that are used, in a box from -1 to 1
_REACH = 1.5  # of those trials' extent


class Cost(NamedTuple):
    text: str
    eased_by: float
    gain: float
    """In the objective's own units."""


def find_costs(table: Table, row: int, standings: list[Standing]) -> list[Cost]:
    """The costliest first, by a model around the design. None where there can be no such model."""
    goal = table.goal
    is_tied = any(limit.slack is not None for limit in goal.known)
    limits = {each.sides.limit.text: each for each in standings if np.isfinite(each.margin)}
    if is_tied or not limits or goal.objectives[1:] or table.space.names[_MAX_PARAMETERS:]:
        return []
    # A limit of 0 has no size of its own.
    sizes = {t: s.size or float(np.nanmedian(np.abs(s.sides.margins))) for t, s in limits.items()}
    costs = []
    with one_blas_thread, np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        model = _Neighbourhood(table, row, limits, sizes)
        # Under tolerances, the nominal design must leave each limit room for its worst parts.
        allowed = np.array([limits[t].margin - limits[t].sides.margins[row] for t in model.texts])
        least = model.least_cost(allowed)
        for text in list(dict.fromkeys(model.texts))[:_MAX_LIMITS]:
            eased = model.least_cost(allowed + EASING * sizes[text] * np.equal(model.texts, text))
            costs.append(Cost(text, EASING * sizes[text], max(least - eased, 0.0)))
    return sorted(costs, key=lambda cost: -cost.gain)


class _Neighbourhood:
    """A model of the cost and of the tightest limits' terms, as if every value could be bought."""

    def __init__(
        self, table: Table, row: int, limits: dict[str, Standing], sizes: dict[str, float]
    ) -> None:
        training, chart = training_set(table), Chart(table.space)
        rows = training.rows[~training.has_failed]
        dim, centre = len(chart.variables), chart.points(table.x[[row]])[0]
        rows = rows[nearest_rows(chart.points(table.x[rows]), centre, 6 * dim + 12, _SPACING)]
        if not dim or len(rows) < dim + 3:
            raise np.linalg.LinAlgError("there are too few trials")
        near, terms = table.selection(rows), Terms(table.goal)
        found, columns = terms.read(near.values(), near.costs)
        known = [limit.text for limit in table.goal.known]
        excesses = found[:, columns.limits]
        texts = terms.limit_texts[: excesses.shape[1]] + known
        excesses = np.column_stack([excesses, *(-near.margins()[text] for text in known)])
        nearness = excesses[0] / [sizes.get(text, np.nan) for text in texts]
        chosen = [k for k in np.argsort(-nearness)[:_MAX_TERMS] if np.isfinite(nearness[k])]
        self.texts = [texts[k] for k in chosen]

        chart = chart.zoomed(near.x)
        self._process = chart.fit(near.x, np.column_stack([near.costs, excesses[:, chosen]]))
        self._start = chart.points(table.x[[row]])[0]
        ends = table.space.bounds.copy()
        for j, values in table.space.choice_values.items():
            ends[:, j] = np.argmin(values), np.argmax(values)
        ends = chart.points(ends).clip(-_REACH, _REACH)
        self._bounds = np.where(chart.levels > 0, self._start, ends)

    def least_cost(self, allowed: Floats) -> float:
        """With each term's excess at most what is `allowed`."""
        process = self._process
        ceilings = process.to_model(np.append(0, allowed)[None])[0, 1:]

        def evaluate(point: Floats) -> Values:
            (means,), (slopes, _) = (
                process.mean(point[None]),
                process.slopes(point, np.eye(len(point))),
            )
            return Values(means[0], slopes[:, 0].copy(), ceilings - means[1:], -slopes[:, 1:].T)

        means = process.mean(slsqp(evaluate, self._start, self._bounds, 60, 1e-7)[None])
        if not (means[0, 1:] < ceilings + 1e-3).all():
            raise np.linalg.LinAlgError("the model has no design that meets the limits")
        return float(process.from_model(means)[0, 0])
