"""Which parameters drive an output: the total Sobol indices of a model of its trials."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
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


class Explanation(NamedTuple):
    shares: dict[str, float]
    """For each parameter, the share of the variance in which it takes part."""
    score: float
    """The share of the variance that the model predicts in designs that it has not seen."""
    logarithmic: bool
    is_local: bool
    """Whether it holds only near the best design."""


def find_drivers(table: Table, columns: Columns) -> dict[str, Explanation | str]:
    """For each output its explanation, or why it has none."""
    outputs = _outputs(table, columns) if len(table) > 1 and columns.parameters[1:] else {}
    if ties := listed([limit.text for limit in table.goal.known if limit.slack is not None]):
        reason = f"{ties} ties the parameters together, so their effects can't be told apart"
        return dict.fromkeys(outputs, reason)
    if len(columns.parameters) > _MAX_PARAMETERS:
        return dict.fromkeys(outputs, f"there are more than {_MAX_PARAMETERS} parameters")
    best = None if columns.best is None else table.x[columns.best]
    first = {
        name: explain(table.space, table.x, outputs[name], best)
        for name in [*outputs][:_MAX_OUTPUTS]
    }
    return dict.fromkeys(outputs, f"only the first {_MAX_OUTPUTS} outputs are modelled") | first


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
def explain(
    space: Space, x: Floats, values: Floats, best: Floats | None = None
) -> Explanation | str:
    """Over the ranges that the trials span, or failing that near `best`, or else with the reason.

    The output has a number for each trial, or for a curve a row of them.
    """
    # A search explores at its start, so the early rows are the likeliest to be wanted.
    half = min(len(x), _MAX_CANDIDATES // 2)
    rows = np.union1d(np.arange(half), np.linspace(0, len(x) - 1, half).astype(int))
    block = values[rows].reshape(len(rows), -1)
    block = block[:, :: 1 + (block.shape[1] - 1) // _MAX_ELEMENTS]
    is_genuine = _are_genuine(block)
    known = space, x[rows[is_genuine]], block[is_genuine]
    try:
        found = _explain(*known, None)
        return _explain(*known, best) if isinstance(found, str) and best is not None else found
    except np.linalg.LinAlgError:
        return "no model fits the trials"


def _are_genuine(block: Floats) -> Mask:
    """Which rows have all their numbers, and no penalty among them."""
    sizes = np.abs(block).max(axis=1)
    upper = np.sort(sizes[np.isfinite(sizes) & (sizes > 0)])
    upper = upper[len(upper) // 2 :]
    below_a_gap = upper[:-1][upper[1:] > _PENALTY_GAP * upper[:-1]]
    return np.asarray(np.isfinite(sizes) & (sizes <= below_a_gap.min(initial=np.inf)))


def _explain(space: Space, x: Floats, block: Floats, best: Floats | None) -> Explanation | str:
    chart = Chart(space)
    fewest = max(8, len(chart.variables) + 4)
    if best is None:
        rows = spread_rows(chart.points(x), [0], min(len(x), _MAX_POINTS), _APART)
    else:
        rows = nearest_rows(chart, x, best, 4 * fewest, _APART)
    if len(rows) < fewest:
        return f"a model needs {fewest} trials with a result that lie well apart"
    if (block == block[0]).all():
        return "every trial gave the same value"
    x, block = x[rows], block[rows] / np.abs(block).max()  # so that no square overflows
    whole, chart = chart, chart.zoomed(x)
    ends = np.quantile(chart.points(x), [0, 1], axis=0)
    if best is not None:
        reach = np.outer([-_NEAR, _NEAR], whole.radii / chart.radii)
        ends = (chart.points(best[None]) + reach).clip(*ends)
    first, second = _two_samples(space, chart, x, ends)

    def modelled(values: Floats) -> tuple[GaussianProcess, float]:
        process = chart.fit(x, values)
        return process, _score(process, chart.points(x), values, first, best is not None)

    (process, score), is_logarithmic = modelled(block), False
    has_one_sign = (np.sign(block) * np.sign(block[0]) > 0).all()
    spans_decades = has_one_sign and np.abs(block).max() > 1e6 * np.median(np.abs(block))
    if has_one_sign and (score < _GOOD_SCORE or spans_decades):
        other, its_score = modelled(np.log(np.abs(block)))
        # A logarithm is harder to read, so it must halve the error.
        if spans_decades or 2 * (1 - its_score) < 1 - score or score < _TRUSTED_SCORE:
            process, score, is_logarithmic = other, its_score, True
    if not score >= _TRUSTED_SCORE:
        share = f"only {int(100 * score)}%" if score >= 0.01 else "none"
        return f"a model predicts {share} of the variation in trials that it has not seen"
    indices = np.zeros(len(space.variables))
    indices[chart.variables] = _total_indices(process, first, second)
    shares = dict(zip(space.names, indices.tolist(), strict=True))
    return Explanation(shares, score, is_logarithmic, best is not None)


def _score(
    process: GaussianProcess, points: Floats, values: Floats, sample: Floats, is_local: bool
) -> float:
    """The lower of two: by each trial from the others, and by the model's own doubt all over.

    A search breeds each trial from earlier ones. With many parameters, a model can predict a trial
    from its kin, and yet know little of the rest of the space.
    """
    # A trial with a close neighbour is too easy to predict, and counts for little.
    weights = np.partition(pairwise_squares(points, points), 1)[:, 1]
    if is_local:  # where the nearer half count, which come first
        weights[:] = np.arange(len(points)) < len(points) / 2
    guesses = process.from_model(process.leave_one_out()[0])
    error, variance = (
        np.average(np.square(values - guess).sum(axis=1), weights=weights)
        for guess in (guesses, np.average(values, axis=0, weights=weights))
    )
    means, deviations = process.predict(sample[:256])
    doubt = np.square(deviations).mean(axis=0).sum()
    unexplained = max(error / variance, doubt / (doubt + means.var(axis=0).sum()))
    return float(np.nan_to_num(1 - unexplained))


def _two_samples(space: Space, chart: Chart, x: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Independent points of the chart, even between the `ends`, or over the few values tried."""
    from scipy.stats import qmc

    dim = len(chart.variables)
    power = int(np.clip(np.log2(_MAX_PREDICTIONS / (dim + 1)), 8, 11))
    uniform = qmc.Sobol(2 * dim, seed=0).random_base2(power).reshape(-1, 2, dim)
    for axis, tried in enumerate(map(np.unique, chart.points(x).T)):
        shares = uniform[:, :, axis]
        if isinstance(space.variables[chart.variables[axis]], Real) or len(tried) > 12:
            shares[:] = np.interp(shares, [0, 1], ends[:, axis])
        else:
            shares[:] = tried[(shares * len(tried)).astype(np.int64)]
    return uniform[:, 0], uniform[:, 1]


def _total_indices(process: GaussianProcess, first: Floats, second: Floats) -> Floats:
    """Jansen's estimator: half the mean squared change when one parameter alone is drawn anew."""
    is_redrawn = np.eye(first.shape[1] + 1, first.shape[1], -1, dtype=np.bool_)  # at first, none
    means = (process.mean(np.where(each, second, first)) for each in is_redrawn)
    base, *others = map(process.from_model, means)
    effects = np.square(np.array(others) - base).mean(axis=1).sum(axis=1) / 2
    return np.clip(effects / base.var(axis=0).sum(), 0, 1)
