"""Which parameters drive an output: the total Sobol indices of a model of its trials."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._space import Box, Space
from cuckoopt._surrogate.rbf import RadialBasis
from cuckoopt._surrogate.threads import one_blas_thread

MAX_PARAMETERS = 100
TRUSTED_SCORE = 0.7
_GOOD_SCORE = 0.95
_MAX_POINTS = 400
_MAX_CANDIDATES = 3000
_MAX_ELEMENTS = 16
_MAX_PREDICTIONS = 40_000
_TESTED_FROM_AFAR = 24
_APART = 0.01  # of the range: closer trials would only predict each other


class Explanation(NamedTuple):
    indices: Floats
    """For each parameter, the share of the variance in which it takes part."""
    score: float
    """The share of the variance that the model predicts in trials that it has not seen."""
    logarithmic: bool


class _Version(NamedTuple):
    """One way to model one output."""

    name: str
    values: Floats
    logarithmic: bool
    score: float = 0.0


def explain(space: Space, x: Floats, outputs: Mapping[str, Floats]) -> dict[str, Explanation | str]:
    """Over the ranges that the trials span. An output that they don't explain gets the reason.

    An output has a number for each trial, or for a curve a row of them.
    """
    if len(space.variables) > MAX_PARAMETERS:
        return dict.fromkeys(outputs, f"there are more than {MAX_PARAMETERS} parameters")
    # Outputs that the same trials have share their models, which is most of the work.
    groups: dict[bytes, dict[str, Floats]] = {}
    for name, values in outputs.items():
        block = values if values.ndim == 2 else values[:, None]
        block = block[:, :: 1 + (max(1, block.shape[1]) - 1) // _MAX_ELEMENTS]
        known = np.isfinite(block).all(axis=1)
        groups.setdefault(known.tobytes(), {})[name] = block[known]
    found: dict[str, Explanation | str] = {}
    for mask, blocks in groups.items():
        try:
            with one_blas_thread:
                found |= _explain_together(space, x[np.frombuffer(mask, dtype=bool)], blocks)
        except np.linalg.LinAlgError:
            found |= dict.fromkeys(blocks, "no model fits the trials")
    return {name: found[name] for name in outputs}


def _explain_together(
    space: Space, x: Floats, blocks: dict[str, Floats]
) -> Mapping[str, Explanation | str]:
    fewest = max(12, 2 * len(space.variables) + 4)
    too_few = f"a model needs {fewest} trials with a result that lie well apart"
    if len(x) < fewest:
        return dict.fromkeys(blocks, too_few)
    box = Box(space, sorts=True)
    coordinates = box.encode(x)
    factors = list(map(_Factor, coordinates.T, box.levels, box.is_unordered))
    points = np.hstack(list(map(_Factor.encode, factors, coordinates.T)))
    rows = _spread_out(points)
    if len(rows) < fewest:
        return dict.fromkeys(blocks, too_few)
    points = points[rows]

    found: dict[str, Explanation | str] = dict.fromkeys(blocks, "every trial gave the same value")
    varying = {name: block[rows] for name, block in blocks.items() if (block != block[0]).any()}
    versions = _best_versions(points, varying) if varying else []
    found |= {version.name: _distrust(version.score) for version in versions}
    if trusted := [version for version in versions if version.score >= TRUSTED_SCORE]:
        values = np.hstack([version.values for version in trusted])
        first, second = _two_samples(box, factors)
        from_afar = _predict_from_afar(points, values, np.hstack(first))
        effects, variances = _total_effects(
            RadialBasis(points, values, smoothing=True), first, second
        )
        is_free = [box.has_axes_of([name]).any() for name in space.names]
        for version, own in zip(trusted, _columns_of(trusted), strict=True):
            score = min(version.score, _score(from_afar[:, own], values[: len(from_afar), own]))
            indices = np.zeros(len(space.variables))
            indices[is_free] = effects[:, own].sum(axis=1) / variances[own].sum()
            explanation = Explanation(indices.clip(0, 1), score, version.logarithmic)
            found[version.name] = explanation if score >= TRUSTED_SCORE else _distrust(score)
    return found


def _distrust(score: float) -> str:
    share = f"only {int(100 * score)}%" if score >= 0.01 else "none"
    return f"a model predicts {share} of the variation in trials that it has not seen"


class _Factor:
    """A coordinate of the box as the model sees it: from 0 to 1 over the values that were tried."""

    def __init__(self, tried: Floats, levels: float, is_unordered: bool) -> None:
        self._tried = np.unique(tried)
        self._low, self._high = self._tried[[0, -1]]
        self._half_cell = 1 / levels
        self._is_unordered = is_unordered

    def encode(self, values: Floats) -> Floats:
        """An unordered choice has a column for each value but the first."""
        if self._is_unordered or len(self._tried) == 1:
            return np.isclose(values[:, None], self._tried[1:]).astype(float)
        shares: Floats = (values[:, None] - self._low) / (self._high - self._low)
        return shares.clip(0, 1)

    def draw(self, uniform: Floats) -> Floats:
        if self._is_unordered:
            return self._tried.take((uniform * len(self._tried)).astype(np.int64))
        ends = [self._low - self._half_cell, self._high + self._half_cell]
        return np.asarray(np.interp(uniform, [0, 1], ends))


def _spread_out(points: Floats) -> Ids:
    """Each row in turn is the farthest from those before, since a search crowds around its best."""
    # A search explores at its start, so the early rows are the likeliest to be wanted.
    late = np.linspace(0, len(points) - 1, _MAX_CANDIDATES // 2).astype(int)
    candidates = np.union1d(np.arange(min(len(points), _MAX_CANDIDATES // 2)), late)
    points = points[candidates]
    gaps = np.full(len(points), np.inf)
    chosen: list[int] = []
    while len(chosen) < _MAX_POINTS and gaps.max() > _APART**2:
        chosen.append(int(gaps.argmax()))
        offsets = points - points[chosen[-1]]
        gaps = np.minimum(gaps, np.einsum("ij,ij->i", offsets, offsets))
    return candidates[chosen]


def _best_versions(points: Floats, blocks: dict[str, Floats]) -> list[_Version]:
    """Each output as it is, unless its logarithm is predicted better."""
    versions = [_Version(name, _scaled(block), False) for name, block in blocks.items()]
    for name, block in blocks.items():
        if (np.sign(block) * np.sign(block[0]) > 0).all():
            versions.append(_Version(name, _scaled(np.log(np.abs(block))), True))
    values = np.hstack([version.values for version in versions])
    # A trial with a close neighbour is too easy to predict, and counts for little.
    weights = np.square(np.partition(_distances(points, points), 1)[:, 1])
    predictions = RadialBasis(points, values, smoothing=True).leave_one_out()
    scored = [
        version._replace(score=_score(predictions[:, own], version.values, weights))
        for version, own in zip(versions, _columns_of(versions), strict=True)
    ]

    def fault(version: _Version) -> float:
        """A logarithm is harder to read, so it must halve the error."""
        return max(1 - _GOOD_SCORE, (1 - version.score) * (2 if version.logarithmic else 1))

    return [min((v for v in scored if v.name == name), key=fault) for name in blocks]


def _scaled(values: Floats) -> Floats:
    """So that no square overflows."""
    return values / float(np.abs(values).max() or 1.0)


def _columns_of(versions: list[_Version]) -> list[slice]:
    """Where each lies when they are put side by side."""
    ends = accumulate((version.values.shape[1] for version in versions), initial=0)
    return [slice(*pair) for pair in pairwise(ends)]


def _predict_from_afar(points: Floats, values: Floats, sample: Floats) -> Floats:
    """The first trials, each from others that are no closer than they will be to `sample`.

    A search breeds each trial from earlier ones. With many parameters, a model can predict a trial
    from its kin, and yet credit the wrong parameters.
    """
    reach = np.median(_distances(sample[:256], points).min(axis=1))
    tested = points[:_TESTED_FROM_AFAR]
    predictions = np.tile(values.mean(axis=0), (len(tested), 1))
    for row, is_far in enumerate(_distances(tested, points) > reach):
        if is_far.sum() > 1:
            model = RadialBasis(points[is_far], values[is_far], smoothing=True)
            predictions[row] = model.predict(tested[[row]])[0]
    return predictions


def _score(predictions: Floats, values: Floats, weights: Floats | None = None) -> float:
    error, variance = (
        np.average(np.square(values - guess).sum(axis=1), weights=weights)
        for guess in (predictions, np.average(values, axis=0, weights=weights))
    )
    return float(1 - error / variance) if error < variance else 0.0


def _distances(these: Floats, those: Floats) -> Floats:
    return np.asarray(require("scipy.spatial.distance", "report").cdist(these, those))


def _two_samples(box: Box, factors: list[_Factor]) -> tuple[list[Floats], list[Floats]]:
    """They are independent, and even over the ranges tried. Each has a block for each factor."""

    def sample(uniform: Floats) -> list[Floats]:
        drawn = box.snap(np.column_stack(list(map(_Factor.draw, factors, uniform.T))))
        return list(map(_Factor.encode, factors, drawn.T))

    sequence = require("scipy.stats.qmc", "report").Sobol(2 * len(factors), scramble=False)
    uniform = sequence.random_base2(min(12, int(np.log2(_MAX_PREDICTIONS / (len(factors) + 1)))))
    return sample(uniform[:, ::2]), sample(uniform[:, 1::2])


def _total_effects(
    model: RadialBasis, first: list[Floats], second: list[Floats]
) -> tuple[Floats, Floats]:
    """Each factor's part in each column's variance, and that variance.

    This is Jansen's estimator: half the mean squared change when one factor alone is drawn anew.
    """
    base = model.predict(np.hstack(first))
    changes = (
        model.predict(np.hstack([*first[:j], redrawn, *first[j + 1 :]])) - base
        for j, redrawn in enumerate(second)
    )
    return np.array([np.square(change).mean(axis=0) / 2 for change in changes]), base.var(axis=0)
