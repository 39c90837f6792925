"""Expected improvement under the limits (Jones, Schonlau and Welch 1998; Gardner et al. 2014)."""

import math

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._guide import settings
from cuckoopt._guide.bayesian.model import GlobalModel
from cuckoopt._guide.proposer import Situation


class ExpectedImprovement:
    """Only a gain beyond `least_gain`, in the goal's units, counts.

    Pending trials count as if they had given their predicted values, so that a batch spreads out
    (Ginsbourger, Le Riche and Carraro 2010).
    """

    def __init__(self, now: Situation, model: GlobalModel, least_gain: float) -> None:
        self._model = model
        points, has_failed = now.training.points[model.rows], now.training.has_failed[model.rows]
        pending = now.pending_points[-settings.GLOBAL_TRIALS :]
        model.believe(np.vstack([points[has_failed], pending]))
        self._margins = settings.JITTER_MARGIN * np.append(model.process.noise[1:-1], 0)
        # The best trial is judged by the model, since under jitter its own values are lucky.
        counts = np.isin(model.rows, now.training.ranked) & ~has_failed
        means = model.predict(np.vstack([points[counts], pending]))[0]
        means = means[(means[:, 1:] + self._margins <= 1e-4).all(axis=1)]
        self._target = math.inf
        if len(means):
            best = means[means[:, 0].argmin()]
            self._target = best[0] - least_gain / model.process.unit_sizes(best)[0]

    def __call__(self, points: Floats) -> Floats:
        """Its logarithm; or while no trial is feasible, that of the chance to be so."""
        from scipy.special import log_ndtr

        means, deviations = self._model.predict(points)
        chances = log_ndtr(-(means[:, 1:] + self._margins) / deviations[:, 1:])
        scores: Floats = settings.FEASIBILITY_WEIGHT * chances.sum(axis=1)
        if self._target < math.inf:
            # The deviation is largest on the bounds, where a trial teaches least about the box.
            discounts = 1 - settings.DISCOUNT_ON_BOUNDS * np.abs(points).max(axis=1) ** 8
            scores += log_improvement(self._target - means[:, 0], deviations[:, 0] * discounts)
        return scores


def log_improvement(gains: Floats, deviations: Floats) -> Floats:
    """log E[max(N(gain, deviation²), 0)], also where that would underflow (Ament et al. 2023)."""
    from scipy.special import erfcx, ndtr

    z = gains / deviations
    above, below = np.maximum(z, 0), np.clip(-z, 0, 1e4)
    root = math.sqrt(2 * math.pi)
    likely = np.log(above * ndtr(above) + np.exp(-above * above / 2) / root)
    unlikely = np.log(1 / root - below / 2 * erfcx(below / math.sqrt(2))) - z * z / 2
    result: Floats = np.log(deviations) + np.where(z > 0, likely, unlikely)
    return result
