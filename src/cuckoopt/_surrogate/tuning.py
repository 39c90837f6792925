"""Finding the hyperparameters under which the observations are likeliest.

The mean is a constant with a flat prior, and each output's variance is profiled out. So the loss is
minus the log of the restricted likelihood, plus the prior's.
"""

import math
from collections.abc import Iterator

import numpy as np

from cuckoopt._base.numbers import Floats, Ids
from cuckoopt._surrogate.kernel import Axes, Kernel, Prior
from cuckoopt._surrogate.transforms import likeliest_warp

_MAX_KERNELS = 6
_MAX_TUNED = 8  # of the columns that share a kernel, only so many are used to tune it
_MAX_STEP = 2.0  # in any hyperparameter
_SETTLED = 0.05  # a gain in log likelihood that is not worth another step


class Factorisation:
    """A kernel's matrix at some points, which any number of outputs can share."""

    def __init__(self, kernel: Kernel, points: Floats) -> None:
        from scipy.linalg import lapack

        self.kernel, self.points = kernel, points
        self.features = kernel.features(points)
        self.covariances = kernel.covariances(self.features, self.features)
        self.nugget = kernel.noise + kernel.rounding
        for _ in range(12):
            matrix = self.covariances.total.copy()
            matrix.flat[:: len(points) + 1] += self.nugget
            lower, has_failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
            if not has_failed:
                break
            self.nugget *= 10
        else:
            raise np.linalg.LinAlgError("the points support no model")
        log_determinant = 2 * np.log(lower.diagonal()).sum()
        self.inverse: Floats = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
        """Of the Cholesky factor."""
        self.ones: Floats = self.inverse.sum(axis=1)
        """A constant output, times that inverse."""
        self.complexity = float(log_determinant + math.log(self.ones @ self.ones)) / 2

    def level(self, values: Floats) -> Floats:
        """The likeliest constant mean of each column."""
        return (self.ones @ self.inverse) @ values / (self.ones @ self.ones)

    def whiten(self, values: Floats) -> Floats:
        """Independent errors of equal variance, for each column."""
        return self.inverse @ (values - self.level(values))

    def precision(self) -> Floats:
        """The inverse of the matrix, with the constant mean projected out."""
        constant = self.ones @ self.inverse / math.sqrt(self.ones @ self.ones)
        return self.inverse.T @ self.inverse - constant * constant[:, None]

    def loss(self, values: Floats) -> float:
        misfits = (self.whiten(values) ** 2).sum(axis=0)
        return float(self.complexity + (len(values) - 1) / 2 * np.log(misfits + 1e-300).mean())


def fit_groups(
    axes: Axes, points: Floats, values: Floats, start: Floats | None, steps: int
) -> Iterator[tuple[Factorisation, Ids]]:
    """Share the columns of `values` among a few kernels, and tune each by `steps` at most.

    It gives each kernel with its columns. `start` has a row of hyperparameters for each column.
    """
    prior, everyone = Prior(axes), np.arange(values.shape[1])
    kernels = prior.guesses() if start is None else list(np.unique(start, axis=0))
    pool = [Factorisation(Kernel(axes, k.clip(prior.lows, prior.highs)), points) for k in kernels]
    if start is None or (steps and len(everyone) > _MAX_KERNELS):
        chosen = np.argmin([_least_losses(factors, values, prior) for factors in pool], axis=0)
    else:
        chosen = np.unique(start, axis=0, return_inverse=True)[1].ravel()
    shares = [everyone[chosen == k] for k in np.unique(chosen)]
    while steps and len(shares) < min(_MAX_KERNELS, len(everyone)):
        shares.sort(key=len)
        shares += np.array_split(shares.pop(), 2)

    for columns in shares:
        sample = values[:, columns[:: math.ceil(len(columns) / _MAX_TUNED)]]
        factors = _tuned(pool[chosen[columns[0]]], sample, prior, steps)
        if start is None:  # a transform that is chosen too early can hide that the output is a sum
            rivals = [factors, _tuned_plainly(axes, points, sample, steps)]
            factors = min(rivals, key=lambda rival: _least_losses(rival, sample, prior).sum())
        yield factors, columns


def _least_losses(factors: Factorisation, values: Floats, prior: Prior) -> Floats:
    """For each column, under the warp that suits it."""
    misfits = likeliest_warp(values, factors.whiten)[1]
    return misfits + factors.complexity + prior.loss(factors.kernel.parameters)


def _tuned(factors: Factorisation, values: Floats, prior: Prior, steps: int) -> Factorisation:
    """Choose the warps for the kernel and the kernel for the warps, in turn."""
    is_settled = False
    for step in range(steps):
        if has_new_warps := is_settled or step % 3 == 0:
            warped = _standardised(likeliest_warp(values, factors.whiten)[0].apply(values))
        factors, is_settled = _descend(factors, warped, prior)
        if is_settled and has_new_warps:
            break
    return factors


