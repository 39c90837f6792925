"""Choosing, of the many eggs that each nest has laid, the one that deserves an evaluation."""

import numpy as np

from cuckoopt._base.numbers import Floats, Ids, Mask
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.local.newton import quadratic
from cuckoopt._guide.models import TermModels
from cuckoopt._guide.proposer import Situation
from cuckoopt._surrogate.distances import squares

_DAMPINGS = np.array([1e-12, *(10 ** (k / 2) for k in range(-12, 3))])[:, None]


def wide_models(training: TrainingSet, ranked: Ids) -> TermModels:
    """Around the first of these rows, in the metric that makes the leading ones round."""
    box = training.box
    dim, metric = box.dim, np.eye(box.dim)
    if len(ranked) > 4 * dim and not box.is_unordered.any():
        metric = _cloud_metric(training.points[ranked[: 4 * dim]])
    dim += int(box.levels[box.is_unordered].sum())
    per_variable = settings.WIDE_TRIALS_UNDER_NOISE if training.is_noisy else settings.WIDE_TRIALS
    count = min(per_variable * dim, settings.MAX_WIDE_TRIALS)
    return TermModels(training, ranked[0], metric, count)


def _cloud_metric(points: Floats) -> Floats:
    """The map that makes these points round, but for the unevenness that chance would give."""
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    logs = np.log(np.maximum(variances, 0) / (variances[-1] + 1e-300) + 1e-8)
    logs -= logs.mean()
    chance = max(1, len(logs) / 10)
    logs -= logs.clip(-chance, chance)
    metric: Floats = (axes * np.exp(-logs / 2)) @ axes.T
    return metric


def screen(now: Situation, models: TermModels, eggs: Floats) -> tuple[Ids, Floats | None]:
    """For each nest, which of its eggs to ask; and a guess, to take the first's place."""

    def choose(groups: Floats) -> tuple[Ids, Mask]:
        points = now.box.snap(groups.reshape(-1, now.box.dim))
        is_unfit = ~now.are_new(points)
        if now.region is not None:
            is_unfit |= ~now.region.allows(points)
        return favourites(models, points.reshape(groups.shape), is_unfit), is_unfit

    steps = guesses(models)
    (k,), is_unfit = choose(steps[None])
    return choose(eggs)[0], None if is_unfit[k] else steps[k]


def favourites(models: TermModels, groups: Floats, is_unfit: Mask) -> Ids:
    """The index of the most promising point in each group."""
    points = groups.reshape(-1, groups.shape[2])
    keys = *models.promise(points), models.is_near_failure(points), is_unfit
    return np.lexsort(np.reshape(keys, (len(keys), *groups.shape[:2])))[:, 0]


def guesses(models: TermModels) -> Floats:
    """Newton steps from the centre, ever more damped, and within the models' reach."""
    centre, inverse = models.centre, models.inverse_metric
    gradient, hessian = quadratic(models, centre, *models.linearize(centre), rounding=1e-3)
    curvatures, axes = np.linalg.eigh(inverse @ hessian @ inverse.T)
    curvatures = np.abs(curvatures)
    steps = -(inverse @ gradient @ axes / (curvatures + curvatures.max() * _DAMPINGS)) @ axes.T
    steps /= np.maximum(1, np.sqrt(squares(steps)) / models.model.reach)[:, None]
    points: Floats = np.nan_to_num(centre + steps @ inverse).clip(-1, 1)
    return points
