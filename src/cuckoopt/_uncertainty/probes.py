"""A few trials around the end of a calibration, where the others leave its slopes in doubt."""

from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import Situation
from cuckoopt._guide.state import Point
from cuckoopt._space import Box
from cuckoopt._table import Table
from cuckoopt._uncertainty.intervals import Calibration, calibration_of

_ENOUGH = 0.1  # an error in a singular value, as a share of it, that needs no trials
_STEPS = 4e-3, 4e-2  # the shortest and the longest, in a box from -1 to 1
_ROUNDS = 2


@dataclass
class Probes:
    """Each round puts a pair of trials along every direction that is poorly known."""

    _box: Box
    queue: list[Point] = field(default_factory=list)
    out: list[int] = field(default_factory=list)
    rounds_left: int = _ROUNDS
    next_look: int = 0
    centre: Point | None = None
    """The best point when the rounds began. They begin again if it moves."""

    def are_due(self, now: Situation) -> bool:
        """Whether the budget is about to end. A pass of the nests may come between two offers."""
        return now.trials_left <= 2 * self._box.dim + now.population

    def are_unfinished(self, table: Table, pending: Ids) -> bool:
        """Whether a run that could end should go on for their sake."""
        is_out = np.isin(self.out, pending).any()
        return bool(self.queue or is_out or self.rounds_left or self._has_moved(table))

    def propose(self, now: Situation) -> Floats | None:
        self.out = [id_ for id_ in self.out if id_ in now.pending]
        if not (self.queue or self.out) and now.next_id >= self.next_look:
            self._look(now)
        while self.queue:
            if len(points := now.admitted(self.queue.pop(0)[None])):
                self.out.append(now.next_id)
                return np.array(points[0])
        return None

    def _best(self, table: Table) -> Floats | None:
        return next(iter(self._box.encode(table.x[table.leaders])), self.centre)

    def _has_moved(self, table: Table) -> bool:
        best, centre = self._best(table), self.centre
        return best is None or centre is None or bool(np.abs(best - centre).max() > 2 * _STEPS[1])

    def _look(self, now: Situation) -> None:
        if self._has_moved(now.table):
            self.rounds_left, self.centre = _ROUNDS, self._best(now.table)
        fit = calibration_of(now.table) if self.rounds_left else None
        if fit and not fit.has_converged:  # the trials are better spent on the descent
            self.next_look = now.next_id + self._box.dim + 1
        else:
            self.queue = list(self._box.encode(_probes(fit))) if fit else []
            self.rounds_left = self.rounds_left - 1 if self.queue else 0


def _probes(fit: Calibration) -> Floats:
    """Steps of about a standard error, the worst known direction first."""
    shares = fit.errors / (fit.strengths + 1e-300)
    poor = [k for k in np.argsort(-shares) if shares[k] > _ENOUGH and fit.freedom > 0]
    lengths = np.linalg.norm(fit.directions[poor], axis=1, keepdims=True)
    wanted = fit.scatter * lengths / (fit.strengths[poor, None] + 1e-300)
    steps = fit.directions[poor] / lengths * wanted.clip(*_STEPS)
    return fit.moved(np.stack([steps, -steps], axis=1).reshape(-1, steps.shape[1]))
