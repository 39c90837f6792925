"""Which variables the outputs bend with, so that a model does not blame the others."""

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.data import TrainingSet
from cuckoopt._surrogate.distances import pairwise_squares
from cuckoopt._table import normalized


def relevance(training: TrainingSet) -> Floats:
    """A weight of at most 1 for each axis of the box.

    They are the inverse length scales of a Gaussian process (linear, plus Matérn's 3/2) for all
    the terms, after a few steps by the sign of its likelihood's gradient.
    """
    dim = training.box.dim
    rows = np.flatnonzero(training.is_usable & ~training.has_failed)[-settings.RELEVANCE_TRIALS :]
    if len(rows) < 3:
        return np.ones(dim)
    points = training.points[rows]
    terms = normalized(training.terms(rows)[0][:, : settings.RELEVANCE_TERMS])
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    if not terms.size:
        return np.ones(dim)
    terms -= np.median(terms, axis=0)
    terms = np.arcsinh(terms / (2 * np.abs(terms).mean(axis=0)))

    linear = 1 + points @ points.T + 1e-8 * np.eye(len(rows))
    logs, steps, before = np.full(dim, -1.0), np.full(dim, 0.7), np.zeros(dim)
    for _ in range(5):
        z = points * np.exp(logs)
        distances = np.sqrt(np.abs(pairwise_squares(z, z)))
        decay = np.exp(-distances)
        inverse = np.linalg.inv(linear + (1 + distances) * decay)
        weights = inverse @ terms
        weights /= np.sqrt(np.abs((weights * terms).mean(axis=0)) * terms.shape[1])
        pull = (weights @ weights.T - inverse) * decay
        gradient = ((pull @ z) * z).sum(axis=0) - pull.sum(axis=1) @ (z * z)
        gradient -= (logs - logs.mean()) / 2  # without evidence, the axes are alike
        steps[gradient * before < 0] /= 2
        logs, before = logs + steps * np.sign(gradient), gradient
    relative: Floats = np.exp(logs - logs.max())
    return relative
