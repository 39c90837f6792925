"""Where within its tolerances a design is worst, and whether the trials confirm that it holds."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.builds import Builds, distinct, gaps
from cuckoopt._tolerance.model import LocalModel, local_model

_ALL_CORNERS_UP_TO = 7  # parts
_SAMPLES = 64
_MOST_ASCENTS = 12
_STEPS = (0.5, 0.25, 0.12, 0.06, 0.03)


def worst_deviations(function: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
    """For each column of `function`, the deviation at which it is greatest, and its value there.

    It samples the corners and the inside, and then climbs along the axes from the best samples of
    the columns that come nearest to 0.
    """
    random, axes = np.random.default_rng(count), np.eye(count)
    if not count:
        (values,) = function(np.empty((1, 0)))
        return np.empty((len(values), 0)), values
    if count <= _ALL_CORNERS_UP_TO:
        corners = 2.0 * np.indices((2,) * count).reshape(count, -1).T - 1
    else:
        corners = random.choice([-1.0, 1.0], (_SAMPLES, count))
    ends = function(np.vstack([axes, -axes]))
    slopes = np.nan_to_num(ends[:count] - ends[count:]).T
    by_slope = np.unique(np.where(slopes < 0, -1.0, 1.0), axis=0)
    tries = np.vstack([by_slope, corners, 0 * axes[:1], random.uniform(-1, 1, (_SAMPLES, count))])
    best, greatest = np.zeros((len(slopes), count)), np.full(len(slopes), -np.inf)

    def keep_best(tries: Floats) -> Mask:
        values = np.nan_to_num(function(tries), nan=np.inf)
        is_better: Mask = values.max(axis=0) > greatest + 1e-12
        best[is_better] = tries[values.argmax(axis=0)[is_better]]
        greatest[is_better] = values.max(axis=0)[is_better]
        return is_better

    is_moving = keep_best(tries)
    nearness = greatest / (np.abs(slopes).sum(axis=1) + 1e-9)
    for step in _STEPS:
        order = np.argsort(-nearness, kind="stable")
        starts = distinct(best[order[is_moving[order]]])[:_MOST_ASCENTS, None]
        if not len(starts):
            break
        moves = np.hstack([starts + step * axes, starts - step * axes, starts * (1 - 2 * axes)])
        is_moving = keep_best(distinct(moves.reshape(-1, count).clip(-1, 1)))
        is_moving |= (np.abs(best) < 1).any(axis=1)
    return best, greatest


class Assessment(Builds):
    """What a model adds to the runs. All that needs the model may raise LinAlgError."""

    @cached_property
    def model(self) -> LocalModel:
        return local_model(self)

    @cached_property
    def worst(self) -> tuple[Floats, Floats]:
        """For each limit of the model, its worst deviation, and the value predicted there."""
        return worst_deviations(lambda u: self.model.means(self.at(u))[1], self.count)

    @cached_property
    def spreads(self) -> Floats:
        """How much the tolerances add to each limit."""
        return np.asarray(self.worst[1] - self.model.means(self.nominal[None])[1][0])

    @cached_property
    def is_worst_run(self) -> Mask:
        """For each limit, whether a run has shown its worst value, and so overrules the model."""
        deviations, worst = self.worst
        is_seen = worst <= self._worst_runs(self.is_within) + settings.SAME * self.spreads
        is_modelled = np.arange(len(worst)) < self.model.n_modelled
        return np.asarray(is_modelled & (is_seen | self.was_run(deviations)))

    @property
    def is_broken(self) -> Mask:
        """For each limit, whether it is predicted to break at a build that was not run."""
        return (self.worst[1] > 0) & ~self.is_worst_run

    @property
    def breaks_known(self) -> bool:
        """Whether some part within tolerance breaks a constraint on the parameters."""
        return bool(self.is_broken[self.model.n_modelled :].any())

    @property
    def is_confirmed(self) -> bool:
        return not (self.is_refuted or self.is_broken.any() or len(self.wanted))

    @cached_property
    def wanted(self) -> Floats:
        """The deviations that must be run before it is confirmed, the most doubtful first."""
        if not self.model.n_modelled:
            return self.runs[:0]
        # Each run that failed, in case that was chance, and where another is likeliest to.
        place, risk = worst_deviations(lambda u: self.model.means(self.at(u))[2], self.count)
        retries = np.vstack([self.failures, place[risk > settings.FAILURE_RISK]])
        doubts = np.vstack([self.doubtful(settings.CONFIDENCE), self.worst[0][self.is_broken]])
        return distinct(self._varied(np.vstack([retries[~self.was_run(retries)], doubts])))

    def doubtful(self, confidence: float) -> Floats:
        """For each limit that may be broken, the untried deviation at which that is likeliest."""
        modelled = slice(self.model.n_modelled)
        worst_run = self._worst_runs(self.distances <= 1 + settings.NEARLY)
        runs = np.vstack([self.runs, np.full(self.count, 9.0)])  # so that there is one
        at_runs = self.model.means(self.at(runs.clip(-1, 1)))[1]

        def upper_bounds(deviations: Floats) -> Floats:
            means, errors = self.model.predict(self.at(deviations))
            beyond = np.where(worst_run > -np.inf, np.maximum(means - worst_run, 0), 0)
            bounds = means + confidence * errors + settings.DISTRUST * beyond
            # A run vouches for its surroundings, where the model sees nothing worse there.
            to_runs = gaps(deviations, runs)
            gap, nearest = to_runs.min(axis=1, keepdims=True), to_runs.argmin(axis=1)
            is_covered = (gap <= settings.SURROUNDINGS) & (means <= at_runs[nearest])
            return np.where(is_covered | (gap <= settings.EXACTLY), -1e9, bounds)[:, modelled]

        deviations, bounds = worst_deviations(upper_bounds, self.count)
        # Where the worst point itself is in doubt, it tells more than one that is merely unknown.
        predicted = self.worst[0][modelled]
        is_open = upper_bounds(predicted).diagonal() > 0
        deviations[is_open] = predicted[is_open]
        order = np.argsort(-bounds, kind="stable")
        return deviations[order[(is_open | (bounds > 0))[order]]]

    def _worst_runs(self, counts: Mask) -> Floats:
        """Each limit's greatest value in those rows of the table that count."""
        observed = self.model.observed[counts[self.model.rows]]
        return np.asarray(np.fmax.reduce(observed, axis=0, initial=-np.inf))

    def _varied(self, planned: Floats) -> Floats:
        """These, and corners that vary the parts in the ways in which no run nearby has."""
        table, box = self.table, self.model.box
        is_near = (np.abs(self.deviations).max(axis=1) <= settings.NEIGHBOURHOOD) & ~table.failed
        # Another parameter may differ a little too, or no run would count for the next design.
        others = box.encode(np.where(self.axes.any(axis=0), self.nominal, table.x))
        offsets = np.abs(others - box.encode(self.nominal[None])).max(axis=1)
        is_near &= offsets <= 2 * settings.OF_RANGE * settings.NEIGHBOURHOOD
        for _ in range(self.count):
            runs = np.vstack([self.deviations[is_near], planned, np.zeros(self.count)])
            centred = runs - runs.mean(axis=0)
            variations, directions = np.linalg.eigh(centred.T @ centred)
            if variations[0] >= settings.LEAST_VARIATION**2 / 2:
                break
            corner = np.where(directions[:, 0] < 0, -1.0, 1.0)
            planned = np.vstack([planned, -corner if corner @ runs.mean(axis=0) > 0 else corner])
        return planned
