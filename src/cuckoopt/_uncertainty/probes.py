"""A few trials around the end of a calibration, where the others leave its slopes in doubt."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._guide import Situation
from cuckoopt._guide.proposer import State, array
from cuckoopt._space import Box
from cuckoopt._table import Table
from cuckoopt._uncertainty.intervals import Calibration, calibration_of

_ENOUGH = 0.1  # an error in a singular value, as a share of it, that needs no trials
_STEPS = 4e-3, 4e-2  # the shortest and the longest, in a box from -1 to 1
_ROUNDS = 2


class Probes:
    """Each round puts a pair of trials along every direction that is poorly known."""

    def __init__(self, box: Box) -> None:
        self._box = box
        self._queue = np.empty((0, box.dim))
        self._out: list[int] = []
        self._rounds_left = _ROUNDS
        self._next_look = 0  # an id
        self._centre = np.zeros(box.dim)  # the best point when the rounds began

    def are_due(self, now: Situation) -> bool:
        """Whether the budget is about to end. A pass of the nests may come between two offers."""
        return now.trials_left <= 2 * self._box.dim + now.population

    def are_unfinished(self, table: Table, pending: Ids) -> bool:
        """Whether a run that could end should go on for their sake."""
        is_out = np.isin(self._out, pending).any()
        return bool(len(self._queue) or is_out or self._rounds_left or self._has_moved(table))

    def propose(self, now: Situation) -> Floats | None:
        self._out = [id_ for id_ in self._out if id_ in now.pending]
        if not (len(self._queue) or self._out) and now.next_id >= self._next_look:
            self._look(now)
        while len(self._queue):
            point, self._queue = now.allowed(self._queue[:1]), self._queue[1:]
            if now.are_new(point)[0]:
                self._out.append(now.next_id)
                return np.array(point[0])
        return None

    def _best(self, table: Table) -> Floats:
        return self._box.encode(table.x[table.leaders])[0] if len(table.leaders) else self._centre

    def _has_moved(self, table: Table) -> bool:
        return bool(np.abs(self._best(table) - self._centre).max() > 2 * _STEPS[1])

    def _look(self, now: Situation) -> None:
        if self._has_moved(now.table):
            self._rounds_left, self._centre = _ROUNDS, self._best(now.table)
        if not self._rounds_left:
            return
        fit = calibration_of(now.table)
        if fit is not None and not fit.has_converged:  # the trials are better spent on the descent
            self._next_look = now.next_id + self._box.dim + 1
        elif fit is not None and len(x := _probes(fit)):
            self._queue, self._rounds_left = self._box.encode(x), self._rounds_left - 1
        else:
            self._rounds_left = 0

    def state(self) -> State:
        return {
            "queue": self._queue.tolist(),
            "out": self._out,
            "rounds_left": self._rounds_left,
            "next_look": self._next_look,
            "centre": self._centre.tolist(),
        }

    def restore(self, state: State) -> None:
        dim = self._box.dim
        self._queue, self._centre = array(state["queue"], -1, dim), array(state["centre"], dim)
        self._rounds_left, self._next_look = int(state["rounds_left"]), int(state["next_look"])
        self._out = list(map(int, state["out"]))


def _probes(fit: Calibration) -> Floats:
    """Steps of about a standard error, the worst known direction first."""
    jacobian = fit.jacobian
    shares = jacobian.errors / (jacobian.strengths + 1e-300)
    poor = [k for k in np.argsort(-shares) if shares[k] > _ENOUGH and jacobian.count > len(shares)]
    lengths = np.linalg.norm(jacobian.directions[poor], axis=1, keepdims=True)
    wanted = fit.scatter * lengths / (jacobian.strengths[poor, None] + 1e-300)
    steps = jacobian.along_all_axes(jacobian.directions[poor] / lengths * wanted.clip(*_STEPS))
    pairs = np.stack([steps, -steps], axis=1).reshape(-1, steps.shape[1])
    return jacobian.chart.moved(jacobian.x, pairs)
