"""A model of the objective and of every limit, sharp enough around one design for its corners."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._goal import Terms
from cuckoopt._guide import Chart, TrainingSet
from cuckoopt._space import Box, Space
from cuckoopt._table import Table
from cuckoopt._tolerance import settings


class Parts:
    """The toleranced parameters of a space. Points are in the user's coordinates."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.indices: Ids = np.flatnonzero(space.half_widths(space.bounds).any(axis=0))
        self.names = [space.names[j] for j in self.indices]
        self.count = len(self.indices)

    def deviated(self, nominal: Floats, deviations: Floats) -> Floats:
        """The two broadcast against each other."""
        shares = np.zeros((*deviations.shape[:-1], len(self.space.names)))
        shares[..., self.indices] = deviations
        return self.space.deviated(nominal, shares)

    def deviations(self, nominal: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Of each row from the design, and the largest share: infinite if it is another design."""
        widths = self.deviated(nominal, np.ones(self.count)) - nominal
        shares = (x - nominal) / np.maximum(widths, 1e-10 * np.abs(nominal) + 1e-300)
        is_other = (np.abs(shares[:, widths == 0]) > 1).any(axis=1)
        shares = shares[:, self.indices]
        return shares, np.where(is_other, np.inf, np.abs(shares).max(axis=1))


def local_model(table: Table, box: Box, terms: Terms, centre: Floats) -> "LocalModel":
    """It learns from fewer and nearer trials for as long as that makes it much surer.

    A kink or a cliff far away would otherwise pass for jitter here.
    """
    model = LocalModel(table, box, terms, centre, len(table))
    while (doubt := model.doubt(centre)) > settings.SURE_ENOUGH:
        if (size := len(model.rows) // 2) < settings.LEAST_ROWS * (box.dim + 1):
            break
        nearer = LocalModel(table, box, terms, centre, size)
        if nearer.doubt(centre) > settings.MUCH_SURER * doubt:
            break
        model = nearer
    return model


class LocalModel:
    """Its limits are in the Gaussian process's units, and hold at or below 0.

    After the goal's limits come the inequalities that name only parameters, which need no model.
    It raises LinAlgError where the trials support none.
    """

    def __init__(self, table: Table, box: Box, terms: Terms, centre: Floats, size: int) -> None:
        self.table, self.box, self.parts = table, box, Parts(table.space)
        self._chart = Chart(table.space)
        training = TrainingSet(table, box, terms)
        if not training.is_usable.any():
            raise np.linalg.LinAlgError("no trial has a result")
        x = table.x[training.rows]
        chosen = self._nearest(x, np.flatnonzero(training.is_usable), centre)[:size]
        self.rows = training.rows[chosen]
        """The rows of the table that it has learnt from, the nearest first."""
        values, self.columns = training.terms(chosen)
        ends = self.parts.deviated(centre, np.array([[-1.0], [1.0]]))
        self._chart = self._chart.zoomed(np.vstack([x[chosen], ends]))
        self.process = self._chart.fit(x[chosen], values)
        self.n_modelled = self.columns.limits.stop - self.columns.limits.start
        self._known_sizes = np.nan_to_num(self._known(x[chosen]).std(axis=0)) + 1e-300
        known = [limit for limit in table.goal.known if limit.slack is None]
        inputs = table.goal.inputs(centre)
        self.texts = terms.limit_texts[: self.n_modelled] + [
            limit.text for limit in known for _ in range(limit.difference(inputs).size)
        ]
        """The comparison that each limit is part of."""
        self.observed = self._limits(self.process.to_model(values), x[chosen])
        self.noise = self._padded(self.process.noise[None])[0]
        self._failures = None
        if training.has_failed.any():
            near = self._nearest(x, np.arange(len(x)), centre, spacing=0)
            self._failures = self._chart.fit(
                x[near], np.where(training.has_failed[near, None], 0.6, -0.4)
            )

    def _nearest(
        self, x: Floats, rows: Ids, centre: Floats, spacing: float = settings.LEAST_SPACING
    ) -> Ids:
        """The rows within tolerance, and then the nearest that don't crowd each other."""
        chart = self._chart
        places, here = chart.places(x[rows]), chart.places(centre[None])[0]
        reach = np.abs(chart.places(self.parts.deviated(centre, np.ones((1, 1))))[0] - here)
        fine = places / np.where(reach > 0, reach, settings.OF_RANGE * chart.radii)
        is_within = self.parts.deviations(centre, x[rows])[1] <= 1 + settings.NEARLY
        distances = (((places - here) / np.maximum(chart.radii, reach)) ** 2).sum(axis=1)
        # The latest come first, since they are the corners of this very design.
        order = np.lexsort((np.where(is_within, -np.arange(len(rows)), distances), ~is_within))
        gaps = np.full(len(rows), np.inf)
        chosen: list[int] = []
        for row in order.tolist():
            if gaps[row] >= spacing or (is_within[row] and len(chosen) < 4 * self.parts.count + 4):
                chosen.append(row)
                gaps = np.minimum(gaps, np.abs(fine - fine[row]).max(axis=1))
                if len(chosen) == max(settings.MODEL_ROWS, 3 * len(here)):
                    break
        return rows[chosen]

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each limit at each point, with its jitter."""
        means, deviations = self.process.predict(self._chart.points(x))
        return self._limits(means, x), np.hypot(self._padded(deviations), self.noise)

    def doubt(self, centre: Floats) -> float:
        """The largest error of a limit that may bind, as a share of its spread over the parts."""
        axes = np.eye(self.parts.count)
        means, errors = self.predict(self.parts.deviated(centre, np.vstack([axes, -axes])))
        spreads = np.abs(means - self.means(centre[None])[1]).sum(axis=0) / 2
        sizes = np.maximum(spreads, -means.max(axis=0)) + 1e-9
        return float(np.nan_to_num(errors.mean(axis=0) / sizes).max(initial=0))

    def means(self, x: Floats) -> tuple[Floats, Floats]:
        """The cost and the limits at each point."""
        means = self.process.mean(self._chart.points(x))
        return self.columns.cost(self.process.from_model(means)), self._limits(means, x)

    def failure(self, x: Floats) -> Floats:
        """Above 0 where a run is likely to fail."""
        if self._failures is None:
            return np.full(len(x), -1.0)
        return self._failures.mean(self._chart.points(x))[:, 0]

    def excesses(self, limits: Floats) -> Floats:
        """Rows of limits in the user's units."""
        modelled = np.zeros((len(limits), len(self.process.noise)))
        modelled[:, self.columns.limits] = limits[:, : self.n_modelled]
        known = limits[:, self.n_modelled :] * self._known_sizes
        return np.hstack([self.process.from_model(modelled)[:, self.columns.limits], known])

    def _limits(self, modelled: Floats, x: Floats) -> Floats:
        return np.hstack([modelled[:, self.columns.limits], self._known(x) / self._known_sizes])

    def _padded(self, deviations: Floats) -> Floats:
        return np.pad(deviations[:, self.columns.limits], ((0, 0), (0, len(self._known_sizes))))

    def _known(self, x: Floats) -> Floats:
        return known_excesses(self.table, x)


def known_excesses(table: Table, x: Floats, *, equalities: bool = False) -> Floats:
    """A row for each point, of the constraints on parameters: the inequalities, or the others."""
    limits = [limit for limit in table.goal.known if (limit.slack is not None) == equalities]
    values = table.goal.inputs(x) if limits else {}
    return np.vstack([np.empty((0, len(x))), *(limit.difference(values) for limit in limits)]).T
