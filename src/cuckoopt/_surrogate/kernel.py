"""How alike an output is at two points, and the hyperparameters that say so.

The covariance is the sum of a squared exponential for what is smooth, a Matérn 5/2 for what is not,
a linear and a quadratic trend, and noise. The first two share a length scale for each axis. The
signal's variance is left out, since each output has its own.
"""

import math
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._surrogate.distances import ChoiceFlags
from cuckoopt._surrogate.transforms import bent

# A vector of hyperparameters has the log of each axis's length scale, each axis's Box-Cox power,
# and last the logs of these four variances.
ROUGH, LINEAR, QUADRATIC, NOISE = -4, -3, -2, -1

_ROUNDING = 1e-12  # of the variance, added as noise so that the matrix can be factorised


class Axes:
    """Turns points into features: each ordered axis, bent, and a flag for each unordered choice."""

    def __init__(self, points: Floats, origins: Floats | None, levels: Ids | None) -> None:
        self.dim = dim = points.shape[1]
        levels = np.zeros(dim, dtype=np.int64) if levels is None else np.asarray(levels)
        origins = np.full(dim, np.nan) if origins is None else origins
        self.is_ordered = levels == 0
        self.can_bend = self.is_ordered & (np.abs(origins) > 1 + 1e-12)
        self.logarithms: Floats = np.where(self.can_bend, 1 + np.sign(origins), 1)
        """The powers that take the logarithm of each variable that has one."""
        self._origins = origins[self.can_bend]
        self._flags = ChoiceFlags(points, levels)
        flagged = (np.full(len(seen) + 1, j) for j, seen in self._flags.seen.items())
        self.owners: Ids = np.concatenate([np.arange(dim), *flagged])
        """The axis that each feature belongs to."""

    def features(self, points: Floats, powers: Floats) -> Floats:
        features: Floats = points * self.is_ordered
        if len(self._origins):
            bends = self.can_bend
            features[:, bends] = bent(points[:, bends], self._origins, powers[bends])
        for flags in self._flags(points):
            features = np.column_stack([features, flags, ~flags.any(axis=1)])
        return features


class Covariances(NamedTuple):
    total: Floats
    rough: Floats  # the Matérn's part of the total
    decay: Floats  # -2 times the derivative of the total by the squared, scaled distance
    products: Floats  # of the features


class Kernel:
    def __init__(self, axes: Axes, parameters: Floats) -> None:
        self.axes, self.parameters = axes, parameters
        self.powers = parameters[axes.dim : ROUGH]
        self.lengths: Floats = np.exp(parameters[axes.owners])
        self.rough, self.linear, self.quadratic, self.noise = np.exp(parameters[ROUGH:]).tolist()
        self.quadratic /= axes.dim
        self.rounding = _ROUNDING * float(self.variances(np.ones((1, axes.dim)))[0])

    def features(self, points: Floats) -> Floats:
        return self.axes.features(points, self.powers)

    def variances(self, features: Floats) -> Floats:
        products = (features * features).sum(axis=1)
        variances: Floats = 1 + self.rough + (self.linear + self.quadratic * products) * products
        return variances

    def growth(self, products: Floats) -> Floats:
        """The derivative of the covariance by the product of the features."""
        growth: Floats = self.linear + 2 * self.quadratic * products
        return growth

    def covariances(self, first: Floats, second: Floats) -> Covariances:
        """Between two sets of features."""
        from scipy.spatial.distance import cdist

        squares = cdist(first / self.lengths, second / self.lengths, "sqeuclidean")
        np.minimum(squares, 1e3, out=squares)  # subnormal numbers are slow
        smooth = np.exp(np.minimum(squares, 150) * -0.5)
        exponent = np.sqrt(squares) * -math.sqrt(5)
        falling = np.exp(exponent) * self.rough
        inner, products = (1 - exponent) * falling, first @ second.T
        rough = squares * (5 / 3) * falling + inner
        total = smooth + rough + (self.linear + self.quadratic * products) * products
        return Covariances(total, rough, inner * (5 / 3) + smooth, products)

    def slopes(self, point: Floats, directions: Floats, known: Floats) -> tuple[Floats, Floats]:
        """For the slope along each direction: its covariances with `known`, and its variance."""
        here, ahead = self.features(point[None]), self.features(point + 1e-7 * directions)
        rates = (ahead - self.features(point - 1e-7 * directions)) / 2e-7
        _, _, decay, products = self.covariances(here, known)
        gradients = decay.T * (known - here) / self.lengths**2 + self.growth(products).T * known
        variances = rates**2 @ ((1 + 5 / 3 * self.rough) / self.lengths**2)
        variances += self.growth(here[0] @ here[0]) * (rates**2).sum(axis=1)
        variances += 2 * self.quadratic * (rates @ here[0]) ** 2
        return rates @ gradients.T, variances


class Prior:
    """Normal in each hyperparameter, within bounds.

    Length scales grow with the root of the dimension (Hvarfner et al. 2024).
    """

    def __init__(self, axes: Axes, *, bends: bool = True) -> None:
        length = math.log(0.8 * math.sqrt(axes.dim))
        rows = [(length, 1.3, -4.0, 7.0)] * axes.dim
        rows += [(1.0, 0.6, 1.0 - can_bend, 1.0 + can_bend) for can_bend in axes.can_bend & bends]
        rows += [(1.0, 2.5, -12.0, 6.0), (-2.0, 4.0, -12.0, 18.0), (-3.0, 4.0, -12.0, 18.0)]
        rows += [(-14.0, 6.0, -28.0, 8.0)]
        self.means, self.deviations, self.lows, self.highs = np.array(rows).T
        self._dim, self._logarithms = axes.dim, axes.logarithms

    def loss(self, parameters: Floats) -> float:
        return float((((parameters - self.means) / self.deviations) ** 2).sum() / 2)

    def guesses(self) -> list[Floats]:
        """Places to start from: a wavy output, a power law, a bowl, and a noisy output."""
        wavy, straight, bowl, noisy = np.tile(self.means, (4, 1))
        wavy[: self._dim] -= 0.7
        wavy[NOISE] = -8
        straight[: self._dim] += 0.5
        straight[self._dim : ROUGH] = self._logarithms
        straight[[LINEAR, NOISE]] = 3, -8
        bowl[[LINEAR, QUADRATIC, NOISE]] = 7, 7, -6
        noisy[NOISE] = -3
        return [guess.clip(self.lows, self.highs) for guess in (wavy, straight, bowl, noisy)]
