"""Fitting noisy values: how much of each column to put down to chance, by its likelihood."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats

_LEVELS = np.geomspace(1e-6, 1e6, 25)


class Fit(NamedTuple):
    """The weights, and then a number for each column."""

    weights: Floats
    roughness: Floats
    """Less where the model finds the values likelier. It has their units."""
    smoothing: Floats
    noise: Floats
    """The deviation that is put down to chance."""
    leverage: Floats
    """What share of the first point's smoothed value is its own."""


def smoothed_fit(gram: Floats, targets: Floats, most_noise: Floats) -> Fit:
    """With the kernel `gram` as a covariance."""
    variances, axes = np.linalg.eigh(gram)
    variances, parts = np.abs(variances), axes.T @ targets
    totals = variances + _LEVELS[:, None]
    misfits = (1 / totals) @ parts**2 / len(gram)
    roughness = np.sqrt(misfits * np.exp(np.log(totals).mean(axis=1))[:, None])
    noise = np.sqrt(misfits * _LEVELS[:, None])
    best = np.where(noise > most_noise, np.inf, roughness).argmin(axis=0)
    chosen = best, np.arange(targets.shape[1])
    leverage = (variances / totals[best]) @ axes[0] ** 2
    weights = axes @ (parts / totals[best].T)
    return Fit(weights, roughness[chosen], _LEVELS[best], noise[chosen], leverage)


def exact_fit(gram: Floats, targets: Floats) -> Fit:
    """Rows and columns are scaled alike, so that near and far points are equally exact."""
    scale = 1 / np.sqrt(np.abs(gram.diagonal()) + 1e-200)[:, None]
    system = gram * scale * scale.T
    system.flat[:: len(system) + 1] = np.copysign(1 + 1e-13, gram.diagonal())
    weights = np.linalg.solve(system, targets * scale) * scale
    roughness = np.sqrt(np.abs((targets * weights).sum(axis=0)))
    zeros = np.zeros(len(roughness))
    return Fit(weights, roughness, zeros, zeros, zeros + 1)
