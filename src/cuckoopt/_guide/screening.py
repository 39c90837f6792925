"""Choosing, of the many eggs that each nest has laid, the one that deserves an evaluation."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._guide.evidence import Evidence
from cuckoopt._guide.forecast import Forecast
from cuckoopt._guide.metric import of_cloud
from cuckoopt._guide.newton import quadratic
from cuckoopt._surrogate.distances import squares

_MAX_TRIALS = 300
_DAMPINGS = np.array([1e-12, *(10 ** (k / 2) for k in range(-12, 3))])[:, None]


def wide_forecast(evidence: Evidence, ranked: Ids) -> Forecast:
    """Around the first of these rows, in the metric that makes the leading ones round."""
    box = evidence.box
    dim, metric = box.dim, np.eye(box.dim)
    if len(ranked) > 4 * dim and not box.is_unordered.any():
        metric = of_cloud(evidence.points[ranked[: 4 * dim]])
    dim += int(box.levels[box.is_unordered].sum())
    return Forecast(
        evidence,
        ranked[0],
        metric,
        min((60 if evidence.is_noisy else 18) * dim, _MAX_TRIALS),
    )


def favourites(forecast: Forecast, groups: Floats, is_unfit: Mask) -> Ids:
    """The index of the most promising point in each group."""
    points = groups.reshape(-1, groups.shape[2])
    predicted = forecast.predict(points)
    costs, shortfalls = forecast.modelled.cost(predicted), forecast.shortfalls(predicted)
    keys = (costs, shortfalls, forecast.is_near_failure(points), is_unfit)
    return np.lexsort(np.reshape(keys, (len(keys), *groups.shape[:2])))[:, 0]


def guesses(forecast: Forecast) -> Floats:
    """Newton steps from the centre, ever more damped, and within the models' reach."""
    centre, inverse = forecast.centre, forecast.inverse_metric
    gradient, hessian = quadratic(forecast, centre, *forecast.linearize(centre), rounding=1e-3)
    curvatures, axes = np.linalg.eigh(inverse @ hessian @ inverse.T)
    curvatures = np.abs(curvatures)
    steps = -(inverse @ gradient @ axes / (curvatures + curvatures.max() * _DAMPINGS)) @ axes.T
    steps /= np.maximum(1, np.sqrt(squares(steps)) / forecast.model.reach)[:, None]
    points: Floats = np.nan_to_num(centre + steps @ inverse).clip(-1, 1)
    return points