def _tuned_plainly(axes: Axes, points: Floats, values: Floats, steps: int) -> Factorisation:
    """With no transform of the inputs or the outputs."""
    prior, values = Prior(axes, bends=False), _standardised(values)
    pool = (Factorisation(Kernel(axes, guess), points) for guess in prior.guesses())
    factors = min(pool, key=lambda each: each.loss(values) + prior.loss(each.kernel.parameters))
    for _ in range(steps):
        factors, is_settled = _descend(factors, values, prior)
        if is_settled:
            break
    return factors


def _standardised(values: Floats) -> Floats:
    result: Floats = (values - values[0]) / (np.ptp(values, axis=0) + 1e-300)
    return result


def _descend(factors: Factorisation, values: Floats, prior: Prior) -> tuple[Factorisation, bool]:
    """One Newton step within the prior's bounds, and whether it gained next to nothing."""
    kernel, weight = factors.kernel, math.sqrt(values.shape[1])  # columns are seldom independent
    here = kernel.parameters
    gradient, hessian = (weight * part for part in _derivatives(factors, values))
    gradient += (here - prior.means) / prior.deviations**2
    hessian += np.diag(prior.deviations**-2)
    is_free = np.where(gradient > 0, here > prior.lows, here < prior.highs)
    gradient, hessian = gradient[is_free], hessian[np.ix_(is_free, is_free)]
    loss = weight * factors.loss(values) + prior.loss(here)
    damping = np.abs(gradient) / _MAX_STEP
    for caution in (0.5, 3, 20):
        step = np.linalg.solve(hessian + np.diag(caution * damping), -gradient)
        if -gradient @ step < _SETTLED:
            break
        there = here.copy()
        there[is_free] += step.clip(-_MAX_STEP, _MAX_STEP)
        there = there.clip(prior.lows, prior.highs)
        moved = Factorisation(Kernel(kernel.axes, there), factors.points)
        if (gain := loss - weight * moved.loss(values) - prior.loss(there)) > 0:
            return moved, gain < _SETTLED
    return factors, True


def _derivatives(factors: Factorisation, values: Floats) -> tuple[Floats, Floats]:
    """The loss's gradient, and the average information for a Hessian (Gilmour et al. 1995)."""
    count, width = values.shape
    errors = factors.whiten(values)
    errors *= np.sqrt((count - 1) / ((errors * errors).sum(axis=0) + 1e-300))
    weights = factors.inverse.T @ errors
    traces, products = _matrix_derivatives(factors, factors.precision(), weights)
    fits = np.einsum("nm,nmp->mp", weights, products)
    whitened = factors.whiten(products.reshape(count, -1)).reshape(count * width, -1)
    hessian = whitened.T @ whitened - fits.T @ fits / (count - 1)
    return (traces - fits.mean(axis=0)) / 2, hessian / (2 * width)


def _matrix_derivatives(
    factors: Factorisation, precision: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """For the matrix's derivative M by each hyperparameter: trace(precision @ M), and M @ weights.

    No M is ever formed. A length scale or a power moves one axis's features u by some v, and then
    M[i, k] is -decay[i, k] (u[i] - u[k]) (v[i] - v[k]) / length², plus an effect on the trends.
    """
    kernel, features = factors.kernel, factors.features
    _, rough, decay, inner = factors.covariances
    dim, owners = kernel.axes.dim, kernel.axes.owners
    nudged = kernel.axes.features(factors.points, kernel.powers + 1e-5)
    by_power = (nudged - features)[:, :dim] / 1e-5
    u = np.hstack([features, features[:, :dim]])
    v = np.hstack([-features, by_power])
    scales = np.concatenate([kernel.lengths, kernel.lengths[:dim]]) ** -2

    def spread(matrix: Floats, w: Floats) -> Floats:
        """The sum over k of matrix[i, k] (u[i] - u[k]) (v[i] - v[k]) w[k]."""
        sums = np.split((matrix * w) @ np.hstack([u * v, u, v]), 3, axis=1)
        return u * v * (matrix @ w)[:, None] + sums[0] - v * sums[1] - u * sums[2]

    gather = np.eye(2 * dim)[np.concatenate([owners, dim + np.arange(dim)])] * -scales[:, None]
    traces = spread(precision * decay, np.ones(len(u))).sum(axis=0) @ gather
    products = np.stack([spread(decay, w) @ gather for w in weights.T], axis=1)

    along, growth = features[:, :dim], kernel.growth(inner)
    traces[dim:] += 2 * (by_power * ((precision * growth) @ along)).sum(axis=0)
    for column, w in enumerate(weights.T):
        weighted = growth * w
        products[:, column, dim:] += by_power * (weighted @ along) + along * (weighted @ by_power)

    parts = [rough, kernel.linear * inner, kernel.quadratic * inner * inner]
    traces = np.append(traces, [np.vdot(precision, part) for part in parts])
    traces = np.append(traces, kernel.noise * precision.trace())
    by_variances = [*(part @ weights for part in parts), kernel.noise * weights]
    return traces, np.dstack([products, *by_variances])
