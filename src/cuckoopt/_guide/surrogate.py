"""A model of the objective near the best point: cubic radial basis functions on a quadratic.

It is a pure function of the archive, so a checkpoint has nothing of it to keep.
"""

import numpy as np

from cuckoopt._base.numbers import Floats

_MAX_CENTRES = 300
_TAIL_WEIGHT = 30.0
_DAMPINGS = np.array([1e-12, *(10 ** (k / 2) for k in range(-12, 3))])[:, None]


class Surrogate:
    """Predicts, up to a rising transform, the value and the violation of points of the box.

    Raises LinAlgError where the results support no model.
    """

    def __init__(self, points: Floats, values: Floats, violations: Floats) -> None:
        dim = points.shape[1]
        ranked = np.lexsort((values, np.maximum(violations, 0)))
        self._best = points[ranked[0]]
        self._whiten = (
            _whitening(points[ranked[: 4 * dim]]) if len(points) > 4 * dim else np.eye(dim)
        )

        z = (points - self._best) @ self._whiten
        near = np.argsort(_squares(z), kind="stable")[: min(18 * dim, _MAX_CENTRES)]
        radius = np.sqrt(_squares(z[near]).mean())
        if not radius > 0:
            raise np.linalg.LinAlgError("the points coincide")
        self._whiten /= radius
        self._centres = z[near] / radius
        self._squares = _squares(self._centres)
        # A full quadratic has too many terms to pin down beyond about 20 variables.
        self._cross_weight = 1000.0 if dim <= 20 else 1.0

        outputs = [values[near] - values[ranked[0]]]
        if (violations[near] > 0).any():
            outputs.append(violations[near])
        # With the polynomial folded into the kernel, any number of points gives a square system.
        tail = _tail(self._centres)
        gram = self._kernel(self._centres) + tail @ tail.T
        gram.flat[:: len(gram) + 1] += 1e-8
        self._weights = _fit(gram, np.transpose([_scaled(output) for output in outputs]))
        self._tail_weights = tail.T @ self._weights

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The values, and the violations with 0 for feasible."""
        z = (points - self._best) @ self._whiten
        # In blocks that stay in the cache.
        radial = [self._kernel(z[i : i + 128]) @ self._weights for i in range(0, len(z), 128)]
        predicted = np.concatenate(radial) + _tail(z) @ self._tail_weights
        return predicted[:, 0], predicted[:, 1:].max(axis=1, initial=0)

    def descents(self) -> Floats:
        """Newton steps from the best point, ever more damped, and within the model's reach."""
        centres, weights, tail = self._centres, self._weights[:, 0], self._tail_weights[:, 0]
        dim = centres.shape[1]
        distances = np.sqrt(self._squares) + 1e-12
        gradient = _TAIL_WEIGHT * tail[2 : dim + 2] - 3 * (weights * distances) @ centres
        hessian = (centres.T * (weights * (2 * self._cross_weight + 3 / distances))) @ centres
        hessian += np.diag(2 * _TAIL_WEIGHT * (tail[1] + tail[dim + 2 :]) + 3 * weights @ distances)
        curvatures, axes = np.linalg.eigh(hessian)
        curvatures = np.abs(curvatures)
        steps = -(gradient @ axes / (curvatures + curvatures.max() * _DAMPINGS)) @ axes.T
        steps /= np.maximum(1, np.sqrt(_squares(steps)))[:, None]
        moved: Floats = self._best + np.linalg.solve(self._whiten, steps.T).T
        return moved

    def _kernel(self, z: Floats) -> Floats:
        """|a - b|^3 + weight * (a . b)^2, in place where it can be: this is most of the cost."""
        products = z @ self._centres.T
        kernel: Floats = products * -2
        kernel += _squares(z)[:, None]
        kernel += self._squares
        np.abs(kernel, out=kernel)
        kernel *= np.sqrt(kernel)
        products *= products
        products *= self._cross_weight
        kernel += products
        return kernel


def _squares(z: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", z, z)
    return squares


def _tail(z: Floats) -> Floats:
    terms: Floats = np.column_stack([np.ones(len(z)), _squares(z), z, z * z])
    return _TAIL_WEIGHT * terms


def _whitening(points: Floats) -> Floats:
    """The map that makes these points round, but for the unevenness that chance would give."""
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    logs = np.log(np.maximum(variances, 0) / (variances[-1] + 1e-300) + 1e-8)
    logs -= logs.mean()
    chance = max(1, len(logs) / 10)
    logs -= logs.clip(-chance, chance)
    whitening: Floats = (axes * np.exp(-logs / 2)) @ axes.T
    return whitening


def _scaled(values: Floats) -> Floats:
    """To a median size of 1."""
    values = np.nan_to_num(values)
    sizes = np.abs(values)
    scaled: Floats = np.nan_to_num(values / (np.median(sizes) or sizes.max() or 1))
    return scaled


def _fit(gram: Floats, plain: Floats) -> Floats:
    """The weights for each column: as it is, or with logarithms above 1, whichever is likelier.

    Without them a few large values rule the fit, but with them no quadratic is matched exactly.
    """
    logs = np.log(np.maximum(np.abs(plain), 1))
    targets = np.hstack([plain, plain.clip(-1, 1) + np.copysign(logs, plain)])
    weights = np.linalg.solve(gram, targets)
    # Box and Cox's test, with the kernel as a covariance.
    as_it_is, compressed = np.split(np.log((targets * weights).sum(axis=0)) / 2, 2)
    plain_weights, log_weights = np.hsplit(weights, 2)
    return np.asarray(
        np.where(as_it_is < compressed + logs.mean(axis=0), plain_weights, log_weights)
    )
