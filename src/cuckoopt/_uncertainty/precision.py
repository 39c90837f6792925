"""Whether any gain worth having is still to be expected."""

from contextlib import suppress

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Region
from cuckoopt._guide import Chart, TrainingSet
from cuckoopt._guide.reduction import reduced
from cuckoopt._surrogate.distances import pairwise_squares, spread_rows
from cuckoopt._table import Table
from cuckoopt._uncertainty.fitting import descend, modelling, nearest_rows, training_set

_OPTIMISM = 2.0  # standard deviations, in the objective and in every limit
_RESOLUTION = 1e-4  # in model units: a model can't tell a smaller gain from none
_MAX_ROWS = 150
_CANDIDATES = 1000
_CLIMBS = 3  # from the best candidates, and twice as many more with other discrete values


class Precision:
    """Its verdict depends on the table alone, so a resumed run ends where an unbroken one does."""

    def __init__(self, share: float, region: Region | None) -> None:
        self.share, self.region = share, region
        self._best: tuple[int, float] | None = None  # its row and its cost
        self._first_as_good = 0
        self._verdict = (0, False)  # on so many rows

    def is_reached(self, table: Table) -> bool:
        """The models are asked only after some trials have gained nothing, and ever less often."""
        dim = len(table.space.names)
        if len(table) < 3 * dim + 6 or not len(table.leaders):
            return False
        if table.violations[row := int(table.leaders[0])] > 0:
            return False
        cost = table.objectives[row, 0] * table.goal.signs[0]
        if (row, cost) != self._best:
            is_as_good = table.feasible & (table.costs[:, 0] <= cost + self.share * abs(cost))
            self._best, self._first_as_good = (row, cost), int(is_as_good.argmax())
        stalled, waited = len(table) - 1 - self._first_as_good, max(dim, 3)
        if stalled < waited:
            return False
        while (longer := waited + max(2, waited // 4)) <= stalled:
            waited = longer
        if (count := self._first_as_good + 1 + waited) != self._verdict[0]:
            self._verdict = count, self._is_hopeless(table.selection(np.arange(count)))
        return self._verdict[1]

    def _is_hopeless(self, table: Table) -> bool:
        """By a model of the whole box, and then by a sharper one around the best design."""
        with modelling(), suppress(np.linalg.LinAlgError):
            training, chart = training_set(table), Chart(table.space)
            if not training.has_differences:
                return False
            rows, dim = np.flatnonzero(training.is_usable), training.box.dim
            x = training.x[rows]
            near = nearest_rows(chart, x, training.x[training.best], 4 * dim + 4, 1e-4)
            wide = spread_rows(chart.points(x), [near[0]], max(_MAX_ROWS, 3 * dim), 5e-3)
            if _Outlook(self, training, chart, rows[wide]).may_gain(training.box.inner_bounds):
                return False
            around = np.quantile(training.points[rows[near]], [0, 1], axis=0)
            return not _Outlook(self, training, chart.zoomed(x[near]), rows[near]).may_gain(around)
        return False


class _Outlook:
    """The best that a model of some rows thinks possible. The first of them is the best trial."""

    def __init__(self, wanted: Precision, training: TrainingSet, chart: Chart, rows: Ids) -> None:
        self._training, self._chart, self._region = training, chart, wanted.region
        terms, self._columns, _ = reduced(*training.terms(rows))
        self._process = chart.fit(training.x[rows], terms)
        costs = self._columns.cost(terms)
        self._cost = costs[0]
        self._gain = max(wanted.share * abs(costs[0]), 1e-12 * np.nanmax(np.abs(costs)), 1e-300)
        # Residuals that might each be 0 are not likely to be so all at once.
        self._optimism = np.full(terms.shape[1], _OPTIMISM)
        self._optimism[self._columns.squared.start : self._columns.absolute.stop] = 0

    def may_gain(self, corners: Floats) -> bool:
        """Whether a point of the box, between the corners, may be better and keep the limits."""
        box, best = self._training.box, self._training.points[self._training.best]
        points = self._candidates(best, corners)
        hopes = self._hopes(points)
        if self._has_hope(points, hopes):
            return True
        ranked = points[np.argsort(hopes[:, 0] + 10 * np.maximum(hopes[:, 1:], 0).sum(axis=1))]
        firsts = np.unique(ranked * box.is_discrete + 0.0, axis=0, return_index=True)[1]
        starts = [best, *ranked[:_CLIMBS], *ranked[np.sort(firsts)[1 : 2 * _CLIMBS + 1]]]
        ends = np.array([self._climbed(start, corners) for start in starts])
        return self._has_hope(ends, self._hopes(ends))

    def _hopes(self, points: Floats) -> Floats:
        """The change in cost and each limit, as low as they may well be. Enough gain is -0.01."""
        x, columns = self._training.box.decode(points), self._columns
        means, deviations = self._process.predict(self._chart.points(x))
        lows = np.nan_to_num(means - self._optimism * deviations)
        lows[:, columns.plain] += _RESOLUTION * (deviations[:, columns.plain] > 0)
        changes = (columns.cost(self._process.from_model(lows)) - self._cost) / self._gain
        hopes = [np.arcsinh(changes.clip(-1e9, 1e9) / 100), lows[:, columns.limits]]
        if self._region is not None:
            known = self._region.differences(points).T
            hopes += [known, -known[:, self._region.is_equality]]
        return np.column_stack(hopes)

    def _has_hope(self, points: Floats, hopes: Floats) -> bool:
        """Among those that are untried, and are not nearest to a trial that failed."""
        points = points[(hopes[:, 0] < -0.01) & (hopes[:, 1:] <= 1e-6).all(axis=1)]
        if not len(points):
            return False
        distances = pairwise_squares(points, self._training.points)
        is_open = ~self._training.has_failed[distances.argmin(axis=1)]
        return bool((distances[is_open] > 1e-14).all(axis=1).any())

    def _candidates(self, best: Floats, corners: Floats) -> Floats:
        """Points all over, points at all distances from the best, and its discrete neighbours."""
        box, random = self._training.box, np.random.default_rng(0)
        anywhere, aims = random.uniform(corners[0], corners[1], (2, _CANDIDATES, box.dim))
        shares = 10 ** random.uniform(-2, 0, (_CANDIDATES, 1))
        shares = np.where(box.is_discrete, np.sqrt(shares), shares)
        shares *= random.random(aims.shape) < random.uniform(0.2, 1.5, (_CANDIDATES, 1))
        neighbours = box.neighbours(best, box.is_discrete).clip(corners[0], corners[1])
        points = box.snap(np.vstack([anywhere, best + (aims - best) * shares, neighbours]))
        return points if self._region is None else self._region.enter(points, random)[0]

    def _climbed(self, start: Floats, corners: Floats) -> Floats:
        """The best hope near `start`, with the discrete variables held."""
        widths = np.ptp(corners, axis=0) * ~self._training.box.is_discrete
        axes = np.diag(widths)[widths > 0]
        if not len(axes):
            return start
        bounds = (corners - start)[:, widths > 0] / widths[widths > 0]
        move = descend(lambda moves: self._hopes(start + moves @ axes), 0 * bounds[0], bounds, 30)
        return np.asarray(start + move @ axes)
