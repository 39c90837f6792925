"""Metrics: maps of the box after which the cost's valleys are round, and so easy to model."""

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings


def of_cloud(points: Floats) -> Floats:
    """The map that makes these points round, but for the unevenness that chance would give."""
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    logs = np.log(np.maximum(variances, 0) / (variances[-1] + 1e-300) + 1e-8)
    logs -= logs.mean()
    chance = max(1, len(logs) / 10)
    logs -= logs.clip(-chance, chance)
    metric: Floats = (axes * np.exp(-logs / 2)) @ axes.T
    return metric


def adapted(metric: Floats, inverse: Floats, hessian: Floats, rate: float) -> Floats:
    """A little nearer to the one that makes this Hessian round, and of the same volume."""
    curvatures, axes = np.linalg.eigh(inverse @ hessian @ inverse.T)
    sizes = np.abs(curvatures)
    if not 0 < sizes.max() < np.inf:
        return metric
    logs = np.log(sizes / sizes.max() + 1e-8)
    # A steep direction is soon seen and surely there. A flat one may only be untried.
    change = (logs - np.sort(logs)[len(logs) // 2]).clip(-0.3, 4) * rate / 2
    axes, stretches, _ = np.linalg.svd(metric @ (axes * np.exp(change)))
    logs = np.log(np.maximum(stretches, stretches[0] / settings.MAX_STRETCH))
    symmetric: Floats = (axes * np.exp(logs - logs.mean())) @ axes.T
    return symmetric
