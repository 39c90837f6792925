"""A few trials around the end of a calibration, where the others leave its slopes in doubt."""

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import Situation
from cuckoopt._guide.proposer import State, array
from cuckoopt._table import Table
from cuckoopt._uncertainty.intervals import Calibration, calibration_of

_ENOUGH = 0.1  # an error in a singular value, as a share of it, that needs no trials
_STEPS = 4e-3, 4e-2  # the shortest and the longest, in a box from -1 to 1
_ROUNDS = 2


class Probes:
    """Each round puts a pair of trials along every direction that is poorly known."""

    def __init__(self, dim: int) -> None:
        self._dim = dim
        self._queue = np.empty((0, dim))
        self._out: list[int] = []
        self._rounds_left = _ROUNDS
        self._next_look = 0  # a count of trials
        self._value = 0.0  # the best objective at the last look

    def are_unfinished(self, table: Table, pending: list[int]) -> bool:
        """Whether a run should go on for their sake."""
        is_out = any(id_ in pending for id_ in self._out)
        return bool(len(self._queue) or is_out or self._rounds_left or self._has_moved(table))

    def propose(self, now: Situation) -> Floats | None:
        self._out = [id_ for id_ in self._out if id_ in now.pending]
        if not (len(self._queue) or self._out) and len(now.table) >= self._next_look:
            self._look(now)
        while len(self._queue):
            point, self._queue = now.allowed(self._queue[:1]), self._queue[1:]
            if now.are_new(point)[0]:
                self._out.append(now.next_id)
                return np.array(point[0])
        return None

    def _has_moved(self, table: Table) -> bool:
        return abs(_best_value(table) - self._value) > 0.05 * abs(self._value)

    def _look(self, now: Situation) -> None:
        if self._has_moved(now.table):
            self._rounds_left, self._value = _ROUNDS, _best_value(now.table)
        if not self._rounds_left:
            return
        self._rounds_left -= 1
        fit = calibration_of(now.table)
        if fit is None or not fit.has_converged:  # the trials are better spent on the descent
            self._next_look = len(now.table) + self._dim
        elif len(x := _probes(fit)):
            self._queue = now.box.encode(x)
        else:
            self._rounds_left = 0

    def state(self) -> State:
        return {
            "queue": self._queue.tolist(),
            "out": self._out,
            "rounds_left": self._rounds_left,
            "next_look": self._next_look,
            "value": self._value,
        }

    def restore(self, state: State) -> None:
        self._queue, self._out = array(state["queue"], -1, self._dim), list(map(int, state["out"]))
        self._rounds_left, self._next_look = int(state["rounds_left"]), int(state["next_look"])
        self._value = float(state["value"])


def _best_value(table: Table) -> float:
    return 0.0 if table.best is None else float(np.nan_to_num(table.objectives[table.best, 0]))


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
