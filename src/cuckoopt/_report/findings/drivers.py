"""Which parameters drive an output: the total Sobol indices of a model of its trials."""

import numpy as np
from numpy.linalg import LinAlgError

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Terms
from cuckoopt._guide import Chart
from cuckoopt._report.columns import Columns
from cuckoopt._report.wording import listed
from cuckoopt._space import Real, Space
from cuckoopt._surrogate.distances import pairwise_squares, spread_rows
from cuckoopt._surrogate.gp import GaussianProcess
from cuckoopt._table import Table
from cuckoopt._uncertainty.fitting import modelling, nearest_rows

_MAX_OUTPUTS = 12
_MAX_PARAMETERS = 100
_TRUSTED_SCORE = 0.5
_GOOD_SCORE = 0.95
_MAX_POINTS = 200
_MAX_CANDIDATES = 3000
_MAX_ELEMENTS = 16
_MAX_PREDICTIONS = 8192
_NEAR = 0.1  # either way, in a box from -1 to 1
_APART = 0.01  # in a box from -1 to 1: closer trials would only predict each other
_PENALTY_GAP = 1e3  # values so far above all the rest are a program's way to say "no good"


class Explanation:
    """It holds only near `best`, if that is given. LinAlgError says why there can be none."""

    def __init__(self, space: Space, x: Floats, block: Floats, best: Floats | None) -> None:
        whole, self.is_local = Chart(space), best is not None
        fewest = max(8, len(whole.variables) + 4)
        if best is None:
            rows = spread_rows(whole.points(x), [0], min(len(x), _MAX_POINTS), _APART)
        else:
            rows = nearest_rows(whole, x, best, 4 * fewest, _APART)
        if len(rows) < fewest:
            raise LinAlgError(f"a model needs {fewest} trials with a result that lie well apart")
        if (block == block[0]).all():
            raise LinAlgError("every trial gave the same value")
        self._x, self._chart = x[rows], whole.zoomed(x[rows])
        ends = np.quantile(self._chart.points(self._x), [0, 1], axis=0)
        if best is not None:
            reach = np.outer([-_NEAR, _NEAR], whole.radii / self._chart.radii)
            ends = (self._chart.points(best[None]) + reach).clip(*ends)
        self._first, self._second = self._two_samples(space, ends)

        block = block[rows] / np.abs(block).max()  # so that no square overflows
        (process, self.score), self.logarithmic = self._fit(block), False
        has_one_sign = (np.sign(block) * np.sign(block[0]) > 0).all()
        spans_decades = np.abs(block).max() > 1e6 * np.median(np.abs(block))
        if has_one_sign and (self.score < _GOOD_SCORE or spans_decades):
            other, score = self._fit(np.log(np.abs(block)))
            # A logarithm is harder to read, so it must halve the error.
            if spans_decades or 2 * (1 - score) < 1 - self.score or self.score < _TRUSTED_SCORE:
                process, self.score, self.logarithmic = other, score, True
        if self.score < _TRUSTED_SCORE:
            share = f"only {int(100 * self.score)}%" if self.score >= 0.01 else "none"
            unseen = "trials that it has not seen"
            raise LinAlgError(f"a model predicts {share} of the variation in {unseen}")
        self.shares = dict.fromkeys(space.names, 0.0)
        """For each parameter, the share of the variance in which it takes part."""
        # Jansen's estimator: half the mean squared change when that one alone is drawn anew.
        base = process.from_model(process.mean(self._first))
        for j, is_redrawn in zip(whole.variables, np.eye(len(whole.variables)), strict=True):
            means = process.mean(np.where(is_redrawn, self._second, self._first))
            effect = np.square(process.from_model(means) - base).mean(axis=0).sum() / 2
            self.shares[space.names[j]] = min(effect / base.var(axis=0).sum(), 1)

    def _fit(self, values: Floats) -> tuple[GaussianProcess, float]:
        """A model, and the share of the variance that it predicts in designs that it has not seen.

        That is judged by each trial from the others, and by the model's own doubt all over. For a
        search breeds each trial from earlier ones, so a model may know its kin and little else.
        """
        process, points = self._chart.fit(self._x, values), self._chart.points(self._x)
        # A trial with a close neighbour is too easy to predict, and counts for little.
        weights = np.partition(pairwise_squares(points, points), 1)[:, 1]
        if self.is_local:  # where the nearer half count, which come first
            weights[:] = np.arange(len(points)) < len(points) / 2
        guesses = process.from_model(process.leave_one_out())
        error, variance = (
            np.average(np.square(values - guess).sum(axis=1), weights=weights)
            for guess in (guesses, np.average(values, axis=0, weights=weights))
        )
        means, deviations = process.predict(self._first[:256])
        doubt = np.square(deviations).mean(axis=0).sum()
        unexplained = max(error / variance, doubt / (doubt + means.var(axis=0).sum()))
        return process, float(np.nan_to_num(1 - unexplained))

    def _two_samples(self, space: Space, ends: Floats) -> tuple[Floats, Floats]:
        """Independent points, even between the `ends`, or over the few values that were tried."""
        from scipy.stats import qmc

        variables = [space.variables[j] for j in self._chart.variables]
        power = int(np.clip(np.log2(_MAX_PREDICTIONS / (len(variables) + 1)), 8, 11))
        uniform = qmc.Sobol(2 * len(variables), seed=0).random_base2(power).reshape(2**power, 2, -1)
        for axis, tried in enumerate(map(np.unique, self._chart.points(self._x).T)):
            shares = uniform[:, :, axis]
            if isinstance(variables[axis], Real) or len(tried) > 12:
                shares[:] = np.interp(shares, [0, 1], ends[:, axis])
            else:
                shares[:] = tried[(shares * len(tried)).astype(np.int64)]
        return uniform[:, 0], uniform[:, 1]


