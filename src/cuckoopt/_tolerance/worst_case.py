"""Where within its tolerances a design is worst, and whether the trials confirm that it holds."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._tolerance import settings
from cuckoopt._tolerance.model import LocalModel

EXACTLY = 1e-6  # of a tolerance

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
        moves = [starts + step * axes, starts - step * axes, starts * (1 - 2 * axes)]
        is_moving = keep_best(
            distinct(np.concatenate(moves, axis=1).reshape(-1, count).clip(-1, 1))
        )
        is_moving |= (np.abs(best) < 1).any(axis=1)
    return best, greatest


def distinct(rows: Floats) -> Floats:
    """Without repeats, in the same order."""
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


class Assessment:
    """What the model and the runs say of one nominal design, over its tolerances."""

    def __init__(self, model: LocalModel, nominal: Floats) -> None:
        self.model, self.nominal, self._parts = model, nominal, model.parts
        self._deviations, self._distances = self._parts.deviations(nominal, model.table.x)
        self._runs = self._deviations[(self._distances <= 1 + EXACTLY) & ~model.table.failed]
        is_near = self._distances[model.rows] <= 1 + settings.NEARLY
        self._worst_run = np.fmax.reduce(model.observed[is_near], axis=0, initial=-np.inf)

    def at(self, deviations: Floats) -> Floats:
        return self._parts.deviated(self.nominal, deviations)

    @cached_property
    def worst(self) -> tuple[Floats, Floats]:
        """For each limit of the model, its worst deviation, and the value predicted there."""
        return worst_deviations(lambda u: self.model.means(self.at(u))[1], self._parts.count)

    @cached_property
    def spreads(self) -> Floats:
        """How much the tolerances add to each limit."""
        spreads: Floats = self.worst[1] - self.model.means(self.nominal[None])[1][0]
        return spreads

    @property
    def breaks_known(self) -> bool:
        """Whether some part within tolerance breaks a constraint on the parameters."""
        return bool((self.worst[1][self.model.n_modelled :] > 0).any())

    @cached_property
    def wanted(self) -> Floats:
        """The deviations that must be run before it is confirmed, the most doubtful first."""
        if not self.model.n_modelled:
            return np.empty((0, self._parts.count))
        wanted = np.vstack([self._retries(), self.doubtful(settings.CONFIDENCE)])
        return distinct(np.vstack([wanted, self._unvaried(wanted)]))

    def doubtful(self, confidence: float) -> Floats:
        """For each limit that may be broken, the untried deviation at which that is likeliest."""
        modelled = slice(self.model.n_modelled)
        worst_run = self._worst_run[modelled]

        runs = np.vstack([self._runs, np.full(self._parts.count, 9.0)])  # so that there is one
        at_runs = self.model.means(self.at(runs.clip(-1, 1)))[1][:, modelled]

        def upper_bounds(deviations: Floats) -> Floats:
            means, errors = (part[:, modelled] for part in self.model.predict(self.at(deviations)))
            beyond = np.where(worst_run > -np.inf, np.maximum(means - worst_run, 0), 0)
            bounds = means + confidence * errors + settings.DISTRUST * beyond
            # A run vouches for its surroundings, where the model sees nothing worse there.
            gaps = _gaps(deviations, runs)
            gap, nearest = gaps.min(axis=1, keepdims=True), gaps.argmin(axis=1)
            is_covered = (gap <= settings.SURROUNDINGS) & (means <= at_runs[nearest])
            return np.where(is_covered | (gap <= EXACTLY), -1e9, bounds)

        deviations, bounds = worst_deviations(upper_bounds, self._parts.count)
        # Where the worst point itself is in doubt, it tells more than one that is merely unknown.
        predicted = self.worst[0][modelled]
        is_open = upper_bounds(predicted).diagonal() > 0
        deviations[is_open] = predicted[is_open]
        return distinct(
            deviations[[k for k in np.argsort(-bounds, kind="stable") if bounds[k] > 0]]
        )

    def was_run(self, deviations: Floats) -> Mask:
        return np.asarray((_gaps(deviations, self._runs) <= EXACTLY).any(axis=1))

    def _retries(self) -> Floats:
        """Each run that failed, in case that was chance, and where another is likeliest."""
        is_within, count = self._distances <= 1 + EXACTLY, self._parts.count
        place, risk = worst_deviations(lambda u: self.model.failure(self.at(u))[:, None], count)
        failures = self._deviations[is_within & self.model.table.failed]
        failures = np.vstack([failures, place[risk > settings.FAILURE_RISK]])
        return failures[~self.was_run(failures)]

    def _unvaried(self, planned: Floats) -> Floats:
        """Corners that vary the parts in the ways in which no run nearby has."""
        table, count = self.model.table, self._parts.count
        is_near = (np.abs(self._deviations).max(axis=1) <= settings.NEIGHBOURHOOD) & ~table.failed
        # Another parameter may differ a little too, or no run would count for the next design.
        box, others = self.model.box, ~self.model.box.has_axes_of(self._parts.names)
        offsets = (box.encode(table.x) - box.encode(self.nominal[None]))[:, others]
        is_near &= (np.abs(offsets) <= 2 * settings.OF_RANGE * settings.NEIGHBOURHOOD).all(axis=1)
        runs, added = np.vstack([self._deviations[is_near], planned, np.zeros(count)]), []
        for _ in range(count):
            centred = runs - runs.mean(axis=0)
            variations, directions = np.linalg.eigh(centred.T @ centred)
            if variations[0] >= settings.LEAST_VARIATION**2 / 2:
                break
            corner = np.where(directions[:, 0] < 0, -1.0, 1.0)
            added.append(-corner if corner @ runs.mean(axis=0) > 0 else corner)
            runs = np.vstack([runs, added[-1]])
        return np.reshape(added, (-1, count))


def _gaps(deviations: Floats, others: Floats) -> Floats:
    """From each to each of the others, in the part that differs most."""
    from scipy.spatial.distance import cdist

    gaps: Floats = cdist(deviations, others, "chebyshev")
    return gaps
