"""How well the data of a calibration determine its parameters."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._goal import Terms
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._table import Table
from cuckoopt._uncertainty.jacobian import WIDEST, Jacobian
from cuckoopt._uncertainty.rows import training_set

_WEAKEST = 1e-6  # a singular value that is 0 but for rounding


class Interval(NamedTuple):
    """A fitted parameter's standard error, and the ends of its 95% confidence interval."""

    stderr: float
    low: float
    high: float


class Calibration:
    """The usual linearised analysis of a least-squares fit, about the best trial."""

    def __init__(self, table: Table, jacobian: Jacobian) -> None:
        from scipy.special import stdtrit

        self._table, self.jacobian = table, jacobian
        self._is_unseen: Mask = jacobian.strengths <= np.maximum(2 * jacobian.errors, _WEAKEST)
        self._freedom = jacobian.count - int((~self._is_unseen).sum())
        self.scatter = float(np.sqrt(jacobian.sum_of_squares / max(self._freedom, 1)))
        """The standard deviation of one residual."""
        self._variables = jacobian.chart.variables[jacobian.axes]
        self._names = names = [table.space.names[j] for j in self._variables]

        moves, is_involved = self._moves()
        sizes = np.linalg.norm(moves, axis=0) + 1e-300
        self.correlation: Floats = np.clip((moves / sizes).T @ (moves / sizes), -1, 1)
        np.fill_diagonal(self.correlation, 1)

        is_lost = is_involved | (self.scatter * sizes > WIDEST) | (self._freedom < 1)
        trades = (np.abs(self.correlation) > 0.3) & is_lost & ~np.eye(len(names), dtype=np.bool_)
        self.undetermined = {
            names[j]: tuple(names[k] for k in np.flatnonzero(trades[j]))
            for j in np.flatnonzero(is_lost)
        }
        """Each parameter that the data can't determine, with those that it trades against."""

        stderrs = np.where(is_lost, np.inf, self.scatter * sizes * self._unit_sizes())
        reach = stderrs * stdtrit(max(self._freedom, 1), 0.975)
        values = jacobian.x[self._variables]
        rows = np.column_stack([stderrs, values - reach, values + reach]).tolist()
        self.intervals = {name: Interval(*row) for name, row in zip(names, rows, strict=True)}

    def _moves(self) -> tuple[Floats, Mask]:
        """In each direction, the move that changes the residuals by 1; and who may move freely.

        A direction that the data can't see is found only roughly, so small parts of it are dropped.
        """
        jacobian, is_unseen = self.jacobian, self._is_unseen
        moves = jacobian.directions / np.maximum(jacobian.strengths, _WEAKEST)[:, None]
        leaks = np.outer(jacobian.errors[is_unseen], np.linalg.norm(moves[~is_unseen], axis=0))
        unseen = jacobian.directions[is_unseen]
        is_part = np.abs(unseen) * jacobian.effects > (leaks * jacobian.effects).clip(0.01, 0.3)
        moves[is_unseen] = 1e12 * unseen * is_part
        return moves, np.asarray(is_part.any(axis=0))

    def _unit_sizes(self) -> Floats:
        """How much of each parameter one unit of the chart is, at the best trial."""
        chart, x = self.jacobian.chart, self.jacobian.x
        ahead, behind = chart.moved(x, np.outer([1e-4, -1e-4], np.ones(len(chart.variables))))
        sizes: Floats = (ahead - behind)[self._variables] / 2e-4
        return sizes

    @property
    def at_bounds(self) -> list[str]:
        low, high = self._table.space.bounds[:, self._variables]
        values = self.jacobian.x[self._variables]
        slack = 1e-6 * self._unit_sizes()
        is_at_bound = (values <= low + slack) | (values >= high - slack)
        return [self._names[j] for j in np.flatnonzero(is_at_bound)]

    @property
    def has_converged(self) -> bool:
        """Whether the least sum of squares is within about a standard error, or out of reach."""
        table, jacobian, is_seen = self._table, self.jacobian, ~self._is_unseen
        if self.at_bounds or table.goal.constraints or table.space.grids or self._freedom < 1:
            return True
        misfits = jacobian.misfits[is_seen]
        step = misfits / jacobian.strengths[is_seen] @ jacobian.directions[is_seen]
        return bool(misfits @ misfits <= 2 * self.scatter**2 or np.abs(step).max() < 1e-4)

    @property
    def doubt(self) -> str | None:
        """Why the intervals can't be relied on, if so."""
        jacobian = self.jacobian
        if self._freedom < 1:
            return None
        if not self.has_converged:
            return "the intervals are rough, since the fit has not converged: raise the budget"
        # In the chart's units, where an error in the slope of an idle parameter is small.
        lengths = np.linalg.norm(jacobian.directions, axis=1)
        is_large = jacobian.errors / lengths > 0.01 * (jacobian.strengths / lengths).max()
        if np.where(self._is_unseen, is_large, jacobian.errors > 0.3 * jacobian.strengths).any():
            return (
                "the intervals are rough, since the trials near the best are too few "
                "or their outputs jitter"
            )
        return None

    def undetermined_in_words(self) -> str | None:
        if not self.undetermined:
            return None
        parts = (
            f"{name} (it trades against {' and '.join(others)})" if others else name
            for name, others in self.undetermined.items()
        )
        cause = ", as there are no more data than parameters" if self._freedom < 1 else ""
        verb = "may not" if self.doubt else "can't"
        return f"the data {verb} determine {', '.join(parts)}{cause}"

    def remarks(self) -> list[str]:
        """All that a reader of the intervals should know."""
        at_bounds = (
            f"{name} is at an end of its range, so its interval may mislead"
            for name in self.at_bounds
            if name not in self.undetermined
        )
        return list(filter(None, [self.undetermined_in_words(), self.doubt, *at_bounds]))


def calibration_of(table: Table) -> Calibration | None:
    """None unless the objective is a sum of squares, and there are trials enough."""
    if not Terms(table.goal).has_squares or (best := table.best) is None:
        return None
    with one_blas_thread, np.errstate(all="ignore"):
        try:
            training = training_set(table)
            fit = Calibration(table, Jacobian(table, training, best, 6))
            if fit.doubt:  # a wild trial some way off may have spoilt the model
                nearer = Calibration(table, Jacobian(table, training, best, 3))
                return min(fit, nearer, key=lambda each: each.jacobian.errors.sum())
            return fit
        except np.linalg.LinAlgError:
            return None