def find_drivers(table: Table, columns: Columns) -> dict[str, Explanation | str]:
    """For each output its explanation, or why it has none."""
    outputs = _outputs(table, columns) if len(table) > 1 and columns.parameters[1:] else {}
    if ties := listed([limit.text for limit in table.goal.known if limit.slack is not None]):
        reason = f"{ties} ties the parameters together, so their effects can't be told apart"
        return dict.fromkeys(outputs, reason)
    if len(columns.parameters) > _MAX_PARAMETERS:
        return dict.fromkeys(outputs, f"there are more than {_MAX_PARAMETERS} parameters")
    best = None if columns.best is None else table.x[columns.best]
    first = list(outputs)[:_MAX_OUTPUTS]
    found = {name: explain(table.space, table.x, outputs[name], best) for name in first}
    return dict.fromkeys(outputs, f"only the first {_MAX_OUTPUTS} outputs are modelled") | found


def _outputs(table: Table, columns: Columns) -> dict[str, Floats]:
    """The objectives, then what the limits are on, then the other outputs."""
    goal = table.goal
    wanted = {objective.name: objective.values for objective in columns.objectives}
    if (terms := Terms(goal)).has_squares:
        # The residuals are as smooth as the model behind them, which their summed squares are not.
        with np.errstate(all="ignore"):
            found, kinds = terms.read(table.values(), table.costs)
        if kinds.largest.stop == kinds.squared.stop and not np.nan_to_num(found[:, 0]).any():
            wanted[columns.objectives[0].name] = found[:, kinds.squared]
    for sides in columns.limits:
        wanted.setdefault(sides.name, sides.values)
    limited = {goal.cases.split(name)[1] for limit in goal.limits for name in limit.names}
    if goal.cases:  # or each case's copy of the objective would get its own bars
        limited |= {goal.cases.split(name)[1] for name in goal.output_names}
    for name, values in table.outputs.items():
        if values.dtype == np.float64 and goal.cases.split(name)[1] not in limited:
            wanted.setdefault(name, values)
    return wanted


@modelling()
def explain(space: Space, x: Floats, values: Floats, best: Floats | None) -> Explanation | str:
    """Over the ranges that the trials span, or failing that near `best`, or else with the reason.

    The output has a number for each trial, or for a curve a row of them.
    """
    # A search explores at its start, so the early rows are the likeliest to be wanted.
    half = min(len(x), _MAX_CANDIDATES // 2)
    rows = np.union1d(np.arange(half), np.linspace(0, len(x) - 1, half).astype(int))
    block = values[rows].reshape(len(rows), -1)
    block = block[:, :: 1 + (block.shape[1] - 1) // _MAX_ELEMENTS]
    # Leave out the rows that lack a number, and those that hold a penalty.
    sizes = np.abs(block).max(axis=1)
    upper = np.sort(sizes[np.isfinite(sizes) & (sizes > 0)])
    upper = upper[len(upper) // 2 :]
    is_genuine = sizes <= upper[:-1][upper[1:] > _PENALTY_GAP * upper[:-1]].min(initial=1e308)
    for centre in [None] if best is None else [None, best]:
        try:
            return Explanation(space, x[rows[is_genuine]], block[is_genuine], centre)
        except LinAlgError as error:
            reason = str(error)
    return reason
