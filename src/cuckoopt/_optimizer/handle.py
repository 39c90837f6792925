"""The calls that users and the package's own loops make alike."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cuckoopt._base.numbers import Floats, Mask, whole_number
from cuckoopt._optimizer.batch import Batch, Which, read_trials
from cuckoopt._optimizer.result import Result, read_result
from cuckoopt._optimizer.state import SearchState
from cuckoopt._optimizer.trials import Trials, whole

if TYPE_CHECKING:
    from cuckoopt._optimizer.steering import Steering


@dataclass(frozen=True, eq=False)
class Nests:
    """A method's population. Its points `x` are in the same units as those that are asked."""

    x: Floats
    values: Floats
    """Of the first objective, as they were told. NaN is none yet."""
    feasible: Mask


class Handle:
    """An Optimizer and its Search are two handles on one state. Reading changes nothing."""

    def __init__(self, state: SearchState, steering: "Steering") -> None:
        self._state, self._steering = state, steering
        self._engine, self._lock, self._shortcut = state.engine, state.lock, state.shortcut

    def ask(self, n: int | None = None) -> Batch:
        """Return `n` trials, or without `n` the rest of the current pass or a new pass.

        There are fewer, or none, only when the budget runs out or the run is done. It never
        waits for results that are still out.
        """
        if (batch := self._shortcut.ask(n)) is not None:
            return batch
        if n is not None and not (type(n) is int and 0 <= n < 2**63):
            n = whole_number("n", n, 0, 2**63 - 1)
        with self._lock:
            return self._state.batch(*self._steering.ask(n))

    def cancel(self, which: Which) -> None:
        """Give up on pending trials, and return their budget."""
        trials = read_trials(which, self._state.space)
        with self._lock:
            self._steering.cancel(*self._state.own_points(*trials))

    @property
    def pending(self) -> Batch:
        """The trials that are asked and not yet told, oldest first."""
        with self._lock:
            return self._state.batch(*self._engine.pending())

    @property
    def done(self) -> bool:
        """Whether the whole budget is told, or `target`, `patience` or `precision` ends the run."""
        with self._lock:
            return self._engine.done or self._steering.early_end() is not None

    @property
    def result(self) -> Result:
        """The best point so far, and the counts."""
        with self._lock:
            table = None if self._state.is_engines else self._steering.answered_table()
            return read_result(self._state, table, self._steering.early_end())

    @property
    def trials(self) -> Trials:
        """The table of every result so far."""
        with self._lock:
            return whole(Trials(self._steering.answered_table()))

    @property
    def budget(self) -> int:
        """How many evaluations the run may use in all."""
        return self._engine.budget

    @property
    def state(self) -> dict[str, float]:
        """The method's live parameters by name, as of the current pass."""
        with self._lock:
            return self._engine.state()

    @property
    def nests(self) -> Nests:
        """A copy of the method's population."""
        with self._lock:
            points, scores = self._state.reins.nests()
        values, violations = scores.T
        values = np.where(np.isfinite(values), values * self._state.goal.signs[0], np.nan)
        return Nests(self._state.box.decode(points), values, violations == 0)
