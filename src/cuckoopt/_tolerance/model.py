"""A model of the objective and of every limit, sharp enough around one design for its corners."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import Chart, TrainingSet
from cuckoopt._surrogate.distances import squares
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.builds import Builds
from cuckoopt._uncertainty.fitting import known_differences, spaced_rows, training_set


class LocalModel:
    """Its limits are in the Gaussian process's units, and hold at or below 0.

    After the goal's limits come the inequalities that name only parameters, which need no model.
    """

    def __init__(self, builds: Builds, training: TrainingSet, rows: Ids) -> None:
        self.box, self._goal = training.box, builds.table.goal
        x, is_usable = training.x[rows], training.is_usable[rows]
        if not is_usable.any():
            raise np.linalg.LinAlgError("no trial has a result")
        self.rows = training.rows[rows[is_usable]]
        """The rows of the table whose results it has learnt from, the nearest first."""
        terms, self._columns = training.terms(rows)
        failures = np.where(training.has_failed[rows], 0.6, -0.4)
        values = np.column_stack([np.where(is_usable[:, None], terms, np.nan), failures])
        ends = builds.at(np.outer([-1, 1], np.ones(builds.count)))
        self._chart = Chart(builds.table.space).zoomed(np.vstack([x, ends]))
        self._process = self._chart.fit(x, values)

        self.n_modelled = self._columns.limits.stop - self._columns.limits.start
        self.texts = training.limit_texts[: self.n_modelled]
        """The comparison that each limit is part of."""
        for limit in (limit for limit in self._goal.known if limit.slack is None):
            self.texts += [limit.text] * limit.difference(self._goal.inputs(x[0])).size
        known = known_differences(self._goal, x, equalities=False)
        self._known_sizes = np.nan_to_num(known.std(axis=0)) + 1e-300
        self.noise = self._padded(self._process.noise[None])[0]
        self.observed = self._limits(self._process.to_model(values), x)[is_usable]
        self._costs = np.array([self._columns.cost(terms), training.costs[rows, 0]])[:, is_usable]

    def means(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """At each point: the cost, the limits, and a number above 0 if a run is likely to fail."""
        means = self._process.mean(self._chart.points(x))
        costs = self._columns.cost(self._process.from_model(means))
        return costs, self._limits(means, x), means[:, -1:]

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each limit at each point, with its jitter."""
        means, deviations = self._process.predict(self._chart.points(x))
        return self._limits(means, x), np.hypot(self._padded(deviations), self.noise)

    def doubt(self, builds: Builds) -> float:
        """The largest error of a limit that may bind, as a share of its spread over the parts."""
        axes = np.eye(builds.count)
        means, errors = self.predict(builds.at(np.vstack([axes, -axes])))
        spreads = np.abs(means - self.means(builds.nominal[None])[1]).sum(axis=0) / 2
        sizes = np.maximum(spreads, -means.max(axis=0)) + 1e-9
        return float(np.nan_to_num(errors.mean(axis=0) / sizes).max(initial=0))

    def objectives(self, x: Floats) -> Floats:
        """To be minimised. The cost rises with them, but may lack a root or a logarithm."""
        from scipy.interpolate import make_interp_spline

        costs, actual = self._costs[:, np.isfinite(self._costs).all(axis=0)]
        rows = np.unique(costs.astype(np.float32), return_index=True)[1]  # apart beyond rounding
        return np.asarray(make_interp_spline(costs[rows], actual[rows], k=1)(self.means(x)[0]))

    def excesses(self, limits: Floats) -> Floats:
        """One row of limits, in the user's units."""
        modelled, known = np.split(limits, [self.n_modelled])
        terms = self._process.from_model(np.pad(modelled, (self._columns.limits.start, 1)))
        return np.append(terms[self._columns.limits], known * self._known_sizes)

    def from_excesses(self, excesses: Floats) -> Floats:
        modelled, known = np.split(excesses, [self.n_modelled])
        terms = self._process.to_model(np.pad(modelled, (self._columns.limits.start, 1)))
        return np.append(terms[self._columns.limits], known / self._known_sizes)

    def _limits(self, terms: Floats, x: Floats) -> Floats:
        known = known_differences(self._goal, x, equalities=False)
        return np.hstack([terms[:, self._columns.limits], known / self._known_sizes])

    def _padded(self, deviations: Floats) -> Floats:
        return np.pad(deviations[:, self._columns.limits], ((0, 0), (0, len(self._known_sizes))))


def local_model(builds: Builds) -> LocalModel:
    """It learns from fewer and nearer trials for as long as that makes it much surer.

    A kink or a cliff far away would otherwise pass for jitter here. It may raise LinAlgError.
    """
    training = training_set(builds.table)
    rows = _nearest(builds, training)
    model = LocalModel(builds, training, rows)
    while builds.count and (doubt := model.doubt(builds)) > settings.SURE_ENOUGH:
        rows = rows[: len(rows) // 2]
        if training.is_usable[rows].sum() < settings.LEAST_ROWS * (training.box.dim + 1):
            break
        nearer = LocalModel(builds, training, rows)
        if nearer.doubt(builds) > settings.MUCH_SURER * doubt:
            break
        model = nearer
    return model


def _nearest(builds: Builds, training: TrainingSet) -> Ids:
    """The rows within tolerance, and then the nearest that don't crowd each other."""
    chart = Chart(builds.table.space)
    here, corner = chart.points(np.array([builds.nominal, builds.at(np.ones(builds.count))]))
    offsets, reach = chart.points(training.x) - here, np.abs(corner - here)
    is_within = builds.distances[training.rows] <= 1 + settings.NEARLY
    distances = squares(offsets / np.maximum(reach, 1))
    # The latest come first, since they are the corners of this very design.
    order = np.lexsort((np.where(is_within, -np.arange(len(offsets)), distances), ~is_within))
    order = order[(training.is_usable | training.has_failed)[order]]
    count = max(settings.MODEL_ROWS, 3 * len(here))
    kept = min(int(is_within.sum()), 4 * builds.count + 4, count)
    in_tolerances = offsets / np.where(reach > 0, reach, settings.OF_RANGE)
    return spaced_rows(in_tolerances, order, count, settings.LEAST_SPACING, kept)
