"""Which parameters drive an output: the total Sobol indices of a model of its trials."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Mask
from cuckoopt._guide import Chart
from cuckoopt._space import Real, Space
from cuckoopt._surrogate.distances import pairwise_squares, spread_rows
from cuckoopt._surrogate.gp import GaussianProcess
from cuckoopt._surrogate.threads import one_blas_thread
from cuckoopt._uncertainty import nearest_rows

MAX_PARAMETERS = 100
TRUSTED_SCORE = 0.5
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


def explain(
    space: Space, x: Floats, outputs: Mapping[str, Floats], best: Floats | None = None
) -> dict[str, Explanation | str]:
    """Over the ranges that the trials span, or failing that near `best`, or else with the reason.

    An output has a number for each trial, or for a curve a row of them.
    """
    if len(space.variables) > MAX_PARAMETERS:
        return dict.fromkeys(outputs, f"there are more than {MAX_PARAMETERS} parameters")
    # A search explores at its start, so the early rows are the likeliest to be wanted.
    late = np.linspace(0, len(x) - 1, min(len(x), _MAX_CANDIDATES // 2)).astype(int)
    rows = np.union1d(np.arange(min(len(x), _MAX_CANDIDATES // 2)), late)
    found: dict[str, Explanation | str] = {}
    for name, values in outputs.items():
        block = values[rows].reshape(len(rows), -1)
        block = block[:, :: 1 + (block.shape[1] - 1) // _MAX_ELEMENTS]
        try:
            with one_blas_thread, np.errstate(all="ignore"):
                is_genuine = _are_genuine(block)
                known = x[rows[is_genuine]], block[is_genuine]
                found[name] = _explain(space, *known, None)
                if isinstance(found[name], str) and best is not None:
                    found[name] = _explain(space, *known, best)
        except np.linalg.LinAlgError:
            found[name] = "no model fits the trials"
    return found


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
    points = chart.points(x)
    if best is None:
        rows = spread_rows(points, [0], min(len(x), _MAX_POINTS), _APART)
    else:
        rows = nearest_rows(points, chart.points(best[None])[0], 4 * fewest, _APART)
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
        if spans_decades or 2 * (1 - its_score) < 1 - score or score < TRUSTED_SCORE:
            process, score, is_logarithmic = other, its_score, True
    if not score >= TRUSTED_SCORE:
        share = f"only {int(100 * score)}%" if score >= 0.01 else "none"
        return f"a model predicts {share} of the variation in trials that it has not seen"
    indices = np.zeros(len(space.variables))
    indices[chart.variables] = _total_indices(process, first, second)
    return Explanation(
        dict(zip(space.names, indices.tolist(), strict=True)),
        score,
        is_logarithmic,
        best is not None,
    )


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
    return float(
        np.nan_to_num(1 - max(error / variance, doubt / (doubt + means.var(axis=0).sum())))
    )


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

    def predicted(is_redrawn: Mask) -> Floats:
        return process.from_model(process.mean(np.where(is_redrawn, second, first)))

    base, *others = map(predicted, np.eye(first.shape[1] + 1, first.shape[1], -1, dtype=np.bool_))
    effects = np.array([np.square(other - base).mean(axis=0).sum() / 2 for other in others])
    indices: Floats = (effects / base.var(axis=0).sum()).clip(0, 1)
    return indices
